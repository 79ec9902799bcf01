//! The stretcher that every engine builds on: Van Belle's Zathras-1, on a spectrum spliced from bands.
//!
//! It is a phase vocoder that works on peaks, not bins. Each read head supplies its own band of one
//! spectrum. That is split into peaks, and each peak's complex envelope is stretched, moved to its new
//! frequency, and given the phase rotation that continues the frame before. All channels share the
//! peaks, which keeps the stereo image; only a note that they disagree about is rotated on its own.
//! [`Stretcher::run_next_stage`] is the recipe.

mod analysis;
mod frequency_map;
mod modification;
mod phase;
mod stage;
mod state;
mod synthesis;
mod transients;

use analysis::band_groups::{BandGroups, is_past_the_sound};
use analysis::composite::{Composite, CompositeStage};
use analysis::decimator::DecimatedFrame;
use analysis::levels;
use analysis::peaks::Peaks;
pub(crate) use analysis::peaks::{PRESENCE, Peak, peak_at};
use analysis::spectra::Spectra;
pub(crate) use frequency_map::FrequencyMap;
pub(crate) use modification::{Modification, Passband};
pub(crate) use phase::channel_notes::HIGHEST_HZ as HIGHEST_CHANNEL_NOTE_HZ;
use phase::channel_notes::{NoteFollower, SharedFrame};
use phase::peak_motion::PeakMotion;
use phase::propagator::PhasePropagator;
use stage::Stage;
pub(crate) use state::StretcherState;
use synthesis::copier::Copier;
use synthesis::diffusion::Diffusion;
use transients::finder::Transient;

use synthesis::matrix::Matrix;
pub(crate) use synthesis::matrix::synthesis_weights;

use crate::dsp::analysis::formants::{FormantShift, Formants};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::{Geometry, MAX_CHANNELS};
use crate::dsp::control::stages::Stages;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::{angle, phasor};
use crate::dsp::playhead::ReadPosition;
use crate::dsp::playhead::chord::VOICES;

/// How many stages a frame takes before its peaks can be read and their gains set, and how many after.
pub(crate) struct StageCounts {
    pub analysis: usize,
    pub synthesis: usize,
}

pub(crate) struct Stretcher {
    geometry: Geometry,
    pub state: StretcherState,
    modification: Modification,
    stages: Stages<Stage>,
    composite: Composite,
    /// The spectrum of the frame before.
    last: Rows<Complex>,
    pub peaks: Peaks,
    peak_motion: PeakMotion,
    propagator: PhasePropagator,
    note_follower: NoteFollower,
    formants: Formants,
    formant_shift: FormantShift,
    diffusion: Diffusion,
    matrix: Matrix,
    copier: Copier,
}

impl Stretcher {
    /// A stretcher with one head more than there are edges.
    pub fn new(geometry: Geometry, edges_hz: &[f64]) -> Self {
        let (bins, channels, heads) = (geometry.bins(), geometry.channels, edges_hz.len() + 1);
        let max_peaks = Peaks::max(bins, heads);
        let max_stages =
            heads * CompositeStage::max(channels) + Stage::MAX_TO_ROTATIONS + 6 + VOICES + channels;
        Self {
            geometry,
            state: StretcherState::new(&geometry, edges_hz),
            modification: Modification::NONE,
            stages: Stages::new(max_stages),
            composite: Composite::new(&geometry, heads),
            last: Rows::new(channels, bins),
            peaks: Peaks::new(&geometry, heads),
            peak_motion: PeakMotion::new(&geometry, max_peaks),
            propagator: PhasePropagator::new(&geometry, max_peaks),
            note_follower: NoteFollower::new(&geometry),
            formants: Formants::new(geometry.rate, max_peaks),
            formant_shift: FormantShift::NONE,
            diffusion: Diffusion::new(&geometry),
            matrix: Matrix::new(&geometry),
            copier: Copier::new(&geometry),
        }
    }

    /// A stretcher with one head, for a caller that lends it a state for each frame. Its own only holds
    /// their place.
    pub fn for_lent_states(geometry: Geometry) -> Self {
        let state = StretcherState::new(&Geometry { hop: 2, frame: 16, ..geometry }, &[]);
        Self { state, ..Self::new(geometry, &[]) }
    }

    pub fn reset(&mut self) {
        self.state.reset();
        self.stages.clear();
    }

    /// Makes frames cheaper whose passband ends on this low bin.
    pub fn allow_decimation(&mut self, top: usize) {
        self.state.heads.heads[0].decimated.get_or_insert_with(|| DecimatedFrame::new(&self.geometry));
        self.composite.analyser.allow_decimation(top + levels::REACH);
        self.matrix.allow_interpolation(&self.geometry);
    }

    /// Plans a frame with one read position per head, and says how many stages it takes.
    pub fn begin(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        modification: Modification,
        handover: Option<&Handover>,
    ) -> usize {
        let untouched = |position: ReadPosition| {
            position.speed.abs() == 1.0 && modification.map.is_identity() && modification.chord.is_none()
        };
        self.state.heads.plan(source, positions, untouched);
        self.state.delay = modification.delay;
        if let [group] = &self.state.heads.groups[..]
            && modification.formant_ratio == 1.0
            && modification.passband == Passband::WHOLE
            && untouched(positions[group.head])
            && (!self.state.previous.any_rotation || group.motion.analysis_hop.is_none())
            && handover.is_none_or(|handover| handover.is_dry)
        {
            self.stages.clear();
            self.stages.push(Stage::Copy);
            self.weigh_stages();
        } else {
            self.plan_stretch(source, modification);
        }
        self.stages.len()
    }

    /// As [`begin`](Self::begin), for a caller that needs the peaks even if nothing moves.
    pub fn begin_with_peaks(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        modification: Modification,
    ) -> StageCounts {
        self.state.heads.plan(source, positions, |_| false);
        self.plan_stretch(source, modification)
    }

    fn plan_stretch(&mut self, source: &dyn Source, modification: Modification) -> StageCounts {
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
            return StageCounts { analysis: 0, synthesis: 0 };
        }
        std::mem::swap(&mut self.state.spectrum, &mut self.last);
        if !std::mem::replace(&mut self.state.analysed, true) {
            self.last.clear();
        }
        // The last frame was not analysed above its top.
        let BandGroups { top, last_top, .. } = self.state.heads;
        let missing = last_top..top.max(last_top);
        self.last.iter_mut().for_each(|row| row[missing.clone()].fill(Complex::ZERO));
        self.composite.begin_frame();
        let (groups, channels) = (&self.state.heads.groups, self.geometry.channels);
        self.stages.clear();
        self.stages.extend((groups.len() > 1).then_some(Stage::Rest));
        for (index, group) in groups.iter().enumerate() {
            self.stages.extend(CompositeStage::of(group, channels).map(|stage| Stage::Analyse(index, stage)));
        }
        self.stages.extend(Stage::OF_PEAKS);

        self.stages.split(
            if modification.map.is_linear() { 1 } else { Stage::WARPED_SHARES },
            Stage::PropagatePhases,
        );
        self.stages.push(Stage::SpreadToBins);
        let renews = groups.iter().any(|group| modification.renews(group.motion.speed));
        self.stages.extend(
            (modification.separates_channels && (2..=MAX_CHANNELS).contains(&channels))
                .then_some(Stage::FollowChannelNotes),
        );
        self.stages.extend(renews.then_some(Stage::FindNoise));
        let analysis = self.stages.len();
        let voices = modification.chord.iter().flat_map(|chord| {
            [Stage::RotateVoices].into_iter().chain(chord.sounding().map(Stage::LayDownVoice))
        });
        let synthesis = [Stage::PrepareMatrix]
            .into_iter()
            .chain(renews.then_some(Stage::Renew))
            .chain(modification.chord.is_none().then_some(Stage::LayDown))
            .chain(voices);
        self.stages.extend(synthesis.chain((0..channels).map(Stage::Synthesise)));
        self.weigh_stages();
        StageCounts { analysis, synthesis: self.stages.len() - analysis }
    }

    /// Ends the frame that was planned with these counts after its analysis.
    pub fn leave_out_synthesis(&mut self, counts: &StageCounts) {
        self.stages.truncate(counts.analysis);
        self.weigh_stages();
    }

    fn weigh_stages(&mut self) {
        let heard = self.modification.passband.heard(self.geometry.bins()).len();
        self.stages.weigh(|stage| stage.work(&self.geometry, &self.state.heads, heard));
    }

    pub fn work_left(&self) -> f32 {
        self.stages.work_left()
    }

    /// What to expect of a frame that is not yet planned.
    pub fn usual_work(&self) -> f32 {
        Stage::usual_work(&self.geometry)
    }

    /// Does the frame's next stage, if one is left. They come in the order of the arms below.
    pub fn run_next_stage(&mut self, source: &dyn Source, handover: Option<&Handover>) {
        let Some(stage) = self.stages.next() else { return };
        let StretcherState {
            heads,
            spectrum,
            fits,
            previous,
            channel_notes,
            renewed_rotations,
            voice_rotations,
            overlap,
            ..
        } = &mut self.state;
        let (peaks, map) = (&mut self.peaks, &self.modification.map);
        match stage {
            Stage::Copy => {
                self.copier.add(source, heads.groups[0].at, heads.groups[0].backwards, overlap);
                self.state.forget_spectrum();
            }
            Stage::Rest => {}
            Stage::Analyse(group, stage) => {
                let own_notes = |channel| channel_notes.apart(channel).map(|note| note.bins.clone());
                self.composite.run(stage, group, source, heads, (previous.held(), own_notes), spectrum);
            }
            _ if !self.composite.sounding => {
                peaks.list.clear();
                self.state.forget_spectrum();
            }
            Stage::MeasureLevels => peaks.levels.measure(spectrum, heads.top),
            Stage::FitSinusoids => fits.update(&peaks.levels.magnitudes, heads, self.geometry.hop),
            Stage::FindPeaks => peaks.find_all(heads, fits),
            Stage::LocatePeaks => self.peak_motion.locate(peaks, &heads.groups, previous),
            Stage::ComparePeaks => {
                self.peak_motion.compare(peaks, Spectra::new(spectrum, &self.last), previous)
            }
            Stage::PropagatePhases(share) => self.propagator.propagate(
                (&mut peaks.list, share),
                &heads.groups,
                &self.peak_motion,
                previous,
                map,
            ),
            Stage::SpreadToBins => {
                self.propagator.lock_narrow_groups(&peaks.list, &heads.groups);
                if let Some(handover) = handover {
                    self.propagator.take_over(handover, &peaks.list, spectrum, &self.modification);
                }
                self.propagator.spread(peaks, Spectra::new(spectrum, &self.last), heads, map, previous)
            }
            Stage::FollowChannelNotes => {
                let (spectra, rotations) = (Spectra::new(spectrum, &self.last), &*self.propagator.rotations);
                self.note_follower
                    .follow(channel_notes, SharedFrame { spectra, heads, fits, rotations, map });
            }
            Stage::FindNoise => self.diffusion.classify(peaks, heads, &self.modification),
            Stage::PrepareMatrix => self.prepare_matrix(),
            Stage::Renew => {
                self.diffusion.renew(peaks, heads, &self.modification, renewed_rotations);
                self.matrix.prepare_renewal(&self.diffusion, renewed_rotations);
            }
            Stage::LayDown => self.matrix.lay_down(spectrum, channel_notes),
            Stage::RotateVoices => {
                self.modification
                    .chord
                    .inspect(|chord| voice_rotations.advance(&peaks.list, self.propagator.courses(), chord));
            }
            Stage::LayDownVoice(voice) => self.lay_down_voice(voice),
            Stage::Synthesise(channel) => self.matrix.add_frame(channel, &mut overlap[channel]),
        }
    }

    /// Moves the formants by the peaks' gains, and gives the matrix each bin's frequency and rotation.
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
        peaks.iter_mut().filter(|peak| peak.renewed > 0.0).for_each(|peak| peak.gain *= peak.kept());
        let passband = self.modification.passband;
        self.state.channel_notes.set_gains(|bin| {
            passband.gain(bin) * peak_at(peaks, bin).map_or(0.0, |peak| peak.plain_gain * peak.kept())
        });
        self.matrix.prepare(peaks, &self.propagator.frequencies, &self.state.previous.phasors, passband);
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
            (peak.bins.clone(), (voice.ratio - 1.0) as f32 * course.target, factor)
        });
        self.matrix.lay_down_copy(&self.state.spectrum, moves);
    }

    /// The most stages of a frame with one head, no diffusion, no chord and no notes of single channels.
    pub fn max_plain_stages(&self) -> usize {
        CompositeStage::max(self.geometry.channels) + Stage::MAX_TO_ROTATIONS + 2 + self.geometry.channels
    }

    pub fn max_stages(&self) -> usize {
        self.stages.room()
    }

    /// How far the first head has moved through the source since the last frame, unless it jumped.
    pub fn analysis_hop(&self) -> Option<i64> {
        self.state.heads.groups.first()?.motion.analysis_hop
    }

    pub fn spectrum(&self) -> &Rows<Complex> {
        &self.state.spectrum
    }

    /// Whether the last frame was stretched, and had no transient in or ahead of it.
    pub fn is_clear_of_transients(&self) -> bool {
        self.state.analysed
            && self.state.heads.groups.iter().all(|group| group.motion.transient == Transient::None)
    }

    /// By how many samples of source the strongest peak's rotation puts it ahead of its head.
    pub fn lead(&self) -> f64 {
        let peaks = self.peaks.list.iter().filter(|peak| self.state.analysed && peak.carrier >= 1.0);
        peaks.max_by(|a, b| a.power.total_cmp(&b.power)).map_or(0.0, |peak| {
            f64::from(angle::<false>(self.rotation(peak.top)) / peak.carrier) * self.geometry.frame as f64
        })
    }

    /// The phase rotation that this frame gives a bin.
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
            let known = if *analysed { heads.top } else { 0 };
            if known < row.len() {
                self.composite.analyse_whole(source, channel, group, row);
            }
            if *analysed {
                row[..known].copy_from_slice(&spectrum[channel][..known]);
                row.iter_mut().zip(&*previous.phasors).for_each(|(bin, phasor)| *bin *= phasor);
            }
        }
    }
}
