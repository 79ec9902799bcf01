//! When a freeze takes hold: at once on sound, or else just after the first sound that comes.

use crate::dsp::control::geometry::Format;
use crate::dsp::input::source::Source;

/// -66 dB, as a power. A freeze that catches no more than this waits for something louder.
const SILENCE: f32 = 2.5e-7;
/// How far back a freeze measures the level: no further than the shortest frame is heard.
const MEASURED_SECONDS: f64 = 0.005;
/// How far into the first sound a waiting freeze goes: past the attack, before the decay.
const SETTLING_SECONDS: f64 = 0.05;
/// So a freeze that is on from a recording's start holds the sound this long after it.
pub(crate) const FREEZE_SECONDS: f64 = MEASURED_SECONDS + SETTLING_SECONDS;
/// If the sound has fallen by 12 dB by then, it was a hit, and its loudest moment is held.
const DIED_AWAY: f32 = 0.06;

/// The level of a moment of sound: its power, and where its middle lies in the source.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Level {
    power: f32,
    position: i64,
}

impl Level {
    /// The sound just before sample `end`.
    pub fn behind(end: i64, source: &dyn Source, format: Format) -> Self {
        let length = format.samples(MEASURED_SECONDS);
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

/// Whether a freeze on this sample would hold any sound.
pub(crate) fn is_sounding(sample: i64, source: &dyn Source, format: Format) -> bool {
    Level::behind(sample, source, format).power > SILENCE
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freeze {
    Off,
    /// Set on silence: the heads move on, and it is measured again at this time.
    Waiting(i64),
    /// Sound has come. It is measured again at `next`, and the heads stop at `until`.
    Settling {
        next: i64,
        until: i64,
        loudest: Level,
    },
    /// Held since this time.
    Held(i64),
}

impl Freeze {
    pub fn checks_at(self) -> i64 {
        match self {
            Self::Waiting(next) | Self::Settling { next, .. } => next,
            Self::Off | Self::Held(_) => i64::MAX,
        }
    }

    /// Goes on by the `level` at `time`, and says where the heads must go back to, if anywhere.
    /// One that is off has just been asked for.
    pub fn advance(&mut self, level: Level, time: i64, format: Format) -> Option<i64> {
        let (sounding, next) = (level.power > SILENCE, time + format.samples(MEASURED_SECONDS));
        let mut back_to = None;
        *self = match *self {
            Self::Held(_) => *self,
            Self::Off if sounding => Self::Held(time),
            Self::Waiting(_) if sounding => {
                Self::Settling { next, until: time + format.samples(SETTLING_SECONDS), loudest: level }
            }
            Self::Off | Self::Waiting(_) => Self::Waiting(next),
            Self::Settling { until, loudest, .. } if time < until => Self::Settling {
                next,
                until,
                loudest: if level.power > loudest.power { level } else { loudest },
            },
            Self::Settling { loudest, .. } => {
                back_to = (level.power < DIED_AWAY * loudest.power).then_some(loudest.position);
                Self::Held(time)
            }
        };
        back_to
    }
}
