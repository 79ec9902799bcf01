//! The host's parameters, made from the table in [`Param`].

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use atomic_float::AtomicF32;
use crossbeam::atomic::AtomicCell;
use nice_plug::params::{InternalParamMut, Param as _};
use nice_plug::prelude::{BoolParam, FloatParam, IntParam, IntRange, ParamPtr, Params};

use super::file::ProjectFile;
use super::frozen::Frozen;
use super::keys::KeySet;
use super::mailbox::Mailbox;
use super::taper;

use crate::dsp::{Latency, Param, Settings, Shapes};
use crate::presets::FROZEN_KEY;

pub(crate) const WINDOW_SIZE_KEY: &str = "window-size";
pub(crate) const LATCHED_KEY: &str = "latched-keys";
pub(crate) const LENT_LATENCY_KEY: &str = "lent-latency";

pub(crate) enum HostParam {
    Switch(BoolParam),
    Stepped(IntParam),
    Smooth(FloatParam),
}

impl HostParam {
    fn new(param: Param) -> Self {
        let (name, default) = (param.name(), param.default_value());
        if param.is_switch() {
            let switch = BoolParam::new(name, default != 0.0)
                .with_value_to_string(Arc::new(move |on| param.format(f64::from(on))))
                .with_string_to_value(Arc::new(move |text| param.parse_typed(text).map(|on| on != 0.0)));
            let switch = if param.sets_latency() { switch.non_automatable() } else { switch };
            Self::Switch(if param == Param::Bypass { switch.make_bypass() } else { switch })
        } else if param.is_stepped() {
            let (least, most) = param.range().into_inner();
            let range = IntRange::Linear { min: least as i32, max: most as i32 };
            let stepped = IntParam::new(name, default as i32, range)
                .with_value_to_string(Arc::new(move |step| param.format(f64::from(step))))
                .with_string_to_value(Arc::new(move |text| param.parse_typed(text).map(|step| step as i32)));
            Self::Stepped(if param.sets_latency() { stepped.non_automatable() } else { stepped })
        } else {
            let show = move |value| param.format(taper::tidy(param, f64::from(value)));
            let smooth = FloatParam::new(name, default as f32, taper::range(param))
                .with_value_to_string(Arc::new(show))
                .with_string_to_value(Arc::new(move |text| {
                    param.parse_typed(text).map(|value| value as f32)
                }));
            Self::Smooth(smooth)
        }
    }
}

struct Slot {
    host: HostParam,
    /// What the host adds to the travel. The framework, given it, loses values that it pushes out of range.
    offset: AtomicF32,
    /// A travel that a VST3 host has shown since the last block, or NaN. It may lag behind the
    /// automation, so it is not heard until a block brings it, but a state must hold it at once.
    promised: AtomicF32,
}

/// All that a host saves: one parameter for each [`Param`], the shapes, the frozen sound, the file, the latched
/// keys and the size of the window.
pub(crate) struct HostParams {
    /// In the order of [`Param::ALL`].
    all: Box<[Slot]>,
    pub shapes: Mailbox<Shapes>,
    pub frozen: Frozen,
    pub file: ProjectFile,
    pub latched_keys: KeySet,
    /// While a preset has set the latency: the user's own choice, and the preset's.
    pub lent_latency: AtomicCell<Option<[Latency; 2]>>,
    /// In points, once the user has changed it.
    pub window_size: AtomicCell<Option<[u16; 2]>>,
}

impl Default for HostParams {
    fn default() -> Self {
        let slot =
            |&param| Slot { host: HostParam::new(param), offset: 0.0.into(), promised: f32::NAN.into() };
        Self {
            all: Param::ALL.iter().map(slot).collect(),
            shapes: Mailbox::default(),
            frozen: Frozen::default(),
            file: ProjectFile::default(),
            latched_keys: KeySet::default(),
            lent_latency: None.into(),
            window_size: None.into(),
        }
    }
}

impl HostParams {
    pub fn get(&self, param: Param) -> &HostParam {
        &self.all[param as usize].host
    }

    /// The framework's handle on a parameter. It is valid for as long as `self` lives.
    pub fn pointer(&self, param: Param) -> ParamPtr {
        match self.get(param) {
            HostParam::Switch(switch) => switch.as_ptr(),
            HostParam::Stepped(stepped) => stepped.as_ptr(),
            HostParam::Smooth(smooth) => smooth.as_ptr(),
        }
    }

    pub fn set(&self, param: Param, travel: f32) {
        self.promise(param, f32::NAN);
        // SAFETY: the pointer leads into `self`, and the value is made of atomics, which any thread may set.
        unsafe { self.pointer(param)._internal_set_normalized_value(travel) };
    }

    /// Takes a value that [`saved`](Self::saved) gave. The way through its travel would round it.
    pub fn restore(&self, param: Param, value: f64) {
        self.promise(param, f32::NAN);
        // SAFETY: the value is made of atomics, which any thread may set.
        unsafe {
            match self.get(param) {
                HostParam::Switch(switch) => switch._internal_set_plain_value(value != 0.0),
                HostParam::Stepped(stepped) => stepped._internal_set_plain_value(value as i32),
                HostParam::Smooth(smooth) => smooth._internal_set_plain_value(value as f32),
            }
        };
    }

    /// Takes what the host adds to a travel.
    pub fn modulate(&self, param: Param, offset: f32) {
        self.all[param as usize].offset.store(offset, Relaxed);
    }

    /// Takes a travel that the next block will bring.
    pub fn promise(&self, param: Param, travel: f32) {
        self.all[param as usize].promised.store(travel, Relaxed);
    }

    pub fn forget_promises(&self) {
        Param::ALL.iter().for_each(|&param| self.promise(param, f32::NAN));
    }

    fn promised(&self, param: Param) -> Option<f32> {
        Some(self.all[param as usize].promised.load(Relaxed)).filter(|travel| !travel.is_nan())
    }

    /// The travel that the host last set or promised.
    pub fn shown(&self, param: Param) -> f32 {
        self.promised(param).unwrap_or_else(|| self.travel(param))
    }

    pub fn travel(&self, param: Param) -> f32 {
        taper::travel(param, self.plain(param))
    }

    /// The value that a state holds, exactly as the host has set it.
    pub fn saved(&self, param: Param) -> f64 {
        // SAFETY: the pointer leads into `self`.
        let plain_at = |travel| unsafe { self.pointer(param).preview_plain(travel) }.into();
        self.promised(param).map_or_else(|| self.plain(param), plain_at)
    }

    /// The value that is heard, with the host's modulation.
    pub fn heard(&self, param: Param) -> f64 {
        match self.all[param as usize].offset.load(Relaxed) {
            0.0 => self.value(param),
            offset => taper::value_at(param, self.travel(param) + offset),
        }
    }

    fn value(&self, param: Param) -> f64 {
        taper::tidy(param, self.plain(param))
    }

    /// The framework has no modulation to add. Of its copies of a value, this one alone stays right
    /// when the editor and the audio thread set it at once.
    fn plain(&self, param: Param) -> f64 {
        // SAFETY: the pointer leads into `self`.
        unsafe { self.pointer(param).modulated_plain_value() }.into()
    }

    /// The values that are heard.
    pub fn settings(&self) -> Settings {
        gather(|param| self.heard(param))
    }

    /// That of [`settings`](Self::settings), without reading the others.
    pub fn latency(&self) -> Latency {
        [Param::Resolution, Param::ZeroLatency]
            .into_iter()
            .fold(Settings::default(), |settings, param| settings.with(param, self.heard(param)))
            .latency()
    }

    /// The values that the user has set, without the host's modulation.
    pub fn unmodulated(&self) -> Settings {
        gather(|param| self.value(param))
    }
}

fn gather(read: impl Fn(Param) -> f64) -> Settings {
    let mut settings = Settings::default();
    Param::ALL.iter().for_each(|&param| settings.set(param, read(param)));
    settings
}

/// The name of a parameter's engine. Those that all engines share have none.
pub(crate) fn group(param: Param) -> Option<String> {
    param.engine().map(|engine| Param::Engine.format(engine.into()))
}

// SAFETY: the pointers lead into the boxed slice, which is never replaced and lives as long as `self`.
unsafe impl Params for HostParams {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let entry =
            |&param: &Param| (param.id().into(), self.pointer(param), group(param).unwrap_or_default());
        Param::ALL.iter().map(entry).collect()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        let size = self.window_size.load();
        let sound = (self.saved(Param::Freeze) != 0.0).then(|| self.frozen.save()).flatten();
        size.map(|[width, height]| (WINDOW_SIZE_KEY.into(), format!("{width}x{height}")))
            .into_iter()
            .chain(
                self.lent_latency
                    .load()
                    .map(|[own, lent]| (LENT_LATENCY_KEY.into(), format!("{own} {lent}"))),
            )
            .chain(self.shapes.read().edited().map(|(key, shape)| (key, shape.to_string())))
            .chain(self.file.save())
            .chain(self.latched_keys.save().map(|keys| (LATCHED_KEY.into(), keys)))
            .chain(sound.map(|sound| (FROZEN_KEY.into(), sound)))
            .collect()
    }

    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        let mut shapes = Shapes::default();
        for (lane, slot) in Shapes::slots() {
            // A damaged shape costs only itself.
            let _ = fields.get(&Shapes::key(lane, slot)).map(|points| shapes.read(lane, slot, points));
        }
        self.shapes.write(shapes);
        self.file.restore(fields);
        self.latched_keys.load(fields.get(LATCHED_KEY).map_or("", String::as_str));
        self.frozen
            .load(fields.get(FROZEN_KEY).map(String::as_str).filter(|_| self.saved(Param::Freeze) != 0.0));
        let named = |word: &str| Latency::all().find(|latency| latency.to_string() == word);
        let words = fields.get(LENT_LATENCY_KEY).and_then(|words| words.split_once(' '));
        self.lent_latency.store(words.and_then(|(own, lent)| Some([named(own)?, named(lent)?])));
        let sides = fields.get(WINDOW_SIZE_KEY).and_then(|size| size.split_once('x'));
        if let Some((Ok(width), Ok(height))) = sides.map(|(width, height)| (width.parse(), height.parse())) {
            self.window_size.store(Some([width, height]));
        }
    }
}
