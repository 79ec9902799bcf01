//! The sound of one or several recordings on its way through the renderer.

use std::fs::File;
use std::io::Write;
use std::ops::Range;

use crate::dsp::{Recording, Renderer};
use anyhow::Result;

use crate::dsp::graft::Patch;
use crate::files::input::{Layout, Pages};
use crate::files::output::BLOCK_FRAMES;
use crate::files::pcm::{self, Coding, Spec};
use crate::files::watch::Watch;

/// Recordings side by side. Those that are shorter go on in silence.
pub struct Stems<'a>(pub Vec<&'a Pages>);

impl Recording for Stems<'_> {
    fn channels(&self) -> usize {
        self.0.iter().map(|stem| stem.channels()).sum()
    }

    fn length(&self) -> usize {
        self.0.iter().map(|stem| stem.length()).max().unwrap_or(0)
    }

    fn read(&self, mut channel: usize, start: usize, out: &mut [f32]) {
        for stem in &self.0 {
            let Some(later) = channel.checked_sub(stem.channels()) else {
                let (inside, beyond) = out.split_at_mut(stem.length().saturating_sub(start).min(out.len()));
                stem.read(channel, start, inside);
                return beyond.fill(0.0);
            };
            channel = later;
        }
    }
}

/// A recording, again and again.
pub struct Repeated<'a>(pub &'a dyn Recording);

impl Recording for Repeated<'_> {
    fn channels(&self) -> usize {
        self.0.channels()
    }

    /// Whole periods, and more samples than any result takes.
    fn length(&self) -> usize {
        (1usize << 40).next_multiple_of(self.0.length())
    }

    fn read(&self, channel: usize, mut start: usize, mut out: &mut [f32]) {
        while !out.is_empty() {
            let from = start % self.0.length();
            let (part, rest) = out.split_at_mut(out.len().min(self.0.length() - from));
            self.0.read(channel, from, part);
            (start, out) = (start + part.len(), rest);
        }
    }
}

pub fn fill(renderer: &mut Renderer<'_>, block: &mut [Vec<f32>]) -> usize {
    renderer.fill(&mut block.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>())
}

/// Renders all into a temporary file of floats, which `spec` describes.
pub fn keep(
    mut renderer: Renderer<'_>,
    spec: Spec,
    mut file: File,
    watch: Watch<'_>,
    check: impl Fn() -> Result<()>,
) -> Result<Pages> {
    let (mut block, mut bytes) = (vec![vec![0.0; BLOCK_FRAMES]; spec.channels], Vec::new());
    for start in (0..spec.length).step_by(BLOCK_FRAMES) {
        let count = fill(&mut renderer, &mut block);
        pcm::interleave(&block, &mut bytes, f32::to_le_bytes);
        file.write_all(&bytes[..count * spec.frame_bytes()])?;
        watch.reach((start + count) as f64 / spec.length as f64)?;
        check()?;
    }
    Ok(Pages::new(file, Layout::new(spec, Coding::default(), 0..spec.data_bytes(), None)?))
}

/// Some channels of a kept result, from one of its samples on, and with patches.
pub struct Patched<'a> {
    pub whole: &'a Pages,
    pub channels: Range<usize>,
    pub start: usize,
    pub patches: Vec<Patch>,
}

impl Patched<'_> {
    /// Some of its channels alone.
    pub fn only(&self, channels: Range<usize>) -> Self {
        let patches = self
            .patches
            .iter()
            .map(|patch| Patch { samples: patch.samples[channels.clone()].into(), ..*patch });
        Self { patches: patches.collect(), channels, ..*self }
    }
}

impl Recording for Patched<'_> {
    fn channels(&self) -> usize {
        self.channels.len()
    }

    fn length(&self) -> usize {
        self.whole.length() - self.start
    }

    fn read(&self, channel: usize, start: usize, out: &mut [f32]) {
        self.whole.read(self.channels.start + channel, self.start + start, out);
        for patch in &self.patches {
            let (skipped, unused) = (patch.start.saturating_sub(start), start.saturating_sub(patch.start));
            out.iter_mut()
                .skip(skipped)
                .zip(patch.samples[channel].iter().skip(unused))
                .for_each(|(out, sample)| *out = *sample);
        }
    }
}
