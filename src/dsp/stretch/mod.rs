//! The stretcher that every engine builds on: Zathras-1 on a composite frame.
//!
//! Each head reads its own bins at its own position. The frame is split into peaks, and each peak's
//! complex envelope is stretched, moved to its new frequency and turned to continue the frame
//! before. All channels share every decision, which keeps the stereo image.

mod analyser;
mod attack;
mod bass;
mod courses;
mod decimator;
mod harmonics;
mod heads;
mod levels;
mod map;
mod matrix;
mod memory;
mod peaks;
mod stitch;

use analyser::{Analyser, Request};
use attack::{Attack, RiseMeter};
use courses::{Courses, Frames};
use heads::Part;
pub(crate) use map::FrequencyMap;
#[cfg(feature = "plugin")]
pub(crate) use map::laguerre_map;
use matrix::{Matrix, synthesis_window};
pub(crate) use memory::Memory;
use peaks::Peaks;
pub(crate) use peaks::{PRESENCE, Peak};
use stitch::Stitcher;

use super::buffer::{Rows, zeroed};
use super::fft::{Complex, add_product};
use super::formants::Formants;
use super::geometry::Geometry;
use super::playhead::Place;
use super::source::Source;
use super::window::window;

/// The width of a sinusoid's main lobe.
const LOBE_BINS: usize = 4;

/// What is done to a frame, beside playing it at its heads' speeds.
#[derive(Clone, Copy)]
pub(crate) struct Treatment {
    pub map: FrequencyMap,
    /// How far the spectral envelope moves, before the map.
    pub formant_ratio: f64,
    /// Whether the caller looks at the peaks, so that they are needed even if nothing moves.
    pub inspected: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Task {
    /// Neutral settings: the source goes straight to the output.
    Copy,
    FindRise {
        part: usize,
        onset: i64,
    },
    Analyse {
        part: usize,
        channel: usize,
    },
    /// Analyses the attack's bins again, without it.
    LeaveOut {
        part: usize,
        channel: usize,
        cut: i64,
    },
    Splice {
        part: usize,
    },
    /// Leaves time after a long step, in a frame that has many short ones.
    Rest,
    Levels,
    FindPeaks,
    Measure,
    Stitch,
    Spread,
    Aim,
    Synthesise {
        channel: usize,
    },
}

/// The rests after each step that works on the whole spectrum, in a frame of this many parts.
fn rests(parts: usize) -> usize {
    parts / 5
}

pub(crate) struct Stretcher {
    geometry: Geometry,
    pub memory: Memory,
    treatment: Treatment,
    tasks: Vec<Task>,
    analyser: Analyser,
    rise_meter: RiseMeter,
    /// One part's spectrum, and the composite of the frame before.
    fresh: Rows<Complex>,
    last: Rows<Complex>,
    without_attack: Box<[Complex]>,
    /// Whether this frame has any sound.
    sounding: bool,
    pub peaks: Peaks,
    courses: Courses,
    stitcher: Stitcher,
    formants: Formants,
    matrix: Matrix,
    samples: Box<[f32]>,
    window: Box<[f32]>,
}

impl Stretcher {
    /// A stretcher with one head more than there are edges.
    pub fn new(geometry: Geometry, edges_hz: &[f64]) -> Self {
        let (bins, channels, heads) = (geometry.bins(), geometry.channels, edges_hz.len() + 1);
        Self {
            geometry,
            memory: Memory::new(&geometry, edges_hz),
            treatment: Treatment { map: FrequencyMap::IDENTITY, formant_ratio: 1.0, inspected: false },
            tasks: Vec::with_capacity(heads * (2 * channels + 2) + (channels + 6) * (1 + rests(heads))),
            analyser: Analyser::new(&geometry, heads),
            rise_meter: RiseMeter::new(&geometry),
            fresh: Rows::new(channels, bins),
            last: Rows::new(channels, bins),
            without_attack: zeroed(bins),
            sounding: false,
            peaks: Peaks::new(&geometry),
            courses: Courses::new(bins),
            stitcher: Stitcher::new(&geometry),
            formants: Formants::new(geometry.rate, bins),
            matrix: Matrix::new(&geometry),
            samples: zeroed(geometry.span()),
            window: window(geometry.span(), synthesis_window),
        }
    }

    /// Plans a frame with one place per head, and says how many steps it takes.
    pub fn begin(&mut self, source: &dyn Source, places: &[Place], treatment: Treatment) -> usize {
        self.treatment = treatment;
        let untouched = |place: Place| place.speed.abs() == 1.0 && treatment.map.is_identity();
        self.memory.heads.plan(source, places, |place| untouched(place) && !treatment.inspected);
        self.tasks.clear();
        let plain = treatment.formant_ratio == 1.0 && !treatment.inspected;
        if let [part] = &self.memory.heads.parts[..]
            && plain
            && untouched(places[part.head])
            && (!self.memory.marks.wound || part.motion.step.is_none())
        {
            self.tasks.push(Task::Copy);
            return 1;
        }
        std::mem::swap(&mut self.memory.spectrum, &mut self.last);
        if !std::mem::replace(&mut self.memory.analysed, true) {
            self.last.clear();
        }
        self.analyser.begin_frame();
        self.sounding = false;
        let channels = 0..self.geometry.channels;
        for (index, part) in self.memory.heads.parts.iter().enumerate() {
            self.tasks.extend(part.new_onset.map(|onset| Task::FindRise { part: index, onset }));
            self.tasks.extend(channels.clone().map(|channel| Task::Analyse { part: index, channel }));
            if let Attack::Ahead(cut) = part.motion.attack {
                self.tasks.extend(channels.clone().map(|channel| Task::LeaveOut {
                    part: index,
                    channel,
                    cut,
                }));
            }
            self.tasks.push(Task::Splice { part: index });
        }
        let shared = [Task::Levels, Task::FindPeaks, Task::Measure, Task::Stitch, Task::Spread, Task::Aim];
        for task in shared.into_iter().chain(channels.map(|channel| Task::Synthesise { channel })) {
            self.tasks.push(task);
            self.tasks.extend(std::iter::repeat_n(Task::Rest, rests(self.memory.heads.parts.len())));
        }
        self.tasks.len()
    }

    /// How many of an inspected frame's steps pass before its peaks can be read, and their gains set.
    pub fn steps_to_peaks(&self) -> usize {
        self.tasks.iter().take_while(|&&task| task != Task::Aim).count()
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

    pub fn step(&mut self, step: usize, source: &dyn Source) {
        match self.tasks[step] {
            Task::Rest => {}
            Task::Copy => self.copy(source),
            Task::FindRise { part, onset } => {
                if let Some(finder) = &mut self.memory.heads.heads[self.memory.heads.parts[part].head].finder
                {
                    self.rise_meter.measure(
                        source,
                        onset,
                        |bin| self.memory.marks.is_held(bin),
                        &mut finder.rising,
                    );
                }
            }
            Task::Analyse { part, channel } => {
                let part = &self.memory.heads.parts[part];
                let (request, decimated) = (
                    Request { channel, at: part.at, cut: None },
                    self.memory.heads.heads[part.head].decimated.as_mut(),
                );
                self.sounding |= self.analyser.analyse(
                    source,
                    request,
                    part.bins.clone(),
                    decimated,
                    &mut self.fresh[channel],
                );
            }
            Task::LeaveOut { part, channel, cut } => self.leave_out_attack(source, part, channel, cut),
            Task::Splice { part } => self.splice(part),
            Task::FindPeaks if !self.sounding => {
                self.peaks.list.clear();
                self.memory.forget_spectrum();
            }
            _ if !self.sounding => {}
            Task::Levels => self.peaks.levels.measure(&self.memory.spectrum),
            Task::FindPeaks => self.find_peaks(),
            Task::Measure => self.measure_peaks(),
            Task::Stitch => {
                self.stitch();
                self.lock_narrow_parts();
            }
            Task::Spread => self.spread(),
            Task::Aim => self.aim(),
            Task::Synthesise { channel } => {
                self.matrix.apply(&self.memory.spectrum[channel], &mut self.memory.overlap[channel])
            }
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

    fn leave_out_attack(&mut self, source: &dyn Source, part: usize, channel: usize, cut: i64) {
        let part = &self.memory.heads.parts[part];
        let head = &mut self.memory.heads.heads[part.head];
        let Some(finder) = &head.finder else { return };
        if finder.rising[part.bins.clone()].contains(&true) {
            let request = Request { channel, at: part.at, cut: Some(cut) };
            self.analyser.analyse(
                source,
                request,
                part.bins.clone(),
                head.decimated.as_mut(),
                &mut self.without_attack,
            );
            let fresh = &mut self.fresh[channel];
            part.bins
                .clone()
                .filter(|&bin| finder.rising[bin])
                .for_each(|bin| fresh[bin] = self.without_attack[bin]);
        }
    }

    /// Lays a part's bins over the composite, from its lower edge up.
    fn splice(&mut self, part: usize) {
        let part = &self.memory.heads.parts[part];
        let head = &mut self.memory.heads.heads[part.head];
        head.settle_edge(|bin| {
            self.fresh.iter().chain(self.memory.spectrum.iter()).map(|row| row[bin].norm_sqr()).sum()
        });
        let bins = head.edge..part.bins.end;
        for (fresh, spectrum) in self.fresh.iter().zip(self.memory.spectrum.iter_mut()) {
            spectrum[bins.clone()].copy_from_slice(&fresh[bins.clone()]);
            if part.backwards {
                spectrum[bins.clone()].iter_mut().for_each(|bin| *bin = bin.conj());
            }
        }
    }

    fn find_peaks(&mut self) {
        self.peaks.list.clear();
        for index in 0..self.memory.heads.parts.len() {
            let (bins, first) = (self.memory.heads.owned(index), self.peaks.list.len());
            let part = &mut self.memory.heads.parts[index];
            self.peaks.levels.fit(
                bins.clone(),
                part.motion.step.unwrap_or(0).abs() as f32 / self.geometry.hop as f32,
                &mut self.memory.fits,
            );
            match (&self.memory.heads.heads[part.head].finder, part.motion.attack) {
                (Some(finder), Attack::Moving { .. }) => {
                    let mut start = bins.start;
                    for run in finder.rising[bins].chunk_by(|a, b| a == b) {
                        self.peaks.find(start..start + run.len(), &self.memory.fits, run[0]);
                        start += run.len();
                    }
                }
                _ => self.peaks.find(bins, &self.memory.fits, false),
            }
            part.peaks = first..self.peaks.list.len();
        }
    }

    fn measure_peaks(&mut self) {
        let Geometry { channels, frame, .. } = self.geometry;
        let frames = Frames { now: &self.memory.spectrum, last: &self.last, channels };
        for part in &self.memory.heads.parts {
            let step_frames = part.motion.step.unwrap_or(0) as f32 / frame as f32;
            self.courses.measure(
                &mut self.peaks,
                part.peaks.clone(),
                step_frames,
                frames,
                &self.memory.marks,
            );
        }
    }

    fn stitch(&mut self) {
        for part in &self.memory.heads.parts {
            self.stitcher.stitch(
                &mut self.peaks.list,
                part.peaks.clone(),
                (&self.courses, &self.memory.marks),
                part.motion,
                &self.treatment.map,
            );
        }
    }

    /// Phase locking between neighbouring regions that are both narrower than a lobe.
    fn lock_narrow_parts(&mut self) {
        let is_narrow = |part: &Part| {
            part.bins.len() < LOBE_BINS && !part.peaks.is_empty() && part.motion.attack == Attack::None
        };
        let pairs =
            self.memory.heads.parts.array_windows().filter(|[low, high]| is_narrow(low) && is_narrow(high));
        let later = |from: &Part, to: &Part| if from.backwards { from.at - to.at } else { to.at - from.at };
        for [low, high] in pairs.clone() {
            self.stitcher.lock(&self.peaks.list, high.peaks.start, low.peaks.end - 1, later(high, low));
        }
        for [low, high] in pairs.rev() {
            self.stitcher.lock(&self.peaks.list, low.peaks.end - 1, high.peaks.start, later(low, high));
        }
    }

    fn spread(&mut self) {
        let (Memory { heads, spectrum, marks, .. }, map) = (&mut self.memory, &self.treatment.map);
        let frames = Frames { now: spectrum, last: &self.last, channels: self.geometry.channels };
        let step_at = |bin: usize| {
            let motion =
                heads.parts[(0..heads.parts.len()).find(|&part| heads.owned(part).contains(&bin))?].motion;
            motion.step.filter(|_| motion.speed != 1.0 || !map.is_identity())
        };
        self.stitcher.spread(&self.peaks, frames, step_at, map, marks);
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
