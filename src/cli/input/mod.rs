//! Opens a recording.

mod pages;
mod wav;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};

pub use pages::Pages;

use crate::pcm::Spec;

pub struct Input {
    pub spec: Spec,
    pub samples: Pages,
}

pub fn open(path: &Path) -> Result<Input> {
    let mut file = File::open(path)?;
    let mut start = vec![];
    (&mut file).take(12).read_to_end(&mut start)?;
    ensure!(wav::is_wav(&start), "it is not a WAV file");
    let layout = wav::layout(&mut file)?.context("its samples are compressed")?;
    Ok(Input { spec: layout.spec, samples: Pages::new(file, layout.offset, layout.spec) })
}

fn check_limits(rate: u32, channels: usize) -> Result<()> {
    ensure!((1..=8).contains(&channels), "it has {channels} channels, and Heddle takes 1 to 8");
    ensure!((8_000..=384_000).contains(&rate), "its sample rate is {rate} Hz, and Heddle takes 8 to 384 kHz");
    Ok(())
}
