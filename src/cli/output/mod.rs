//! Writes a result: where it goes, in which container and at which depth.

mod aiff;
mod flac;
mod quantiser;
mod staged;
mod target;
pub mod wav;

use std::io::{Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

use self::quantiser::{Extremes, Quantiser};
pub use self::staged::clean_up_on_signals;
pub use self::target::{Target, extension};
use crate::input::is_standard;
use crate::pcm::{self, Coding, Depth, Spec};

/// The words for `--format`.
pub const FORMATS: [(&str, Depth); 6] = [
    ("8", Depth::Int8),
    ("16", Depth::Int16),
    ("24", Depth::Int24),
    ("32", Depth::Int32),
    ("float", Depth::Float32),
    ("double", Depth::Float64),
];

/// A whole number of FLAC frames, and large enough that system calls cost little.
const BLOCK_FRAMES: usize = 4 * flac::FRAME_SAMPLES;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Container {
    Wav,
    Aiff,
    Flac,
}

impl Container {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match extension(path).as_str() {
            _ if is_standard(path) => Self::Wav,
            "wav" | "wave" | "bwf" | "rf64" => Self::Wav,
            "aiff" | "aif" | "aifc" => Self::Aiff,
            "flac" => Self::Flac,
            _ => bail!("cannot write {}: its name must end in .wav, .aiff or .flac", path.display()),
        })
    }

    /// The nearest depth that it can hold.
    pub fn nearest(self, depth: Depth) -> Depth {
        if self == Self::Flac && depth.bits() > 24 { Depth::Int24 } else { depth }
    }
}

/// Writes the whole result, which `render` gives block by block, one `Vec` for each channel.
///
/// Gives the gain that was needed so as not to clip, which is 1 for floats.
pub fn write(
    target: &Target,
    container: Container,
    spec: &Spec,
    mut render: impl FnMut(&mut [Vec<f32>]) -> Result<()>,
) -> Result<f64> {
    let failed = || target.failure();
    let floats = Spec { depth: Depth::Float32, ..*spec };
    let scratch_bytes = if spec.depth.is_float() { 0 } else { floats.data_bytes() };
    // How far FLAC will shrink is not known, so it is given the benefit of the doubt.
    let own_bytes = if container == Container::Flac { 0 } else { spec.data_bytes() };
    let mut encoder = Encoder::new(target, container, spec).with_context(failed)?;
    target.check_room(own_bytes.saturating_add(scratch_bytes)).with_context(failed)?;
    let lengths =
        || (0..spec.length).step_by(BLOCK_FRAMES).map(|start| BLOCK_FRAMES.min(spec.length - start));
    let mut block = vec![vec![0.0; BLOCK_FRAMES]; spec.channels];

    if spec.depth.is_float() {
        for length in lengths() {
            resize(&mut block, length);
            render(&mut block)?;
            encoder.add_floats(&block).with_context(failed)?;
        }
        return encoder.finish().map(|()| 1.0).with_context(failed);
    }

    // The gain is known only once the loudest sample is, so the floats wait on disk.
    let mut scratch = target.scratch().with_context(failed)?;
    let (mut extremes, mut bytes) = (Extremes::default(), Vec::new());
    for length in lengths() {
        resize(&mut block, length);
        render(&mut block)?;
        block.iter().for_each(|channel| extremes.widen(channel));
        pcm::interleave(&block, &mut bytes, f32::to_le_bytes);
        scratch.write_all(&bytes).with_context(failed)?;
    }
    let mut quantiser = Quantiser::new(spec.depth, extremes);
    let mut integers = vec![Vec::new(); spec.channels];
    scratch.rewind().with_context(failed)?;
    for length in lengths() {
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

/// Turns samples into the bytes of one container.
struct Encoder<'a> {
    target: &'a Target,
    container: Container,
    spec: Spec,
    /// What is yet to be written.
    header: Vec<u8>,
    flac: Option<flac::Encoder>,
    bytes: Vec<u8>,
}

impl<'a> Encoder<'a> {
    fn new(target: &'a Target, container: Container, spec: &Spec) -> Result<Self> {
        let flac = (container == Container::Flac).then(|| flac::Encoder::new(spec)).transpose()?;
        let header = match &flac {
            Some(flac) => flac.header(),
            None if container == Container::Aiff => aiff::header(spec)?,
            None => wav::header(spec),
        };
        Ok(Self { target, container, spec: *spec, header, flac, bytes: Vec::new() })
    }

    fn add_floats(&mut self, block: &[Vec<f32>]) -> Result<()> {
        match self.spec.depth {
            Depth::Float64 => {
                pcm::interleave(block, &mut self.bytes, |sample| f64::from(sample).to_le_bytes())
            }
            _ => pcm::interleave(block, &mut self.bytes, f32::to_le_bytes),
        }
        self.write_samples()
    }

    fn add_integers(&mut self, block: &[Vec<i32>]) -> Result<()> {
        let bytes = &mut self.bytes;

        match self.spec.depth {
            Depth::Int8 => pcm::interleave(block, bytes, |sample| [(sample + 128) as u8]),
            Depth::Int16 => pcm::interleave(block, bytes, |sample| (sample as i16).to_le_bytes()),
            Depth::Int24 => {
                pcm::interleave(block, bytes, |sample| [0, 8, 16].map(|shift| (sample >> shift) as u8))
            }
            _ => pcm::interleave(block, bytes, i32::to_le_bytes),
        }
        self.write_samples()
    }

    /// Writes `bytes`, which are as WAV stores them.
    fn write_samples(&mut self) -> Result<()> {
        if let Some(flac) = &mut self.flac {
            Coding::FLAC.swap(&mut self.bytes, self.spec.depth);
            self.bytes = flac.encode(&self.bytes)?;
        } else if self.container == Container::Aiff {
            Coding::AIFF.swap(&mut self.bytes, self.spec.depth);
        }
        self.target.write_all(&std::mem::take(&mut self.header))?;
        Ok(self.target.write_all(&self.bytes)?)
    }

    fn finish(mut self) -> Result<()> {
        self.target.write_all(&self.header)?;
        match self.flac {
            Some(flac) => self.target.rewrite_start(&flac.header())?,
            None if self.spec.data_bytes() % 2 == 1 => self.target.write_all(&[0])?,
            None => {}
        }
        Ok(self.target.flush()?)
    }
}
