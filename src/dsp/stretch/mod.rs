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

use analysis::composite::{Composite, CompositeStage};
use analysis::peaks::Peaks;
pub(crate) use analysis::peaks::{PRESENCE, Peak};
pub(crate) use frequency_map::{FrequencyMap, LaguerreMap};
use phase::peak_motion::{PeakMotion, Spectra};
use phase::propagator::PhasePropagator;
pub(crate) use state::StretcherState;
use synthesis::matrix::{Matrix, synthesis_window};
use transients::finder::Transient;

use crate::dsp::analysis::formants::Formants;
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::{Complex, add_product};
use crate::dsp::math::window::window;
use crate::dsp::playhead::ReadPosition;
use crate::dsp::playhead::frame_params::FrameParams;

/// What is done to a frame, beside playing it at its heads' speeds.
#[derive(Clone, Copy)]
pub(crate) struct Modification {
    pub map: FrequencyMap,
    /// How far the spectral envelope moves, before the map.
    pub formant_ratio: f64,
    /// By how many samples the frame's centre is heard after the frame's time.
    pub delay: f64,
}

impl Modification {
    pub const NONE: Self = Self { map: FrequencyMap::IDENTITY, formant_ratio: 1.0, delay: 0.0 };

    /// The frame's pitch and formants.
    pub fn of(params: &FrameParams) -> Self {
        Self {
            map: FrequencyMap::transposing(params.pitch_ratio()),
            formant_ratio: params.formant_ratio(),
            delay: 0.0,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Task {
    /// Neutral settings: the source goes straight to the output.
    Copy,
    Compose(usize, CompositeStage),
    Levels,
    FindPeaks,
    Measure,
    Propagate,
    Spread,
    Prepare,
    Synthesise(usize),
    /// Leaves time after a long step, in a frame that has many short ones.
    Rest,
}

/// The stages between a composed frame and its synthesis.
const STAGES: [Task; 6] =
    [Task::Levels, Task::FindPeaks, Task::Measure, Task::Propagate, Task::Spread, Task::Prepare];

/// The rests after each step that works on the whole spectrum, in a frame of this many parts.
fn rests(groups: usize) -> usize {
    groups / 5
}

pub(crate) struct Stretcher {
    geometry: Geometry,
    pub state: StretcherState,
    modification: Modification,
    tasks: Vec<Task>,
    composite: Composite,
    /// The spectrum of the frame before.
    last: Rows<Complex>,
    pub peaks: Peaks,
    peak_motion: PeakMotion,
    propagator: PhasePropagator,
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
        let max_steps =
            heads * CompositeStage::max(channels) + (STAGES.len() + channels) * (1 + rests(heads));
        Self {
            geometry,
            state: StretcherState::new(&geometry, edges_hz),
            modification: Modification::NONE,
            tasks: Vec::with_capacity(max_steps),
            composite: Composite::new(&geometry, heads),
            last: Rows::new(channels, bins),
            peaks: Peaks::new(&geometry),
            peak_motion: PeakMotion::new(&geometry),
            propagator: PhasePropagator::new(&geometry),
            formants: Formants::new(geometry.rate, bins),
            matrix: Matrix::new(&geometry),
            samples: zeroed(geometry.synthesis_length()),
            window: window(geometry.synthesis_length(), synthesis_window),
        }
    }

    /// Plans a frame with one place per head, and says how many stages it takes.
    pub fn begin(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        modification: Modification,
        handover: Option<&Handover>,
    ) -> usize {
        let untouched =
            |position: ReadPosition| position.speed.abs() == 1.0 && modification.map.is_identity();
        self.state.heads.plan(source, positions, untouched);
        self.state.delay = modification.delay;
        if let [group] = &self.state.heads.groups[..]
            && modification.formant_ratio == 1.0
            && untouched(positions[group.head])
            && (!self.state.previous.any_rotation || group.motion.analysis_hop.is_none())
            && handover.is_none_or(|handover| handover.is_dry)
        {
            self.tasks.clear();
            self.tasks.push(Task::Copy);
        } else {
            self.plan_stretch(modification);
        }
        self.tasks.len()
    }

    /// As [`begin`](Self::begin), for a caller that needs the peaks even if nothing moves. They can be
    /// read, and their gains set, between the steps of analysis and those of synthesis.
    pub fn begin_inspected(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        modification: Modification,
    ) -> [Range<usize>; 2] {
        self.state.heads.plan(source, positions, |_| false);
        self.plan_stretch(modification);
        let analysis = self.tasks.iter().take_while(|&&task| task != Task::Prepare).count();
        [0..analysis, analysis..self.tasks.len()]
    }

    fn plan_stretch(&mut self, modification: Modification) {
        self.modification = modification;
        std::mem::swap(&mut self.state.spectrum, &mut self.last);
        if !std::mem::replace(&mut self.state.analysed, true) {
            self.last.clear();
        }
        self.composite.begin_frame();
        let (groups, channels) = (&self.state.heads.groups, self.geometry.channels);
        self.tasks.clear();
        for (index, group) in groups.iter().enumerate() {
            self.tasks.extend(CompositeStage::of(group, channels).map(|step| Task::Compose(index, step)));
        }
        for task in STAGES.into_iter().chain((0..channels).map(Task::Synthesise)) {
            self.tasks.push(task);
            self.tasks.extend(std::iter::repeat_n(Task::Rest, rests(groups.len())));
        }
    }

    pub fn max_steps(&self) -> usize {
        self.tasks.capacity()
    }

    /// How far the first head has moved through the source since the last frame, unless it jumped.
    pub fn analysis_hop(&self) -> Option<i64> {
        self.state.heads.groups.first()?.motion.analysis_hop
    }

    pub fn spectrum(&self) -> &Rows<Complex> {
        &self.state.spectrum
    }

    /// The turn that this frame gives a bin.
    pub fn rotation(&self, bin: usize) -> Complex {
        self.state.previous.phasors[bin]
    }

    /// Writes the phases of the frame whose stages are done. It is dry if it copied sample `now`.
    pub fn hand_over(&mut self, now: i64, source: &dyn Source, handover: &mut Handover) {
        let StretcherState { heads, spectrum, previous, analysed, delay, .. } = &self.state;
        let Some(group) = heads.groups.first() else { return };
        let is_dry = !previous.any_rotation
            && heads.groups.iter().all(|group| group.at == now && group.motion.speed == 1.0);
        for (channel, row) in handover.write(*delay, is_dry).iter_mut().enumerate() {
            let row = &mut row[..self.geometry.bins()];
            if *analysed {
                let rotated = spectrum[channel].iter().zip(&previous.phasors);
                row.iter_mut().zip(rotated).for_each(|(value, (bin, phasor))| *value = bin * phasor);
            } else {
                self.composite.analyse_whole(source, channel, group, row);
            }
        }
    }

    pub fn step(&mut self, step: usize, source: &dyn Source, handover: Option<&Handover>) {
        let StretcherState { heads, spectrum, previous, overlap, .. } = &mut self.state;
        let (peaks, map) = (&mut self.peaks, &self.modification.map);
        let spectra = Spectra { now: spectrum, last: &self.last, channels: self.geometry.channels };
        match self.tasks[step] {
            Task::Rest => {}
            Task::Copy => self.copy(source),
            Task::Compose(group, step) => self.composite.step(step, group, &mut self.state, source),
            Task::FindPeaks if !self.composite.sounding => {
                peaks.list.clear();
                self.state.forget_spectrum();
            }
            _ if !self.composite.sounding => {}
            Task::Levels => peaks.levels.measure(spectrum),
            Task::FindPeaks => self.find_peaks(),
            Task::Measure => self.peak_motion.measure(peaks, &heads.groups, spectra, previous),
            Task::Propagate => {
                self.propagator.propagate(&mut peaks.list, &heads.groups, &self.peak_motion, previous, map);
                if let Some(handover) = handover {
                    self.propagator.take_over(handover, &peaks.list, spectrum, &self.modification);
                }
            }
            Task::Spread => self.propagator.spread(peaks, spectra, heads, map, previous),
            Task::Prepare => self.prepare(),
            Task::Synthesise(channel) => self.matrix.apply(&spectrum[channel], &mut overlap[channel]),
        }
    }

    fn copy(&mut self, source: &dyn Source) {
        let group = &self.state.heads.groups[0];
        for (channel, overlap) in self.state.overlap.iter_mut().enumerate() {
            source.read_around(channel, group.at, group.backwards, &mut self.samples);
            add_product(overlap, &self.samples, &self.window);
        }
        if self.state.analysed {
            self.state.forget_spectrum();
        }
    }

    fn find_peaks(&mut self) {
        let StretcherState { heads, fits, .. } = &mut self.state;
        self.peaks.list.clear();
        for index in 0..heads.groups.len() {
            let (bins, first, group) = (heads.owned(index), self.peaks.list.len(), &mut heads.groups[index]);
            let source_hops = group.motion.analysis_hop.unwrap_or(0).abs() as f32 / self.geometry.hop as f32;
            fits.update(&self.peaks.levels.magnitudes, bins.clone(), source_hops);
            match (&heads.heads[group.head].finder, group.motion.transient) {
                (Some(finder), Transient::Moving { .. }) => {
                    let mut start = bins.start;
                    for run in finder.rising[bins].chunk_by(|a, b| a == b) {
                        self.peaks.find(start..start + run.len(), fits, run[0]);
                        start += run.len();
                    }
                }
                _ => self.peaks.find(bins, fits, false),
            }
            group.peaks = first..self.peaks.list.len();
        }
    }

    fn prepare(&mut self) {
        if self.modification.formant_ratio != 1.0 {
            let (peaks, bin_hz) = (&mut self.peaks.list, self.geometry.bin_hz() as f32);
            self.formants.fit(
                peaks.iter().map(|peak| (peak.carrier * bin_hz, peak.power)),
                self.modification.formant_ratio,
            );
            peaks.iter_mut().for_each(|peak| peak.gain *= self.formants.gain(peak.carrier * bin_hz));
        }
        self.matrix.prepare(&self.peaks.list, &self.propagator.frequencies, &self.state.previous.phasors);
    }
}
