//! Fades the direct sound to its vibrato, which makes it a little late, only while there is one.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::engines::warp::direct::DirectWarp;
use crate::dsp::input::sources::Sources;
use crate::dsp::math::fade::Fade;
use crate::dsp::playhead::Playhead;

/// Any longer and a wheel is felt to lag.
const FADE_HOPS: u8 = 8;

/// The sound stays late for this long after the vibrato has gone, so that a wheel near its rest does not splice it.
const LINGER_SECONDS: f64 = 0.5;

pub(super) struct DirectVibrato {
    pub warp: DirectWarp,
    linger: i64,
    /// When the present hop began, while the warp is at work.
    start: Option<i64>,
    /// How far the fade has come, at that hop's start and at its end, and until when it stays in.
    shares: [u8; 2],
    until: i64,
    /// When the warp has had enough input to be heard.
    filled_at: i64,
    /// Whether any sound has been played.
    has_started: bool,
}

impl DirectVibrato {
    pub fn new(frames: Geometry) -> Self {
        let linger = (LINGER_SECONDS * frames.rate) as i64;
        Self {
            warp: DirectWarp::new(frames),
            linger,
            start: None,
            shares: [0; 2],
            until: 0,
            filled_at: 0,
            has_started: false,
        }
    }

    pub fn reset(&mut self) {
        (self.start, self.shares, self.until, self.has_started) = (None, [0; 2], 0, false);
    }

    pub fn due(&self) -> i64 {
        self.start.map_or(i64::MAX, |start| start + self.warp.hop as i64)
    }

    /// The place in the warp's input of the sample at `time`, while it takes any.
    pub fn place_of(&self, time: i64) -> Option<usize> {
        self.start.map(|start| (time - start) as usize)
    }

    pub fn is_slow(&self) -> bool {
        self.start.is_some() && self.warp.is_slow()
    }

    /// In samples.
    pub fn delay(&self) -> usize {
        if self.shares[1] > 0 { self.warp.delay() } else { 0 }
    }

    pub fn run_due(&mut self, time: i64, playhead: &Playhead, sources: Sources<'_>) {
        let (is_on, is_first) =
            (playhead.settings().warps(), !std::mem::replace(&mut self.has_started, true));
        let is_new = self.start.is_none() && is_on;
        if is_new {
            self.warp.reset();
            self.filled_at = time + (self.warp.delay() + self.warp.delay() / 2) as i64;
        } else if time < self.due() {
            return;
        }
        if self.warp.play(time, playhead, sources) {
            self.until = time + self.linger;
        }
        let share = self.shares[1];
        let is_wanted = is_on && time < self.until && (is_first || share > 0 || time >= self.filled_at);
        self.shares = match is_wanted {
            true if is_first => [FADE_HOPS; 2],
            true => [share, FADE_HOPS.min(share + 1)],
            false => [share, share.saturating_sub(1)],
        };
        self.start = (is_on || self.shares != [0; 2]).then_some(time);
    }

    /// Turns the direct sound from `time` on into what is heard of it.
    pub fn apply(&self, channel: usize, time: i64, samples: &mut [f32]) {
        let Some(first) = self.place_of(time).filter(|_| self.shares != [0; 2]) else { return };
        // The fade is so many hops along at this hop's start, and goes on, stands or goes back.
        let (hop, [from, to]) = (self.warp.hop as i64, self.shares.map(i64::from));
        let fade = Fade::over(usize::from(FADE_HOPS) * self.warp.hop);
        for ((sample, &swung), index) in
            samples.iter_mut().zip(&self.warp.output(channel)[first..]).zip(first as i64..)
        {
            *sample = fade.between(*sample, swung, from * hop + (to - from) * index);
        }
    }
}
