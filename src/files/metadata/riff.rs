//! WAV's chunks for markers, samplers, beats and text. A reader gives `None` if its chunk is damaged.

use std::collections::HashMap;

use lofty::tag::TagType;

use super::model::{Beats, Direction, Loop, Marker, Metadata, Sampler, Zone};
use super::tags::{Field, Tags};
use super::text::{self, Text};
use super::{id3, names};
use crate::files::chunks::{Family, field, nested};

const DIRECTIONS: [Direction; 3] = [Direction::Forwards, Direction::Alternating, Direction::Backwards];
/// The unit of a fraction of a semitone.
const WHOLE: f64 = (1u64 << 32) as f64;

fn long(bytes: &[u8], at: usize) -> Option<u32> {
    field(bytes, at).map(u32::from_le_bytes)
}

fn longs(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// As many records of this size as the count says.
fn records(bytes: &[u8], count: u32, size: usize) -> Option<impl Iterator<Item = &[u8]>> {
    Some(bytes.get(..(count as usize).checked_mul(size)?)?.chunks(size))
}

pub fn read_cue(body: &[u8], metadata: &mut Metadata) -> Option<()> {
    for record in records(body.get(4..)?, long(body, 0)?, 24)? {
        let at = long(record, 20).filter(|&offset| offset > 0).or(long(record, 4))? as usize;
        metadata.markers.push(Marker { id: long(record, 0)?, samples: at..at, ..Marker::default() });
    }
    Some(())
}

/// After [`read_cue`], whose markers it may name.
pub fn read_list(body: &[u8], metadata: &mut Metadata, tags: &mut Tags) -> Option<()> {
    let (kind, list) = body.split_at_checked(4)?;
    if kind == b"INFO" {
        for (id, value) in nested(list) {
            let (id, value) = (text::id(&id), Text::new(value));
            // It is meant for the source, but taggers put the recording's code there too.
            let is_code = id == "ISRC"
                && value.bytes().len() == 12
                && value.bytes()[5..].iter().all(u8::is_ascii_digit);
            tags.add(&names::ours(TagType::RiffInfo, &id).filter(|_| !is_code).unwrap_or(id), value);
        }
    } else if kind == b"adtl" {
        let mut markers: HashMap<_, _> =
            metadata.markers.iter_mut().map(|marker| (marker.id, marker)).collect();
        for (id, entry) in nested(list) {
            match (&id, markers.get_mut(&long(entry, 0)?)) {
                (b"labl", Some(marker)) => marker.name = Text::new(&entry[4..]),
                (b"note", Some(marker)) => marker.note = Text::new(&entry[4..]),
                (b"ltxt", Some(marker)) => {
                    marker.samples.end = marker.samples.start + long(entry, 4)? as usize;
                    let words = Text::new(entry.get(20..).unwrap_or_default());
                    metadata
                        .lost
                        .add_if([(!words.is_empty() && !marker.note.is_empty(), "the texts of regions")]);
                    if marker.note.is_empty() {
                        marker.note = words;
                    }
                }
                _ => metadata.lost.add(format!("a stray {} entry among the markers' names", text::id(&id))),
            }
        }
    } else {
        metadata.lost.add(format!("the list {}", text::id(kind)));
    }
    let used: usize = nested(list).map(|(_, entry)| 9 + entry.len()).sum();
    (used + 8 > list.len() || list.ends_with(&[0; 8])).then_some(())
}

pub fn read_sampler(body: &[u8], metadata: &mut Metadata) -> Option<()> {
    let (count, rest) = (long(body, 28)?, body.get(36..)?);
    for record in records(rest, count, 24)? {
        // The last sample is given, not the one after it.
        let samples = long(record, 8)? as usize..long(record, 12)? as usize + 1;
        let Some(&direction) = DIRECTIONS.get(long(record, 4)? as usize) else {
            metadata.lost.add("loops of a maker's own kind");
            continue;
        };
        metadata.loops.push(Loop { id: long(record, 0)?, samples, direction, count: long(record, 20)? });
    }
    let private = rest[24 * count as usize..].iter().copied().take(long(body, 32)? as usize).collect();
    metadata.sampler = Some(Sampler { maker: field(body, 0)?, smpte: field(body, 20)?, private });
    metadata.root =
        Some(f64::from(long(body, 12)?) + f64::from(long(body, 16)?) / WHOLE).filter(|&root| root < 128.0);
    Some(())
}

pub fn read_instrument(body: &[u8], metadata: &mut Metadata) -> Option<()> {
    let [note, cents, gain, ranges @ ..] = field::<7>(body, 0)?;
    metadata.root.get_or_insert(Metadata::root_of(note, cents as i8));
    metadata.zone = Some(Zone { ranges, gain_db: gain as i8 });
    Some(())
}

pub fn read_acid(body: &[u8], metadata: &mut Metadata) -> Option<()> {
    let short = |at| field(body, at).map(u16::from_le_bytes);
    let (flags, tempo) = (long(body, 0)?, f64::from(f32::from_bits(long(body, 20)?)));
    metadata.beats = Some(Beats {
        flags: flags & !Beats::HAS_ROOT,
        count: long(body, 12)?,
        metre: [short(18)?, short(16)?],
        root: Some(short(4)?.into()).filter(|_| flags & Beats::HAS_ROOT != 0),
    });
    metadata.tempo = Some(tempo).filter(|tempo| (1.0..10_000.0).contains(tempo));
    Some(())
}

/// All the chunks that follow the sound. `rate` is in hertz.
pub fn write(metadata: &mut Metadata, rate: u32) -> Vec<u8> {
    let mut chunks = Vec::new();
    let mut add = |id, body: &[u8]| chunks.extend(Family::Riff.write(id, body));
    if metadata.sampler.is_some() || !metadata.loops.is_empty() || metadata.root.is_some() {
        add(b"smpl", &sampler(metadata, rate));
    }
    if let Some(Zone { ranges, gain_db }) = metadata.zone {
        let (note, cents) = metadata.note_and_cents();
        add(b"inst", &[[note, -cents as u8, gain_db as u8].as_slice(), &ranges].concat());
    }
    if let Some(Beats { flags, count, metre: [above, below], root }) = metadata.beats {
        let flags = flags | if root.is_some() { Beats::HAS_ROOT } else { 0 };
        let (root, metre) =
            (0x8000 << 16 | root.unwrap_or(60.0).round() as u32, u32::from(above) << 16 | u32::from(below));
        let (count, tempo) =
            if metadata.is_one_shot() { (0, 0.0) } else { (count, metadata.tempo.unwrap_or(0.0) as f32) };
        add(b"acid", &longs(&[flags, root, 0, count, metre, tempo.to_bits()]));
    }
    if !metadata.markers.is_empty() {
        let record = |Marker { id, samples, .. }: &Marker| {
            longs(&[*id, samples.start as u32, u32::from_le_bytes(*b"data"), 0, 0, samples.start as u32])
        };
        add(
            b"cue ",
            &[longs(&[metadata.markers.len() as u32]), metadata.markers.iter().flat_map(record).collect()]
                .concat(),
        );
    }
    let entries = |field: &Field| {
        let entry =
            |id| field.values.iter().flat_map(move |value| Family::Riff.write(&id, &value.terminated()));
        info_id(field).into_iter().flat_map(entry).collect::<Vec<_>>()
    };
    let info = metadata.tags.fields.iter().flat_map(entries).collect();
    for (kind, list) in
        [(b"adtl", metadata.markers.iter().flat_map(label).collect::<Vec<u8>>()), (b"INFO", info)]
    {
        (!list.is_empty()).then(|| add(b"LIST", &[kind, &list[..]].concat()));
    }
    id3::beside(&metadata.tags, |field| info_id(field).is_some(), &mut metadata.lost)
        .inspect(|tag| add(b"id3 ", tag));
    chunks
}

fn info_id(Field { name, usual_name, .. }: &Field) -> Option<[u8; 4]> {
    let is_own = name.len() == 4
        && name.starts_with('I')
        && name.bytes().all(|letter| letter.is_ascii_uppercase() || letter.is_ascii_digit())
        && names::ours(TagType::RiffInfo, name).is_none();
    field(names::theirs(TagType::RiffInfo, usual_name).or(is_own.then_some(name))?.as_bytes(), 0)
}

fn label(Marker { id, samples, name, note }: &Marker) -> Vec<u8> {
    let texts = [(b"labl", name), (b"note", note)].into_iter().filter(|(_, words)| !words.is_empty());
    let mut chunks: Vec<u8> = texts
        .flat_map(|(kind, words)| Family::Riff.write(kind, &[longs(&[*id]), words.terminated()].concat()))
        .collect();
    if !samples.is_empty() {
        chunks.extend(
            Family::Riff
                .write(b"ltxt", &longs(&[*id, samples.len() as u32, u32::from_le_bytes(*b"rgn "), 0, 0])),
        );
    }
    chunks
}

fn sampler(metadata: &Metadata, rate: u32) -> Vec<u8> {
    let (Sampler { maker, smpte, private }, root) =
        (metadata.sampler.clone().unwrap_or_default(), metadata.any_root().unwrap_or(60.0));
    let record = |Loop { id, samples, direction, count }: &Loop| {
        longs(&[*id, *direction as u32, samples.start as u32, samples.end as u32 - 1, 0, *count])
    };
    let pitch = longs(&[1_000_000_000 / rate, root as u32, (root.fract() * WHOLE).round() as u32]);
    let counts = longs(&[metadata.loops.len() as u32, private.len() as u32]);
    [
        &maker[..],
        &pitch,
        &smpte,
        &counts,
        &metadata.loops.iter().flat_map(record).collect::<Vec<_>>(),
        &private,
    ]
    .concat()
}
