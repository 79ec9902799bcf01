//! Decides, for one head, whether a frame holds an attack and which bins belong to it.
//!
//! An attack is moved, not stretched. While it lies in the frame's analysis but not yet in what is
//! heard of the frame, its bins are analysed without it. Then every frame puts it, whole, on the
//! same sample of the output.

use crate::dsp::buffer::zeroed;
use crate::dsp::fft::{Complex, Fft};
use crate::dsp::geometry::Geometry;
use crate::dsp::onsets::Onsets;
use crate::dsp::playhead::Place;
use crate::dsp::source::Source;
use crate::dsp::window::{tukey, window};

/// Below this speed the sound is a texture, in which a sharp hit would be a fault.
const SLOWEST: f64 = 0.08;
/// Beyond this share of a frame from its centre, the window hides an onset.
const SEEN_FRAMES: f64 = 0.43;
/// The most that an attack is moved within its frame. Beyond that the frame goes to meet it.
const MOST_SHIFT_FRAMES: f64 = 0.16;
/// A bin belongs to the attack if it is 6 dB louder after the onset than before.
const RISE: f32 = 4.0;
/// A held note stays out of it, unless the rise is 15 dB: then the note has been struck again.
const NEW_NOTE_RISE: f32 = 30.0;
/// Levels are compared over this many of the short frames' bins on each side, so that noise rises as one.
const SMOOTHING_BINS: usize = 3;
/// An attack is moved until it lies this far into the fading half of what is heard of a frame.
const TRAILING_SHARE: f64 = 0.8;
/// The share of a short frame at each end over which its window fades.
const SLOPE: f64 = 0.1;
/// How many bins of the long frame one of the short frames around an onset covers.
const COARSENESS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Attack {
    None,
    /// It begins this many samples after the frame's centre, and is not yet heard.
    Ahead(i64),
    /// It begins `source` samples after the frame's centre, and is due `output` samples after it.
    Moving {
        source: f64,
        output: f64,
    },
}

#[derive(Clone)]
pub(super) struct AttackFinder {
    onsets: Onsets,
    /// The onset that `rising` describes.
    judged: Option<i64>,
    /// For each bin, whether it belongs to the attack.
    pub rising: Box<[bool]>,
}

impl AttackFinder {
    pub fn new(geometry: &Geometry) -> Self {
        Self { onsets: Onsets::new(geometry), judged: None, rising: zeroed(geometry.bins()) }
    }

    pub fn reset(&mut self) {
        self.onsets.reset();
        self.judged = None;
    }

    /// The attack in the frame at `place`, with its onset, and where to centre that frame.
    pub fn find(
        &mut self,
        source: &dyn Source,
        place: Place,
        geometry: &Geometry,
    ) -> Option<(Attack, i64, i64)> {
        if place.speed < SLOWEST || place.position as i64 - geometry.frame as i64 > source.silent_from() {
            return None;
        }
        let (frame, heard) = (geometry.frame as f64, geometry.span() as f64 / 2.0);
        let behind = heard * TRAILING_SHARE * place.speed;
        let ahead = (SEEN_FRAMES * frame).max(heard * place.speed);
        self.onsets.scan(source, (place.position - behind) as i64..(place.position + ahead) as i64);
        let distance = |onset: i64| onset as f64 - place.position;
        let in_play = |&onset: &i64| (-behind..ahead).contains(&distance(onset));
        let nearest = |&a: &i64, &b: &i64| distance(a).abs().total_cmp(&distance(b).abs());
        let onset = self.onsets.found().filter(in_play).min_by(nearest)?;
        let output = distance(onset) / place.speed;
        if output > heard {
            let at = place.position.round() as i64;
            return Some((Attack::Ahead(onset - at - self.onsets.precision()), onset, at));
        }
        let most = MOST_SHIFT_FRAMES * frame;
        let source = (output + (distance(onset) - output).clamp(-most, most)).round();
        Some((Attack::Moving { source, output }, onset, onset - source as i64))
    }

    /// Notes that `rising` is about to describe this onset, and says whether that is news.
    pub fn turn_to(&mut self, onset: i64) -> bool {
        self.judged.replace(onset) != Some(onset)
    }
}

/// Compares the spectra just before and just after an onset.
pub(super) struct RiseMeter {
    fft: Fft,
    window: Box<[f32]>,
    samples: Box<[f32]>,
    spectrum: Box<[Complex]>,
    powers: Box<[[f32; 2]]>,
    channels: usize,
}

impl RiseMeter {
    pub fn new(geometry: &Geometry) -> Self {
        let size = geometry.frame / COARSENESS;
        Self {
            fft: Fft::new(size),
            window: window(size, |time| tukey(time, SLOPE)),
            samples: zeroed(size),
            spectrum: zeroed(size / 2 + 1),
            powers: zeroed(size / 2 + 1),
            channels: geometry.channels,
        }
    }

    /// Marks the bins that rise at `onset`, but for those of a note that is `held` through it.
    pub fn measure(
        &mut self,
        source: &dyn Source,
        onset: i64,
        held: impl Fn(usize) -> bool,
        rising: &mut [bool],
    ) {
        self.powers.fill([0.0; 2]);
        let size = self.samples.len() as i64;
        // The later window has opened when the onset comes, or it would miss a click.
        let boundary = onset - (SLOPE * size as f64) as i64;
        for channel in 0..self.channels {
            for (side, start) in [boundary - size, boundary].into_iter().enumerate() {
                source.read(channel, start, &mut self.samples);
                self.fft.forward(&self.samples, &self.window, &mut self.spectrum);
                self.powers
                    .iter_mut()
                    .zip(&self.spectrum)
                    .for_each(|(power, bin)| power[side] += bin.norm_sqr());
            }
        }
        for (coarse, rising) in rising.chunks_mut(COARSENESS).enumerate() {
            let near = &self.powers
                [coarse.saturating_sub(SMOOTHING_BINS)..self.powers.len().min(coarse + SMOOTHING_BINS + 2)];
            let [before, after] =
                near.iter().fold([0.0; 2], |sum, power| [sum[0] + power[0], sum[1] + power[1]]);
            for (bin, rising) in (coarse * COARSENESS..).zip(rising) {
                *rising = after > RISE * before && (after > NEW_NOTE_RISE * before || !held(bin));
            }
        }
    }
}
