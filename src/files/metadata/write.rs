//! Metadata as each format holds it. What has no place in one is noted as lost.

use lofty::tag::ItemKey;

use super::model::{Beats, Direction, Metadata};
use super::tags::Key;
use super::{aiff, riff};
use crate::files::chunks::Family;
use crate::files::pcm::Spec;
use crate::files::speakers::Speakers;

const MAX_FLAC_BLOCK_BYTES: usize = (1 << 24) - 1;
const MAX_CHAPTERS: usize = 999;

/// What is written before and after the sound.
#[derive(Default)]
pub struct Extras {
    pub before: Vec<u8>,
    pub after: Vec<u8>,
}

fn add_tempo_fields(metadata: &mut Metadata, has_id3: bool) {
    if let Some(tempo) = metadata.tempo {
        let exact = (tempo * 1000.0).round() / 1000.0;
        // ID3's own field takes whole numbers only.
        has_id3.then(|| metadata.tags.add(Key::Known(ItemKey::IntegerBpm), &tempo.round().to_string()));
        (!has_id3 || exact.fract() != 0.0)
            .then(|| metadata.tags.add(Key::Known(ItemKey::Bpm), &exact.to_string()));
    }
}

fn lose_broadcast_data(metadata: &mut Metadata) {
    metadata.broadcast.take().inspect(|_| metadata.lose("the bext chunk"));
    metadata.production.take().inspect(|_| metadata.lose("the iXML chunk"));
}

pub fn wav(metadata: &mut Metadata, spec: &Spec) -> Extras {
    if metadata.has_tempo_field || metadata.beats.is_none() {
        add_tempo_fields(metadata, true);
    }
    let counts = [metadata.markers.len(), metadata.loops.len()];
    metadata.markers.retain(|marker| u32::try_from(marker.samples.end).is_ok());
    metadata.loops.retain(|own| u32::try_from(own.samples.end).is_ok());
    if counts != [metadata.markers.len(), metadata.loops.len()] {
        metadata.lose("markers or loops beyond the samples that WAV can count");
    }
    // Some readers stumble over a byte of padding before the sound, so it is put inside.
    let even = |id, body: &Option<Vec<u8>>, filler| {
        body.as_ref()
            .map(|body| Family::Riff.write(id, &[body, &[filler][..body.len() % 2]].concat()))
            .unwrap_or_default()
    };
    let before = [even(b"bext", &metadata.broadcast, 0), even(b"iXML", &metadata.production, b'\n')].concat();
    Extras { before, after: riff::write(metadata, spec.rate) }
}

pub fn aiff(metadata: &mut Metadata, spec: &Spec) -> Extras {
    lose_broadcast_data(metadata);
    add_tempo_fields(metadata, true);
    Extras { before: aiff::write(metadata, spec), after: vec![] }
}

/// The blocks that follow the description.
pub fn flac(metadata: &mut Metadata, spec: &Spec) -> Extras {
    lose_broadcast_data(metadata);
    add_tempo_fields(metadata, false);
    let Metadata { tags, markers, loops, .. } = metadata;
    let mut add = |name: &str, value: String| tags.add(Key::Own(name.into()), &value);
    if let Some(mask) = Speakers::telling_mask(spec.speakers, spec.channels) {
        add("WAVEFORMATEXTENSIBLE_CHANNEL_MASK", format!("0x{mask:04X}"));
    }
    if let Some(first) = loops.first() {
        add("LOOPSTART", first.samples.start.to_string());
        add("LOOPLENGTH", first.samples.len().to_string());
    }
    for (marker, number) in markers.iter().zip(1..=MAX_CHAPTERS) {
        let ms = (marker.samples.start as f64 * 1000.0 / f64::from(spec.rate)).round() as u64;
        add(
            &format!("CHAPTER{number:03}"),
            format!("{:02}:{:02}:{:02}.{:03}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000),
        );
        add(&format!("CHAPTER{number:03}NAME"), marker.name.clone());
    }
    let comments = (!tags.fields.is_empty()).then(|| (4, tags.comments()));
    let (blocks, huge): (Vec<_>, Vec<_>) = comments
        .into_iter()
        .chain(tags.picture_blocks().map(|body| (6, body)))
        .partition(|(_, body)| body.len() <= MAX_FLAC_BLOCK_BYTES);
    let losses = [
        (!huge.is_empty(), "tags of over 16 MB"),
        (
            loops.len() > 1 || loops.iter().any(|own| own.direction != Direction::Forwards),
            "loops beyond one that runs forwards",
        ),
        (markers.len() > MAX_CHAPTERS, "markers beyond 999"),
        (
            markers.iter().any(|marker| !marker.samples.is_empty() || !marker.note.is_empty()),
            "the lengths and notes of markers",
        ),
        (
            metadata.root.is_some() || metadata.beats.is_some_and(|beats| beats.flags & Beats::HAS_ROOT != 0),
            "the root note",
        ),
    ];
    losses.into_iter().filter(|loss| loss.0).for_each(|(_, what)| metadata.lose(what));
    let block = |(index, (kind, body)): (usize, &(u8, Vec<u8>))| {
        let is_last = if index + 1 == blocks.len() { 0x80 } else { 0 };
        [&[kind | is_last], &(body.len() as u32).to_be_bytes()[1..], body].concat()
    };
    Extras { before: blocks.iter().enumerate().flat_map(block).collect(), after: vec![] }
}
