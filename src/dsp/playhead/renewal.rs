//! The fade from a frozen sound to the one that a hit has brought.

use std::f32::consts::FRAC_PI_2;

use super::freeze::Freeze;
use crate::dsp::control::geometry::Format;
use crate::dsp::input::blend::Blend;
use crate::dsp::math::window::smooth_step;

/// Frames are told of a fade for this long after its end, so that each engine has one of the new sound alone.
const AFTERMATH_SECONDS: f64 = 0.04;

pub(super) struct Renewal {
    /// How far the capture of the next sound has come.
    pub capture: Freeze,
    /// What was heard when the fade began, with the new sound first and still silent.
    from: Blend,
    since: i64,
    length: i64,
}

impl Renewal {
    pub const NONE: Self = Self { capture: Freeze::Off, from: Blend::only(0), since: i64::MIN, length: 0 };

    /// Fades from what is `heard` to the sound on sample `new`. The softest of the old ones gives way.
    pub fn begin(&mut self, mut heard: Blend, new: i64, time: i64, length: i64) {
        heard.0.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        heard.0[0] = (new, 0.0);
        *self = Self { capture: Freeze::Off, from: heard, since: time, length: length.max(1) };
    }

    /// For the freeze that has been held since then. Different notes keep their joint power.
    pub fn at(&self, held_since: i64, time: i64, format: Format) -> Option<Blend> {
        (held_since == self.since && time < self.since + self.length + format.samples(AFTERMATH_SECONDS))
            .then(|| {
                let along = smooth_step((time - self.since) as f32 / self.length as f32);
                let mut blend =
                    Blend(self.from.0.map(|(at, gain)| (at, gain * (FRAC_PI_2 * (1.0 - along)).sin())));
                blend.0[0].1 = (FRAC_PI_2 * along).sin();
                blend
            })
    }
}
