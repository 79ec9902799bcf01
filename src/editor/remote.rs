//! Sets parameters through the host, in gestures that it can record as automation.

use std::sync::Arc;

use nice_plug::context::PluginApi;
use nice_plug::context::gui::GuiContext;

use crate::dsp::{Param, Settings};
use crate::plugin::params::HostParams;
use crate::plugin::taper;

pub(super) struct Remote {
    /// As the user has set them, with this frame's edits.
    pub settings: Settings,
    /// As they sound, with the host's modulation.
    pub heard: Settings,
    params: Arc<HostParams>,
    host: GuiContext,
    /// The parameters whose gestures are open, with the last value sent. A host takes a moment to
    /// hand a value back.
    held: Vec<(Param, f64)>,
}

impl Remote {
    pub fn new(params: Arc<HostParams>, host: GuiContext) -> Self {
        Self { settings: params.unmodulated(), heard: params.settings(), params, host, held: Vec::new() }
    }

    pub fn begin_frame(&mut self) {
        self.heard = self.params.settings();
        let held = self.held.iter();
        self.settings =
            held.fold(self.params.unmodulated(), |settings, &(param, value)| settings.with(param, value));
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

    /// Ends every gesture, unless the mouse button is still down.
    pub fn end_frame(&mut self, button_down: bool) {
        if !button_down {
            for (param, _) in self.held.drain(..) {
                // SAFETY: the pointer leads into `self.params`, which is alive.
                unsafe { self.host.raw_end_set_parameter(self.params.pointer(param)) };
            }
        }
    }
}

impl Drop for Remote {
    /// A window that closes in mid-drag would leave the host recording for ever.
    fn drop(&mut self) {
        self.end_frame(false);
    }
}
