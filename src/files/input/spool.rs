//! Decoded sound on its way to a temporary file, without the encoder's delay and padding.

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};

use anyhow::{Context, Result, ensure};
use symphonia::core::audio::GenericAudioBufferRef;

use super::header::{Layout, check_limits, check_promise};
use crate::files::pcm::{self, Coding, Depth, Spec};
use crate::files::speakers::Speakers;
use crate::files::watch::Watch;

/// Sound of no stated depth is written with this one.
pub const LOSSY_DEPTH: Depth = Depth::Int24;
/// No codec has longer packets, so a longer gap comes from a damaged duration.
const MAX_GAP_SAMPLES: u64 = 1 << 16;
/// The watch hears of the progress once in this many samples.
const REPORT_SAMPLES: usize = 1 << 16;
const NO_ROOM: &str = "cannot write its decoded sound to a temporary file";

pub struct Spool<'a> {
    pub watch: Watch<'a>,
    /// The file that is decoded, whose position shows how much is done, and its size.
    source: (File, u64),
    out: BufWriter<File>,
    /// From the first sound on.
    spec: Option<Spec>,
    /// Whether the length has been set back since the last write.
    is_shortened: bool,
    pub speakers: Speakers,
    pub source_depth: Depth,
    /// The samples of encoder delay that are still to be dropped.
    pub delay: u64,
    /// Whether the file ends too soon, and how many of its packets could not be decoded.
    pub is_cut: bool,
    lost: usize,
    /// Whether it holds all the sound, though the file has a list of the parts to play.
    pub ignores_cuts: bool,
    samples: Vec<f32>,
    bytes: Vec<u8>,
}

impl<'a> Spool<'a> {
    pub fn new(source: &File, watch: Watch<'a>) -> Result<Self> {
        Ok(Self {
            watch,
            source: (source.try_clone()?, source.metadata()?.len().max(1)),
            out: BufWriter::with_capacity(1 << 18, scratch()?),
            spec: None,
            is_shortened: false,
            speakers: Speakers::UNKNOWN,
            source_depth: LOSSY_DEPTH,
            delay: 0,
            is_cut: false,
            lost: 0,
            ignores_cuts: false,
            samples: vec![],
            bytes: vec![],
        })
    }

    pub fn length(&self) -> u64 {
        self.spec.map_or(0, |spec| spec.length as u64)
    }

    pub fn rate(&self) -> Option<u32> {
        self.spec.map(|spec| spec.rate)
    }

    pub fn is_empty(&self) -> bool {
        self.spec.is_none()
    }

    pub fn add_decoded(&mut self, sound: &GenericAudioBufferRef<'_>) -> Result<()> {
        let mut samples = std::mem::take(&mut self.samples);
        sound.copy_to_vec_interleaved(&mut samples);
        let outcome = self.add(&samples, sound.spec().rate(), sound.spec().channels().count());
        self.samples = samples;
        outcome
    }

    /// `samples` are interleaved.
    pub fn add(&mut self, samples: &[f32], rate: u32, channels: usize) -> Result<()> {
        check_limits(rate, channels)?;
        let spec =
            self.spec.get_or_insert(Spec { rate, channels, speakers: 0, depth: Depth::Float32, length: 0 });
        ensure!(
            (rate, channels) == (spec.rate, spec.channels),
            "its sample rate or its channels change at {:.3} s",
            spec.seconds()
        );
        if std::mem::take(&mut self.is_shortened) {
            self.out.seek(SeekFrom::Start(spec.data_bytes())).context(NO_ROOM)?;
        }
        let dropped = self.delay.min((samples.len() / channels) as u64);
        let samples = &samples[dropped as usize * channels..];
        (self.delay, spec.length) = (self.delay - dropped, spec.length + samples.len() / channels);
        check_promise(spec.length as u64, rate)?;
        if spec.length % REPORT_SAMPLES < samples.len() / channels {
            self.watch.check_length(spec.seconds())?;
            self.watch.reach(self.source.0.stream_position()? as f64 / self.source.1 as f64)?;
        }
        pcm::interleave(&[samples], &mut self.bytes, f32::to_le_bytes);
        self.out.write_all(&self.bytes).context(NO_ROOM)
    }

    /// Silence in the place of a packet keeps what follows in time.
    pub fn add_lost(&mut self, length: u64) -> Result<()> {
        self.lost += 1;
        let Some(Spec { rate, channels, .. }) = self.spec else { return Ok(()) };
        self.add(&vec![0.0; length.min(MAX_GAP_SAMPLES) as usize * channels], rate, channels)
    }

    /// Drops an encoder's padding from the end.
    pub fn take_back(&mut self, length: u64) {
        if let Some(spec) = &mut self.spec {
            (spec.length, self.is_shortened) = (spec.length.saturating_sub(length as usize), true);
        }
    }

    /// The file of floats, and how they lie in it.
    pub fn finish(self, warn: &dyn Fn(&str)) -> Result<(File, Layout)> {
        let spec = self.spec.context(if self.lost > 0 {
            "none of its sound can be decoded"
        } else {
            "it holds no sound"
        })?;
        if self.is_cut {
            warn(&format!("it is cut short or damaged: {:.3} s could be read", spec.seconds()));
        } else if self.lost > 0 {
            warn(&format!(
                "it is damaged: {} of its packets could not be decoded, and are silent",
                self.lost
            ));
        }
        if self.ignores_cuts {
            warn("its edit list joins several parts, and is not followed: all its sound is read");
        }
        let floats = self.out.into_inner().map_err(|error| error.into_error()).context(NO_ROOM)?;
        let layout = Layout::new(spec, Coding::default(), 0..spec.data_bytes(), None)?;
        Ok((floats, Layout { source_depth: self.source_depth, ..layout.with_speakers(self.speakers) }))
    }
}

/// A nameless file, which the system removes however the process ends.
pub fn scratch() -> Result<File> {
    tempfile::tempfile()
        .with_context(|| format!("cannot make a temporary file in {}", std::env::temp_dir().display()))
}
