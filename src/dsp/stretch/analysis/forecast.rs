//! Predicts the part of a long frame that has not arrived, in the decimated low spectrum.
//!
//! A frame needs its future only to tell partials apart, and steady partials can be predicted. What is heard of
//! the frame has arrived, so a wrong prediction costs only some of that separation. One filter serves all channels,
//! which keeps equal, opposite and silent ones so.

use std::ops::Range;

use super::decimator::Decimator;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::prediction::{BLOCK, Burg, Predictor};
use crate::dsp::math::samples::peak;

/// The filter is fitted to this many frames of sound, and remembers this many: a whole period of the lowest note whose
/// harmonics a frame keeps apart.
const HISTORY_FRAMES: f64 = 1.33;
const MEMORY_FRAMES: f64 = 0.25;

/// A fit is cut into this many jobs.
const JOBS: usize = 16;
/// After a jump each frame does this many, and the first makes do with a filter of half the order.
const URGENT_JOBS: usize = JOBS / 2;

/// How a fit is spread over frames.
#[derive(Clone, Copy)]
struct Pace {
    jobs_per_frame: usize,
    /// From the start of one fit to that of the next.
    frames_per_fit: usize,
}

impl Pace {
    /// A fit begins once in half a frame, which is 64 ms for long frames. Where more frames than jobs pass in that
    /// time, each does one job, and one fit follows the other without a pause.
    fn of(geometry: &Geometry) -> Self {
        let frames = geometry.frame / 2 / geometry.hop;
        Self { jobs_per_frame: if frames < JOBS { URGENT_JOBS } else { 1 }, frames_per_fit: frames.min(JOBS) }
    }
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
    Fit {
        job: usize,
    },
    /// Predicts anew, with the filter as far as it is fitted.
    Adopt,
}

impl ForecastStage {
    fn plan(follows: bool, jobs: Range<usize>, adopts: bool) -> impl Iterator<Item = Self> {
        (follows.then_some(Self::Follow).into_iter())
            .chain(jobs.map(|job| Self::Fit { job }))
            .chain(adopts.then_some(Self::Adopt))
    }

    pub fn longest() -> impl Iterator<Item = Self> {
        Self::plan(true, 0..URGENT_JOBS, true)
    }

    pub fn work(self, geometry: &Geometry) -> f32 {
        let share = match self {
            Self::Follow => 1.0,
            Self::Fit { .. } => 3.0 / geometry.channels as f32,
            Self::Adopt => 4.0,
        };
        share * (geometry.bins() * geometry.channels) as f32
    }
}

/// Positions are in decimated samples.
pub(crate) struct Forecast {
    geometry: Geometry,
    /// The samples that have arrived, those that are predicted, and the predictor's spare block.
    samples: Rows<f32>,
    history: usize,
    length: usize,
    /// The first position that is predicted, while any is, and that of the frame before.
    known: Option<i64>,
    last_known: Option<i64>,
    /// How much of the prediction can be used.
    trusted: usize,
    /// The samples of input that are left out at its end.
    unjudged: i64,
    burg: Burg,
    pace: Pace,
    /// Of the latest fit: the jobs that have been planned, the frames since it began, and whether it came after a jump.
    jobs: usize,
    age: usize,
    is_urgent: bool,
    predictor: Predictor,
    news: Box<[f32]>,
}

impl Forecast {
    pub fn new(geometry: &Geometry) -> Self {
        let frame = (geometry.frame / geometry.decimation) as f64;
        let [history, order] =
            [HISTORY_FRAMES, MEMORY_FRAMES].map(|frames| ((frames * frame) as usize).next_multiple_of(BLOCK));
        let spare = geometry.lookahead().saturating_sub(NEEDED_HOPS * geometry.hop);
        let unjudged = if spare as f64 >= 0.9 * UNJUDGED_SECONDS * geometry.rate {
            (UNJUDGED_SECONDS * geometry.rate) as usize
        } else {
            0
        };
        let length = (geometry.frame / 2 + unjudged - geometry.lookahead()) / geometry.decimation + 32;
        let length = length.next_multiple_of(BLOCK);
        Self {
            geometry: *geometry,
            samples: Rows::new(geometry.channels, history + length + BLOCK),
            history,
            length,
            known: None,
            last_known: None,
            trusted: 0,
            unjudged: unjudged as i64,
            burg: Burg::new(history, order),
            pace: Pace::of(geometry),
            jobs: 0,
            age: 0,
            is_urgent: false,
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
        if known.is_none() || known == last {
            return ForecastStage::plan(false, 0..0, false);
        }
        self.age += 1;
        if self.last_known.is_none() || self.age >= self.pace.frames_per_fit {
            (self.jobs, self.age, self.is_urgent) = (0, 0, self.last_known.is_none());
        }
        let jobs = self.jobs
            ..JOBS.min(self.jobs + if self.is_urgent { URGENT_JOBS } else { self.pace.jobs_per_frame });
        self.jobs = jobs.end;
        ForecastStage::plan(true, jobs.clone(), !jobs.is_empty() && (self.is_urgent || jobs.end == JOBS))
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
            ForecastStage::Fit { job } => {
                if job == 0 {
                    self.burg.start(self.samples.iter().map(|samples| &samples[..self.history]));
                }
                return self.burg.raise_order_to(self.burg.max_order() * (job + 1) / JOBS);
            }
            ForecastStage::Adopt => {
                self.predictor.adopt(&self.burg);
                self.samples.iter_mut().for_each(|samples| self.predictor.predict(samples, self.history));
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
                continue;
            };
            let news = &mut self.news[..(known - last) as usize];
            decimator.read(source, channel, last, news, scratch);
            self.predictor.correct(&mut samples[self.history..], news);
            samples.copy_within(news.len().., 0);
            self.predictor.predict(samples, self.history + self.length - news.len());
        }
    }

    fn find_trusted(&mut self) {
        let recent = self.history - self.burg.max_order()..self.history;
        let most =
            MAX_RISE * self.samples.iter().map(|samples| peak(&samples[recent.clone()])).fold(0.0, f32::max);
        let sound = |samples: &[f32]| {
            let predicted = &samples[self.history..][..self.length];
            if peak(predicted) <= most {
                self.length
            } else {
                predicted.iter().take_while(|sample| sample.abs() <= most).count()
            }
        };
        self.trusted = self.samples.iter().map(sound).min().unwrap_or(0);
    }

    /// Whether a frame that ends before this position needs it.
    pub fn is_needed_before(&self, end: i64) -> bool {
        self.known.is_some_and(|known| known < end)
    }

    /// Writes one channel's prediction over the part of `frame` that has not arrived. The frame starts at position
    /// `start`. Says where that part begins.
    pub fn complete(&self, channel: usize, start: i64, frame: &mut [f32]) -> usize {
        let length = frame.len() as i64;
        let first = self.known.map_or(length, |known| (known - start).clamp(0, length)) as usize;
        let missing = &mut frame[first..];
        let predicted = &self.samples[channel][self.history..][..self.trusted.min(missing.len())];
        missing[..predicted.len()].copy_from_slice(predicted);
        missing[predicted.len()..].fill(0.0);
        if self.trusted < self.length {
            let step = 1.0 / predicted.len() as f32;
            missing
                .iter_mut()
                .zip(0..predicted.len())
                .for_each(|(sample, index)| *sample *= 1.0 - step * index as f32);
        }
        first
    }
}
