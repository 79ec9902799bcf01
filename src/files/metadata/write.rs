//! Metadata as each format holds it. What has no place in one is noted as lost.

use super::model::{Metadata, Sampler};
use super::{aiff, comments, fields, riff, text};
use crate::files::chunks::Family;
use crate::files::pcm::Spec;

const MAX_FLAC_BLOCK_BYTES: usize = (1 << 24) - 1;

/// What is written before and after the sound.
#[derive(Default)]
pub struct Extras {
    pub before: Vec<u8>,
    pub after: Vec<u8>,
    pub is_ambisonic: bool,
}

/// For a file that is to have no sampler's chunk, since its format has none or that would state a false root.
fn do_without_sampler(metadata: &mut Metadata) {
    fields::write_loop(metadata);
    lose_sampler_data(metadata);
    metadata.lost.add_if([
        (metadata.root.take().is_some(), "the root note"),
        (
            metadata.zone.take().is_some_and(|zone| !zone.says_nothing()),
            "the sampler's keys, velocities and gain",
        ),
    ]);
}

fn lose_sampler_data(metadata: &mut Metadata) {
    let has_any = metadata.sampler.take().is_some_and(|sampler| sampler != Sampler::default());
    metadata.lost.add_if([(has_any, "the sampler's own data")]);
}

fn lose_what_only_wav_holds(metadata: &mut Metadata) {
    lose_sampler_data(metadata);
    metadata.forget_beats();
    let has_regions =
        metadata.markers.iter().any(|marker| !marker.samples.is_empty() || !marker.note.is_empty());
    metadata.lost.add_if([
        (metadata.broadcast.is_some(), "the bext chunk"),
        (metadata.production.is_some(), "the iXML chunk"),
        (has_regions, "the lengths and notes of markers"),
    ]);
    fields::write_tempo(metadata);
}

pub fn wav(metadata: &mut Metadata, spec: &Spec) -> Extras {
    if metadata.has_tempo_field || metadata.beats.is_none() {
        fields::write_tempo(metadata);
    }
    if metadata.has_lost_root {
        do_without_sampler(metadata);
    }
    let counts = [metadata.markers.len(), metadata.loops.len()];
    metadata.markers.retain(|marker| u32::try_from(marker.samples.end).is_ok());
    metadata.loops.retain(|own| u32::try_from(own.samples.end).is_ok());
    if counts != [metadata.markers.len(), metadata.loops.len()] {
        metadata.lost.add("markers or loops beyond the samples that WAV can count");
    }
    metadata.production.iter_mut().for_each(|ixml| ixml.set("AUDIO_BIT_DEPTH", spec.depth.bits()));
    // Some readers stumble over a byte of padding before the sound, so it is put inside.
    let even = |id, body: Option<&Vec<u8>>, filler| {
        body.map(|body| Family::Riff.write(id, &[body, &[filler][..body.len() % 2]].concat()))
            .unwrap_or_default()
    };
    let ixml = metadata.production.as_ref().map(|ixml| &ixml.0);
    let before = [even(b"bext", metadata.broadcast.as_ref(), 0), even(b"iXML", ixml, b'\n')].concat();
    Extras { before, after: riff::write(metadata, spec.rate), is_ambisonic: metadata.is_ambisonic }
}

pub fn aiff(metadata: &mut Metadata, spec: &Spec) -> Extras {
    lose_what_only_wav_holds(metadata);
    if metadata.has_lost_root {
        do_without_sampler(metadata);
    }
    Extras { before: aiff::write(metadata, spec), ..Extras::default() }
}

/// The blocks that follow the description.
pub fn flac(metadata: &mut Metadata, spec: &Spec) -> Extras {
    lose_what_only_wav_holds(metadata);
    do_without_sampler(metadata);
    fields::write_speakers(metadata, spec);
    fields::write_chapters(metadata, spec);
    let Metadata { tags, lost, is_ambisonic, .. } = metadata;
    text::to_unicode(tags.texts(), lost);
    lost.append(std::mem::take(&mut tags.lost));
    let (blocks, huge): (Vec<_>, Vec<_>) =
        comments::blocks(tags, lost).into_iter().partition(|(_, body)| body.len() <= MAX_FLAC_BLOCK_BYTES);
    lost.add_if([(!huge.is_empty(), "tags of over 16 MB"), (*is_ambisonic, "the mark of B-format")]);
    let block = |(index, (kind, body)): (usize, &(u8, Vec<u8>))| {
        let is_last = if index + 1 == blocks.len() { 0x80 } else { 0 };
        [&[kind | is_last], &(body.len() as u32).to_be_bytes()[1..], body].concat()
    };
    Extras { before: blocks.iter().enumerate().flat_map(block).collect(), ..Extras::default() }
}
