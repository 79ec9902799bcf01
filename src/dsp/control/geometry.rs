//! The sizes of frames and hops, from the sample rate and the resolution.
//!
//! A frame is analysed over eight hops and heard over the middle three. The long analysis keeps
//! close partials apart; the short synthesis keeps the result where it belongs in time. Where eight hops are too
//! short for chords and bass, the low spectrum has [longer frames](Geometry::long_frames) at the same hop.

use super::settings::{Latency, Resolution};
use crate::dsp::math::error::{Error, ErrorKind};

const RATES_HZ: std::ops::RangeInclusive<f64> = 1_000.0..=768_000.0;
/// The frames of `fine`, and the least rate to which they are decimated at a shorter hop. They keep the harmonics of a
/// 31 Hz note apart, up to 4.3 kHz. Predicting twice that band would cost four times as much.
const LONG_FRAMES: (f64, f64) = (0.128, 11_000.0);
/// At a rate too low to be decimated they hold the whole spectrum, down to this rate.
const LEAST_LONG_RATE: f64 = 4000.0;
/// As `LONG_FRAMES`, for the frames that keep a third or a fifth in the bass apart.
const BASS_FRAMES: (f64, f64) = (0.256, 1300.0);

/// Any shorter and a jump clicks on bass notes; any longer and a fast stutter loses its edge.
pub(crate) const JUMP_FADE_SECONDS: f64 = 0.004;
/// The hops over which a frame is heard.
pub(crate) const SYNTHESIS_HOPS: usize = 3;
pub(crate) const MAX_CHANNELS: usize = 8;
/// For stems that are rendered as one.
pub(crate) const MAX_LINKED_CHANNELS: usize = 64;

/// A sample rate and a channel count that the engines can work with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Format {
    pub rate: f64,
    pub channels: usize,
}

impl Format {
    pub fn new(rate: f64, channels: usize) -> Result<Self, Error> {
        Self::with_limit(rate, channels, MAX_CHANNELS)
    }

    pub fn with_limit(rate: f64, channels: usize, most: usize) -> Result<Self, Error> {
        if !RATES_HZ.contains(&rate) {
            return Err(
                ErrorKind::SampleRate.because(format!("a sample rate of {rate} Hz is outside 1 to 768 kHz"))
            );
        }
        if !(1..=most).contains(&channels) {
            return Err(ErrorKind::Channels.because(format!("{channels} channels are outside 1 to {most}")));
        }
        Ok(Self { rate, channels })
    }

    pub fn samples(self, seconds: f64) -> i64 {
        (seconds * self.rate).round() as i64
    }

    pub fn latency_of(self, latency: Latency) -> usize {
        if latency.is_zero { 0 } else { self.latency(latency.resolution) }
    }

    pub fn latency(self, resolution: Resolution) -> usize {
        // Below 2.8 kHz the shortest frame is longer than the promised time.
        ((self.rate * f64::from(resolution.latency_ms()) / 1000.0) as usize).max(42)
    }
}

impl Resolution {
    fn latency_ms(self) -> u8 {
        match self {
            Self::Fine => 120,
            Self::Balanced => 60,
            Self::Live => 15,
        }
    }
}

/// All sizes are in samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Geometry {
    pub rate: f64,
    pub channels: usize,
    /// The distance between the centres of frames in the output: 16, 8 or 2 ms. A multiple of 6.
    pub hop: usize,
    /// The length of the analysis window.
    pub frame: usize,
    pub latency: usize,
    /// The factor by which frames are decimated, and so hold only the low spectrum.
    pub decimation: usize,
}

impl Geometry {
    pub fn new(format: Format, resolution: Resolution) -> Self {
        let latency = format.latency(resolution);
        // Half a frame, half a synthesis window and the hop over which the work is spread make 6.5 hops. The
        // hop that remains lets an onset be judged before it is heard.
        let max = (latency as f64 / 7.3 / 6.0) as usize;
        let hop = 6 * (1..=max).rev().find(|&size| is_quick_to_transform(size)).unwrap_or(1);
        debug_assert!(2 * latency >= 13 * hop, "a frame needs input that has not arrived");
        Self { rate: format.rate, channels: format.channels, hop, frame: 8 * hop, latency, decimation: 1 }
    }

    /// For the low spectrum, unless these frames are long enough. They reach beyond the lookahead.
    pub fn long_frames(&self) -> Option<Self> {
        self.lengthened(LONG_FRAMES)
    }

    /// For the bass, if these frames are the long ones.
    pub fn bass_frames(&self) -> Option<Self> {
        self.lengthened((BASS_FRAMES.0, BASS_FRAMES.1)).filter(|bass| bass.frame == 2 * self.frame)
    }

    /// With a frame of about this many seconds, decimated to no less than this rate.
    fn lengthened(&self, (seconds, least_rate): (f64, f64)) -> Option<Self> {
        let wanted = seconds * self.rate / self.frame as f64;
        let times = (1..2 * wanted as usize).filter(|&times| is_quick_to_transform(times));
        let frame =
            self.frame * times.min_by_key(|&times| (1000.0 * (times as f64 - wanted)).abs() as usize)?;
        let fits = |&factor: &usize| {
            self.rate / factor as f64 >= if factor > 1 { least_rate } else { LEAST_LONG_RATE }
                && frame.is_multiple_of(4 * factor)
        };
        let decimation = (0..10).rev().map(|octaves| 1 << octaves).find(fits)?;
        (frame > self.frame).then_some(Self { frame, decimation, ..*self })
    }

    /// Whether these are long frames, which reach beyond the lookahead and are read through a decimator.
    pub fn is_long(&self) -> bool {
        self.hops_per_eighth() > 1
    }

    /// The length of the longest frames that go with these.
    pub fn longest_frame(&self) -> usize {
        self.long_frames().or(self.bass_frames()).unwrap_or(*self).frame
    }

    /// How many hops make an eighth of a frame, which is the unit in which partials age.
    pub fn hops_per_eighth(&self) -> usize {
        self.frame / 8 / self.hop
    }

    /// The length of the synthesis window.
    pub fn synthesis_length(&self) -> usize {
        SYNTHESIS_HOPS * self.hop
    }

    pub fn jump_fade(&self) -> i64 {
        (JUMP_FADE_SECONDS * self.rate).round() as i64
    }

    /// How far beyond its centre the input has arrived when work on a frame begins.
    pub fn lookahead(&self) -> usize {
        self.latency - self.synthesis_length() / 2 - self.hop
    }

    pub fn hop_seconds(&self) -> f64 {
        self.hop as f64 / self.rate
    }

    pub fn bins(&self) -> usize {
        self.frame / self.decimation / 2 + 1
    }

    pub fn bin_hz(&self) -> f64 {
        self.rate / self.frame as f64
    }

    /// The bin at or just below a frequency.
    pub fn bin_of(&self, hz: f64) -> usize {
        (hz / self.bin_hz()) as usize
    }
}

/// Whether `size` has no prime factor above 5.
fn is_quick_to_transform(mut size: usize) -> bool {
    for prime in [2, 3, 5] {
        while size > 1 && size.is_multiple_of(prime) {
            size /= prime;
        }
    }
    size == 1
}
