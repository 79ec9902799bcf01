//! Writes a result: where it goes, in which container and at which depth.

mod aiff;
mod container;
mod encoder;
mod flac;
mod quantiser;
mod staged;
mod target;
pub mod wav;

use std::io::{Read, Seek, Write};

use anyhow::{Context, Result};

pub use self::container::Container;
use self::encoder::Encoder;
use self::quantiser::{Extremes, Quantiser};
#[cfg(feature = "plugin")]
pub use self::staged::Staging;
pub use self::target::Target;
#[cfg(feature = "cli")]
pub use self::target::extension;
#[cfg(feature = "plugin")]
pub use self::target::is_same_file;
use crate::files::metadata::Metadata;
use crate::files::pcm::{self, Depth, Spec};
use crate::files::watch::Watch;

/// The words for `--format`.
#[cfg(feature = "cli")]
pub const FORMATS: [(&str, Depth); 6] = [
    ("8", Depth::Int8),
    ("16", Depth::Int16),
    ("24", Depth::Int24),
    ("32", Depth::Int32),
    ("float", Depth::Float32),
    ("double", Depth::Float64),
];

/// A whole number of FLAC frames, and large enough that system calls cost little.
pub const BLOCK_FRAMES: usize = 4 * flac::FRAME_SAMPLES;

/// About how much of the time goes to rendering, where the result is quantised afterwards.
const RENDERING_SHARE: f64 = 0.9;

/// Refuses a result that the disk has no room for, beside this many bytes that are kept until it is written.
pub fn check_room(target: &Target, container: Container, spec: &Spec, kept_bytes: u64) -> Result<()> {
    let scratch_bytes =
        if spec.depth.is_float() { 0 } else { Spec { depth: Depth::Float32, ..*spec }.data_bytes() };
    // How far FLAC will shrink is not known, so it is given the benefit of the doubt.
    let own_bytes = if container == Container::Flac { 0 } else { spec.data_bytes() };
    target.check_room(own_bytes, scratch_bytes.saturating_add(kept_bytes))
}

/// Writes the whole result, which `render` gives block by block, one `Vec` for each channel.
///
/// Gives the gain that was needed so as not to clip, which is 1 for floats.
pub fn write(
    target: &Target,
    container: Container,
    (spec, metadata): (&Spec, &mut Metadata),
    watch: Watch<'_>,
    mut render: impl FnMut(&mut [Vec<f32>]) -> Result<()>,
) -> Result<f64> {
    let failed = || target.failure();
    let floats = Spec { depth: Depth::Float32, ..*spec };
    let mut encoder = Encoder::new(target, container, spec, metadata).with_context(failed)?;
    check_room(target, container, spec, 0).with_context(failed)?;
    // The length of each block, as long as the watch lets this part of the work go on.
    let lengths = |from, to| {
        (0..spec.length).step_by(BLOCK_FRAMES).map(move |start| {
            watch
                .part(from, to)
                .reach(start as f64 / spec.length as f64)
                .map(|()| BLOCK_FRAMES.min(spec.length - start))
        })
    };
    let mut block = vec![vec![0.0; BLOCK_FRAMES]; spec.channels];

    if spec.depth.is_float() {
        for length in lengths(0.0, 1.0) {
            resize(&mut block, length?);
            render(&mut block)?;
            encoder.add_floats(&block).with_context(failed)?;
        }
        return encoder.finish().map(|()| 1.0).with_context(failed);
    }

    // The gain is known only once the loudest sample is, so the floats wait on disk.
    let mut scratch = target.scratch().with_context(failed)?;
    let (mut extremes, mut bytes) = (Extremes::default(), Vec::new());
    for length in lengths(0.0, RENDERING_SHARE) {
        resize(&mut block, length?);
        render(&mut block)?;
        block.iter().for_each(|channel| extremes.widen(channel));
        pcm::interleave(&block, &mut bytes, f32::to_le_bytes);
        scratch.write_all(&bytes).with_context(failed)?;
    }
    let mut quantiser = Quantiser::new(spec.depth, extremes);
    let mut integers = vec![Vec::new(); spec.channels];
    scratch.rewind().with_context(failed)?;
    for length in lengths(RENDERING_SHARE, 1.0) {
        let length = length?;
        resize(&mut block, length);
        bytes.resize(length * floats.frame_bytes(), 0);
        scratch.read_exact(&mut bytes).with_context(failed)?;
        block
            .iter_mut()
            .enumerate()
            .for_each(|(channel, out)| pcm::read_channel(&bytes, &floats, channel, out));
        quantiser.quantise(&block, &mut integers);
        encoder.add_integers(&integers).with_context(failed)?;
    }
    encoder.finish().map(|()| quantiser.gain()).with_context(failed)
}

fn resize(block: &mut [Vec<f32>], length: usize) {
    block.iter_mut().for_each(|channel| channel.resize(length, 0.0));
}
