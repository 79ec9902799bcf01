//! When a freeze takes hold: at once on sound, or else just after the first sound that comes.

use crate::dsp::control::geometry::Format;
use crate::dsp::input::source::Source;

/// -66 dB, as a power. A freeze that catches no more than this waits for something louder.
const SILENCE: f32 = 2.5e-7;
/// How far back a freeze listens: no further than the shortest frame is heard.
const LISTEN_SECONDS: f64 = 0.005;
/// How far into the first sound a waiting freeze goes: past the attack, before the decay.
const CATCH_SECONDS: f64 = 0.05;
/// If the sound has fallen by 12 dB by then, it was a hit, and its loudest moment is held.
const DIED_AWAY: f32 = 0.06;

/// A moment of sound: its power, and where its middle lies in the source.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Heard {
    power: f32,
    position: i64,
}

impl Heard {
    /// The sound just before sample `end`.
    pub fn behind(end: i64, source: &dyn Source, format: Format) -> Self {
        let length = format.samples(LISTEN_SECONDS);
        let (mut block, mut energy) = ([0.0; 256], 0.0);
        for start in (end - length..end).step_by(block.len()) {
            let block = &mut block[..256.min(end - start) as usize];
            for channel in 0..format.channels {
                source.read(channel, start, block);
                energy += block.iter().map(|sample| sample * sample).sum::<f32>();
            }
        }
        Self { power: energy / length as f32, position: end - length / 2 }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freeze {
    Off,
    /// Set on silence: the heads move on, and listen again at this time.
    Waiting(i64),
    /// Sound has come. The heads listen again at `next`, and stop at `until`.
    Catching {
        next: i64,
        until: i64,
        loudest: Heard,
    },
    /// Held since this time.
    Held(i64),
}

impl Freeze {
    pub fn listens_at(self) -> i64 {
        match self {
            Self::Waiting(next) | Self::Catching { next, .. } => next,
            Self::Off | Self::Held(_) => i64::MAX,
        }
    }

    /// Goes on by what is `heard` at `time`, and says where the heads must go back to, if anywhere.
    /// One that is off has just been asked for.
    pub fn hear(&mut self, heard: Heard, time: i64, format: Format) -> Option<i64> {
        let (sounding, next) = (heard.power > SILENCE, time + format.samples(LISTEN_SECONDS));
        let mut back_to = None;
        *self = match *self {
            Self::Held(_) => *self,
            Self::Off if sounding => Self::Held(time),
            Self::Waiting(_) if sounding => {
                Self::Catching { next, until: time + format.samples(CATCH_SECONDS), loudest: heard }
            }
            Self::Off | Self::Waiting(_) => Self::Waiting(next),
            Self::Catching { until, loudest, .. } if time < until => Self::Catching {
                next,
                until,
                loudest: if heard.power > loudest.power { heard } else { loudest },
            },
            Self::Catching { loudest, .. } => {
                back_to = (heard.power < DIED_AWAY * loudest.power).then_some(loudest.position);
                Self::Held(time)
            }
        };
        back_to
    }
}
