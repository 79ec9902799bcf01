//! What a scheduler adds to play with no latency.
//!
//! Its frames are those of `live`, begun before their time, so they can play only what lies 15 ms behind now. The rest is
//! the *direct* sound: the input or a tape's reading of it, with the vibrato that goes sample by sample. That fills in,
//! under the same window, for each frame that is left to it.

mod placer;
mod vibrato;

use placer::{Placement, Placer};
use vibrato::DirectVibrato;

use super::tape::DirectTape;
use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::input::reader::RUN;
use crate::dsp::input::source::Source;
use crate::dsp::input::sources::Sources;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fade::Fade;
use crate::dsp::math::table::Table;
use crate::dsp::playhead::Playhead;
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::stretch::synthesis_weights;

/// The editor is told of the most that the sound was late in about this time, which covers a bar.
const LATENESS_SECONDS: f64 = 2.5;

/// After this many frames in a row, none that was left to the direct sound is still heard.
const OVERLAPPING_FRAMES: usize = 5;

pub(super) struct Direct {
    geometry: Geometry,
    placer: Placer,
    tape: DirectTape,
    vibrato: DirectVibrato,
    /// How far the vibrato has been given the tape's sound.
    fed: i64,
    window: Table<f32>,
    /// The sum of the windows of the frames that the engine plays, from the next hop on, and how many it has played in a row.
    played: Rows<f32>,
    in_a_row: usize,
    /// By how many samples those are heard late, and for how many hops the engine is not heard at all.
    warp_delay: usize,
    dropped_hops: usize,
    /// The direct sound's share of the wet, on each sample of the hop in play.
    shares: Box<[f32]>,
    /// The most samples by which the wet sound has lately been late, and when it was.
    lateness: (f64, i64),
}

impl Direct {
    pub fn new(geometry: Geometry, heads: usize) -> Self {
        Self {
            geometry,
            placer: Placer::new(geometry, heads),
            tape: DirectTape::new(Format { rate: geometry.rate, channels: geometry.channels }),
            vibrato: DirectVibrato::new(geometry),
            fed: 0,
            window: synthesis_weights(&geometry),
            played: Rows::new(1, geometry.synthesis_length() + geometry.lookahead()),
            in_a_row: 0,
            warp_delay: 0,
            dropped_hops: 0,
            shares: zeroed(geometry.hop),
            lateness: (0.0, 0),
        }
    }

    pub fn start(&mut self, time: i64) {
        self.placer.reset();
        self.tape.start(time);
        self.vibrato.reset();
        self.played.clear();
        (self.fed, self.in_a_row, self.dropped_hops, self.lateness) = (time, 0, 0, (0.0, time));
    }

    pub fn due(&self) -> i64 {
        self.tape.due().min(self.vibrato.due())
    }

    /// `has_changed` says whether the heads' paths have.
    pub fn run_due(&mut self, time: i64, playhead: &Playhead, sources: Sources<'_>, has_changed: bool) {
        self.feed_vibrato(time, sources.input);
        self.vibrato.run_due(time, playhead, sources);
        if has_changed || self.tape.due() <= time {
            self.tape.run_due(time, playhead, sources, has_changed);
        }
    }

    fn feed_vibrato(&mut self, time: i64, source: &dyn Source) {
        let (from, mut input) = (std::mem::replace(&mut self.fed, time), [0.0; RUN]);
        let Some(first) = self.vibrato.place_of(from) else { return };
        for (channel, row) in self.vibrato.warp.input().iter_mut().enumerate() {
            for (run, start) in
                row[first..][..(time - from) as usize].chunks_mut(RUN).zip((from..).step_by(RUN))
            {
                source.read(channel, start, &mut input[..run.len()]);
                run.iter_mut()
                    .zip(self.tape.play(channel, start, &input))
                    .for_each(|(own, sample)| *own = sample);
            }
        }
    }

    /// Takes the frame that begins, or else makes a request in which its heads are where they can read. `block` is the
    /// hop that starts now.
    pub fn place(
        &mut self,
        request: &FrameRequest,
        input: &dyn Source,
        is_ahead: bool,
        block: &mut Rows<f32>,
    ) {
        let may_go_direct = request.route.may_go_direct && !self.vibrato.is_slow();
        let late = match self.placer.place(request, input, may_go_direct, is_ahead) {
            Placement::Engine { lateness } => lateness,
            placement => {
                if placement == Placement::TakenBack {
                    self.take_back(block);
                }
                self.tape.delay() as f64 + self.vibrato.delay() as f64
            }
        };
        let centre = request.controls.centre;
        if late >= self.lateness.0
            || (centre - self.lateness.1) as f64 > LATENESS_SECONDS * self.geometry.rate
        {
            self.lateness = (late, centre);
        }
    }

    /// Whether the latest frame is left to the direct sound.
    pub fn has_frame(&self) -> bool {
        self.placer.is_direct()
    }

    /// What the engine is to make of the latest frame.
    pub fn request(&self) -> &FrameRequest {
        self.placer.request()
    }

    pub fn lateness_seconds(&self) -> f64 {
        self.lateness.0 / self.geometry.rate
    }

    /// Fades back to the direct sound over the hop that starts now, and drops the frames that were to follow.
    fn take_back(&mut self, block: &mut Rows<f32>) {
        let fade = Fade::over(self.geometry.hop);
        for (index, share) in self.shares.iter_mut().enumerate() {
            *share = fade.between(*share, 1.0, index as i64);
            block.iter_mut().for_each(|row| row[index] *= fade.gain_out(index as i64));
        }
        self.played.clear();
        self.dropped_hops = OVERLAPPING_FRAMES;
    }

    /// Takes the hop that a frame has completed, and the wet gain over it. A frame that the engine `has_played`
    /// is heard a little later if it has gone through the warp.
    pub fn finish(&mut self, block: &mut Rows<f32>, has_played: bool, is_warped: bool, wet_gains: &[f32]) {
        self.in_a_row = if has_played { OVERLAPPING_FRAMES.min(self.in_a_row + 1) } else { 0 };
        if self.in_a_row == 1 {
            self.warp_delay = if is_warped { self.vibrato.warp.lead() } else { 0 };
        }
        if self.dropped_hops > 0 && !has_played {
            block.clear();
        }
        self.dropped_hops = self.dropped_hops.saturating_sub(1);
        if has_played {
            self.played[0][self.warp_delay..]
                .iter_mut()
                .zip(self.window.iter())
                .for_each(|(sum, weight)| *sum += weight);
        }
        let is_all_played = self.in_a_row == OVERLAPPING_FRAMES;
        for (share, played) in self.shares.iter_mut().zip(&self.played[0]) {
            *share = if is_all_played { 0.0 } else { 1.0 - played };
        }
        for row in block.iter_mut() {
            row.iter_mut().zip(wet_gains).for_each(|(sample, gain)| *sample *= gain);
        }
        self.played.slide(self.geometry.hop);
    }

    /// Adds the dry and the direct sound to `out`, which starts at `time`, on sample `first` of the hop in play. That
    /// has these dry and wet gains.
    pub fn add(
        &self,
        channel: usize,
        time: i64,
        first: usize,
        [dry, wet]: &[Box<[f32]>; 2],
        source: &dyn Source,
        out: &mut [f32],
    ) {
        let (mut input, mut direct) = ([0.0; RUN], [0.0; RUN]);
        for (run, out) in out.chunks_mut(RUN).enumerate() {
            let start = time + (run * RUN) as i64;
            let [dry, wet, shares] =
                [dry, wet, &self.shares].map(|gains| &gains[first + run * RUN..][..out.len()]);
            let (input, direct) = (&mut input[..out.len()], &mut direct[..out.len()]);
            source.read(channel, start, input);
            direct
                .iter_mut()
                .zip(self.tape.play(channel, start, input))
                .for_each(|(own, sample)| *own = sample);
            self.vibrato.apply(channel, start, direct);
            for index in 0..out.len() {
                out[index] += dry[index] * input[index] + wet[index] * shares[index] * direct[index];
            }
        }
    }
}
