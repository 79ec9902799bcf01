//! `modal`: the modal distribution, filtered, and turned back into sound.

mod analytic;
mod distribution;
mod mask;
mod outer_product;
mod ridges;

use analytic::{Hilbert, Signal};
use distribution::{BATCH, Distribution};
use mask::Mask;
use outer_product::{Recovery, Removal};

use super::Render;
use crate::dsp::buffer::Rows;
use crate::dsp::cue::Cue;
use crate::dsp::fft::Complex;
use crate::dsp::geometry::Geometry;
#[cfg(feature = "plugin")]
use crate::dsp::picture::{Picture, column};
use crate::dsp::playhead::{Place, Trail};
use crate::dsp::settings::{ModalSynthesis, PartialPhase, Settings};
use crate::dsp::source::{Source, peak};
use crate::dsp::stretch::{FrequencyMap, Stretcher, Treatment};
use crate::dsp::tracks::{MOST_SINUSOIDS, OscillatorBank, Rules, Sinusoid, Voicing};
use crate::dsp::window::{tukey, window};

/// The parts into which each channel's two long sums are cut, for an even load.
const SHARES: usize = 4;
/// The autocorrelation as it is needs few centres: eight for each sample.
const RECOVERY_LAGS: usize = 96;
const RECOVERY_HOPS: usize = 4;
/// 5.6 dB. No frame peaks higher than this over the input around it.
const MOST_PEAK: f32 = 1.9;
/// Frames overlap by half a hop, which saves a quarter of the work, unless that is shorter than this.
const LEAST_FADE_SECONDS: f64 = 0.003;
/// Room on each side of a frame, for sums that run in whole batches.
const MARGIN: usize = 4 * BATCH;

#[derive(Clone, Copy)]
enum Task {
    Analyse { channel: usize },
    Correlate { share: usize },
    Mask,
    Recover { channel: usize },
    Remove { channel: usize, share: usize },
    Overlap,
    Hold(usize),
    MaskHeld,
    Track,
    Play(usize),
}

pub(super) struct Modal {
    geometry: Geometry,
    /// Above 48 kHz the distribution takes every so many samples, and ends near 24 kHz.
    stride: usize,
    tasks: Vec<Task>,
    trail: Option<Trail>,
    step: Option<i64>,
    /// The input's peak in this frame and in the last.
    peaks: [f32; 2],
    samples: Rows<f32>,
    spectra: Rows<Complex>,
    hilbert: Hilbert,
    signals: Box<[Signal]>,
    /// One channel's signal, at half the distribution's rate.
    halved: Signal,
    distribution: Distribution,
    mask: Mask,
    recovery: Recovery,
    removal: Removal,
    /// What is heard around the frame's centre, and the window that it overlaps by.
    frame: Rows<f32>,
    window: Box<[f32]>,
    /// From half a span before the frame's centre to a hop after it.
    overlap: Rows<f32>,
    sinusoids: Vec<Sinusoid>,
    bank: OscillatorBank,
    stretcher: Stretcher,
}

impl Modal {
    pub fn new(geometry: Geometry) -> Self {
        let Geometry { hop, frame, channels, .. } = geometry;
        let stride = (1..=(geometry.rate / 44_100.0) as usize)
            .rev()
            .find(|&stride| hop.is_multiple_of(stride))
            .unwrap_or(1);
        let (lags, length) = (hop / stride, frame + 2 * MARGIN * stride);
        let fade = if hop as f64 > 2.0 * LEAST_FADE_SECONDS * geometry.rate { hop / 2 } else { hop };
        let (recovery_lags, heard) = (RECOVERY_LAGS.min(hop), hop + fade);
        let stretcher = Stretcher::new(geometry, &[]);
        Self {
            geometry,
            stride,
            tasks: Vec::with_capacity(
                channels * (2 + 2 * SHARES) + 4 + stretcher.most_steps() + OscillatorBank::STEPS,
            ),
            trail: None,
            step: None,
            peaks: [0.0; 2],
            samples: Rows::new(channels, frame),
            spectra: Rows::new(channels, geometry.bins()),
            hilbert: Hilbert::new(frame, 4 * lags),
            signals: vec![Signal::new(length); channels].into(),
            halved: Signal::new(length / stride / 2),
            distribution: Distribution::new(lags, 6 * lags),
            mask: Mask::new(4 * lags),
            recovery: Recovery::new(length, recovery_lags / RECOVERY_HOPS, recovery_lags),
            removal: Removal::new(lags),
            frame: Rows::new(channels, heard),
            window: window(heard, |time| tukey(time, fade as f64 / heard as f64)),
            overlap: Rows::new(channels, geometry.span() / 2 + hop),
            sinusoids: Vec::with_capacity(MOST_SINUSOIDS),
            bank: OscillatorBank::new(geometry),
            stretcher,
        }
    }

    /// Where the part that is heard begins, in the frame's samples and in its signal.
    fn starts(&self) -> (usize, usize) {
        let start = (self.geometry.frame - self.window.len()) / 2;
        (start, start + MARGIN * self.stride)
    }

    fn recover(&mut self, channel: usize) {
        let ((start, signal_start), signal) = (self.starts(), &self.signals[channel]);
        self.recovery.recover(signal, signal_start, &mut self.frame[channel]);
        let above = self.samples[channel][start..]
            .iter()
            .zip(&signal.re[signal_start..])
            .map(|(all, below)| all - below);
        self.frame[channel].iter_mut().zip(above).for_each(|(out, above)| *out += self.mask.beyond * above);
    }

    /// Gives the frame its loudness, and adds it to the output.
    fn overlap(&mut self) {
        let (start, hop, frame_centre) = (self.starts().0, self.geometry.hop, self.geometry.frame / 2);
        let energy = |rows: &Rows<f32>, start: usize| -> f32 {
            rows.iter()
                .flat_map(|row| row[start..].iter().zip(&self.window))
                .map(|(sample, weight)| sample * sample * weight)
                .sum()
        };

        let mut level = 1.0;
        if !self.mask.is_neutral {
            level = self.mask.make_up(self.mask.kept * energy(&self.samples, start), energy(&self.frame, 0));
            level = level.min(MOST_PEAK * self.peaks[0] / self.frame.iter().map(peak).fold(1e-30, f32::max));
        }
        for (overlap, frame) in self.overlap.iter_mut().zip(self.frame.iter()) {
            for ((out, sample), weight) in
                overlap[start + 3 * hop / 2 - frame_centre..].iter_mut().zip(frame).zip(&self.window)
            {
                *out += level * sample * weight;
            }
        }
    }

    fn track(&mut self, cue: &Cue) {
        let voicing = Voicing {
            ratio: cue.pitch_ratio(),
            spread: 1.0,
            shift_hz: 0.0,
            formant_ratio: cue.formant_ratio(),
            phase: PartialPhase::Cubic,
        };
        self.bank.follow(&self.sinusoids, &Rules::from(&Settings::default()), &voicing, self.step);
    }
}

/// What makes a frame's sound.
#[derive(Clone, Copy, PartialEq)]
enum Synthesis {
    OuterProduct,
    Oscillators,
    /// A frozen sound has no samples to recover, so the stretcher holds it, under the same mask.
    Held,
}

impl Synthesis {
    fn of(cue: &Cue) -> Self {
        match cue.settings.modal_synthesis {
            ModalSynthesis::Oscillators => Self::Oscillators,
            ModalSynthesis::OuterProduct if cue.place().speed == 0.0 => Self::Held,
            ModalSynthesis::OuterProduct => Self::OuterProduct,
        }
    }
}

impl Render for Modal {
    fn reset(&mut self) {
        (self.trail, self.peaks) = (None, [0.0; 2]);
        self.overlap.clear();
        self.bank.reset();
        self.stretcher.memory.reset();
    }

    fn begin(&mut self, cue: &Cue, source: &dyn Source) -> usize {
        let trail = Trail::to(cue.place(), self.trail);
        self.step = trail.step_from(self.trail.replace(trail));
        for (channel, samples) in self.samples.iter_mut().enumerate() {
            source.read_around(channel, trail.at, trail.backwards, samples);
        }
        self.peaks = [self.samples.iter().map(peak).fold(0.0, f32::max), self.peaks[0]];
        let sounding = self.peaks[0] > 0.0;
        self.distribution.begin(cue.settings.modal_spacing * self.stride as f64 / self.geometry.rate);
        self.sinusoids.clear();
        self.tasks.clear();
        if sounding {
            for channel in 0..self.geometry.channels {
                self.tasks.push(Task::Analyse { channel });
                self.tasks.extend((0..SHARES).map(|share| Task::Correlate { share }));
            }
            self.tasks.push(Task::Mask);
        }
        if sounding && Synthesis::of(cue) == Synthesis::OuterProduct {
            for channel in 0..self.geometry.channels {
                self.tasks.push(Task::Recover { channel });
                self.tasks.extend((0..SHARES).map(|share| Task::Remove { channel, share }));
            }
            self.tasks.push(Task::Overlap);
        }
        if sounding && Synthesis::of(cue) == Synthesis::Held {
            let treatment = Treatment { map: FrequencyMap::IDENTITY, formant_ratio: 1.0, inspected: true };
            // Each freeze starts from the phases that it finds.
            let place = Place { jumps: trail.at as u32, ..cue.place() };
            let (steps, analysis) =
                (self.stretcher.begin(source, &[place], treatment), self.stretcher.steps_to_peaks());
            self.tasks.extend(
                (0..analysis)
                    .map(Task::Hold)
                    .chain([Task::MaskHeld])
                    .chain((analysis..steps).map(Task::Hold)),
            );
        }
        // Tracks that were playing fade out, whatever plays now.
        self.tasks.push(Task::Track);
        self.tasks.extend((0..OscillatorBank::STEPS).map(Task::Play));
        self.tasks.len()
    }

    fn step(&mut self, step: usize, cue: &Cue, source: &dyn Source) {
        match self.tasks[step] {
            Task::Analyse { channel } => {
                self.hilbert.analyse(
                    &self.samples[channel],
                    &mut self.spectra[channel],
                    &mut self.signals[channel],
                );
                self.halved.gather(&self.signals[channel], 2 * self.stride);
            }
            Task::Correlate { share } => self.distribution.correlate(&self.halved, share, SHARES),
            Task::Mask => {
                self.distribution.transform(self.geometry.channels);
                self.mask.shape(&self.distribution.power, self.geometry.bin_hz() as f32, &cue.settings);
                if Synthesis::of(cue) == Synthesis::Oscillators {
                    ridges::find(
                        &self.distribution,
                        &self.mask,
                        &self.spectra,
                        &self.geometry,
                        self.step == Some(0),
                        &mut self.sinusoids,
                    );
                } else {
                    self.removal.aim(&self.mask.gains);
                }
            }
            Task::Recover { channel } => self.recover(channel),
            Task::Remove { .. } if self.mask.is_neutral => {}
            Task::Remove { channel, share } => {
                let start = self.starts().1;
                self.removal.add(
                    &self.signals[channel],
                    start,
                    self.stride,
                    (share, SHARES),
                    &mut self.frame[channel],
                );
            }
            Task::Overlap => self.overlap(),
            Task::Hold(step) => self.stretcher.step(step, source),
            Task::MaskHeld => self.mask.apply(&mut self.stretcher.peaks.list),
            Task::Track => self.track(cue),
            Task::Play(step) => self.bank.play(step),
        }
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.memory.finish(block);
        block.add(&self.overlap);
        self.overlap.slide(self.geometry.hop);
        self.bank.finish(block, MOST_PEAK * self.peaks[0].max(self.peaks[1]));
    }

    #[cfg(feature = "plugin")]
    fn draw(&self, picture: &mut Picture) {
        if self.peaks[0] > 0.0 {
            let (power, gains) = (&self.distribution.power, &self.mask.gains);
            let filtered =
                |bin: usize| power.get(bin).map_or(0.0, |power| power.max(0.0) * gains[bin].powi(2));
            picture.distribution_db = column(filtered, self.geometry.bin_hz() as f32);
        }
        self.bank.draw(picture);
    }
}
