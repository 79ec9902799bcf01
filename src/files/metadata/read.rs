//! Gathers a file's metadata. What is damaged or unknown is noted as lost, and costs nothing else.

use std::io::{self, Read, Seek};
use std::ops::Range;

use lofty::tag::TagType;

use super::ixml::Ixml;
use super::model::{Marker, Metadata};
use super::tags::Tags;
use super::text::{self, Text};
use super::trailing::Trailer;
use super::{aiff, bext, comments, fields, id3, listing, mp4, names, riff};
use crate::files::atoms;
use crate::files::chunks::{self, Chunk, Family, MAX_CHUNK_BYTES, bytes_at, field};
use crate::files::pcm::Spec;
use crate::files::speakers::{B_FORMAT_GUID, Speakers};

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
const LAST: [&[u8; 4]; 4] = [b"LIST", b"list", b"INST", b"inst"];
/// A file has one of each at most.
const SINGLE_IN_WAV: [&[u8; 4]; 6] = [b"cue ", b"smpl", b"inst", b"acid", b"bext", b"iXML"];
const SINGLE_IN_AIFF: [&[u8; 4]; 3] = [b"MARK", b"INST", b"basc"];

pub fn chunks(
    file: &mut (impl Read + Seek),
    family: Family,
    chunks: &[Chunk],
    spec: &Spec,
) -> io::Result<Metadata> {
    let (mut metadata, mut budget) = (Metadata::default(), MAX_CHUNK_BYTES);
    // The format's own text gives way to an ID3 tag.
    let (mut tags, mut plain) = (Tags::default(), Tags::default());
    let find = |id| chunks.iter().find(|chunk| &chunk.id == id);
    let is_from_ffmpeg = match find(b"info") {
        Some(info) => chunks::find(&info.read(file, 4096)?, "Lavf", 0).is_some(),
        // Other writers put the description first.
        None => chunks.iter().take_while(|chunk| &chunk.id != b"COMM").any(|chunk| &chunk.id == b"CHAN"),
    };
    if let Some(format) = find(b"fmt ") {
        metadata.is_ambisonic = field(&format.read(file, 40)?, 26) == Some(B_FORMAT_GUID);
    }
    let mut wanted: Vec<_> = chunks.iter().filter(|chunk| !SILENTLY_DROPPED.contains(&&chunk.id)).collect();
    wanted.sort_by_key(|chunk| LAST.contains(&&chunk.id));
    for (index, chunk) in wanted.iter().enumerate() {
        let name = format!("{} chunk", text::id(&chunk.id).trim());
        let is_second = SINGLE_IN_WAV.iter().chain(&SINGLE_IN_AIFF).any(|id| **id == chunk.id)
            && wanted[..index].iter().any(|other| other.id == chunk.id);
        let faults = [(chunk.is_damaged, "damaged"), (chunk.size > budget, "huge"), (is_second, "second")];
        if let Some((_, fault)) = faults.into_iter().find(|fault| fault.0) {
            metadata.lost.add(format!("the {fault} {name}"));
            continue;
        }
        budget -= chunk.size;
        let (body, metadata) = (chunk.read(file, chunk.size)?, &mut metadata);
        let is_wav = matches!(family, Family::Riff | Family::Wave64);
        let outcome = match &chunk.id {
            b"cue " if is_wav => riff::read_cue(&body, metadata),
            b"LIST" | b"list" if is_wav => riff::read_list(&body, metadata, &mut plain),
            b"smpl" if is_wav => riff::read_sampler(&body, metadata),
            b"inst" if is_wav => riff::read_instrument(&body, metadata),
            b"acid" if is_wav => riff::read_acid(&body, metadata),
            b"bext" if is_wav => (body.len() >= bext::FIXED_BYTES).then(|| metadata.broadcast = Some(body)),
            b"iXML" => Ixml::new(body).map(|ixml| metadata.production = Some(ixml)),
            b"id3 " | b"ID3 " => id3::read(&body).map(|found| tags.merge(found)),
            b"MARK" => aiff::read_markers(&body, metadata),
            b"INST" => aiff::read_instrument(&body, metadata),
            b"COMT" => aiff::read_comments(&body, &mut plain),
            b"basc" => aiff::read_beats(&body, spec, metadata),
            b"NAME" | b"AUTH" | b"(c) " | b"ANNO" => names::ours(TagType::AiffText, &text::id(&chunk.id))
                .map(|name| plain.add(&name, Text::new(&body))),
            b"info" => body.get(4..).map(|pairs| caf_text(pairs, &mut plain)),
            b"CHAN" | b"chan" => field(&body, 0).map(|tag| {
                metadata.is_ambisonic = u32::from(u16::from_be_bytes(tag)) == aiff::B_FORMAT;
                metadata.speakers = Speakers::of_core_audio(&body, spec.channels, is_from_ffmpeg);
                metadata.lost.add_if([(
                    metadata.speakers.is_none() && !metadata.is_ambisonic,
                    "the layout of the speakers",
                )]);
            }),
            _ => Some(format!("the {name}")).map(|what| metadata.lost.add(what)),
        };
        outcome.unwrap_or_else(|| metadata.lost.add(format!("the damaged {name}")));
    }
    tags.merge(plain);
    // Some taggers append to any file.
    let (end, last) = (
        file.seek(io::SeekFrom::End(0))?,
        chunks.last().map_or(0, |last| last.start.saturating_add(last.size)),
    );
    if last < end {
        let tail = bytes_at(file, last, MAX_CHUNK_BYTES)?;
        id3::read(tail.strip_prefix(&[0]).unwrap_or(&tail)).into_iter().for_each(|found| tags.merge(found));
        Trailer::find(file, end)?.add_to(file, &mut tags)?;
    }
    Ok(fields::interpret(metadata, tags, spec))
}

/// Names and values in turn, each ended by a zero.
fn caf_text(pairs: &[u8], tags: &mut Tags) {
    for [name, value] in pairs.split(|&byte| byte == 0).map(Text::new).collect::<Vec<_>>().as_chunks().0 {
        match &*name.to_string().to_uppercase() {
            "CHANNEL LAYOUT" => {}
            "COMMENTS" => tags.add("COMMENT", value.clone()),
            "TRACK" | "TRACK NUMBER" => tags.add("TRACKNUMBER", value.clone()),
            name => tags.add(name, value.clone()),
        }
    }
}

/// Where a file that is not made of chunks has its own metadata.
pub enum Stream<'a> {
    Flac(&'a [Chunk]),
    /// In each of the files that were joined.
    Ogg(&'a [Range<u64>]),
    Mp4,
    /// In what ffmpeg lists of it, and perhaps in a picture that it does not pass on.
    Listed {
        listing: &'a [u8],
        has_picture: bool,
    },
    Nowhere,
}

/// `whole` begins after any ID3 tags.
pub fn stream(
    file: &mut (impl Read + Seek),
    stream: Stream<'_>,
    whole: Range<u64>,
    spec: &Spec,
) -> io::Result<Metadata> {
    let mut metadata = Metadata::default();
    let mut tags = match stream {
        Stream::Flac(blocks) => flac(file, blocks, &mut metadata)?,
        Stream::Ogg(links) => links.iter().try_fold(Tags::default(), |mut tags, link| {
            comments::of_ogg(file, link.start).map(|found| tags.merge(found)).map(|()| tags)
        })?,
        Stream::Mp4 => mp4::read(&atoms::index(file)?.0),
        Stream::Listed { .. } | Stream::Nowhere => Tags::default(),
    };
    if whole.start > 0 {
        let found = id3::read(&bytes_at(file, 0, whole.start.min(MAX_CHUNK_BYTES))?);
        found.map_or_else(|| metadata.lost.add("the damaged ID3 tag"), |found| tags.merge(found));
    }
    Trailer::find(file, whole.end)?.add_to(file, &mut tags)?;
    if let Stream::Listed { listing, has_picture } = stream {
        metadata.lost.add_if([(has_picture && tags.pictures.is_empty(), "the picture")]);
        metadata.lost.add_if([(wraps_chunks(file, &whole)?, "the WAV chunks that WavPack has kept")]);
        if tags.is_empty() {
            tags.merge(listing::read(listing));
        }
    }
    Ok(fields::interpret(metadata, tags, spec))
}

/// WavPack keeps what stood before and after the sound in its first and last blocks.
fn wraps_chunks(file: &mut (impl Read + Seek), whole: &Range<u64>) -> io::Result<bool> {
    const REACH: u64 = 1 << 16;
    if bytes_at(file, whole.start, 4)? != b"wvpk" {
        return Ok(false);
    }
    let ends = [bytes_at(file, whole.start, REACH)?, bytes_at(file, whole.end.saturating_sub(REACH), REACH)?]
        .concat();
    Ok(ends.array_windows().any(|id| SINGLE_IN_WAV.contains(&id) || id == b"INFO"))
}

fn flac(file: &mut (impl Read + Seek), blocks: &[Chunk], metadata: &mut Metadata) -> io::Result<Tags> {
    const CUE_SHEET: u8 = 5;
    /// The description, padding and the table for seeking.
    const OF_THE_FILE: [u8; 3] = [0, 1, 3];
    let (mut tags, mut budget) = (Tags::default(), 2 * MAX_CHUNK_BYTES);
    for block in blocks.iter().filter(|block| !OF_THE_FILE.contains(&block.id[0])) {
        let body = block.read(file, budget)?;
        budget -= body.len() as u64;
        let (what, outcome) = match block.id[0] {
            comments::COMMENTS => ("the damaged comments", comments::read(&body, &mut tags)),
            comments::PICTURE => ("the damaged picture", comments::read_picture(&body, false, &mut tags)),
            CUE_SHEET => ("the damaged cue sheet", cue_sheet(&body, metadata)),
            _ => ("another program's FLAC block", None),
        };
        metadata.lost.add_if([(outcome.is_none(), what)]);
    }
    Ok(tags)
}

/// A marker for each track, at its index 1. The last entry is the end of the disc.
fn cue_sheet(body: &[u8], metadata: &mut Metadata) -> Option<()> {
    let offset = |record: &[u8]| usize::try_from(u64::from_be_bytes(field(record, 0)?)).ok();
    let (mut rest, mut has_codes) = (body.get(396..)?, body[0] != 0);
    for id in 1..body[395] {
        let track = rest.split_off(..36)?;
        let indices = rest.split_off(..12 * usize::from(track[35]))?.chunks(12);
        let start = indices.clone().find(|index| index[8] == 1).map_or(Some(0), offset)?;
        let (at, name) = (offset(track)?.checked_add(start)?, Text::from(&*format!("Track {}", track[8])));
        metadata.markers.push(Marker { id: id.into(), samples: at..at, name, note: Text::default() });
        metadata.lost.add_if([(indices.len() > 1, "the cue sheet's pregaps and further indices")]);
        has_codes |= track[9] != 0;
    }
    metadata.lost.add_if([(has_codes, "the cue sheet's codes")]);
    Some(())
}
