//! `modal`: the modal distribution, filtered, and turned back into sound.

mod analytic;
mod distribution;
mod mask;
mod outer_product;
mod recovery;
mod removal;
mod ridges;

use analytic::Frame;
use distribution::Distribution;
use mask::Mask;
use outer_product::OuterProduct;

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::{ModalSynthesis, Settings};
use crate::dsp::engines::snapshot::{Picture, column};
use crate::dsp::engines::{Input, Render};
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::phasor;
use crate::dsp::playhead::frame_params::Cue;
use crate::dsp::playhead::{Place, Trail};
use crate::dsp::stretch::{Stretcher, Treatment};
use crate::dsp::tracks::{MOST_SINUSOIDS, OscillatorBank, Rules, Sinusoid, Voicing};

/// The parts into which each channel's two long sums are cut, for an even load.
const SHARES: usize = 4;
/// 5.6 dB. No frame peaks higher than this over the input around it.
const MOST_PEAK: f32 = 1.9;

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
    tasks: Vec<Task>,
    trail: Option<Trail>,
    step: Option<i64>,
    frame: Frame,
    /// The input's peak in the frame before.
    last_peak: f32,
    distribution: Distribution,
    mask: Mask,
    outer_product: OuterProduct,
    sinusoids: Vec<Sinusoid>,
    /// The tracker's defaults: the mask has already chosen what sounds.
    rules: Rules,
    bank: OscillatorBank,
    stretcher: Stretcher,
}

impl Modal {
    pub fn new(geometry: Geometry) -> Self {
        let (frame, stretcher) = (Frame::new(&geometry), Stretcher::new(geometry, &[]));
        let lags = geometry.hop / frame.stride;
        let most_steps =
            geometry.channels * (2 + 2 * SHARES) + 4 + stretcher.most_steps() + OscillatorBank::STEPS;
        Self {
            geometry,
            tasks: Vec::with_capacity(most_steps),
            trail: None,
            step: None,
            last_peak: 0.0,
            distribution: Distribution::new(lags, 6 * lags),
            mask: Mask::new(frame.covered_bins()),
            outer_product: OuterProduct::new(&geometry, &frame),
            frame,
            sinusoids: Vec::with_capacity(MOST_SINUSOIDS),
            rules: Rules::from(&Settings::default()),
            bank: OscillatorBank::new(geometry),
            stretcher,
        }
    }

    fn plan_sound(&mut self, cue: &Cue, at: i64, source: &dyn Source) {
        for channel in 0..self.geometry.channels {
            self.tasks.push(Task::Analyse { channel });
            self.tasks.extend((0..SHARES).map(|share| Task::Correlate { share }));
        }
        self.tasks.push(Task::Mask);
        match Synthesis::of(cue) {
            Synthesis::OuterProduct => {
                for channel in 0..self.geometry.channels {
                    self.tasks.push(Task::Recover { channel });
                    self.tasks.extend((0..SHARES).map(|share| Task::Remove { channel, share }));
                }
                self.tasks.push(Task::Overlap);
            }
            Synthesis::Held => {
                // Each freeze starts from the phases that it finds.
                let place = Place { jumps: at as u32, ..cue.place() };
                let [analysis, synthesis] = self.stretcher.begin_inspected(source, &[place], Treatment::NONE);
                self.tasks.extend(
                    analysis.map(Task::Hold).chain([Task::MaskHeld]).chain(synthesis.map(Task::Hold)),
                );
            }
            Synthesis::Oscillators => {}
        }
    }

    fn continue_phases(&mut self, cue: &Cue, handover: &Handover) {
        for Sinusoid { hz, values, turn, .. } in &mut self.sinusoids {
            let bin = f64::from(*hz) / self.geometry.bin_hz();
            let bins = Handover::bins_around(bin.round() as usize, &(0..self.geometry.bins()));
            let heard = (bin * cue.pitch_ratio(), 0.0);
            let rotation = handover.rotation(bins, |channel, _| values[channel], heard, &self.geometry);
            *turn = rotation.map_or(Complex::ZERO, phasor::<false>);
        }
    }

    fn mask(&mut self, cue: &Cue) {
        let Self { geometry, frame, distribution, mask, .. } = self;
        distribution.transform(geometry.channels);
        mask.shape(&distribution.power, geometry.bin_hz() as f32, &cue.settings);
        match Synthesis::of(cue) {
            Synthesis::OuterProduct => self.outer_product.aim(mask),
            Synthesis::Oscillators => {
                ridges::find(distribution, mask, frame, geometry, self.step == Some(0), &mut self.sinusoids);
            }
            Synthesis::Held => {}
        }
    }
}

impl Render for Modal {
    fn reset(&mut self) {
        (self.trail, self.frame.peak) = (None, 0.0);
        self.outer_product.reset();
        self.bank.reset();
        self.stretcher.memory.reset();
    }

    fn begin(&mut self, &Input { cue, source, .. }: &Input<'_>) -> usize {
        let trail = Trail::to(cue.place(), self.trail);
        (self.step, self.last_peak) = (trail.step_from(self.trail.replace(trail)), self.frame.peak);
        self.frame.read(source, trail);
        self.distribution.begin(cue.settings.modal_spacing * self.frame.stride as f64 / self.geometry.rate);
        self.sinusoids.clear();
        self.tasks.clear();
        if self.frame.peak > 0.0 {
            self.plan_sound(cue, trail.at, source);
        }
        // Tracks that were playing fade out, whatever plays now.
        self.tasks.push(Task::Track);
        self.tasks.extend((0..OscillatorBank::STEPS).map(Task::Play));
        self.tasks.len()
    }

    fn step(&mut self, step: usize, &Input { cue, source, handover }: &Input<'_>) {
        match self.tasks[step] {
            Task::Analyse { channel } => self.frame.analyse(channel),
            Task::Correlate { share } => self.distribution.correlate(&self.frame.halved, share, SHARES),
            Task::Mask => self.mask(cue),
            Task::Recover { channel } => self.outer_product.recover(&self.frame, &self.mask, channel),
            Task::Remove { .. } if self.mask.is_neutral => {}
            Task::Remove { channel, share } => {
                self.outer_product.remove(&self.frame, channel, (share, SHARES))
            }
            Task::Overlap => self.outer_product.overlap(&self.frame, &self.mask),
            Task::Hold(step) => self.stretcher.step(step, source, handover),
            Task::MaskHeld => self.mask.apply(&mut self.stretcher.peaks.list),
            Task::Track => {
                if let Some(handover) = handover {
                    self.continue_phases(cue, handover);
                }
                self.bank.follow(&self.sinusoids, &self.rules, &Voicing::of(cue), self.step);
            }
            Task::Play(step) => self.bank.play(step),
        }
    }

    fn hand_over(&mut self, cue: &Cue, source: &dyn Source, handover: &mut Handover) {
        match Synthesis::of(cue) {
            _ if self.frame.peak == 0.0 => {}
            Synthesis::Oscillators => self.bank.hand_over(handover),
            Synthesis::Held => self.stretcher.hand_over(cue.centre, source, handover),
            Synthesis::OuterProduct => {
                let rows = handover.write(0.0, cue.place().position == cue.centre as f64);
                for (row, spectrum) in rows.iter_mut().zip(self.frame.spectra.iter()) {
                    // Under the frame's flat window, a peak's side lobes would outvote its top.
                    for (value, [below, at, above]) in row[1..].iter_mut().zip(spectrum.array_windows()) {
                        *value = at * 2.0 + below + above;
                    }
                }
            }
        }
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.memory.finish(block);
        self.outer_product.finish(block);
        self.bank.keep_under(MOST_PEAK * self.frame.peak.max(self.last_peak));
        self.bank.finish(block);
    }

    fn draw(&self, picture: &mut Picture) {
        if self.frame.peak > 0.0 {
            let (power, gains) = (&self.distribution.power, &self.mask.gains);
            let filtered =
                |bin: usize| power.get(bin).map_or(0.0, |power| power.max(0.0) * gains[bin].powi(2));
            picture.distribution_db = column(filtered, self.geometry.bin_hz() as f32);
        }
        self.bank.draw(picture);
    }
}
