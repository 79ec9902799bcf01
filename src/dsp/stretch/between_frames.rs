//! What a stretcher tells of its latest frame, and how the next can be made to go on from elsewhere.

use std::ops::Range;

use super::phase::channel_notes::ChannelNotes;
use super::transients::finder::Transient;
use super::{FrequencyMap, Peak, Stretcher, StretcherState};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fade::Fade;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::angle;
use crate::dsp::playhead::ReadPosition;

impl Stretcher {
    /// Makes the next frame the first after a jump, with this fade around its centre.
    pub fn fade_jump(&mut self, fade: Fade) {
        self.state.overlap.jump(fade);
    }

    /// Writes the completed hop to `block` from this sample on, and ends the frame.
    pub fn finish(&mut self, block: &mut Rows<f32>, start: usize) {
        self.state.overlap.finish(|channel, hop| block[channel][start..][..hop.len()].copy_from_slice(hop));
    }

    /// Adds the completed hop to what `block` holds, and ends the frame.
    pub fn add_and_finish(&mut self, block: &mut Rows<f32>) {
        let is_ringing = self.state.overlap.is_ringing();
        self.state.overlap.finish(|channel, hop| {
            if is_ringing {
                block[channel].iter_mut().zip(hop).for_each(|(sum, sample)| *sum += sample);
            }
        });
    }

    /// Leaves a frame out. The next one continues the phases that the source has at these positions, under this map.
    pub fn skip_frame(&mut self, source: &dyn Source, positions: &[ReadPosition], map: FrequencyMap) {
        self.state.heads.plan(source, positions, |_| true);
        self.stages.clear();
        self.state.forget_spectrum();
        (self.state.previous.any_rotation, self.state.previous.map) = (true, map);
    }

    /// The next frame starts from the phases that it finds.
    pub fn jump(&mut self) {
        self.state.heads.jump();
    }

    /// Room for another stream, with one head.
    pub fn new_state(&self) -> StretcherState {
        let channel_notes =
            ChannelNotes::new(self.note_follower.as_ref().map_or(0, |_| self.geometry.channels));
        StretcherState { channel_notes, ..StretcherState::new(&self.geometry, &[]) }
    }

    /// Goes on with another stream, and leaves its own in that one's place.
    pub fn swap_state(&mut self, state: &mut StretcherState) {
        std::mem::swap(&mut self.state, state);
    }

    /// Starts another stream from where its own is.
    pub fn fork(&self, state: &mut StretcherState) {
        state.copy_from(&self.state);
    }

    /// Takes the phase rotations of these bins from a stretcher with another frame length, whose last frame was
    /// centred so much earlier that a rotation has since moved by `turns_per_bin` times its frequency.
    pub fn inherit(&mut self, other: &Self, bins: Range<usize>, turns_per_bin: f32) {
        let scale = other.geometry.frame as f32 / self.geometry.frame as f32;
        self.state.previous.inherit(&other.state.previous, scale, bins, turns_per_bin);
    }

    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// Whether it plays more of this bin than another stretcher does.
    pub fn owns(&self, bin: usize) -> bool {
        self.modification.passband.gain(bin) > 0.5
    }

    /// Whether any bin has left the source's phases.
    pub fn is_rotated(&self) -> bool {
        self.state.previous.any_rotation
    }

    /// The sample on which the frame is centred, if all of its bands are on one. A transient moves that from the head.
    pub fn centre(&self) -> Option<i64> {
        if let [group] = &self.state.heads.groups[..] { Some(group.at) } else { None }
    }

    /// Whether a frame at these positions would continue the last.
    pub fn goes_on_to(&self, position: ReadPosition) -> bool {
        self.state.heads.goes_on_to(position)
    }

    /// The frame's peaks, or none if it was copied.
    pub fn analysed_peaks(&self) -> &[Peak] {
        if self.state.analysed { &self.peaks.list } else { &[] }
    }

    /// The bins from one harmonic to the next of a bass note that sounds.
    pub fn bass_spacing(&self) -> Option<f32> {
        self.state.bass_series.spacing()
    }

    /// The bin above the highest note that a channel has to itself.
    pub fn end_of_channel_notes(&self) -> Option<usize> {
        let highest = |channel| self.state.channel_notes.apart(channel).next_back();
        (0..self.geometry.channels).filter_map(highest).map(|note| note.bins.end).max()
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
        let peaks = self.analysed_peaks().iter().filter(|peak| peak.carrier >= 1.0);
        peaks.max_by(|a, b| a.power.total_cmp(&b.power)).map_or(0.0, |peak| {
            f64::from(angle::<false>(self.rotation(peak.top())) / peak.carrier) * self.geometry.frame as f64
        })
    }

    /// The phase rotation that this frame gives a bin.
    pub fn rotation(&self, bin: usize) -> Complex {
        self.state.previous.phasors[bin]
    }

    /// Adds the phases of a long frame to those that [`hand_over`](Self::hand_over) has written.
    pub fn hand_over_long(&self, handover: &mut Handover) {
        let StretcherState { heads, spectrum, previous, .. } = &self.state;
        if self.state.analysed {
            for (row, spectrum) in handover.write_long().iter_mut().zip(spectrum.iter()) {
                let values =
                    spectrum[..heads.top].iter().zip(&*previous.phasors).map(|(bin, phasor)| bin * phasor);
                row.iter_mut().zip(values).for_each(|(own, value)| *own = value);
            }
        }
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
