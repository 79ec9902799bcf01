//! Gathers a file's metadata. What is damaged or unknown is noted as lost, and costs nothing else.

use std::io::{self, Read, Seek};

use lofty::tag::{ItemKey, TagType};

use super::model::{Direction, Loop, Marker, Metadata};
use super::tags::{Key, Tags};
use super::{aiff, broadcast, riff, text};
use crate::files::chunks::{Chunk, Family, MAX_CHUNK_BYTES, bytes_at, field};
use crate::files::pcm::Spec;
use crate::files::speakers::Speakers;

/// The sound and its description, filler, and overviews that programs make again.
const SILENTLY_DROPPED: [&[u8; 4]; 23] = [
    b"fmt ",
    b"data",
    b"fact",
    b"ds64",
    b"JUNK",
    b"junk",
    b"PAD ",
    b"FLLR",
    b"filr",
    b"free",
    b"PEAK",
    b"peak",
    b"levl",
    b"COMM",
    b"SSND",
    b"FVER",
    b"desc",
    b"kuki",
    b"pakt",
    b"ovvw",
    b"elm1",
    b"minf",
    b"\0\0\0\0",
];
/// These refer to other chunks, or give way to them.
const LAST: [&[u8; 4]; 8] = [b"LIST", b"list", b"INST", b"inst", b"NAME", b"AUTH", b"ANNO", b"(c) "];

pub fn chunks(
    file: &mut (impl Read + Seek),
    family: Family,
    chunks: &[Chunk],
    spec: &Spec,
) -> io::Result<Metadata> {
    let (mut metadata, mut budget) = (Metadata::default(), MAX_CHUNK_BYTES);
    let is_from_ffmpeg = match chunks.iter().find(|chunk| &chunk.id == b"info") {
        Some(info) => info.read(file, 4096)?.windows(4).any(|name| name == b"Lavf"),
        // Other writers put the description first.
        None => chunks.iter().take_while(|chunk| &chunk.id != b"COMM").any(|chunk| &chunk.id == b"CHAN"),
    };
    let mut wanted: Vec<_> = chunks.iter().filter(|chunk| !SILENTLY_DROPPED.contains(&&chunk.id)).collect();
    wanted.sort_by_key(|chunk| LAST.contains(&&chunk.id));
    for chunk in wanted {
        let name = format!("{} chunk", text::read(&chunk.id).trim());
        if chunk.is_damaged || chunk.size > budget {
            metadata.lose(format!("the {} {name}", if chunk.is_damaged { "damaged" } else { "huge" }));
            continue;
        }
        budget -= chunk.size;
        let (body, metadata) = (chunk.read(file, chunk.size)?, &mut metadata);
        let is_wav = matches!(family, Family::Riff | Family::Wave64);
        let outcome = match &chunk.id {
            b"cue " if is_wav => riff::read_cue(&body, metadata),
            b"LIST" | b"list" if is_wav => riff::read_list(&body, metadata),
            b"smpl" if is_wav => riff::read_sampler(&body, metadata),
            b"inst" if is_wav => riff::read_instrument(&body, metadata),
            b"acid" if is_wav => riff::read_acid(&body, metadata),
            b"bext" if is_wav => {
                (body.len() >= broadcast::FIXED_BYTES).then(|| metadata.broadcast = Some(body))
            }
            b"iXML" => Some(body).map(|body| metadata.production = Some(body)),
            b"id3 " | b"ID3 " => {
                Tags::of_id3(&body, &mut |what| metadata.lose(what)).map(|tags| metadata.tags.merge(tags))
            }
            b"MARK" => aiff::read_markers(&body, metadata),
            b"INST" => aiff::read_instrument(&body, metadata),
            b"COMT" => aiff::read_comments(&body, metadata),
            b"basc" => aiff::read_beats(&body, spec, metadata),
            b"NAME" | b"AUTH" | b"(c) " | b"ANNO" => {
                Some(aiff_text(&chunk.id, &body)).map(|tags| metadata.tags.merge(tags))
            }
            b"info" => body.get(4..).map(|pairs| metadata.tags.merge(caf_text(pairs))),
            b"CHAN" | b"chan" => {
                metadata.speakers = Speakers::of_core_audio(&body, spec.channels, is_from_ffmpeg);
                (metadata.speakers.is_none())
                    .then(|| metadata.lose("the layout of the speakers"))
                    .or(Some(()))
            }
            _ => Some(format!("the {name}")).map(|what| metadata.lose(what)),
        };
        if outcome.is_none() {
            metadata.lose(format!("the damaged {name}"));
        }
    }
    Ok(interpreted(metadata, spec))
}

fn aiff_text(id: &[u8; 4], body: &[u8]) -> Tags {
    let mut tags = Tags::default();
    tags.add(Key::new(TagType::AiffText, &text::read(id)), &text::read(body));
    tags
}

/// Names and values in turn, each ended by a zero.
fn caf_text(pairs: &[u8]) -> Tags {
    let (mut tags, words) =
        (Tags::default(), pairs.split(|&byte| byte == 0).map(text::read).collect::<Vec<_>>());
    for [name, value] in words.as_chunks().0 {
        let key = match &**name {
            "tempo" => Key::Known(ItemKey::Bpm),
            "comments" => Key::Known(ItemKey::Comment),
            "approximate duration in seconds" | "encoding application" | "channel layout" => continue,
            name => Key::new(TagType::VorbisComments, &name.to_uppercase()),
        };
        tags.add(key, value);
    }
    tags
}

/// `start` is where the stream begins, after any ID3 tag.
pub fn flac(
    file: &mut (impl Read + Seek),
    blocks: &[Chunk],
    start: u64,
    spec: &Spec,
) -> io::Result<Metadata> {
    let (mut metadata, mut budget) = (Metadata::default(), 2 * MAX_CHUNK_BYTES);
    for block in blocks.iter().filter(|block| ![0, 1, 3].contains(&block.id[0])) {
        let body = block.read(file, budget)?;
        budget -= body.len() as u64;
        let (name, outcome) = match block.id[0] {
            4 => ("comments", Tags::of_comments(&body).map(|tags| metadata.tags.merge(tags))),
            5 => ("cue sheet", cue_sheet(&body).map(|markers| metadata.markers = markers)),
            6 => ("picture", Tags::of_picture(&body).map(|tags| metadata.tags.merge(tags))),
            _ => {
                metadata.lose("another program's FLAC block");
                continue;
            }
        };
        if outcome.is_none() {
            metadata.lose(format!("the damaged {name}"));
        }
    }
    let tags = Tags::of_id3(&bytes_at(file, 0, start.min(MAX_CHUNK_BYTES))?, &mut |what| metadata.lose(what));
    tags.into_iter().for_each(|tags| metadata.tags.merge(tags));
    Ok(interpreted(metadata, spec))
}

/// A marker for each track. The last entry is the end of the disc.
fn cue_sheet(body: &[u8]) -> Option<Vec<Marker>> {
    let (mut markers, mut at) = (Vec::new(), 396);
    for id in 1..*body.get(395)? {
        let position = usize::try_from(u64::from_be_bytes(field(body, at)?)).ok()?;
        markers.push(Marker {
            id: id.into(),
            samples: position..position,
            name: format!("Track {}", body.get(at + 8)?),
            note: String::new(),
        });
        at += 36 + 12 * usize::from(*body.get(at + 35)?);
    }
    Some(markers)
}

/// For a file whose tags `lofty` finds by itself.
pub fn tagged(file: &mut (impl Read + Seek), spec: &Spec) -> Metadata {
    let mut metadata = Metadata::default();
    match Tags::of_file(io::BufReader::new(file), None, &mut |what| metadata.lose(what)) {
        Some(tags) => metadata.tags = tags,
        None => metadata.lose("the damaged tags"),
    }
    interpreted(metadata, spec)
}

/// Takes the fields that hold a tempo, a layout, a loop or chapters for what they are.
fn interpreted(mut metadata: Metadata, spec: &Spec) -> Metadata {
    let tags = &mut metadata.tags;
    let tempos = ["BPM", "INTEGERBPM", "TEMPO"]
        .map(|name| tags.take(name).and_then(|text| text.trim().replace(',', ".").parse::<f64>().ok()));
    let stated = tempos.into_iter().flatten().find(|tempo| (1.0..10_000.0).contains(tempo));
    metadata.tempo = metadata.tempo.or(stated);
    metadata.has_tempo_field = stated.is_some();

    let mask = tags
        .take("WAVEFORMATEXTENSIBLE_CHANNEL_MASK")
        .and_then(|text| u32::from_str_radix(text.get(2..)?, 16).ok());
    metadata.speakers = metadata
        .speakers
        .or(mask.filter(|mask| mask.count_ones() as usize <= spec.channels).map(Speakers::in_order));

    let [start, length, end] = ["LOOPSTART", "LOOPLENGTH", "LOOPEND"]
        .map(|name| tags.take(name).and_then(|text| text.trim().parse::<usize>().ok()));
    if let Some(start) = start {
        let samples = start..length.map(|length| start.saturating_add(length)).or(end).unwrap_or(spec.length);
        metadata.loops.push(Loop { id: 0, samples, direction: Direction::Forwards, count: 0 });
    }
    if tags.fields.iter().any(|(key, _)| matches!(key, Key::Own(name) if name.starts_with("CHAPTER"))) {
        for number in 0..1000 {
            let Some(time) = tags.take(&format!("CHAPTER{number:03}")) else { continue };
            let seconds =
                time.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?));
            let name = tags.take(&format!("CHAPTER{number:03}NAME")).unwrap_or_default();
            let at = seconds.map(|seconds| (seconds * f64::from(spec.rate)).round() as usize);
            metadata.markers.extend(at.map(|at| Marker {
                id: 1000 + number,
                samples: at..at,
                name,
                note: String::new(),
            }));
        }
    }
    metadata
}
