//! The oscillator bank: plays the tracks from one frame's centre to the next.

use super::oscillator::{OscillatorParams, Segment, edge_gain};
use super::sinusoid::{MAX_SINUSOIDS, Sinusoid};
use super::tracker::{Track, Tracker, TrackerParams};
use super::voices::plain_voices;
use crate::dsp::analysis::formants::{FormantShift, Formants};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Share;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fade::Fade;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::phasor;
use crate::dsp::math::samples::peak;
use crate::dsp::math::simd::{kernel, mul_add};
use crate::dsp::playhead::chord::{Chord, VOICES, Voice};

/// The notes of a chord share this many, so a large one leaves out the weakest tracks.
const MAX_OSCILLATORS: usize = 1024;
/// The most tracks that sound in a frame. As many again may be fading out.
const MAX_SOUNDING: usize = 512;

pub(crate) struct OscillatorBank<const N: usize> {
    geometry: Geometry,
    tracker: Tracker<N>,
    formants: Formants,
    segments: Vec<Segment<N>>,
    /// The track of each segment.
    owners: Vec<u16>,
    /// Of the last frame and of this one.
    chords: [Option<Chord>; 2],
    /// That of the tracks, and that of each voice if the chord keeps its formants.
    formant_shifts: (FormantShift, [Option<FormantShift>; VOICES]),
    /// From 0 to 1 over a hop: evenly, and along the fade in which tracks begin and end.
    times: Rows<f32>,
    fade: Option<Fade>,
    waves: Rows<f32>,
    /// From half a synthesis window before the frame's centre up to that centre.
    output: Rows<f32>,
    /// The gain that kept the last frame under its ceiling.
    limit: f32,
}

impl<const N: usize> OscillatorBank<N> {
    /// The stages over which [`play`](Self::play) spreads a frame.
    pub const STAGES: usize = 16;

    /// For frames with up to this many sinusoids.
    pub fn new(geometry: Geometry, sinusoids: usize) -> Self {
        let (hop, tracker) = (geometry.hop, Tracker::new(&geometry, sinusoids));
        let segments = tracker.tracks.capacity().min(2 * MAX_SOUNDING);
        let mut times = Rows::new(2, hop);
        times[0].iter_mut().enumerate().for_each(|(index, time)| *time = index as f32 / hop as f32);
        Self {
            geometry,
            formants: Formants::new(geometry.rate, MAX_SINUSOIDS),
            segments: Vec::with_capacity(segments),
            times,
            fade: None,
            owners: Vec::with_capacity(segments),
            chords: [None; 2],
            formant_shifts: (FormantShift::NONE, [None; _]),
            limit: 1.0,
            tracker,
            waves: Rows::new(2, hop),
            output: Rows::new(geometry.channels, geometry.synthesis_length() / 2),
        }
    }

    pub fn reset(&mut self) {
        self.tracker.reset();
        self.segments.clear();
        self.output.clear();
        (self.limit, self.chords) = (1.0, [None; 2]);
    }

    /// Begins a frame. Tracks begin and end over its whole hop, unless it is the first after a jump with this fade
    /// around its centre.
    pub fn fade_jump(&mut self, fade: Option<Fade>) {
        let hop = self.geometry.hop;
        let fit = |fade: Fade| fade.later(hop as i64).within(0..hop as i64, self.geometry.jump_fade());
        let fade = fade.map_or(Fade::over(hop), fit);
        if self.fade.replace(fade) != Some(fade) {
            self.times[1].iter_mut().zip(0..).for_each(|(time, index)| *time = fade.gain_in(index));
        }
    }

    /// Takes a frame's sinusoids, which lie `analysis_hop` samples of source after the last frame's.
    pub fn follow(
        &mut self,
        sinusoids: &[Sinusoid<N>],
        tracker_params: &TrackerParams,
        chord: Option<Chord>,
        analysis_hop: Option<i64>,
    ) {
        let notes = chord.map_or(0, |chord| chord.sounding().count());
        let max_tracks = tracker_params.max_tracks.min(MAX_SOUNDING).min(MAX_OSCILLATORS / notes.max(1));
        self.tracker.follow(
            sinusoids,
            &TrackerParams { max_tracks, ..*tracker_params },
            analysis_hop.map(|analysis_hop| analysis_hop as f32 / self.geometry.hop as f32),
        );
    }

    /// Then moves the oscillators on to them, and notes the segments that are heard on the way.
    pub fn advance(
        &mut self,
        sinusoids: &[Sinusoid<N>],
        params: &OscillatorParams,
        analysis_hop: Option<i64>,
    ) {
        let (levels, chord) = (sinusoids.iter().map(|sinusoid| (sinusoid.hz, sinusoid.power)), params.chord);
        let keeping = chord.filter(|chord| chord.keeps_formants);
        if params.formant_ratio != 1.0 || keeping.is_some() {
            self.formants.fit(levels.clone());
        }
        let shift = |ratio| self.formants.shift(levels.clone(), params.formant_ratio / ratio);
        let of_voice = |index| {
            keeping
                .map(|chord| chord.voices[index])
                .filter(|voice: &Voice| voice.gain > 0.0)
                .map(|voice| shift(voice.ratio))
        };
        (self.formant_shifts, self.chords) =
            ((shift(1.0), std::array::from_fn(of_voice)), [self.chords[1], chord]);
        self.segments.clear();
        self.owners.clear();
        let analysis_hop = analysis_hop.unwrap_or(0) as f64;
        for (Track { oscillator, sinusoid, sounds, missed, .. }, index) in
            self.tracker.tracks.iter_mut().zip(0..)
        {
            let gain = if *sounds { self.formants.gain(self.formant_shifts.0, sinusoid.hz) } else { 0.0 };
            self.segments.extend(match missed {
                0 => oscillator.follow(sinusoid, gain, params, analysis_hop, &self.geometry),
                _ => oscillator.fade_out(&self.geometry),
            });
            self.owners.resize(self.segments.len(), index);
        }
    }

    /// The work of [`follow`](Self::follow) or of [`advance`](Self::advance), with the tracks that there are now.
    pub fn tracking_work(&self) -> f32 {
        18.0 * self.tracker.tracks.len() as f32
    }

    /// The work of playing the segments of the latest frame, and this many more.
    pub fn playing_work(&self, more: usize) -> f32 {
        let notes = self.chords[1].map_or(1, |chord| chord.sounding().count());
        0.35 * (self.geometry.hop * ((self.segments.len() + more) * notes)) as f32
    }

    pub fn play(&mut self, share: Share) {
        let which = share.of(self.segments.len());
        if self.chords == [None; 2] {
            self.segments[which]
                .iter()
                .for_each(|segment| add(segment, &self.times, &mut self.waves, &mut self.output));
        } else {
            which.for_each(|index| self.play_voices(index));
        }
    }

    fn play_voices(&mut self, index: usize) {
        let (segment, track) =
            (&self.segments[index], &mut self.tracker.tracks[usize::from(self.owners[index])]);
        let ([last, now], (own_shift, shifts)) =
            (self.chords.map(|chord| chord.unwrap_or_else(Chord::plain)), self.formant_shifts);
        if self.chords[0].is_none() {
            track.voices = plain_voices();
        }
        let hz = track.oscillator.frequency / self.geometry.hop_seconds();
        for (index, state) in track.voices.iter_mut().enumerate() {
            let voice = now.voices[index];
            let formant =
                shifts[index].map_or(1.0, |shift| self.formants.change(own_shift, shift, track.sinusoid.hz));
            let edge = if voice.ratio > 1.0 { edge_gain(hz * voice.ratio, &self.geometry) } else { 1.0 };
            // The plain sound has no rotation, so it begins afresh after any chord.
            let keys = if self.chords[1].is_none() {
                [Voice { key: u8::MAX, ..last.voices[index] }, voice]
            } else {
                [last.voices[index], voice]
            };
            for segment in state.follow(segment, keys, voice.gain * formant * edge) {
                add(&segment, &self.times, &mut self.waves, &mut self.output);
            }
        }
    }

    /// Writes the phases of the tracks that sound.
    pub fn hand_over(&self, handover: &mut Handover) {
        let (rows, all) = (handover.write(0.0, false), 0..self.geometry.bins());
        for track in self.tracker.tracks.iter().filter(|track| track.oscillator.gain > 0.0) {
            let top = (f64::from(track.sinusoid.hz) / self.geometry.bin_hz()).round() as usize;
            for (row, value) in rows.iter_mut().zip(track.oscillator.values()) {
                Handover::bins_around(top, &all).for_each(|bin| row[bin] += value);
            }
        }
    }

    /// Lowers what this frame has played, if it peaks over `ceiling` for each voice.
    pub fn keep_under(&mut self, ceiling: f32) {
        let half = self.geometry.hop / 2;
        let loudest = self.output.iter().map(|row| peak(&row[half..])).fold(1e-30, f32::max);
        let gains = |chord: &Option<Chord>| {
            chord.map_or(1.0, |chord| chord.voices.iter().map(|voice| voice.gain).sum())
        };
        let ceiling = ceiling * self.chords.iter().map(gains).fold(1.0, f32::max);
        let [from, to] = [self.limit, (ceiling / loudest).min(1.0)];
        self.limit = to;
        if from.min(to) < 1.0 {
            // The hop is the end of the last frame's segment and the start of this one's. The gain
            // moves in the half that allows the higher one.
            let fade = Fade::new(if to < from { 0 } else { half as i64 }, half as i64);
            for row in self.output.iter_mut() {
                for (index, sample) in row[..2 * half].iter_mut().enumerate() {
                    *sample *= fade.between(from, to, index as i64);
                }
            }
        }
    }

    /// Adds the completed hop to `block`, and ends the frame.
    pub fn finish(&mut self, block: &mut Rows<f32>) {
        block.add(&self.output);
        self.output.slide(self.geometry.hop);
    }

    /// The ID, the frequency in hertz and the power of each track, as it is heard.
    pub fn sounding(&self) -> impl Iterator<Item = (u32, f32, f32)> {
        self.tracker.tracks.iter().filter(|track| track.oscillator.gain > 0.0).map(
            |Track { id, sinusoid, oscillator, .. }| {
                (
                    *id,
                    (oscillator.frequency / self.geometry.hop_seconds()) as f32,
                    sinusoid.power * oscillator.gain.powi(2),
                )
            },
        )
    }
}

fn add<const N: usize>(
    segment: &Segment<N>,
    times: &Rows<f32>,
    waves: &mut Rows<f32>,
    output: &mut Rows<f32>,
) {
    let times = [&times[0], &times[usize::from(segment.eased)]];
    add_segment(segment.phase, [&segment.from, &segment.to], times, waves, output);
}

kernel!(
    /// Adds a segment to the last hop of `output`. `times` are those of its phase and of its level, and
    /// `waves` has two rows of scratch.
    fn add_segment(
        phase: [f32; 4],
        ends: [&[Complex]; 2],
        times: [&[f32]; 2],
        waves: &mut Rows<f32>,
        output: &mut Rows<f32>,
    ) {
        let mut rows = waves.iter_mut();
        let (Some(cosines), Some(sines)) = (rows.next(), rows.next()) else { return };
        let ([a, b, c, d], [times, fades]) = (phase, times);
        for ((cosine, sine), &time) in cosines.iter_mut().zip(&mut *sines).zip(times) {
            let turns = mul_add::<FMA>(mul_add::<FMA>(mul_add::<FMA>(d, time, c), time, b), time, a);
            Complex { re: *cosine, im: *sine } = phasor::<FMA>(turns);
        }
        for ((output, from), to) in output.iter_mut().zip(ends[0]).zip(ends[1]) {
            let (start, slope) = (output.len() - times.len(), to - from);
            for (((out, &cosine), &sine), &time) in
                output[start..].iter_mut().zip(&*cosines).zip(&*sines).zip(fades)
            {
                let (re, im) =
                    (mul_add::<FMA>(slope.re, time, from.re), mul_add::<FMA>(slope.im, time, from.im));
                *out = mul_add::<FMA>(re, cosine, mul_add::<FMA>(-im, sine, *out));
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn segments_follow_their_cubic_phase_and_straight_amplitude() {
        let (from, to) = ([Complex::new(0.3, -0.2); 2], [Complex::new(-0.1, 0.4); 2]);
        let segments: Vec<Segment<2>> = test_values(12, 1)
            .chunks(4)
            .map(|v| Segment { phase: [v[0], 20.0 * v[1], v[2], v[3]], eased: false, from, to })
            .collect();
        let times: Box<[f32]> = (0..90).map(|index| index as f32 / 90.0).collect();
        let plain = |&time: &f32| -> f32 {
            let turns =
                |segment: &Segment<2>| segment.phase.iter().rev().fold(0.0, |sum, term| sum * time + term);
            let amplitude = from[0] + (to[0] - from[0]) * time;
            segments
                .iter()
                .map(|segment| (amplitude * Complex::cis(std::f32::consts::TAU * turns(segment))).re)
                .sum()
        };
        for version in versions!(add_segment) {
            let mut output = Rows::new(2, 135);
            for Segment { phase, from, to, .. } in &segments {
                version(*phase, [from, to], [&times; 2], &mut Rows::new(2, 90), &mut output);
            }
            assert_close(&output[1][45..], times.iter().map(plain), 5e-5);
        }
    }
}
