//! Predicts the part of a long frame that has not arrived, in the decimated low spectrum.
//!
//! A frame needs its future only to tell partials apart, and steady partials can be predicted. What is heard of
//! the frame has arrived, so a wrong prediction costs only some of that separation. One filter serves all channels,
//! which keeps equal, opposite and silent ones so.

use super::decimator::Decimator;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::prediction::{Burg, Predictor};
use crate::dsp::math::samples::peak;
use crate::dsp::math::simd::LANES;

/// The filter is fitted to this many frames of sound, and remembers this many: a whole period of the lowest note whose
/// harmonics a frame keeps apart.
const HISTORY_FRAMES: f64 = 1.33;
const MEMORY_FRAMES: f64 = 0.25;

/// A fit is cut into this many jobs, of which the last makes the new prediction.
const JOBS: usize = 16;

/// Over how many frames a fit is spread: 32 ms at `live`, where frames cost the most, and else an eighth of their length.
fn frames_per_fit(geometry: &Geometry) -> usize {
    let hops = geometry.hops_per_eighth();
    if hops > 2 { JOBS } else { hops }
}

/// An onset is known this long after it has arrived. If the latency allows, no newer input is used, which would echo
/// before the onset.
const UNJUDGED_SECONDS: f64 = 0.008;
/// The input that is always used, beyond the frame's centre: what is heard of it at twice the speed, and the filter's reach.
const NEEDED_HOPS: usize = 4;

/// A prediction ends where it rises this far above all that it follows, as it can after a hit.
const MAX_RISE: f32 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ForecastStage {
    /// Takes the input that has arrived.
    Follow,
    Fit,
}

impl ForecastStage {
    /// For a frame that does this many of a fit's jobs.
    fn with_jobs(jobs: usize) -> impl Iterator<Item = Self> {
        (jobs > 0).then_some(Self::Follow).into_iter().chain(std::iter::repeat_n(Self::Fit, jobs))
    }

    pub fn longest() -> impl Iterator<Item = Self> {
        Self::with_jobs(JOBS)
    }

    pub fn work(self, geometry: &Geometry) -> f32 {
        let share = if self == Self::Follow { 0.7 } else { 1.0 };
        share * (geometry.bins() * 2 * geometry.channels) as f32
    }
}

/// Positions are in decimated samples.
pub(crate) struct Forecast {
    geometry: Geometry,
    /// The samples that have arrived, and then those that are predicted.
    samples: Rows<f32>,
    history: usize,
    /// The first position that is predicted, while any is, and that of the frame before.
    known: Option<i64>,
    last_known: Option<i64>,
    /// How much of the prediction can be used.
    trusted: usize,
    /// The samples of input that are left out at its end.
    unjudged: i64,
    burg: Burg,
    next_job: usize,
    predictor: Predictor,
    news: Box<[f32]>,
}

impl Forecast {
    pub fn new(geometry: &Geometry) -> Self {
        let frame = (geometry.frame / geometry.decimation) as f64;
        let history = (HISTORY_FRAMES * frame) as usize;
        let order = ((MEMORY_FRAMES * frame) as usize).next_multiple_of(4 * LANES);
        let spare = geometry.lookahead().saturating_sub(NEEDED_HOPS * geometry.hop);
        let unjudged = if spare as f64 >= 0.9 * UNJUDGED_SECONDS * geometry.rate {
            (UNJUDGED_SECONDS * geometry.rate) as usize
        } else {
            0
        };
        let length = (geometry.frame / 2 + unjudged - geometry.lookahead()) / geometry.decimation + 32;
        Self {
            geometry: *geometry,
            samples: Rows::new(geometry.channels, history + length),
            history,
            known: None,
            last_known: None,
            trusted: 0,
            unjudged: unjudged as i64,
            burg: Burg::new(history, order),
            next_job: 0,
            predictor: Predictor::new(order, length),
            news: zeroed(order.min(length)),
        }
    }

    pub fn reset(&mut self) {
        self.known = None;
    }

    /// Plans the stages for frames that are centred on samples up to `furthest`. After a jump the source may be another.
    pub fn begin(
        &mut self,
        source: &dyn Source,
        decimator: &Decimator,
        furthest: i64,
        has_jumped: bool,
    ) -> impl Iterator<Item = ForecastStage> + use<> {
        let end = source.arrived() - self.unjudged - decimator.reach();
        let known = (end < furthest + self.geometry.frame as i64 / 2)
            .then(|| end.div_euclid(decimator.factor as i64));
        let last = std::mem::replace(&mut self.known, known);
        let goes_on = |&last: &i64| {
            !has_jumped && known.is_some_and(|known| (0..=self.news.len() as i64).contains(&(known - last)))
        };
        self.last_known = last.filter(goes_on);
        ForecastStage::with_jobs(match known {
            _ if known.is_none() || known == last => 0,
            _ if self.last_known.is_none() => JOBS,
            _ => JOBS / frames_per_fit(&self.geometry),
        })
    }

    pub fn run(
        &mut self,
        stage: ForecastStage,
        source: &dyn Source,
        decimator: &Decimator,
        scratch: &mut [f32],
    ) {
        match stage {
            ForecastStage::Follow => self.follow(source, decimator, scratch),
            ForecastStage::Fit if self.next_job + 1 < JOBS => {
                if self.next_job == 0 {
                    self.burg.start(self.samples.iter().map(|samples| &samples[..self.history]));
                }
                self.next_job += 1;
                return self.burg.raise_order_to(self.burg.max_order() * self.next_job / (JOBS - 1));
            }
            ForecastStage::Fit => {
                self.predictor.adopt(&self.burg);
                self.samples.iter_mut().for_each(|samples| self.predictor.predict(samples, self.history));
                self.next_job = 0;
            }
        }
        self.find_trusted();
    }

    fn follow(&mut self, source: &dyn Source, decimator: &Decimator, scratch: &mut [f32]) {
        let Some(known) = self.known else { return };
        for (channel, samples) in self.samples.iter_mut().enumerate() {
            let Some(last) = self.last_known else {
                decimator.read(
                    source,
                    channel,
                    known - self.history as i64,
                    &mut samples[..self.history],
                    scratch,
                );
                self.next_job = 0;
                continue;
            };
            let news = &mut self.news[..(known - last) as usize];
            decimator.read(source, channel, last, news, scratch);
            self.predictor.correct(&mut samples[self.history..], news);
            samples.copy_within(news.len().., 0);
            self.predictor.predict(samples, samples.len() - news.len());
        }
    }

    fn find_trusted(&mut self) {
        let recent = self.history - self.burg.max_order()..self.history;
        let most =
            MAX_RISE * self.samples.iter().map(|samples| peak(&samples[recent.clone()])).fold(0.0, f32::max);
        let sound = |samples: &[f32]| {
            samples[self.history..].iter().take_while(|sample| sample.abs() <= most).count()
        };
        self.trusted = self.samples.iter().map(sound).min().unwrap_or(0);
    }

    /// Whether a frame that ends before this position needs it.
    pub fn is_needed_before(&self, end: i64) -> bool {
        self.known.is_some_and(|known| known < end)
    }

    /// Writes one channel's prediction over the part of `frame` that has not arrived. That starts at position `start`.
    pub fn complete(&self, channel: usize, start: i64, frame: &mut [f32]) {
        let Some(known) = self.known else { return };
        let missing = &mut frame[(known - start).clamp(0, i64::from(u32::MAX)) as usize..];
        let predicted = &self.samples[channel][self.history..][..self.trusted.min(missing.len())];
        missing.fill(0.0);
        missing[..predicted.len()].copy_from_slice(predicted);
        if self.trusted < self.samples[0].len() - self.history {
            let step = 1.0 / predicted.len() as f32;
            missing
                .iter_mut()
                .zip(0..predicted.len())
                .for_each(|(sample, index)| *sample *= 1.0 - step * index as f32);
        }
    }
}
