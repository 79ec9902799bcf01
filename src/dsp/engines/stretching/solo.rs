//! `solo`: pitch-synchronous overlap-add, for one voice or instrument.
//!
//! Marks lie a period apart in the source. In the output they lie a period of the new pitch apart, and
//! each takes the source's mark that is nearest to the playhead, so periods are repeated or dropped
//! whole. From one mark to the next, the sound after the first fades into the sound before the second.
//! Both are resampled by the ratio at which the formants move.

use super::period::{Match, PeriodFinder};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Share;
use crate::dsp::input::reader::{Pass, RUN, Reader};
use crate::dsp::input::source::Source;
use crate::dsp::input::sources::{SourceId, Sources};
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::phase::phasor;
use crate::dsp::math::random::random;
use crate::dsp::math::resampler::MAX_STEP;
use crate::dsp::math::simd::kernel;
use crate::dsp::playhead::ReadPosition;
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::stretch::Overlap;

/// Sound whose periods match less than this has no pitch to move.
const VOICED: f32 = 0.3;
/// Its marks lie this far apart, give or take a third, so that repeats make no tone.
const UNVOICED_SECONDS: f64 = 0.006;
/// At rest they are taken from this much of the sound behind the playhead.
const SCATTER_SECONDS: f64 = 0.04;
/// The period is measured no more often than this.
const MEASURE_SECONDS: f64 = 0.003;
/// A mark moves towards its pulse by at most this share of a period.
const MAX_PULSE_STEP: f64 = 0.2;
/// A mark that has jumped moves by at most this share of a period to match the sound before it.
const MAX_ALIGNMENT: f64 = 0.125;

/// The marks go on in the source until they are this many periods from the playhead.
const MAX_ASTRAY: f64 = 0.75;
/// Pulses that come more often are louder, by about this power of their rate.
const LEVEL_LAW: f32 = 0.4;

kernel!(
    /// For the sound that leaves and the one that comes. Each has its first distance from its mark, as a share of
    /// its fade, and that from sample to sample.
    fn fade_weights(distances: [[f32; 2]; 2], gains: [f32; 2], correlation: f32) -> [[f32; RUN]; 2] {
        let mut weights = [[0.0; RUN]; 2];
        for (weights, [first, step]) in weights.iter_mut().zip(distances) {
            for (index, weight) in weights.iter_mut().enumerate() {
                *weight =
                    0.5 + 0.5 * phasor::<FMA>((first + step * index as i32 as f32).abs().min(1.0) / 2.0).re;
            }
        }
        let [of_leaving, of_coming] = &mut weights;
        for (leaving, coming) in of_leaving.iter_mut().zip(of_coming) {
            // Sounds that do not match add up in power, not in amplitude.
            let make_up = 1.0 / (1.0 - 2.0 * (1.0 - correlation) * *leaving * *coming).sqrt();
            (*leaving, *coming) = (*leaving * gains[0] * make_up, *coming * gains[1] * make_up);
        }
        weights
    }
);

/// Where the playhead is at one time, and how the sound is changed.
#[derive(Clone, Copy)]
struct Controls {
    time: i64,
    position: ReadPosition,
    pitch: f64,
    /// The ratio by which formants move.
    step: f64,
    /// How far the position runs ahead of its time.
    lead: usize,
}

/// How marks lie at one moment. Lengths are in samples.
#[derive(Clone, Copy)]
struct Spacing {
    is_voiced: bool,
    /// From one mark to the next in the source, and the ratio by which they lie closer in the output.
    period: f64,
    pitch: f64,
    /// 1, or -1 in reverse.
    direction: f64,
    /// How far the source may be read, and the last mark at which neither sound reads further.
    horizon: f64,
    latest: f64,
}

/// The output from one mark to the next.
#[derive(Clone, Copy, Default)]
struct Segment {
    /// When it starts and ends, in samples of output, and the two marks, each in its source.
    times: [f64; 2],
    sources: [SourceId; 2],
    marks: [f64; 2],
    /// For the sound around each mark: its step, negative in reverse, for how long it is heard, and how loud.
    steps: [f64; 2],
    fades: [f64; 2],
    gains: [f32; 2],
    /// Of the two sounds that it fades between.
    correlation: f32,
}

/// One of several random numbers from 0 to 1 for the segment that starts at `time`.
fn chance(time: f64, index: u32) -> f64 {
    f64::from(random(time as i64 as u32, index))
}

pub(super) struct Solo {
    geometry: Geometry,
    finder: PeriodFinder,
    reader: Reader,
    /// The latest period, and the time in samples at which it was measured.
    period: Match,
    measured: f64,
    segment: Segment,
    /// Whether the latest frame is solo.
    pub is_on: bool,
    /// At the centre of the block in work, which is that of the frame before, and at the next one's.
    controls: [Option<Controls>; 2],
    /// When the latest jump's fade ends, and the controls on both of its sides, until that has been played.
    jump: Option<(i64, [Controls; 2])>,
    /// The sum of the synthesis windows of the frames that are solo. The stretcher plays the others.
    share: Overlap,
    block: Rows<f32>,
}

impl Solo {
    pub fn new(geometry: Geometry) -> Self {
        Self {
            geometry,
            finder: PeriodFinder::new(&geometry),
            reader: Reader::new(MAX_STEP),
            period: Match::default(),
            measured: f64::MIN,
            segment: Segment::default(),
            is_on: false,
            controls: [None; 2],
            jump: None,
            share: Overlap::new(&geometry, 1),
            block: Rows::new(geometry.channels, geometry.hop),
        }
    }

    pub fn reset(&mut self) {
        (self.is_on, self.controls, self.jump) = (false, [None; 2], None);
        self.share.clear();
    }

    /// `lead` says how far the phase of the stretcher's last frame was ahead of its position.
    pub fn begin(&mut self, request: &FrameRequest, is_on: bool, lead: impl FnOnce() -> f64) {
        let (position, vibrato) = (request.position(), (request.added_warp.vibrato.cents / 1200.0).exp2());
        let pitch = request.route.pitch_ratio * vibrato;
        // Under the tape it only fades out, and reads the input at now for that.
        let source = if position.source == SourceId::Tape { SourceId::Input } else { position.source };
        let position = ReadPosition { source, ..position };
        let controls = Controls {
            time: request.controls.centre,
            position,
            pitch,
            step: (pitch * request.route.formant_ratio).min(MAX_STEP),
            lead: request.added_warp.lead,
        };
        let hop = self.geometry.hop as i64;
        let earlier =
            Controls { time: controls.time - hop, position: position.later(-hop as f64), ..controls };
        let before = self.controls[1].unwrap_or(earlier);
        (self.controls, self.is_on) = ([Some(before), Some(controls)], is_on);
        self.jump.take_if(|&mut (end, _)| end < before.time - hop / 2);
        if let Some(fade) = request.jump {
            self.share.jump(fade);
            self.jump = Some((controls.time + fade.end(), [before, controls]));
        }
        if is_on && !self.is_heard() {
            let before = if request.jump.is_some() { earlier } else { before };
            self.jump.take_if(|_| request.jump.is_some()).inspect(|_| self.controls[0] = Some(earlier));
            let (time, step) = ((before.time - hop / 2) as f64, before.step.copysign(before.position.speed));
            let mark = before.position.sample + step.signum() * (lead() - before.pitch * (hop / 2) as f64);
            self.segment = Segment {
                times: [time; 2],
                sources: [before.position.source; 2],
                marks: [mark; 2],
                steps: [step; 2],
                gains: [1.0; 2],
                ..Segment::default()
            };
            self.measured = f64::MIN;
        }
        if is_on {
            self.share.add_window();
        }
    }

    /// Where the source has the phases that the output will have at this frame's centre.
    pub fn position(&self) -> ReadPosition {
        let Some(Controls { time, position, pitch, .. }) = self.controls[1] else {
            return ReadPosition::default();
        };
        let Segment { times, marks, steps, .. } = self.segment;
        ReadPosition { sample: marks[1] + pitch.copysign(steps[1]) * (time as f64 - times[1]), ..position }
    }

    pub fn is_heard(&self) -> bool {
        self.share.is_ringing()
    }

    /// Makes a share of the block.
    pub fn play(&mut self, sources: Sources<'_>, share: Share) {
        let Some(controls) = self.controls[0] else { return };
        let (start, mut left) = (controls.time - self.geometry.hop as i64 / 2, share.of(self.geometry.hop));
        while !left.is_empty() {
            let time = (start + left.start as i64) as f64;
            while self.segment.times[1] <= time {
                let controls = self.controls_of_next_segment().unwrap_or(controls);
                self.segment =
                    self.next_segment(sources.get(controls.position.source), self.segment, controls);
            }
            let count = ((self.segment.times[1] - time).ceil() as usize).min(RUN).min(left.len());
            self.play_run(sources, time, left.start..left.start + count);
            left.start += count;
        }
    }

    /// Around a jump, the last segment that ends by the jump's own time fades to the new path.
    fn controls_of_next_segment(&self) -> Option<Controls> {
        let ((end, sides), [start, time]) = (self.jump?, self.segment.times);
        Some(sides[usize::from(time + 2.0 * (time - start) > end as f64)])
    }

    fn next_segment(&mut self, source: &dyn Source, last: Segment, controls: Controls) -> Segment {
        let (time, mark) = (last.times[1], last.marks[1]);
        let playhead = controls.position.later(time - controls.time as f64);
        let is_same_source = playhead.source == last.sources[1];
        let horizon = (playhead.sample + self.lookahead(playhead.speed) - controls.lead as f64)
            .min(source.arrived() as f64);
        if time - self.measured >= MEASURE_SECONDS * self.geometry.rate {
            let centre =
                if is_same_source { mark } else { playhead.sample }.min(horizon - self.finder.longest as f64);
            (self.period, self.measured) = (self.finder.find(source, centre as i64), time);
        }
        let direction = if playhead.speed == 0.0 { last.steps[1].signum() } else { playhead.speed.signum() };
        let spacing @ Spacing { period, pitch, .. } =
            self.spacing(time, controls.step, controls.pitch, direction, horizon);

        let (mut next, mut correlation) = self.next_mark(source, last, playhead, spacing);
        let (mut length, mut gain) = (period / pitch, 1.0);
        if pitch != controls.step {
            // Moving a mark in both the source and the output moves the fades, and leaves the sound in place.
            let shift = self.way_to_pulse(source, next, spacing) * period.min(length * controls.step);
            if next + shift < spacing.latest {
                (next, length) = (next + shift, length + direction * shift / controls.step);
            }
            (gain, correlation) = (((controls.step / pitch) as f32).powf(LEVEL_LAW).min(2.0), 1.0);
        }
        let fade = length * (period / pitch.max(controls.step)) * pitch / period;
        Segment {
            times: [time, time + length],
            sources: [last.sources[1], playhead.source],
            marks: [mark, next],
            steps: [last.steps[1], direction * controls.step],
            fades: [fade * (1.5 * controls.step / last.steps[1].abs()).min(1.0), fade],
            gains: [last.gains[1], gain],
            correlation: correlation.clamp(0.0, 1.0),
        }
    }

    /// How far beyond the playhead a live input has arrived, anywhere in the block. The block lies a hop before the
    /// frame, which leaves a slow head half a hop more, and takes up to a hop from a fast one.
    fn lookahead(&self, speed: f64) -> f64 {
        let hops_lost = (speed - 2.0).clamp(-1.0, 2.0) / 2.0;
        self.geometry.lookahead() as f64 - self.geometry.hop as f64 * hops_lost
    }

    fn spacing(&self, time: f64, step: f64, pitch: f64, direction: f64, horizon: f64) -> Spacing {
        let is_voiced = self.period.correlation > VOICED;
        let (period, pitch) = if is_voiced {
            (self.period.lag, pitch)
        } else {
            (UNVOICED_SECONDS * self.geometry.rate * (1.0 + chance(time, 0) * 2.0 / 3.0), step)
        };
        let (length, fade) = (period / pitch, period / pitch.max(step));
        let reach = self.reader.resampler.reach(step) as f64 + period * MAX_ALIGNMENT;
        let latest = horizon - reach + length.min(period)
            - (period - fade).max(0.0)
            - if direction < 0.0 { period } else { 0.0 };
        Spacing { is_voiced, period, pitch, direction, horizon, latest }
    }

    /// The mark a period on, or else the one nearest to the playhead, and how well its sound matches the last's.
    fn next_mark(
        &mut self,
        source: &dyn Source,
        last: Segment,
        playhead: ReadPosition,
        spacing: Spacing,
    ) -> (f64, f32) {
        let (time, mark, Spacing { period, pitch, latest, .. }) = (last.times[1], last.marks[1], spacing);
        let wanted = (playhead.sample + playhead.speed * (period / pitch)).min(latest - period / 2.0);
        if playhead.source != last.sources[1] {
            return (wanted, 0.0);
        }
        let following = mark + spacing.direction * period;
        if (wanted - following).abs() <= MAX_ASTRAY * period && following <= latest {
            return (following, 1.0);
        }
        let next = if spacing.is_voiced {
            following + ((wanted - following) / period).round() * period
        } else {
            let scatter = SCATTER_SECONDS * self.geometry.rate * (1.0 - 2.0 * playhead.speed.abs()).max(0.0);
            wanted + (chance(time, 1) * period - (chance(time, 2) + 0.5) * scatter)
        };
        if self.measured == time {
            self.align(source, mark, next, spacing)
        } else {
            (next, self.period.correlation)
        }
    }

    /// Moves the `next` mark to where the sound before it best matches that after `mark`.
    fn align(&mut self, source: &dyn Source, mark: f64, next: f64, spacing: Spacing) -> (f64, f32) {
        let Spacing { period, horizon, .. } = spacing;
        let starts = if spacing.direction > 0.0 { [mark, next - period] } else { [mark - period, next] };
        let end = starts[0].max(starts[1]) + self.finder.compared(period) as f64 + period * MAX_ALIGNMENT;
        let whole = starts.map(|start| (start - (end - horizon).max(0.0)).round());
        let found = self.finder.align(
            source,
            whole.map(|start| start as i64),
            period,
            (period * MAX_ALIGNMENT) as usize,
        );
        (next + (found.lag + (whole[1] - whole[0]) - (starts[1] - starts[0])), found.correlation)
    }

    /// The share of a period by which a mark is to move towards its pulse.
    fn way_to_pulse(
        &mut self,
        source: &dyn Source,
        mark: f64,
        Spacing { period, horizon, .. }: Spacing,
    ) -> f64 {
        let before = ((mark + period - horizon) / period).ceil().max(0.0) * period;
        self.finder.pulse(source, (mark - before) as i64, period).clamp(-MAX_PULSE_STEP, MAX_PULSE_STEP)
    }

    /// Makes these samples of the block, from `time` on.
    fn play_run(&mut self, all: Sources<'_>, time: f64, run: std::ops::Range<usize>) {
        let Segment { times, sources, marks, steps, fades, gains, correlation } = self.segment;
        let distances = [0, 1]
            .map(|side| [time - times[side], 1.0].map(|samples| (samples / fades[side].max(1e-6)) as f32));
        let mut weights = fade_weights(distances, gains, correlation);
        let is_one_sound = (sources[0], steps[0]) == (sources[1], steps[1])
            && (marks[1] - marks[0] - steps[0] * (times[1] - times[0])).abs() < 1e-3;
        if is_one_sound {
            weights[0] = std::array::from_fn(|index| weights[0][index] + weights[1][index]);
        }
        self.block.iter_mut().for_each(|block| block[run.clone()].fill(0.0));
        for side in 0..if is_one_sound { 1 } else { 2 } {
            let (position, step) = (marks[side] + steps[side] * (time - times[side]), steps[side]);
            let pass = Pass { source: sources[side], path: [position, step, 0.0, 0.0], step };
            self.reader.add(all, pass, &weights[side][..run.len()], &mut self.block, run.start);
        }
    }

    /// Adds the completed hop to `block`, and ends the frame.
    pub fn finish(&mut self, block: &mut Rows<f32>) {
        let is_heard = self.is_heard();
        self.share.finish(|_, shares| {
            for (block, own) in block.iter_mut().zip(self.block.iter()).filter(|_| is_heard) {
                block.iter_mut().zip(own).zip(shares).for_each(|((out, own), share)| *out += own * share);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn the_weights_of_sounds_that_match_add_up_to_one_and_those_of_others_in_power() {
        let step = 1.0 / RUN as f32;
        for version in versions!(fade_weights) {
            let leaving =
                (0..RUN).map(|index| 0.5 + 0.5 * (std::f32::consts::PI * step * index as f32).cos());
            let [found, coming] = version([[0.0, step], [-1.0, step]], [1.0, 2.0], 1.0);
            assert_close(&found, leaving.clone(), 1e-4);
            assert_close(&coming, leaving.map(|leaving| 2.0 * (1.0 - leaving)), 2e-4);
            let [leaving, coming] = version([[0.0, step], [-1.0, step]], [1.0; 2], 0.0);
            assert_close(&[1.0; RUN], leaving.iter().zip(coming).map(|(a, b)| a.hypot(b)), 1e-3);
        }
    }
}
