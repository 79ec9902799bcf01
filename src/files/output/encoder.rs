//! Turns samples into the bytes of one container.

use std::io::Write;

use anyhow::Result;

use super::container::Container;
use super::target::Target;
use super::{aiff, flac, wav};
use crate::files::metadata::{Metadata, write};
use crate::files::pcm::{self, Coding, Depth, Spec};

/// Writes that begin on a multiple of this take a third less of the system's time.
const WRITE_BYTES: usize = 1 << 17;

pub struct Encoder<'a> {
    target: &'a Target,
    container: Container,
    spec: Spec,
    /// What is yet to be written: the header and then the samples that fill no whole block, and what follows the sound.
    waiting: Vec<u8>,
    trailer: Vec<u8>,
    flac: Option<flac::Encoder>,
    bytes: Vec<u8>,
}

impl<'a> Encoder<'a> {
    pub fn new(
        target: &'a Target,
        container: Container,
        spec: &Spec,
        metadata: &mut Metadata,
    ) -> Result<Self> {
        let extras = match container {
            Container::Wav => write::wav(metadata, spec),
            Container::Aiff => write::aiff(metadata, spec),
            Container::Flac => write::flac(metadata, spec),
        };
        let flac =
            (container == Container::Flac).then(|| flac::Encoder::new(spec, &extras.before)).transpose()?;
        let header = match &flac {
            Some(flac) => flac.header(),
            None if container == Container::Aiff => aiff::header(spec, &extras.before)?,
            None => wav::header(spec, &extras),
        };
        Ok(Self {
            target,
            container,
            spec: *spec,
            waiting: header,
            trailer: extras.after,
            flac,
            bytes: Vec::new(),
        })
    }

    pub fn add_floats(&mut self, block: &[Vec<f32>]) -> Result<()> {
        match self.spec.depth {
            Depth::Float64 => {
                pcm::interleave(block, &mut self.bytes, |sample| f64::from(sample).to_le_bytes())
            }
            _ => pcm::interleave(block, &mut self.bytes, f32::to_le_bytes),
        }
        self.write_samples()
    }

    pub fn add_integers(&mut self, block: &[Vec<i32>]) -> Result<()> {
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
        self.waiting.extend(&self.bytes);
        let whole = self.waiting.len() / WRITE_BYTES * WRITE_BYTES;
        self.target.write_all(&self.waiting[..whole])?;
        self.waiting.drain(..whole);
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.target.write_all(&self.waiting)?;
        match self.flac {
            Some(flac) => self.target.rewrite_start(&flac.header())?,
            None if self.spec.data_bytes() % 2 == 1 => self.target.write_all(&[0])?,
            None => {}
        }
        self.target.write_all(&self.trailer)?;
        Ok(self.target.flush()?)
    }
}
