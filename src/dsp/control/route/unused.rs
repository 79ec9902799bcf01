//! Which parameters are heard under which settings: those that any route within their reach uses.

use super::Reason::{self, Idle, Misplaced, Overridden};
use super::{Method, Motion, Paths, Route, SlowVibrato, first_of};
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::{BANDS, Cycle, Engine, Keys, Settings, SourceMode, VibratoSync};
use crate::dsp::control::shapes::{Lane, SLOTS, Shapes};

/// Settings, and what else can happen while they hold.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub settings: &'a Settings,
    /// Without them a slot may hold any shape.
    pub shapes: Option<&'a Shapes>,
    /// Whether keys, the bend and the wheel may be played.
    pub takes_midi: bool,
    /// Whether a recording is rendered, and no song is played.
    pub is_render: bool,
}

/// What a shape does to a head, at some moment of its cycle.
#[derive(Clone, Copy)]
struct Bend {
    speed: f64,
    is_shape: bool,
    only_splices: bool,
}

impl Param {
    /// Why this parameter does nothing under `settings`, as a clause such as "it belongs to the
    /// warp engine". `None` if it can be heard, with some shape in its slot and with MIDI played.
    pub fn why_unused(self, settings: &Settings) -> Option<&'static str> {
        Scene::of(settings).why_unused(self).map(Reason::words)
    }
}

impl<'a> Scene<'a> {
    /// The one in which the most can be heard.
    pub fn of(settings: &'a Settings) -> Self {
        Self { settings, shapes: None, takes_midi: true, is_render: true }
    }

    /// Why no value of this parameter would change the sound.
    pub fn why_unused(&self, param: Param) -> Option<Reason> {
        self.why_misplaced(param).or(self.why_dry(param)).or_else(|| self.why_unreached(param))
    }

    fn why_misplaced(&self, param: Param) -> Option<Reason> {
        let settings = self.settings;
        let is_heard = |engine| engine == settings.engine || (engine == Engine::Warp && settings.add_warp);
        if let Some(engine) = param.engine().filter(|&engine| !is_heard(engine)) {
            return Some(Misplaced(match engine {
                Engine::Envelope => "it belongs to the envelope engine",
                Engine::Bands => "it belongs to the bands engine",
                Engine::Partials => "it belongs to the partials engine",
                Engine::Modal => "it belongs to the modal engine",
                Engine::Warp => "it belongs to the warp engine, and add-warp is off",
            }));
        }
        let (is_warp, has_cycle) = (settings.engine == Engine::Warp, settings.cycle != Cycle::Off);
        Some(Misplaced(match param {
            Param::Speed
            | Param::Pitch
            | Param::MidiPitch
            | Param::KeepFormants
            | Param::Formant
            | Param::Shape
            | Param::Tape
            | Param::Keys
            | Param::BendRange
                if !settings.can_stretch() =>
            {
                return Some(Reason::FILTERED);
            }
            Param::KeepFormants | Param::Formant if is_warp => {
                "the warp engine does not move formants on their own"
            }
            Param::AddWarp if is_warp => "the warp is the engine already",
            Param::WheelDepth if !settings.warps() => "it needs the warp engine or add-warp",
            Param::KeyAttack if !settings.plays_chords() && !settings.follows_hits() => {
                "it needs keys set to chord, or hit-trigger"
            }
            Param::LevelShape if !has_cycle && !self.has_cycle_by_key() => "it needs a cycle",
            Param::LevelDepth if settings.level_shape == 0 => "it needs a level shape",
            Param::HitTrigger if self.follows_song() && !has_cycle => {
                "with a file as the source, it needs a cycle"
            }
            Param::KeyRelease if !settings.plays_chords() => "it needs keys set to chord",
            Param::MidiPitch if settings.keys != Keys::Restart => "it needs keys set to restart",
            Param::Shape if !has_cycle => "it needs a cycle",
            Param::ShapeFrom | Param::ShapeTo
                if settings.shape == 0 && settings.level_shape == 0 && settings.keys != Keys::Shapes =>
            {
                "it needs a shape"
            }
            Param::GridOffset
                if !has_cycle
                    && !settings.warps()
                    && settings.keys != Keys::Shapes
                    && !self.follows_song() =>
            {
                "it needs a cycle or a vibrato"
            }
            Param::FileStart | Param::FileEnd if settings.source != SourceMode::File => {
                "it needs source set to file"
            }
            Param::CycleLength if settings.cycle != Cycle::Free => "it needs cycle set to free",
            Param::VibratoRate if settings.vibrato_sync != VibratoSync::Off => "vibrato-sync sets the rate",
            _ => return None,
        }))
    }

    fn why_dry(&self, param: Param) -> Option<Reason> {
        let is_always_heard = param == Param::Bypass || param.sets_latency();
        let shapes_the_dry = is_always_heard
            || matches!(param, Param::Mix | Param::Gain | Param::Source)
            || param.is_file_place();
        first_of([
            (self.settings.bypass && !is_always_heard, Idle("bypass is on")),
            (self.settings.mix == 0.0 && !shapes_the_dry, Idle("mix is at 0 %")),
        ])
    }

    /// For a parameter that is in its place.
    fn why_unreached(&self, param: Param) -> Option<Reason> {
        let settings = self.settings;
        let frozen = (settings.freeze, Reason::FROZEN);
        let stopped = (settings.speed == 0.0 && settings.can_stretch(), Idle("speed is at 0 %"));
        let starts_at_the_end = self.has_end() && settings.cycle == Cycle::Off;
        let no_vibrato = (!self.has_vibrato(), Idle("the vibrato has no depth"));
        match param {
            Param::Resolution => first_of([(settings.zero_latency, Overridden("zero-latency is on"))]),
            Param::Source if self.is_render && !settings.with(param, SourceMode::File).has_range() => {
                Some(Idle("a render always plays its file"))
            }
            Param::Bypass => {
                let keeps_dry = settings.gain == 0.0 && !settings.has_range();
                first_of([(
                    keeps_dry && (settings.mix == 0.0 || self.is_neutral()),
                    Idle("the sound is the dry one"),
                )])
            }
            Param::Mix => first_of([(self.is_neutral(), Idle("the sound is the dry one"))]),
            Param::AddWarp => {
                let warped = Scene { settings: &settings.with(param, true), ..*self };
                let is_idle = !warped.is_modulated() && settings.warp == 0.0 && self.is_neutral();
                first_of([(is_idle, Idle("there is no vibrato, flutter or static warp"))])
            }
            Param::PartialMaxGap => first_of([frozen]),
            Param::Tape => self.in_every_route(|route| route.why_no_tape),
            Param::Solo => self.in_every_route(|route| route.why_no_solo),
            Param::Diffuse => self.in_every_route(|route| route.why_no_diffusion),
            Param::Speed | Param::Shape => first_of([frozen]),
            Param::LevelShape => first_of([(settings.level_depth == 0.0, Idle("level-depth is at 0 %"))]),
            Param::LevelDepth => first_of([(
                settings.cycle == Cycle::Off && !self.has_cycle_by_key(),
                Idle("there is no cycle"),
            )]),
            Param::ShapeFrom | Param::ShapeTo | Param::CycleLength | Param::GridOffset
                if self.shapes_level() =>
            {
                None
            }
            Param::Cycle if settings.shapes_level() => None,
            Param::HitTrigger if settings.freeze || self.shapes_level() => None,
            Param::HitTrigger
                if self.has_end() && settings.cycle == Cycle::Off && !self.has_cycle_by_key() =>
            {
                Some(Idle("on a recording, it needs a cycle or a freeze"))
            }
            Param::HitTrigger => first_of([(
                !self.is_out_of_step(),
                Idle("there is no shape, change of speed or freeze to restart"),
            )]),
            Param::KeyAttack => first_of([(
                !settings.plays_chords() && !settings.freeze,
                Idle("there is no freeze to renew"),
            )]),
            _ if Param::BANDS.contains(&param) => first_of([frozen, stopped]),
            Param::Reverse if !starts_at_the_end => first_of([frozen, stopped]),
            Param::ShapeFrom | Param::ShapeTo => {
                first_of([frozen, (self.slots().next().is_none(), Idle("no shape is played"))])
            }
            Param::Cycle if self.has_end() && settings.reverse => None,
            Param::GridOffset if self.is_modulated() || self.follows_song() => None,
            Param::Cycle | Param::CycleLength | Param::GridOffset => {
                first_of([frozen, (!self.leaves_now(), Idle("the sound is never out of step with the song"))])
            }
            Param::KeepFormants => {
                let is_played = self.takes_midi && settings.plays_chords();
                first_of([(
                    !is_played && self.pitches().all(|pitch| pitch == 0.0),
                    Idle("nothing is transposed"),
                )])
            }
            Param::VibratoRate | Param::VibratoSync | Param::VibratoShape | Param::VibratoStereo => {
                first_of([no_vibrato])
            }
            Param::VibratoFadeIn => first_of([(settings.vibrato_depth == 0.0, no_vibrato.1)]),
            Param::WarpVoices => first_of([(!self.is_modulated(), Idle("there is no vibrato or flutter"))]),
            Param::WarpPivot => first_of([(settings.warp == 0.0, Idle("warp is at 0 cents"))]),
            Param::ModalSpacing if !settings.can_stretch() => {
                let has_mask = [Param::ModalFocus, Param::ModalGate]
                    .iter()
                    .any(|&param| settings.get(param) != param.default_value());
                first_of([(!has_mask, Idle("focus and the gate are off"))])
            }
            Param::Keys | Param::MidiPitch | Param::BendRange | Param::WheelDepth => {
                first_of([(!self.takes_midi, Overridden("no MIDI is played"))])
            }
            _ => None,
        }
    }

    /// Whether the engine returns its input, whatever is played.
    fn is_neutral(&self) -> bool {
        let copies = |route: Route| match route.method {
            Method::Filter => !self.settings.has_modal_mask(),
            method => method == Method::Copy,
        };
        !self.is_out_of_step() && !self.shapes_level() && !self.is_modulated() && self.routes().all(copies)
    }

    /// Whether the source has an end to start from in reverse.
    fn has_end(&self) -> bool {
        self.is_render || self.follows_song()
    }

    /// Whether the plugin plays a file from the song's position.
    fn follows_song(&self) -> bool {
        !self.is_render && self.settings.source == SourceMode::File
    }

    fn has_vibrato(&self) -> bool {
        let Settings { vibrato_depth, wheel_depth, .. } = *self.settings;
        self.settings.warps() && (vibrato_depth > 0.0 || (self.takes_midi && wheel_depth > 0.0))
    }

    fn is_modulated(&self) -> bool {
        self.has_vibrato() || (self.settings.warps() && self.settings.flutter > 0.0)
    }

    /// Whether a key that picks a shape brings a cycle with it.
    fn has_cycle_by_key(&self) -> bool {
        self.takes_midi
            && self.settings.keys == Keys::Shapes
            && self.settings.can_stretch()
            && !self.settings.freeze
    }

    fn shapes_level(&self) -> bool {
        self.settings.shapes_level() && (self.settings.cycle != Cycle::Off || self.has_cycle_by_key())
    }

    /// Whether a head leaves now under the cycle that there is.
    fn is_out_of_step(&self) -> bool {
        self.slots().next().is_some() || self.speeds().any(|speed| speed != 1.0)
    }

    /// Whether a cycle would have a head to bring back, or a shape to play.
    fn leaves_now(&self) -> bool {
        let settings = self.settings;
        let has_shape = settings.shape > 0 || (self.takes_midi && settings.keys == Keys::Shapes);
        (has_shape && settings.can_stretch()) || self.speeds().any(|speed| speed != 1.0)
    }

    /// Of the heads that the engine reads, without a shape.
    fn speeds(&self) -> impl Iterator<Item = f64> + Clone {
        let settings = self.settings;
        let direction = if settings.reverse { -1.0 } else { 1.0 };
        let speed = match () {
            () if settings.freeze => 0.0,
            () if settings.can_stretch() => direction * settings.speed,
            () => direction,
        };
        let factors = if settings.engine == Engine::Bands { &settings.bands[..] } else { &[1.0] };
        factors.iter().map(move |factor| speed * factor)
    }

    /// The pitch as it is set, and one that can be played.
    fn pitches(&self) -> impl Iterator<Item = f64> + Clone {
        let Settings { pitch, bend_range, midi_pitch, keys, .. } = *self.settings;
        let is_played = self.takes_midi && (bend_range > 0.0 || (midi_pitch && keys == Keys::Restart));
        [pitch].into_iter().chain(is_played.then_some(pitch + 1.0))
    }

    /// The slots, from 1, whose shapes can be played.
    fn slots(&self) -> impl Iterator<Item = usize> + Clone {
        let settings = self.settings;
        let by_keys = self.takes_midi && settings.keys == Keys::Shapes;
        let is_chosen =
            move |&slot: &usize| by_keys || (slot == settings.shape && settings.cycle != Cycle::Off);
        (1..=SLOTS).filter(is_chosen).filter(move |_| settings.can_stretch() && !settings.freeze)
    }

    fn bends(&self) -> impl Iterator<Item = Bend> {
        let is_always_shaped =
            self.settings.cycle != Cycle::Off && self.slots().any(|slot| slot == self.settings.shape);
        let shaped = self.slots().flat_map(|slot| {
            let shape = self.shapes.and_then(|shapes| shapes.slot(Lane::Time, slot));
            let only_splices = shape.is_some_and(|shape| shape.only_copies());
            let speeds = shape.map_or([0.0, 2.0], |shape| shape.speed_range());
            speeds.map(|speed| Bend { speed, is_shape: true, only_splices })
        });
        (!is_always_shaped)
            .then_some(Bend { speed: 1.0, is_shape: false, only_splices: false })
            .into_iter()
            .chain(shaped)
    }

    fn motion(&self, bend: Bend) -> Motion {
        let (freeze, bands @ [lowest, highest]) = (self.settings.freeze, self.settings.shaped_bands());
        let is_moved = |index: usize| (lowest..=highest).contains(&(index + 1));
        let levels_some_bands = self.shapes_level() && bands != [1, BANDS];
        let speeds = self
            .speeds()
            .enumerate()
            .map(|(index, speed)| if is_moved(index) { speed * bend.speed } else { speed });
        let first = self.speeds().next().unwrap_or_default();
        let are_one =
            self.speeds().all(|speed| speed == first) && (!bend.is_shape || (0..BANDS).all(is_moved));
        Motion {
            paths: Paths {
                is_frozen: freeze,
                returns_early: false,
                are_one,
                levels_some_bands,
                only_splice: bend.only_splices && first.abs() == 1.0,
            },
            slowest: speeds.clone().map(f64::abs).fold(f64::MAX, f64::min),
            fastest: speeds.map(f64::abs).fold(0.0, f64::max),
            is_backwards: first < 0.0,
            are_together: are_one,
        }
    }

    /// The routes that frames can take, from that of the settings as they stand.
    pub fn routes(&self) -> impl Iterator<Item = Route> {
        self.bends().flat_map(move |bend| {
            self.pitches().flat_map(move |pitch| {
                let slow = self.has_vibrato().then_some(SlowVibrato { is_on: true, cents: 1.0 });
                [SlowVibrato::default()].into_iter().chain(slow).map(move |vibrato| {
                    Route::of(&Settings { pitch, ..*self.settings }, self.motion(bend), vibrato)
                })
            })
        })
    }

    /// The first route's reason, if every route has one.
    fn in_every_route(&self, reason: impl Fn(Route) -> Option<Reason>) -> Option<Reason> {
        let mut reasons = self.routes().map(reason);
        reasons.next().flatten().filter(|_| reasons.all(|reason| reason.is_some()))
    }
}
