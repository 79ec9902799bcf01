//! The warp's work on every sample: the vibrato's lags, and the dispersion that follows them.

use super::dispersion::{GROUP, disperse, reach};
use super::vibrato::{ChorusVoice, Lag, Vibrato};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::route::SlowVibrato;
use crate::dsp::control::settings::Settings;
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fade::block_gains;
use crate::dsp::math::laguerre_map::LaguerreMap;
use crate::dsp::math::samples::is_silent;
use crate::dsp::playhead::request::AddedWarp;

/// More would cost time, and spread a hit audibly between its lows and its highs.
const MAX_LEAD_SECONDS: f64 = 0.005;
/// Voices whose lags swing by this much have half lost their coherence, and half the make-up gain.
const COHERENT_SECONDS: f32 = 0.0005;

pub(super) struct Modulator {
    geometry: Geometry,
    /// Samples between the dispersion's taps. It keeps the vibrato's pivot near 24 kHz.
    stride: usize,
    /// How far the frames run ahead of it.
    pub lead: usize,
    pub vibrato: Vibrato,
    lags: Box<[f32]>,
    /// After a seek, the lags that the voice would have had. It fades from these to the new ones.
    old_lags: Box<[f32]>,
    is_fading: bool,
    dispersed: Box<[f32]>,
    pub sum: Rows<f32>,
}

impl Modulator {
    pub fn new(geometry: Geometry) -> Self {
        let stride = ((geometry.rate / 48_000.0).round() as usize).max(1);
        let lead =
            (geometry.lookahead() - geometry.frame / 2).min((MAX_LEAD_SECONDS * geometry.rate) as usize);
        let max_lag =
            (0..lead / stride).rev().find(|&lag| reach(lag as f32 + 0.5) <= lead / stride).unwrap_or(0);
        let [lags, old_lags, dispersed] =
            std::array::from_fn(|_| zeroed(geometry.hop.next_multiple_of(GROUP)));
        Self {
            geometry,
            stride,
            lead,
            vibrato: Vibrato::new(geometry, (max_lag * stride) as f32),
            lags,
            old_lags,
            is_fading: false,
            dispersed,
            sum: Rows::new(geometry.channels, geometry.hop),
        }
    }

    /// Room for the frames' sound, from one lead before the block to one lead after it.
    pub fn delay_line(&self) -> Rows<f32> {
        Rows::new(self.geometry.channels, self.geometry.hop + 2 * self.lead + GROUP)
    }

    /// The gain of each of this many chorus voices.
    pub fn gain(&self, voices: usize) -> f32 {
        let incoherence = self.vibrato.swing_seconds / (self.vibrato.swing_seconds + COHERENT_SECONDS);
        (voices as f32).powf(0.4 * incoherence - 1.0)
    }

    /// What is left for the frames to do.
    pub fn frames_share(&self, settings: &Settings, chorus_voice: ChorusVoice) -> AddedWarp {
        let centre = self.geometry.synthesis_length() / 2 + self.lead;
        let slow = self.vibrato.slow_cents(chorus_voice, centre);
        AddedWarp {
            maps: [
                LaguerreMap::new(settings.warp, settings.warp_pivot),
                LaguerreMap::new(slow.into(), self.geometry.rate / 2.0 / self.stride as f64),
            ],
            vibrato: SlowVibrato { is_on: self.vibrato.is_slow(), cents: slow.into() },
            lead: self.lead,
            delay: self.lead as f64 - f64::from(self.vibrato.lag(chorus_voice, centre)),
        }
    }

    /// The work of [`modulate`](Self::modulate), and of dispersing one channel.
    pub fn work(&self) -> [f32; 2] {
        [3.0, 14.0].map(|work| work * self.geometry.hop as f32)
    }

    /// Works out a chorus voice's lags over the block.
    pub fn modulate(&mut self, chorus_voice: ChorusVoice, lag: &mut Option<Lag>) {
        let hop = self.geometry.hop;
        let left = lag.take_if(|_| self.vibrato.has_leapt);
        self.vibrato.fill_lags(chorus_voice, lag, &mut self.lags[..hop]);
        left.inspect(|&lag| self.vibrato.fill_left_lags(lag, &mut self.old_lags[..hop]));
        self.is_fading = left.is_some();
        for lags in [&mut self.lags, &mut self.old_lags].into_iter().take(1 + usize::from(self.is_fading)) {
            let (lags, spare) = lags.split_at_mut(hop);
            lags.iter_mut().for_each(|lag| *lag /= self.stride as f32);
            spare.fill(lags[hop - 1]);
        }
    }

    /// Adds one channel of a delay line to the sum, along those lags and between these gains.
    pub fn add_dispersed(&mut self, delay_line: &Rows<f32>, channel: usize, [from, to]: [f32; 2]) {
        let fades = self.is_fading && self.lags != self.old_lags;
        let passes = [(&self.lags, [if fades { 0.0 } else { from }, to]), (&self.old_lags, [from, 0.0])];
        for (lags, gains) in passes.into_iter().take(1 + usize::from(fades)) {
            let mut heard = &delay_line[channel][self.lead..];
            if !is_silent(lags) && !is_silent(&delay_line[channel]) {
                disperse(&delay_line[channel], self.lead, self.stride, lags, &mut self.dispersed);
                heard = &self.dispersed;
            }
            add_faded(&mut self.sum[channel], heard, gains);
        }
    }

    pub fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        snapshot.vibrato_cents =
            [false, true].map(|right| self.vibrato.cents(ChorusVoice { voice: 0, right }, 0));
        snapshot.vibrato_phase = self.vibrato.phase();
    }
}

pub(super) fn add_faded(sum: &mut [f32], samples: &[f32], gains: [f32; 2]) {
    let gains = block_gains(sum.len(), gains);
    sum.iter_mut().zip(samples).zip(gains).for_each(|((sum, sample), gain)| *sum += sample * gain);
}
