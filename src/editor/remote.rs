//! Sets parameters through the host, in gestures that it can record as automation and that can be undone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nice_plug::context::PluginApi;
use nice_plug::context::gui::GuiContext;

use super::history::{History, Sound, Step};
use crate::dsp::engines::snapshot::ROWS;
use crate::dsp::runtime::snapshot_taker::SnapshotTaker;
use crate::dsp::{Audition, Cycle, Latency, Param, Reason, Scene, Settings, Shapes, SourceMode};
use crate::files::decoded::Decoded;
use crate::link::Link;
use crate::link::file::{FileName, Status};
use crate::link::params::HostParams;
use crate::link::taper;

pub(super) struct Remote {
    /// As the user has set them, with this frame's edits.
    pub settings: Settings,
    /// As they sound, with the host's modulation.
    pub heard: Settings,
    pub shapes: Shapes,
    pub file_name: Option<FileName>,
    pub file_status: Status,
    pub params: Arc<HostParams>,
    link: Arc<Link>,
    host: GuiContext,
    history: Arc<Mutex<History>>,
    /// What undoes the gestures that are open.
    step: Step,
    /// The parameters whose gestures are open, with the last value sent. A host takes a moment to
    /// hand a value back.
    held: Vec<(Param, f64)>,
    /// The spectrum of the frozen sound, and the version of the capture that it is of.
    frozen_db: (Option<[f32; ROWS]>, u64),
    frozen_place: Option<f64>,
}

impl Remote {
    pub fn new(
        params: Arc<HostParams>,
        link: Arc<Link>,
        host: GuiContext,
        history: Arc<Mutex<History>>,
    ) -> Self {
        params.file.prepare_unless_ready(link.sample_rate.load(Relaxed).into());
        Self {
            file_name: None,
            file_status: Status::Idle,
            settings: params.unmodulated(),
            heard: params.settings(),
            shapes: params.shapes.read(),
            params,
            link,
            host,
            history,
            step: Step::default(),
            held: Vec::new(),
            frozen_db: (None, 0),
            frozen_place: None,
        }
    }

    pub fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin_frame(&mut self) {
        (self.heard, self.shapes) = (self.params.settings(), self.params.shapes.read());
        (self.file_name, self.file_status) = self.params.file.look();
        let held = self.held.iter();
        self.settings =
            held.fold(self.params.unmodulated(), |settings, &(param, value)| settings.with(param, value));
    }

    pub fn why_unused(&self, param: Param) -> Option<Reason> {
        Scene { settings: &self.settings, shapes: Some(&self.shapes), takes_midi: true, is_render: false }
            .why_unused(param)
    }

    pub fn get(&self, param: Param) -> f64 {
        self.settings.get(param)
    }

    /// Opens a gesture with no change yet, as a host in touch mode wants to know of a held control.
    pub fn touch(&mut self, param: Param) {
        if self.held.iter().all(|&(held, _)| held != param) {
            self.held.push((param, self.get(param)));
            // SAFETY: the pointer leads into `self.params`, which is alive.
            unsafe { self.host.raw_begin_set_parameter(self.params.pointer(param)) };
        }
    }

    pub fn set(&mut self, param: Param, value: f64) {
        let value = taper::tidy(param, value);
        if value != self.get(param) {
            if self.step.values.iter().all(|&(changed, _)| changed != param) {
                self.step.values.push((param, self.get(param)));
            }
            if param == Param::Freeze && value == 0.0 {
                self.keep_frozen_sound();
                // A drag that no block has taken must not move a later freeze.
                self.link.freeze_at.store(f64::NAN, Relaxed);
            }
            if param.sets_latency() {
                self.lend_latency(None);
            }
            self.settings.set(param, value);
            self.touch(param);
            self.held.iter_mut().filter(|(held, _)| *held == param).for_each(|(_, sent)| *sent = value);
            let (pointer, travel) = (self.params.pointer(param), taper::travel(param, value));
            // A VST3 host hands an edit back only with a block, and Ardour only one that can be automated.
            // Set first, it also gives the framework no change to wake its thread for.
            if self.host.plugin_api() == PluginApi::Vst3 {
                self.params.set(param, travel);
            }
            // SAFETY: the pointer leads into `self.params`, which is alive.
            unsafe { self.host.raw_set_parameter_normalized(pointer, travel) };
        }
    }

    pub fn set_shapes(&mut self, shapes: &Shapes) {
        if *shapes != self.shapes {
            let before = std::mem::replace(&mut self.shapes, shapes.clone());
            self.step.shapes.get_or_insert_with(|| before.into());
            self.params.shapes.write(shapes.clone());
            self.link.mark_project_changed();
        }
    }

    /// The file, if it is the source and has been loaded.
    pub fn played_file(&self) -> Option<Arc<Decoded>> {
        self.decoded().filter(|_| self.settings.source == SourceMode::File)
    }

    pub fn decoded(&self) -> Option<Arc<Decoded>> {
        if let Status::Ready(decoded) = &self.file_status { Some(decoded.clone()) } else { None }
    }

    /// How much of the file has been loaded, from 0 to 1.
    pub fn file_progress(&self) -> f64 {
        self.params.file.progress()
    }

    /// Replaces the file, and leaves all settings as they are.
    pub fn set_file(&mut self, name: Option<FileName>) {
        if name != self.file_name {
            self.step.file.get_or_insert(self.file_name.clone());
            self.link.mark_project_changed();
        }
        self.params.file.choose(name);
        (self.file_name, self.file_status) = self.params.file.look();
    }

    /// Makes the whole of a file the source, with no cycle and no freeze in its way.
    pub fn open_file(&mut self, name: FileName) {
        self.set_file(Some(name));
        self.set(Param::Source, SourceMode::File.into());
        self.set(Param::Cycle, Cycle::Off.into());
        for param in [Param::FileStart, Param::FileEnd, Param::Freeze] {
            self.set(param, param.default_value());
        }
    }

    pub fn audition(&mut self, audition: Audition) {
        if self.settings.freeze && matches!(audition, Audition::Seek(_) | Audition::Scrub(_)) {
            self.keep_frozen_sound();
            self.link.mark_project_changed();
        }
        self.link.auditions.force_push(audition);
    }

    /// Sets all but what belongs to the project.
    fn set_sound(&mut self, settings: &Settings, shapes: &Shapes) {
        for &param in Param::ALL.iter().filter(|param| !param.belongs_to_project()) {
            self.set(param, settings.get(param));
        }
        self.set_shapes(shapes);
    }

    /// The latency that the user has chosen, though a preset may have set another.
    pub fn own_latency(&self) -> Latency {
        let lent = self.params.lent_latency.load().filter(|&[_, lent]| lent == self.settings.latency());
        lent.map_or(self.settings.latency(), |[own, _]| own)
    }

    fn lend_latency(&mut self, latencies: Option<[Latency; 2]>) {
        let before = self.params.lent_latency.swap(latencies);
        self.step.lent_latency.get_or_insert(before);
    }

    /// Sets a preset's sound. The user's own latency is kept for the next preset.
    pub fn load_preset(&mut self, settings: &Settings, shapes: &Shapes, frozen: Option<&str>) {
        frozen.filter(|_| settings.freeze).inspect(|sound| self.set_frozen_sound(sound));
        let own = self.own_latency();
        self.set_sound(settings, shapes);
        self.lend_latency((own != settings.latency()).then_some([own, settings.latency()]));
    }

    pub fn frozen_sound(&self) -> Option<String> {
        self.settings.freeze.then(|| self.params.frozen.save()).flatten()
    }

    /// Lets the open step bring back the sound that is frozen, if it was so before the step.
    fn keep_frozen_sound(&mut self) {
        if self.step.frozen.is_none() && !self.step.values.contains(&(Param::Freeze, 0.0)) {
            self.step.frozen = self.frozen_sound();
        }
    }

    /// Comes before the change that turns Freeze on, so that no other sound is caught.
    fn set_frozen_sound(&mut self, sound: &str) {
        self.link.freeze_at.store(f64::NAN, Relaxed);
        self.keep_frozen_sound();
        if self.frozen_sound().as_deref() != Some(sound) {
            self.params.frozen.load(Some(sound));
            self.link.mark_project_changed();
        }
    }

    /// Freezes a moment of the history, which is given in a snapshot's seconds.
    pub fn freeze_at(&mut self, seconds: f64) {
        self.keep_frozen_sound();
        self.link.freeze_at.store(seconds, Relaxed);
        self.set(Param::Freeze, 1.0);
        self.link.mark_project_changed();
    }

    /// The spectrum of the frozen sound, in dB. It is there even if the host sends no blocks.
    pub fn frozen_db(&mut self) -> Option<&[f32; ROWS]> {
        self.look_at_frozen_sound();
        self.frozen_db.0.as_ref().filter(|_| self.settings.freeze)
    }

    /// Where in the file the frozen sound lies, as a share of that.
    pub fn frozen_place(&mut self) -> Option<f64> {
        self.look_at_frozen_sound();
        self.frozen_place.filter(|_| self.settings.freeze)
    }

    fn look_at_frozen_sound(&mut self) {
        let (spectrum, seen) = &mut self.frozen_db;
        let capture = self.params.frozen.capture.news(seen).map(|capture| capture.clone());
        if let Some(capture) = capture {
            *spectrum = capture.as_ref().and_then(SnapshotTaker::spectrum_of);
            self.frozen_place = capture.and_then(|capture| capture.file_place);
        }
    }

    /// The open step, less what has come back to where it was.
    fn take_step(&mut self) -> Step {
        let mut step = std::mem::take(&mut self.step);
        step.values.retain(|&(param, before)| self.get(param) != before);
        step.shapes.take_if(|before| **before == self.shapes);
        step
    }

    fn record_step(&mut self) {
        let step = self.take_step();
        self.history().side.record(step);
    }

    /// Undoes the last step, or with `redo` the last undoing.
    pub fn go_back(&mut self, redo: bool) {
        self.record_step();
        let history = self.history.clone();
        let side = &mut history.lock().unwrap_or_else(PoisonError::into_inner).side;
        let (from, to) =
            if redo { (&mut side.redo, &mut side.undo) } else { (&mut side.undo, &mut side.redo) };
        let Some(Step { values, shapes, frozen, lent_latency, file }) = from.pop_front() else { return };
        file.into_iter().for_each(|name| self.set_file(name));
        frozen.inspect(|sound| self.set_frozen_sound(sound));
        values.into_iter().for_each(|(param, value)| self.set(param, value));
        shapes.inspect(|shapes| self.set_shapes(shapes));
        lent_latency.inspect(|&latencies| self.lend_latency(latencies));
        to.push_front(self.take_step());
    }

    fn sound(&self) -> Sound {
        Sound {
            settings: self.settings,
            shapes: self.shapes.clone(),
            frozen: self.frozen_sound(),
            lent_latency: self.params.lent_latency.load(),
        }
    }

    /// Makes the side that is not heard a copy of the one that is. That is a step of its own undo.
    pub fn copy_to_other_side(&mut self) {
        let heard = self.sound();
        if let Some((side, sound)) = &mut self.history().other {
            side.record(Step::between(std::mem::replace(sound, heard), sound));
        }
    }

    /// Goes from A to B or back. The first time, B is a copy of A.
    pub fn switch_sides(&mut self) {
        self.record_step();
        let heard = self.sound();
        let mut history = self.history();
        let (side, sound) = history.other.take().unwrap_or_else(|| (Default::default(), heard.clone()));
        let left = std::mem::replace(&mut history.side, side);
        (history.other, history.is_on_b) = (Some((left, heard)), !history.is_on_b);
        drop(history);
        sound.frozen.inspect(|frozen| self.set_frozen_sound(frozen));
        self.set_sound(&sound.settings, &sound.shapes);
        self.lend_latency(sound.lent_latency);
        self.step = Step::default();
    }

    /// Ends every gesture, unless the mouse button is still down.
    pub fn end_frame(&mut self, button_down: bool) {
        if !button_down {
            self.record_step();
            for (param, _) in self.held.drain(..) {
                // SAFETY: the pointer leads into `self.params`, which is alive.
                unsafe { self.host.raw_end_set_parameter(self.params.pointer(param)) };
            }
        }
    }
}

impl Drop for Remote {
    /// A window that closes in mid-drag would leave the host recording for ever, and the file would play on with no
    /// button to stop it.
    fn drop(&mut self) {
        [Audition::LetGo, Audition::Stop].into_iter().for_each(|audition| self.audition(audition));
        self.end_frame(false);
    }
}
