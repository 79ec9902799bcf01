//! Carries held bass notes through the kick drums that land on them.
//!
//! For a moment a kick can be stronger than the note. The phase at a frame's centre then follows the
//! kick, and the note would come out of it with a random phase. Over the whole frame the note is still
//! the stronger, and as long as the frame's phase says that it goes on, it is rotated as a steady note.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::{angle, wrap, wrap_precise};
use crate::dsp::stretch::analysis::peaks::Peak;
use crate::dsp::stretch::analysis::spectra::Spectra;
use crate::dsp::stretch::frequency_map::FrequencyMap;

/// Above this no drum is as strong as a note within the note's own few bins.
const HIGHEST_HZ: f64 = 260.0;
const MAX_NOTES: usize = 6;
/// A note is within 20 dB of the strongest low peak.
const MIN_SHARE: f32 = 0.01;
/// Half the width of a sinusoid's main lobe, and half a bin more.
pub(crate) const LOBE: f32 = 2.5;
/// A note has ended, not been blurred, once its power or its phase is this far from what it was,
/// or once it has not been seen for as many hops of source as two kicks take to pass through a frame.
const MAX_POWER_CHANGE: f32 = 9.0;
const MAX_PHASE_ERROR_TURNS: f32 = 0.17;
const MAX_BLURRED_HOPS: f32 = 24.0;

#[derive(Clone, Copy)]
struct Note {
    top: usize,
    frequency: f32,
    /// In its top bin.
    power: f32,
    rotation: f32,
    /// Since it was last seen: the hops of source, and how far its phase has left that of a steady note.
    blurred_hops: f32,
    phase_error: f32,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct BassGuard([Option<Note>; MAX_NOTES]);

/// One frame, once its peaks' phases are propagated.
pub(crate) struct RotatedFrame<'a> {
    pub peaks: &'a [Peak],
    pub power: &'a [f32],
    pub frequencies: &'a mut [f32],
    pub rotations: &'a mut [f32],
}

impl BassGuard {
    /// Of its notes, in bins.
    pub fn frequencies(&self) -> impl Iterator<Item = f32> {
        self.0.iter().flatten().map(|note| note.frequency)
    }

    pub fn holds(&self, bin: usize) -> bool {
        self.frequencies().any(|frequency| (bin as f32 - frequency).abs() < LOBE)
    }

    /// Takes the notes that are seen clearly, and propagates the phases of those that are blurred. `hop_at`
    /// gives the samples by which a bin's head has moved, if its notes are to be carried.
    pub fn carry(
        &mut self,
        frame: RotatedFrame<'_>,
        spectra: Spectra<'_>,
        hop_at: impl Fn(usize) -> Option<i64>,
        map: &FrequencyMap,
        geometry: &Geometry,
    ) {
        let highest = geometry.bin_of(HIGHEST_HZ);
        let low = &frame.peaks[..frame.peaks.partition_point(|peak| peak.top() < highest)];
        let min = MIN_SHARE * low.iter().map(|peak| peak.power).fold(0.0, f32::max);
        // A voice's fundamental stands still where its vibrato reverses, so a new note must last longer.
        let known = *self;
        let is_note = |peak: &&Peak| peak.lasting || (peak.held && known.holds(peak.top()));
        let seen = || {
            low.iter().filter(is_note).filter(|peak| !peak.transient && peak.top() > 2 && peak.power > min)
        };
        for slot in &mut self.0 {
            let blurred =
                slot.filter(|note| !seen().any(|peak| (peak.carrier - note.frequency).abs() < LOBE));
            *slot = blurred
                .and_then(|note| note.advanced(hop_at(note.top)?, frame.power, spectra, map, geometry));
            if let Some(note) = slot {
                let target = map.at(note.frequency.into()).0 as f32;
                for bin in (note.frequency - LOBE).ceil() as usize..=(note.frequency + LOBE) as usize {
                    (frame.frequencies[bin], frame.rotations[bin]) =
                        (target + bin as f32 - note.frequency, note.rotation);
                }
            }
        }
        for (slot, peak) in self.0.iter_mut().filter(|slot| slot.is_none()).zip(seen()) {
            let top = peak.top();
            *slot = Some(Note {
                top,
                frequency: peak.carrier,
                power: frame.power[top],
                rotation: frame.rotations[top],
                blurred_hops: 0.0,
                phase_error: 0.0,
            });
        }
    }
}

impl Note {
    /// The note a frame later, if it is still there.
    fn advanced(
        mut self,
        analysis_hop: i64,
        power: &[f32],
        spectra: Spectra<'_>,
        map: &FrequencyMap,
        geometry: &Geometry,
    ) -> Option<Self> {
        let (analysis_hop, hop, frame) = (analysis_hop as f64, geometry.hop as f64, geometry.frame as f64);
        let advance: Complex = spectra
            .now
            .iter()
            .zip(spectra.last.iter())
            .map(|(now, last)| now[self.top] * last[self.top].conj())
            .sum();
        let frequency = f64::from(self.frequency);
        self.phase_error +=
            wrap_precise(f64::from(angle::<false>(advance)) - frequency * analysis_hop / frame) as f32;
        self.blurred_hops += (analysis_hop / hop).abs().max(0.1) as f32 / geometry.hops_per_eighth() as f32;
        self.rotation = wrap(
            self.rotation
                + wrap_precise((map.at(frequency).0 * hop - frequency * analysis_hop) / frame) as f32,
        );
        let as_loud = (1.0 / MAX_POWER_CHANGE..MAX_POWER_CHANGE).contains(&(power[self.top] / self.power));
        (as_loud && self.phase_error.abs() < MAX_PHASE_ERROR_TURNS && self.blurred_hops < MAX_BLURRED_HOPS)
            .then_some(self)
    }
}
