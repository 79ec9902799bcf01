//! When a freeze takes hold: at once on sound, or else just after the first sound that comes. A hit renews it.

use super::cue::{Act, Cue, Grip, Targets};
use crate::dsp::control::geometry::Format;
use crate::dsp::input::blend::Blend;
use crate::dsp::input::sources::{Place, Sources};
use crate::dsp::math::fade::Fade;

/// -66 dB, as a power. A freeze that catches no more than this waits for something louder.
const SILENCE: f32 = 2.5e-7;
/// How far back a freeze measures the level: no further than the shortest frame is heard.
const MEASURED_SECONDS: f64 = 0.005;
/// How far into the first sound a waiting freeze goes: past the attack, before the decay.
const SETTLING_SECONDS: f64 = 0.05;
/// So a freeze that is on from a recording's start holds the sound this long after it.
#[cfg(feature = "plugin")]
pub(crate) const FREEZE_SECONDS: f64 = MEASURED_SECONDS + SETTLING_SECONDS;
/// If the sound has fallen by 12 dB by then, it was a hit, and its loudest moment is held.
const DIED_AWAY: f32 = 0.06;
/// Frames are told of a renewal for this long after its fade, so that each engine has one of the new sound alone.
const AFTERMATH_SECONDS: f64 = 0.04;

/// The power of a moment of sound, and where its middle lies.
#[derive(Clone, Copy, PartialEq)]
struct Level {
    power: f32,
    place: Place,
}

impl Level {
    /// The sound just before a place.
    fn behind(Place { source, sample: end }: Place, sources: Sources<'_>, format: Format) -> Self {
        let length = format.samples(MEASURED_SECONDS);
        let (mut block, mut energy) = ([0.0; 256], 0.0);
        for start in (end - length..end).step_by(block.len()) {
            let block = &mut block[..256.min(end - start) as usize];
            for channel in 0..format.channels {
                sources.get(source).read(channel, start, block);
                energy += block.iter().map(|sample| sample * sample).sum::<f32>();
            }
        }
        Self { power: energy / length as f32, place: Place { source, sample: end - length / 2 } }
    }
}

/// Whether a freeze on this place would hold any sound.
pub(crate) fn is_sounding(place: Place, sources: Sources<'_>, format: Format) -> bool {
    Level::behind(place, sources, format).power > SILENCE
}

/// The search for a moment to hold.
#[derive(Clone, Copy, PartialEq)]
enum Search {
    /// In silence. The level is measured again at this time.
    Waiting(i64),
    /// Sound has come. It is measured again at `next`, and the search ends at `until`.
    Settling { next: i64, until: i64, loudest: Level },
    /// Over since this time. If the sound had died away by then, its loudest moment is held.
    Found { since: i64, back_to: Option<Place> },
}

impl Search {
    fn due(self) -> i64 {
        match self {
            Self::Waiting(next) | Self::Settling { next, .. } => next,
            Self::Found { .. } => i64::MAX,
        }
    }

    /// Goes on by the `level` at `time`.
    fn after(self, level: Level, time: i64, format: Format) -> Self {
        let next = time + format.samples(MEASURED_SECONDS);
        match self {
            Self::Found { .. } => self,
            Self::Waiting(_) if level.power > SILENCE => {
                Self::Settling { next, until: time + format.samples(SETTLING_SECONDS), loudest: level }
            }
            Self::Waiting(_) => Self::Waiting(next),
            Self::Settling { until, loudest, .. } if time < until => Self::Settling {
                next,
                until,
                loudest: if level.power > loudest.power { level } else { loudest },
            },
            Self::Settling { loudest, .. } => Self::Found {
                since: time,
                back_to: (level.power < DIED_AWAY * loudest.power).then_some(loudest.place),
            },
        }
    }
}

pub(super) struct Freeze {
    format: Format,
    /// `None` while it is off.
    search: Option<Search>,
    /// After a hit, the search for the sound that is to replace the held one.
    renewal: Option<Search>,
    /// What was heard when the held sound began to fade in, with that one first and still silent, and the fade.
    fading: Option<(Blend, Fade)>,
}

impl Freeze {
    pub fn new(format: Format) -> Self {
        Self { format, search: None, renewal: None, fading: None }
    }

    pub fn is_on(&self) -> bool {
        self.search.is_some()
    }

    pub fn held_since(&self) -> Option<i64> {
        if let Search::Found { since, .. } = self.search? { Some(since) } else { None }
    }

    pub fn due(&self) -> i64 {
        self.search.map_or(i64::MAX, Search::due)
    }

    pub fn renewal_due(&self) -> i64 {
        self.renewal.map_or(i64::MAX, Search::due)
    }

    pub fn thaw(&mut self, time: i64) -> Cue {
        *self = Self::new(self.format);
        Act::Thaw.since(time)
    }

    /// Starts afresh on what is `heard`.
    pub fn catch(&mut self, time: i64, heard: Place, sources: Sources<'_>) -> Cue {
        let found = Search::Found { since: time, back_to: None };
        let waiting = Search::Waiting(time + self.format.samples(MEASURED_SECONDS));
        self.go_on(time, if is_sounding(heard, sources, self.format) { found } else { waiting })
    }

    /// Holds these places, in place of any that it has found itself.
    pub fn hold(&mut self, time: i64, targets: Targets) -> Cue {
        (self.search, self.fading) = (Some(Search::Found { since: time, back_to: None }), None);
        Act::Freeze(Grip::Held, Some(targets)).since(time)
    }

    /// Measures what is `heard` again, if that is due.
    pub fn run_due(&mut self, time: i64, heard: Place, sources: Sources<'_>) -> Option<Cue> {
        let search = self.search.filter(|search| search.due() <= time)?;
        Some(self.go_on(time, search.after(Level::behind(heard, sources, self.format), time, self.format)))
    }

    fn go_on(&mut self, time: i64, search: Search) -> Cue {
        (self.search, self.renewal, self.fading) = (Some(search), None, None);
        let act = match search {
            Search::Waiting(_) => Act::Freeze(Grip::Waiting, None),
            Search::Settling { .. } => Act::Freeze(Grip::Settling, None),
            Search::Found { back_to, .. } => Act::Freeze(Grip::Held, back_to.map(Targets::all)),
        };
        act.since(time)
    }

    /// Looks for a new sound in the input, if one is held.
    pub fn take_hit(&mut self, time: i64) {
        self.renewal = self.held_since().map(|_| Search::Waiting(time));
    }

    pub fn drop_renewal(&mut self) {
        self.renewal = None;
    }

    /// Follows the new sound if that is due. Once it is found, it fades in over what is `held`, in `fade` samples.
    pub fn renew(&mut self, time: i64, held: Place, fade: i64, sources: Sources<'_>) -> Option<Cue> {
        let (now, search) = (Place::in_input(time), self.renewal.take_if(|search| search.due() <= time)?);
        let search = search.after(Level::behind(now, sources, self.format), time, self.format);
        let Search::Found { back_to, .. } = search else {
            self.renewal = Some(search);
            return None;
        };
        let (mut heard, new) = (self.blend_at(time).unwrap_or(Blend::only(held)), back_to.unwrap_or(now));
        // The softest of the old sounds gives way.
        heard.0.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        heard.0[0] = (new, 0.0);
        let cue = self.hold(time, Targets::all(new));
        self.fading = Some((heard, Fade::new(time, fade)));
        Some(cue)
    }

    /// What a frame with this centre is made of, while a renewed freeze fades in.
    pub fn blend_at(&self, centre: i64) -> Option<Blend> {
        let aftermath = self.format.samples(AFTERMATH_SECONDS);
        let (from, fade) = self.fading.filter(|(_, fade)| centre < fade.end() + aftermath)?;
        let [leaving, coming] = fade.at_equal_power(centre);
        let mut blend = Blend(from.0.map(|(place, gain)| (place, gain * leaving)));
        blend.0[0].1 = coming;
        Some(blend)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::input::source::Padded;

    /// At 1,000 samples a second: silence, a blip at 100, and a held sound from 300 on.
    fn input() -> Vec<Vec<f32>> {
        vec![(0..600).map(|time| f32::from((100..105).contains(&time) || time >= 300)).collect()]
    }

    fn freeze() -> Freeze {
        Freeze::new(Format::new(1000.0, 1).unwrap())
    }

    #[test]
    fn it_holds_sound_at_once_and_in_silence_waits_for_the_loudest_moment_of_a_hit() {
        let (input, mut freeze) = (input(), freeze());
        let input = Padded(&input);
        let sources = Sources::only(&input);
        assert_eq!(freeze.catch(400, Place::in_input(400), sources).act, Act::Freeze(Grip::Held, None));
        assert_eq!(freeze.catch(50, Place::in_input(50), sources).act, Act::Freeze(Grip::Waiting, None));
        let last = (51..300).filter_map(|time| freeze.run_due(time, Place::in_input(time), sources)).last();
        assert_eq!(last, Some(Act::Freeze(Grip::Held, Some(Targets::all(Place::in_input(103)))).since(155)));
    }

    #[test]
    fn a_hit_fades_a_new_sound_in_over_the_held_one() {
        let (input, mut freeze, held) = (input(), freeze(), Place::in_input(103));
        let input = Padded(&input);
        let sources = Sources::only(&input);
        freeze.hold(200, Targets::all(held));
        freeze.take_hit(305);
        let cue = (305..500).find_map(|time| freeze.renew(time, held, 20, sources));
        assert_eq!((cue.map(|cue| cue.since), freeze.held_since()), (Some(355), Some(355)));
        let heard = |time| freeze.blend_at(time).map(|blend| [blend.0[0], blend.0[3]]);
        assert_eq!(heard(355), Some([(Place::in_input(355), 0.0), (held, 1.0)]));
        assert_eq!([heard(375), heard(415)], [Some([(Place::in_input(355), 1.0), (held, 0.0)]), None]);
    }
}
