//! AIFF's chunks for markers, instruments, beats and text. A reader gives `None` if its chunk is damaged.

use lofty::tag::TagType;

use super::model::{Beats, Direction, Loop, Marker, Metadata, Zone};
use super::tags::{Field, Tags};
use super::text::Text;
use super::{id3, names};
use crate::files::chunks::{Family, field};
use crate::files::pcm::Spec;
use crate::files::speakers::Speakers;

/// The sustain loop and the release loop.
const LOOPS: usize = 2;
/// What a loop's two markers are called. They are part of the loop, and no markers of their own.
const LOOP_NAMES: [&[u8]; 2] = [b"beg loop", b"end loop"];
const MAX_MARKERS: usize = i16::MAX as usize - 2 * LOOPS;
const MAX_NAME_BYTES: usize = 255;
/// Core Audio's tags for a mask of speakers, for B-format, and for channels that have no speakers.
const BITMAP: u32 = 1;
pub const B_FORMAT: u32 = 107;
const DISCRETE: u32 = 147;

fn short(bytes: &[u8], at: usize) -> Option<u16> {
    field(bytes, at).map(u16::from_be_bytes)
}

pub fn read_markers(body: &[u8], metadata: &mut Metadata) -> Option<()> {
    let mut at = 2;
    for _ in 0..short(body, 0)? {
        let (position, letters) =
            (u32::from_be_bytes(field(body, at + 2)?) as usize, usize::from(*body.get(at + 6)?));
        let name = Text::new(body.get(at + 7..at + 7 + letters)?);
        metadata.markers.push(Marker {
            id: short(body, at)?.into(),
            samples: position..position,
            name,
            note: Text::default(),
        });
        at += (7 + letters).next_multiple_of(2);
    }
    Some(())
}

/// After [`read_markers`], since a loop lies between two of them.
pub fn read_instrument(body: &[u8], metadata: &mut Metadata) -> Option<()> {
    let [note, cents, ranges @ ..] = field::<6>(body, 0)?;
    metadata.root = Some(Metadata::root_of(note, cents as i8));
    metadata.zone = Some(Zone { ranges, gain_db: (short(body, 6)? as i16).clamp(-64, 64) as i8 });
    for at in (8..).step_by(6).take(LOOPS) {
        let direction = match short(body, at)? {
            0 => continue,
            2 => Direction::Alternating,
            _ => Direction::Forwards,
        };
        let position = |at| {
            Some(
                metadata
                    .markers
                    .iter()
                    .find(|marker| Some(marker.id) == short(body, at).map(u32::from))?
                    .samples
                    .start,
            )
        };
        let samples = position(at + 2)?..position(at + 4)?;
        metadata.loops.push(Loop { id: short(body, at + 2)?.into(), samples, direction, count: 0 });
    }
    metadata.lost.add_if([(
        short(body, 8) == Some(0) && !metadata.loops.is_empty(),
        "that its loop is for the release",
    )]);
    metadata.markers.retain(|marker| metadata.loops.is_empty() || !LOOP_NAMES.contains(&marker.name.bytes()));
    Some(())
}

pub fn read_comments(body: &[u8], tags: &mut Tags) -> Option<()> {
    let mut at = 2;
    for _ in 0..short(body, 0)? {
        let letters = usize::from(short(body, at + 6)?);
        tags.add("COMMENT", Text::new(body.get(at + 8..at + 8 + letters)?));
        at += (8 + letters).next_multiple_of(2);
    }
    Some(())
}

/// Apple Loops state their beats, from which the tempo follows.
pub fn read_beats(body: &[u8], spec: &Spec, metadata: &mut Metadata) -> Option<()> {
    const ONE_SHOT: u16 = 1;
    let (count, root) = (u32::from_be_bytes(field(body, 4)?), short(body, 8)?);
    let is_one_shot = short(body, 16)? == ONE_SHOT && count == 0;
    let flags = if is_one_shot { Beats::IS_ONE_SHOT } else { 0 };
    metadata.beats = Some(Beats {
        flags,
        count,
        metre: [short(body, 12)?, short(body, 14)?],
        root: (root > 0).then_some(root.into()),
    });
    metadata.tempo =
        Some(60.0 * f64::from(count) / spec.seconds()).filter(|tempo| (1.0..10_000.0).contains(tempo));
    Some(())
}

/// All the chunks between the description and the sound. What has no place is noted as lost.
pub fn write(metadata: &mut Metadata, spec: &Spec) -> Vec<u8> {
    let mut chunks = Vec::new();
    let mut add = |id: &[u8; 4], body: &[u8]| chunks.extend(Family::Aiff.write(id, body));
    layout(metadata, spec)
        .inspect(|&[tag, mask]| add(b"CHAN", [tag, mask, 0].map(u32::to_be_bytes).as_flattened()));
    let mut points: Vec<_> =
        metadata.markers.iter().map(|marker| (marker.samples.start, marker.name.clone())).collect();
    points.truncate(MAX_MARKERS);
    let is_plain = |own: &&Loop| own.count == 0 && own.direction != Direction::Backwards;
    let mut loops = [[0u16; 3]; LOOPS];
    for (Loop { samples, direction, .. }, record) in metadata.loops.iter().filter(is_plain).zip(&mut loops) {
        let mut id = |position, name| {
            let index = points.iter().position(|point| point.0 == position).unwrap_or(points.len());
            points.extend((index == points.len()).then(|| (position, Text::new(name))));
            index as u16 + 1
        };
        *record = [
            if *direction == Direction::Alternating { 2 } else { 1 },
            id(samples.start, LOOP_NAMES[0]),
            id(samples.end, LOOP_NAMES[1]),
        ];
    }
    if !points.is_empty() {
        let mut body = (points.len() as u16).to_be_bytes().to_vec();
        for ((position, name), id) in points.iter().zip(1u16..) {
            let name = name.start(MAX_NAME_BYTES);
            body.extend(
                [&id.to_be_bytes()[..], &(*position as u32).to_be_bytes(), &[name.len() as u8], name]
                    .concat(),
            );
            body.resize(body.len().next_multiple_of(2), 0);
        }
        add(b"MARK", &body);
    }
    if metadata.root.is_some() || !metadata.loops.is_empty() {
        let (Zone { ranges, gain_db }, (note, cents)) =
            (metadata.zone.unwrap_or(Zone::ALL), metadata.note_and_cents());
        let numbers = [i16::from(gain_db) as u16].into_iter().chain(loops.into_iter().flatten());
        add(
            b"INST",
            &[note, -cents as u8]
                .into_iter()
                .chain(ranges)
                .chain(numbers.flat_map(u16::to_be_bytes))
                .collect::<Vec<_>>(),
        );
    }
    for field in &metadata.tags.fields {
        let Some(id) = text_id(field) else { continue };
        // Only comments may come several times.
        let count = if &id == b"ANNO" { usize::MAX } else { 1 };
        field.values.iter().take(count).for_each(|value| add(&id, value.bytes()));
    }
    id3::beside(&metadata.tags, |field| text_id(field).is_some(), &mut metadata.lost)
        .inspect(|tag| add(b"ID3 ", tag));

    metadata.lost.add_if([
        (
            metadata.loops.len() > metadata.loops.iter().filter(is_plain).take(LOOPS).count(),
            "loops beyond two endless ones that begin forwards",
        ),
        (metadata.markers.len() > MAX_MARKERS, "markers beyond 32,763"),
        (
            points.iter().any(|point| point.1.bytes().len() > MAX_NAME_BYTES),
            "the ends of long names of markers",
        ),
    ]);
    chunks
}

fn text_id(text: &Field) -> Option<[u8; 4]> {
    field(names::theirs(TagType::AiffText, &text.usual_name)?.as_bytes(), 0)
}

/// A tag and a mask. Without them, AIFF takes its usual speakers for granted.
fn layout(metadata: &mut Metadata, spec: &Spec) -> Option<[u32; 2]> {
    let (channels, mask) = (spec.channels as u32, Speakers::telling_mask(spec.speakers, spec.channels));
    match mask {
        Some(mask) if mask.count_ones() == channels => return Some([BITMAP << 16, mask]),
        None if metadata.is_ambisonic && channels == 4 => return Some([B_FORMAT << 16 | channels, 0]),
        _ => metadata.lost.add_if([
            (mask.is_some(), "the layout of the speakers"),
            (metadata.is_ambisonic, "the mark of B-format"),
        ]),
    }
    (channels > 2).then_some([DISCRETE << 16 | channels, 0])
}
