//! The stretcher that every engine builds on: Zathras-1 on a composite frame.
//!
//! Each head reads its own bins at its own position. The frame is split into peaks, and each peak's
//! complex envelope is stretched, moved to its new frequency and turned to continue the frame
//! before. All channels share every decision, which keeps the stereo image.

mod analysis;
mod frequency_map;
mod phase;
mod state;
mod synthesis;
mod transients;

use std::ops::Range;

use analysis::composite::{Composer, Step};
use analysis::peaks::Peaks;
pub(crate) use analysis::peaks::{PRESENCE, Peak};
pub(crate) use frequency_map::{FrequencyMap, LaguerreMap};
use phase::peak_motion::{Courses, Frames};
use phase::propagator::Stitcher;
pub(crate) use state::Memory;
use synthesis::matrix::{Matrix, synthesis_window};
use transients::finder::Attack;

use crate::dsp::analysis::formants::Formants;
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::{Complex, add_product};
use crate::dsp::math::window::window;
use crate::dsp::playhead::Place;
use crate::dsp::playhead::frame_params::Cue;

/// What is done to a frame, beside playing it at its heads' speeds.
#[derive(Clone, Copy)]
pub(crate) struct Treatment {
    pub map: FrequencyMap,
    /// How far the spectral envelope moves, before the map.
    pub formant_ratio: f64,
    /// By how many samples the frame's centre is heard after its cue's.
    pub delay: f64,
}

impl Treatment {
    pub const NONE: Self = Self { map: FrequencyMap::IDENTITY, formant_ratio: 1.0, delay: 0.0 };

    /// The cue's pitch and formants.
    pub fn of(cue: &Cue) -> Self {
        Self {
            map: FrequencyMap::transposing(cue.pitch_ratio()),
            formant_ratio: cue.formant_ratio(),
            delay: 0.0,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Task {
    /// Neutral settings: the source goes straight to the output.
    Copy,
    Compose(usize, Step),
    Levels,
    FindPeaks,
    Measure,
    Stitch,
    Spread,
    Aim,
    Synthesise(usize),
    /// Leaves time after a long step, in a frame that has many short ones.
    Rest,
}

/// The stages between a composed frame and its synthesis.
const STAGES: [Task; 6] =
    [Task::Levels, Task::FindPeaks, Task::Measure, Task::Stitch, Task::Spread, Task::Aim];

/// The rests after each step that works on the whole spectrum, in a frame of this many parts.
fn rests(parts: usize) -> usize {
    parts / 5
}

pub(crate) struct Stretcher {
    geometry: Geometry,
    pub memory: Memory,
    treatment: Treatment,
    tasks: Vec<Task>,
    composer: Composer,
    /// The spectrum of the frame before.
    last: Rows<Complex>,
    pub peaks: Peaks,
    courses: Courses,
    stitcher: Stitcher,
    formants: Formants,
    matrix: Matrix,
    /// For frames that are copied.
    samples: Box<[f32]>,
    window: Box<[f32]>,
}

impl Stretcher {
    /// A stretcher with one head more than there are edges.
    pub fn new(geometry: Geometry, edges_hz: &[f64]) -> Self {
        let (bins, channels, heads) = (geometry.bins(), geometry.channels, edges_hz.len() + 1);
        let most_steps = heads * Step::most(channels) + (STAGES.len() + channels) * (1 + rests(heads));
        Self {
            geometry,
            memory: Memory::new(&geometry, edges_hz),
            treatment: Treatment::NONE,
            tasks: Vec::with_capacity(most_steps),
            composer: Composer::new(&geometry, heads),
            last: Rows::new(channels, bins),
            peaks: Peaks::new(&geometry),
            courses: Courses::new(&geometry),
            stitcher: Stitcher::new(&geometry),
            formants: Formants::new(geometry.rate, bins),
            matrix: Matrix::new(&geometry),
            samples: zeroed(geometry.span()),
            window: window(geometry.span(), synthesis_window),
        }
    }

    /// Plans a frame with one place per head, and says how many steps it takes.
    pub fn begin(
        &mut self,
        source: &dyn Source,
        places: &[Place],
        treatment: Treatment,
        handover: Option<&Handover>,
    ) -> usize {
        let untouched = |place: Place| place.speed.abs() == 1.0 && treatment.map.is_identity();
        self.memory.heads.plan(source, places, untouched);
        self.memory.delay = treatment.delay;
        if let [part] = &self.memory.heads.parts[..]
            && treatment.formant_ratio == 1.0
            && untouched(places[part.head])
            && (!self.memory.marks.wound || part.motion.step.is_none())
            && handover.is_none_or(|handover| handover.is_dry)
        {
            self.tasks.clear();
            self.tasks.push(Task::Copy);
        } else {
            self.plan_stretch(treatment);
        }
        self.tasks.len()
    }

    /// As [`begin`](Self::begin), for a caller that needs the peaks even if nothing moves. They can be
    /// read, and their gains set, between the steps of analysis and those of synthesis.
    pub fn begin_inspected(
        &mut self,
        source: &dyn Source,
        places: &[Place],
        treatment: Treatment,
    ) -> [Range<usize>; 2] {
        self.memory.heads.plan(source, places, |_| false);
        self.plan_stretch(treatment);
        let analysis = self.tasks.iter().take_while(|&&task| task != Task::Aim).count();
        [0..analysis, analysis..self.tasks.len()]
    }

    fn plan_stretch(&mut self, treatment: Treatment) {
        self.treatment = treatment;
        std::mem::swap(&mut self.memory.spectrum, &mut self.last);
        if !std::mem::replace(&mut self.memory.analysed, true) {
            self.last.clear();
        }
        self.composer.begin_frame();
        let (parts, channels) = (&self.memory.heads.parts, self.geometry.channels);
        self.tasks.clear();
        for (index, part) in parts.iter().enumerate() {
            self.tasks.extend(Step::of(part, channels).map(|step| Task::Compose(index, step)));
        }
        for task in STAGES.into_iter().chain((0..channels).map(Task::Synthesise)) {
            self.tasks.push(task);
            self.tasks.extend(std::iter::repeat_n(Task::Rest, rests(parts.len())));
        }
    }

    pub fn most_steps(&self) -> usize {
        self.tasks.capacity()
    }

    /// How far the first head has moved through the source since the last frame, unless it jumped.
    pub fn source_step(&self) -> Option<i64> {
        self.memory.heads.parts.first()?.motion.step
    }

    pub fn spectrum(&self) -> &Rows<Complex> {
        &self.memory.spectrum
    }

    /// The turn that this frame gives a bin.
    pub fn turn(&self, bin: usize) -> Complex {
        self.memory.marks.phasors[bin]
    }

    /// Writes the phases of the frame whose steps are done. It is dry if it copied sample `now`.
    pub fn hand_over(&mut self, now: i64, source: &dyn Source, handover: &mut Handover) {
        let Memory { heads, spectrum, marks, analysed, delay, .. } = &self.memory;
        let Some(part) = heads.parts.first() else { return };
        let is_dry =
            !marks.wound && heads.parts.iter().all(|part| part.at == now && part.motion.speed == 1.0);
        for (channel, row) in handover.write(*delay, is_dry).iter_mut().enumerate() {
            let row = &mut row[..self.geometry.bins()];
            if *analysed {
                let rotated = spectrum[channel].iter().zip(&marks.phasors);
                row.iter_mut().zip(rotated).for_each(|(value, (bin, phasor))| *value = bin * phasor);
            } else {
                self.composer.analyse_whole(source, channel, part, row);
            }
        }
    }

    pub fn step(&mut self, step: usize, source: &dyn Source, handover: Option<&Handover>) {
        let Memory { heads, spectrum, marks, overlap, .. } = &mut self.memory;
        let (peaks, map) = (&mut self.peaks, &self.treatment.map);
        let frames = Frames { now: spectrum, last: &self.last, channels: self.geometry.channels };
        match self.tasks[step] {
            Task::Rest => {}
            Task::Copy => self.copy(source),
            Task::Compose(part, step) => self.composer.step(step, part, &mut self.memory, source),
            Task::FindPeaks if !self.composer.sounding => {
                peaks.list.clear();
                self.memory.forget_spectrum();
            }
            _ if !self.composer.sounding => {}
            Task::Levels => peaks.levels.measure(spectrum),
            Task::FindPeaks => self.find_peaks(),
            Task::Measure => self.courses.measure(peaks, &heads.parts, frames, marks),
            Task::Stitch => {
                self.stitcher.stitch(&mut peaks.list, &heads.parts, &self.courses, marks, map);
                if let Some(handover) = handover {
                    self.stitcher.take_over(handover, &peaks.list, spectrum, &self.treatment);
                }
            }
            Task::Spread => self.stitcher.spread(peaks, frames, heads, map, marks),
            Task::Aim => self.aim(),
            Task::Synthesise(channel) => self.matrix.apply(&spectrum[channel], &mut overlap[channel]),
        }
    }

    fn copy(&mut self, source: &dyn Source) {
        let part = &self.memory.heads.parts[0];
        for (channel, overlap) in self.memory.overlap.iter_mut().enumerate() {
            source.read_around(channel, part.at, part.backwards, &mut self.samples);
            add_product(overlap, &self.samples, &self.window);
        }
        if self.memory.analysed {
            self.memory.forget_spectrum();
        }
    }

    fn find_peaks(&mut self) {
        let Memory { heads, fits, .. } = &mut self.memory;
        self.peaks.list.clear();
        for index in 0..heads.parts.len() {
            let (bins, first, part) = (heads.owned(index), self.peaks.list.len(), &mut heads.parts[index]);
            let step_hops = part.motion.step.unwrap_or(0).abs() as f32 / self.geometry.hop as f32;
            fits.update(&self.peaks.levels.magnitudes, bins.clone(), step_hops);
            match (&heads.heads[part.head].finder, part.motion.attack) {
                (Some(finder), Attack::Moving { .. }) => {
                    let mut start = bins.start;
                    for run in finder.rising[bins].chunk_by(|a, b| a == b) {
                        self.peaks.find(start..start + run.len(), fits, run[0]);
                        start += run.len();
                    }
                }
                _ => self.peaks.find(bins, fits, false),
            }
            part.peaks = first..self.peaks.list.len();
        }
    }

    fn aim(&mut self) {
        if self.treatment.formant_ratio != 1.0 {
            let (peaks, bin_hz) = (&mut self.peaks.list, self.geometry.bin_hz() as f32);
            self.formants.fit(
                peaks.iter().map(|peak| (peak.carrier * bin_hz, peak.power)),
                self.treatment.formant_ratio,
            );
            peaks.iter_mut().for_each(|peak| peak.gain *= self.formants.gain(peak.carrier * bin_hz));
        }
        self.matrix.aim(&self.peaks.list, &self.stitcher.places, &self.memory.marks.phasors);
    }
}
