//! The stretcher that every engine builds on: Van Belle's Zathras-1, on a spectrum spliced from bands.
//!
//! It is a phase vocoder that works on peaks, not bins. Each read head supplies its own band of one
//! spectrum. That is split into peaks, and each peak's complex envelope is stretched, moved to its new
//! frequency, and given the phase rotation that continues the frame before. All channels share the
//! peaks, which keeps the stereo image; only a note that they disagree about is rotated on its own.
//! [`Stretcher::run_next_stage`] is the recipe.

mod analysis;
mod between_frames;
pub(crate) mod crossover;
mod frequency_map;
pub(crate) mod layers;
mod modification;
mod phase;
mod stage;
mod state;
mod synthesis;
mod transients;

use analysis::band_groups::{BandGroup, BandGroups, is_past_the_sound};
use analysis::composite::{Composite, CompositeStage};
use analysis::decimator::DecimatedFrame;
use analysis::levels;
pub(crate) use analysis::peaks::{PRESENCE, Peak, Peaks, peak_at};
use analysis::spectra::Spectra;
pub(crate) use frequency_map::FrequencyMap;
pub(crate) use modification::{Modification, Passband};
pub(crate) use phase::channel_notes::HIGHEST_HZ as HIGHEST_CHANNEL_NOTE_HZ;
use phase::channel_notes::{ChannelNotes, NoteFollower, SharedFrame};
use phase::peak_motion::PeakMotion;
use phase::propagator::PhasePropagator;
use stage::{Recipe, Stage};
use state::Notes;
pub(crate) use state::StretcherState;
pub(crate) use synthesis::band_level::BandLevel;
use synthesis::band_level::Cut;
use synthesis::copier::Copier;
use synthesis::diffusion::Diffusion;
pub(crate) use synthesis::matrix::synthesis_weights;
use synthesis::matrix::{Matrix, Placed};
pub(crate) use synthesis::overlap::Overlap;

use crate::dsp::analysis::formants::{FormantShift, Formants};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::{Geometry, MAX_CHANNELS};
use crate::dsp::control::stages::Stages;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Aligned, Rows};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::phasor;
use crate::dsp::playhead::ReadPosition;

pub(crate) struct Stretcher {
    geometry: Geometry,
    state: StretcherState,
    modification: Modification,
    stages: Stages<Stage>,
    composite: Composite,
    /// The spectrum of the frame before.
    last: Rows<Complex>,
    /// Two numbers for each bin and one more, which one part after the other works in.
    spare: Aligned<Complex>,
    pub peaks: Peaks,
    peak_motion: PeakMotion,
    propagator: PhasePropagator,
    note_follower: Option<NoteFollower>,
    formants: Formants,
    formant_shift: FormantShift,
    diffusion: Diffusion,
    matrix: Matrix,
    copier: Copier,
    cut: Cut,
}

impl Stretcher {
    /// A stretcher with one head more than there are edges.
    pub fn new(geometry: Geometry, edges_hz: &[f64]) -> Self {
        let (bins, channels, heads) = (geometry.bins(), geometry.channels, edges_hz.len() + 1);
        let max_peaks = Peaks::max(bins, heads);

        Self {
            geometry,
            state: StretcherState::new(&geometry, edges_hz),
            modification: Modification::NONE,
            stages: Stages::with_room_for(Recipe::longest(channels, heads)),
            composite: Composite::new(&geometry, heads),
            last: Rows::new(channels, bins),
            spare: Aligned::new(bins + 1),
            peaks: Peaks::new(&geometry, heads),
            peak_motion: PeakMotion::new(&geometry, max_peaks),
            propagator: PhasePropagator::new(&geometry, max_peaks),
            note_follower: None,
            formants: Formants::new(geometry.rate / geometry.decimation as f64, max_peaks),
            formant_shift: FormantShift::NONE,
            diffusion: Diffusion::new(&geometry),
            matrix: Matrix::new(&geometry),
            copier: Copier::new(&geometry),
            cut: Cut::new(&geometry),
        }
    }

    pub fn reset(&mut self) {
        self.state.reset();
        self.composite.analyser.reset();
        self.stages.clear();
    }

    /// Makes frames cheaper whose passband ends on this low bin.
    pub fn allow_decimation(&mut self, top: usize) {
        self.state.heads.heads[0]
            .decimated
            .get_or_insert_with(|| DecimatedFrame::new(&self.geometry, top + levels::REACH));
        self.composite.analyser.allow_decimation(top + levels::REACH);
        self.matrix.allow_interpolation(&self.geometry);
    }

    /// Makes room for the notes that one channel has to itself. Without it, no frame separates its channels.
    pub fn allow_channel_notes(&mut self) {
        if (2..=MAX_CHANNELS).contains(&self.geometry.channels) {
            self.note_follower = Some(NoteFollower::new(&self.geometry));
            self.state.channel_notes = ChannelNotes::new(self.geometry.channels);
        }
    }

    /// Keeps close peaks apart below this frequency, where smoothing their power would join them.
    pub fn leave_unsmoothed(&mut self, below_hz: f64) {
        self.peaks.levels.unsmoothed = self.geometry.bin_of(below_hz);
    }

    /// For the frames that are planned from now on.
    pub fn set_level(&mut self, level: Option<BandLevel<'_>>) {
        self.cut.set(level, &self.geometry);
    }

    /// Plans a frame with one read position per head, and says how much work that was.
    pub fn begin(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        modification: Modification,
        handover: Option<&Handover>,
    ) -> f32 {
        let untouched = |position: ReadPosition| {
            position.speed.abs() == 1.0 && modification.map.is_identity() && modification.chord.is_none()
        };
        self.state.heads.plan(source, positions, untouched);
        self.state.delay = modification.delay;
        if let [group] = &self.state.heads.groups[..]
            && modification.copies
            && modification.passband == Passband::WHOLE
            && (!self.state.previous.any_rotation || group.motion.analysis_hop.is_none())
            && handover.is_none_or(|handover| handover.is_dry)
        {
            self.stages
                .plan([Stage::Copy].into_iter(), |stage| stage.work(&self.geometry, &self.state.heads, 0));
        } else {
            self.plan_stretch(source, modification.without_aliases(&self.geometry), true);
        }
        Stage::planning_work(&self.geometry, &self.state.heads)
    }

    /// As [`begin`](Self::begin), for a caller that needs the peaks even if nothing moves. The frame ends
    /// with them unless it `is_heard`.
    pub fn begin_with_peaks(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        modification: Modification,
        is_heard: bool,
    ) -> f32 {
        self.state.heads.plan(source, positions, |_| false);
        self.plan_stretch(source, modification, is_heard);
        Stage::planning_work(&self.geometry, &self.state.heads)
    }

    fn plan_stretch(&mut self, source: &dyn Source, modification: Modification, is_heard: bool) {
        self.modification =
            Modification { map: modification.map.in_bins(self.geometry.bin_hz()), ..modification };

        self.state.heads.set_top(modification.passband.top);
        if self
            .state
            .heads
            .groups
            .iter()
            .all(|group| is_past_the_sound(source, group.at, self.geometry.frame))
        {
            self.stages.clear();
            self.peaks.list.clear();
            self.state.forget_spectrum();
            return;
        }
        std::mem::swap(&mut self.state.spectrum, &mut self.last);
        if !std::mem::replace(&mut self.state.analysed, true) {
            self.last.clear();
            self.peaks.list.clear();
        }
        // The last frame was not analysed above its top.
        let BandGroups { top, last_top, .. } = self.state.heads;
        let missing = last_top..top.max(last_top);
        self.last.iter_mut().for_each(|row| row[missing.clone()].fill(Complex::ZERO));
        self.composite.begin_frame();
        let (groups, channels) = (&self.state.heads.groups, self.geometry.channels);
        let recipe = Recipe {
            channels,

            follows_channel_notes: modification.separates_channels && self.note_follower.is_some(),
            diffuses: modification.diffuse > 0.0,
            voices: modification.chord.map(|chord| chord.voices.map(|voice| voice.gain > 0.0)),
            is_heard,
            has_cut: self.cut.is_on(),
        };
        let analyses = groups
            .iter()
            .map(|group| CompositeStage::of(group.new_onset, group.motion.transient.cut(), channels));
        let heard = modification.passband.heard(self.geometry.bins()).len();
        self.stages
            .plan(recipe.stages(self.composite.analyser.plan_forecast(source, groups), analyses), |stage| {
                stage.work(&self.geometry, &self.state.heads, heard)
            });
    }

    pub fn is_done(&self) -> bool {
        self.stages.is_done()
    }

    /// Whether the frame has come to where its peaks can be read, and their gains set.
    pub fn has_peaks(&self) -> bool {
        self.stages.peek().is_none_or(|stage| stage == Stage::PrepareMatrix)
    }

    pub fn work_left(&self) -> f32 {
        self.stages.work_left()
    }

    /// What to expect of a frame that is not yet planned.
    pub fn usual_work(&self) -> f32 {
        Stage::usual_work(&self.geometry)
    }

    /// Does the frame's next stage, if one is left, and says how much work that was. They come in the order of
    /// the arms below.
    pub fn run_next_stage(&mut self, source: &dyn Source, handover: Option<&Handover>) -> f32 {
        let Some((stage, work)) = self.stages.next() else { return 0.0 };
        let StretcherState {
            heads,
            spectrum,
            fits,
            bass_series,
            previous,
            channel_notes,
            diffused_rotations,
            voice_rotations,
            overlap,
            ..
        } = &mut self.state;
        let (peaks, map) = (&mut self.peaks, &self.modification.map);
        match stage {
            Stage::Copy => {
                let BandGroup { at, backwards, .. } = heads.groups[0];
                if !is_past_the_sound(source, at, self.geometry.frame) {
                    self.copier.add(source, at, backwards, overlap.rows());
                }
                self.state.forget_spectrum();
            }
            Stage::Forecast(stage) => self.composite.analyser.forecast(stage, source),
            Stage::Analyse(group, stage) => self.composite.run(
                stage,
                group,
                source,
                heads,
                &Notes(&peaks.list, previous, channel_notes),
                (spectrum, &mut self.spare),
            ),
            _ if !self.composite.sounding => {
                peaks.list.clear();
                self.state.forget_spectrum();
            }
            Stage::MeasureLevels => peaks.levels.measure(spectrum, heads.top),
            Stage::FitSinusoids => fits.update(
                &peaks.levels.power,
                heads,
                &self.geometry,
                bytemuck::cast_slice_mut(&mut self.spare),
            ),
            Stage::FindPeaks => {
                peaks.find_all(heads, fits, bass_series.spacing());
                bass_series.follow(&peaks.list, &peaks.levels.power, fits, &self.geometry);
            }
            Stage::LocatePeaks => self.peak_motion.locate(peaks, &heads.groups, previous),
            Stage::ComparePeaks => {
                self.peak_motion.compare(peaks, Spectra::new(spectrum, &self.last), previous)
            }
            Stage::PropagatePhases => {
                self.propagator.propagate(&mut peaks.list, &heads.groups, &self.peak_motion, previous, map)
            }
            Stage::SpreadToBins => {
                self.propagator.lock_narrow_groups(&peaks.list, &heads.groups);
                if let Some(handover) = handover {
                    self.propagator.take_over(handover, &peaks.list, spectrum, &self.modification);
                }
                self.propagator.spread(peaks, Spectra::new(spectrum, &self.last), heads, map, previous)
            }
            Stage::FollowChannelNotes => {
                let (spectra, rotations) = (Spectra::new(spectrum, &self.last), &*self.propagator.rotations);
                let frame = SharedFrame { spectra, heads, fits, rotations, map };
                self.note_follower.iter_mut().for_each(|follower| follower.follow(channel_notes, frame));
            }
            Stage::FindNoise => self.diffusion.classify(peaks, heads, &self.modification, &mut self.spare),
            Stage::PrepareMatrix => self.prepare_matrix(),
            Stage::Diffuse => {
                self.diffusion.diffuse(peaks, heads, &self.modification, diffused_rotations, &mut self.spare);
            }
            Stage::PrepareCut => self.matrix.prepare_cut(self.cut.bins(&peaks.list), &mut self.cut.shares),
            Stage::LayDown => {
                let noise = self.diffusion.layer(&self.modification, &self.spare);
                self.matrix.lay_down(
                    spectrum,
                    Placed(&self.propagator.frequencies, &previous.phasors),
                    noise,
                    channel_notes,
                );
            }
            Stage::RotateVoices => {
                self.modification
                    .chord
                    .inspect(|chord| voice_rotations.advance(&peaks.list, self.propagator.courses(), chord));
            }
            Stage::LayDownVoice(voice) => self.lay_down_voice(voice),
            Stage::Synthesise(channel) => {
                self.matrix.add_frame(channel, &self.cut.shares, &mut overlap.rows()[channel]);
            }
        }
        work
    }

    /// Moves the formants by the peaks' gains, and gives the matrix those.
    fn prepare_matrix(&mut self) {
        let (peaks, bin_hz) = (&mut self.peaks.list, self.geometry.bin_hz() as f32);
        let Modification { formant_ratio, chord, .. } = self.modification;
        let levels = peaks.iter().map(|peak| (peak.carrier * bin_hz, peak.power));
        if formant_ratio != 1.0 || chord.is_some_and(|chord| chord.keeps_formants) {
            self.formants.fit(levels.clone());
        }
        self.formant_shift = self.formants.shift(levels, formant_ratio);
        if formant_ratio != 1.0 {
            peaks
                .iter_mut()
                .for_each(|peak| peak.scale(self.formants.gain(self.formant_shift, peak.carrier * bin_hz)));
        }
        if self.modification.diffuse > 0.0 {
            peaks.iter_mut().for_each(|peak| peak.gain *= peak.kept());
        }
        let passband = self.modification.passband;
        self.state.channel_notes.set_gains(|bin| {
            passband.gain(bin) * peak_at(peaks, bin).map_or(0.0, |peak| peak.plain_gain * peak.kept())
        });
        self.matrix.prepare(peaks, passband);
    }

    fn lay_down_voice(&mut self, index: usize) {
        let Some(chord) = &self.modification.chord else { return };
        let (voice, peaks, bin_hz) = (chord.voices[index], &self.peaks.list, self.geometry.bin_hz() as f32);
        let levels = peaks.iter().map(|peak| (peak.carrier * bin_hz, peak.power));
        let shift = chord
            .keeps_formants
            .then(|| self.formants.shift(levels, self.modification.formant_ratio / voice.ratio));
        let moves = peaks.iter().zip(self.propagator.courses()).map(|(peak, course)| {
            let formant = shift
                .map_or(1.0, |shift| self.formants.change(self.formant_shift, shift, peak.carrier * bin_hz));
            let factor = phasor::<false>(self.state.voice_rotations.of(peak, index)) * (voice.gain * formant);
            (peak.bins(), (voice.ratio - 1.0) as f32 * course.target, factor)
        });
        let own = Placed(&self.propagator.frequencies, &self.state.previous.phasors);
        self.matrix.lay_down_copy(
            &self.state.spectrum,
            own,
            self.diffusion.layer(&self.modification, &self.spare),
            moves,
        );
    }
}
