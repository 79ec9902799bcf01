//! Carries held bass notes through the kick drums that land on them.
//!
//! For a moment a kick can be stronger than the note. The phase at a frame's centre then follows the
//! kick, and the note would come out of it turned by chance. Over the whole frame the note is still
//! the stronger, and as long as the frame's phase says that it goes on, it is turned as a steady note.

use super::peak_motion::Frames;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::{angle, wrap, wrap_precise};
use crate::dsp::stretch::analysis::peaks::Peak;
use crate::dsp::stretch::frequency_map::FrequencyMap;

/// Above this no drum is as strong as a note within the note's own few bins.
const HIGHEST_HZ: f64 = 260.0;
const MOST_NOTES: usize = 6;
/// A note is within 20 dB of the strongest low peak.
const LEAST_SHARE: f32 = 0.01;
/// The half width of a sinusoid's main lobe, in bins.
pub(crate) const LOBE: f32 = 2.5;
/// A note has ended, not been blurred, once its power or its phase is this far from what it was,
/// or once it has not been seen for as many hops of source as two kicks take to pass through a frame.
const MOST_POWER_CHANGE: f32 = 9.0;
const MOST_STRAY_TURNS: f32 = 0.17;
const MOST_BLURRED_HOPS: f32 = 24.0;

#[derive(Clone, Copy)]
struct Note {
    top: usize,
    frequency: f32,
    /// In its top bin.
    power: f32,
    turn: f32,
    /// Since it was last seen: the hops of source, and how far its phase has left a steady course.
    blurred_hops: f32,
    stray: f32,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct BassNotes([Option<Note>; MOST_NOTES]);

/// One frame, as its peaks have been stitched.
pub(crate) struct Stitched<'a> {
    pub peaks: &'a [Peak],
    pub power: &'a [f32],
    pub places: &'a mut [f32],
    pub turns: &'a mut [f32],
}

impl BassNotes {
    pub fn holds(&self, bin: usize) -> bool {
        self.0.iter().flatten().any(|note| (bin as f32 - note.frequency).abs() < LOBE)
    }

    /// Takes the notes that are seen clearly, and stitches again those that are blurred. `step_at`
    /// gives the samples by which a bin's head has moved, if its notes are to be carried.
    pub fn carry(
        &mut self,
        frame: Stitched<'_>,
        frames: Frames<'_>,
        step_at: impl Fn(usize) -> Option<i64>,
        map: &FrequencyMap,
        geometry: &Geometry,
    ) {
        let highest = (HIGHEST_HZ / geometry.bin_hz()) as usize;
        let low = &frame.peaks[..frame.peaks.partition_point(|peak| peak.top < highest)];
        let least = LEAST_SHARE * low.iter().map(|peak| peak.power).fold(0.0, f32::max);
        // A voice's fundamental stands still where its vibrato turns, so a new note must last longer.
        let known = *self;
        let is_note = |peak: &&Peak| peak.lasting || (peak.held && known.holds(peak.top));
        let seen =
            || low.iter().filter(is_note).filter(|peak| !peak.attack && peak.top > 2 && peak.power > least);
        for slot in &mut self.0 {
            let blurred =
                slot.filter(|note| !seen().any(|peak| (peak.carrier - note.frequency).abs() < LOBE));
            *slot = blurred
                .and_then(|note| note.advanced(step_at(note.top)?, frame.power, frames, map, geometry));
            if let Some(note) = slot {
                let target = map.at(note.frequency.into()).0 as f32;
                for bin in (note.frequency - LOBE).ceil() as usize..=(note.frequency + LOBE) as usize {
                    (frame.places[bin], frame.turns[bin]) = (target + bin as f32 - note.frequency, note.turn);
                }
            }
        }
        for (slot, &Peak { top, carrier, .. }) in self.0.iter_mut().filter(|slot| slot.is_none()).zip(seen())
        {
            *slot = Some(Note {
                top,
                frequency: carrier,
                power: frame.power[top],
                turn: frame.turns[top],
                blurred_hops: 0.0,
                stray: 0.0,
            });
        }
    }
}

impl Note {
    /// The note a frame later, if it is still there.
    fn advanced(
        mut self,
        step: i64,
        power: &[f32],
        frames: Frames<'_>,
        map: &FrequencyMap,
        geometry: &Geometry,
    ) -> Option<Self> {
        let (step, hop, frame) = (step as f64, geometry.hop as f64, geometry.frame as f64);
        let advance: Complex = frames
            .now
            .iter()
            .zip(frames.last.iter())
            .map(|(now, last)| now[self.top] * last[self.top].conj())
            .sum();
        let frequency = f64::from(self.frequency);
        self.stray += wrap_precise(f64::from(angle::<false>(advance)) - frequency * step / frame) as f32;
        self.blurred_hops += (step / hop).abs().max(0.1) as f32;
        self.turn =
            wrap(self.turn + wrap_precise((map.at(frequency).0 * hop - frequency * step) / frame) as f32);
        let as_loud = (1.0 / MOST_POWER_CHANGE..MOST_POWER_CHANGE).contains(&(power[self.top] / self.power));
        (as_loud && self.stray.abs() < MOST_STRAY_TURNS && self.blurred_hops < MOST_BLURRED_HOPS)
            .then_some(self)
    }
}
