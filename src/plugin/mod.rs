//! The effect as hosts see it: CLAP and VST3 around a [`Processor`](crate::Processor).

mod entry;
mod habits;
mod insert;
mod pages;
mod pauses;
pub(crate) mod safety_net;
mod script;
mod shared;
mod state;
#[cfg(test)]
pub(crate) mod test_host;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use self::habits::Interpreter;
use self::insert::Insert;
use self::script::{Event, Script};
use self::shared::Shared;
use crate::dsp::{self, Latency, Settings, SourceMode};
use crate::editor::Window;

pub(crate) struct Heddle {
    pub shared: Arc<Shared>,
    /// From the first activation on.
    insert: Option<Insert>,
    interpreter: Interpreter,
    mono_input: bool,
    /// The one that is played. It can wait for a restart.
    latency: Latency,
}

impl Default for Heddle {
    fn default() -> Self {
        Self {
            shared: Shared::for_new_plugin(),
            insert: None,
            interpreter: Interpreter::default(),
            mono_input: false,
            latency: Settings::default().latency(),
        }
    }
}

impl Drop for Heddle {
    /// A window may still hold what the threads belong to when the host unloads their code.
    fn drop(&mut self) {
        self.shared.link.export.close();
        self.shared.params.file.close();
    }
}

const fn layout(inputs: u32, outputs: u32, name: &'static str) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        names: PortNames { layout: Some(name), ..PortNames::const_default() },
        ..AudioIOLayout::const_default()
    }
}

impl Plugin for Heddle {
    const NAME: &'static str = "Heddle";
    const VENDOR: &'static str = "Heddle";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] =
        &[layout(2, 2, "Stereo"), layout(1, 1, "Mono"), layout(1, 2, "Mono to stereo")];
    const MIDI_INPUT: MidiConfig = MidiConfig::Basic;

    type Editor = Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.shared.params.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Window> {
        // baseview paces a window with a display link of its view, and calling for one on an older system ends the host.
        #[cfg(target_os = "macos")]
        if !objc2::available!(macos = 14.0) {
            nice_plug::nice_log!("Heddle's editor needs macOS 14. Use the host's own controls.");
            return None;
        }
        Some(Window::new(self.shared.params.clone(), self.shared.link.clone()))
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        _: &mut impl ActivateContext<Self>,
    ) -> bool {
        let rate = f64::from(config.sample_rate);
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        self.mono_input = layout.main_input_channels == NonZeroU32::new(1);
        // Hosts reactivate at every change of latency, and a new history is tens of megabytes.
        let kept = self.insert.take().filter(|insert| insert.serves(rate, channels));
        self.insert =
            kept.or_else(|| Insert::new(rate, channels, self.shared.link.clone(), &self.shared.params).ok());
        self.shared.channels.store(if self.insert.is_some() { channels } else { 0 }, Relaxed);
        self.adopt(self.shared.params.latency());
        self.reset();
        self.insert.is_some()
    }

    fn deactivate(&mut self) {
        self.shared.channels.store(0, Relaxed);
    }

    fn reset(&mut self) {
        if let Ok(mut script) = self.shared.script.try_borrow_mut() {
            script.take(0).for_each(drop);
        }
        if let Some(insert) = &mut self.insert {
            insert.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let block = buffer.as_slice();
        if let (true, [left, right]) = (self.mono_input, &mut *block) {
            right.copy_from_slice(left);
        }
        let shared = self.shared.clone();
        if let Ok(mut script) = shared.script.try_borrow_mut() {
            self.play(block, &mut script, context.plugin_api());
        }
        // There the framework would tell the host from the wrong thread, so the entry point does it.
        let is_relayed = cfg!(target_os = "linux") && context.plugin_api() == PluginApi::Vst3;
        if !is_relayed && shared.has_new_latency() {
            context.request_restart();
        }
        // What is heard may lie most of a minute behind the input, so silence is no reason to sleep.
        ProcessStatus::KeepAlive
    }
}

impl Heddle {
    /// Plays a block in pieces, with each event on its own sample.
    fn play(&mut self, block: &mut [&mut [f32]], script: &mut Script, api: PluginApi) {
        let length = block.first().map_or(0, |samples| samples.len());
        let (mut done, mut transport) = (0, dsp::Transport::default());
        self.insert.iter_mut().for_each(|insert| insert.take_shapes(&self.shared.params));
        for (time, event) in
            script.take(length).map(|(time, event)| (time, Some(event))).chain([(length, None)])
        {
            let settings = (done < time).then(|| {
                let wanted = self.shared.params.settings();
                // CLAP lets the latency change only during activation.
                if wanted.latency() != self.latency && api != PluginApi::Clap {
                    self.adopt(wanted.latency());
                }
                wanted.with_latency(self.latency)
            });
            let Some(insert) = &mut self.insert else { return };
            if let Some(settings) = settings {
                if settings.source == SourceMode::File && self.shared.pauses.is_offline.load(Relaxed) {
                    self.shared.params.file.wait();
                }
                insert.take_file(&self.shared.params);
                insert.take_hand_keys(&self.shared.params);
                insert.take_freeze(&self.shared.params, &settings, time - done);
                insert.process(block, std::mem::replace(&mut done, time)..time, &settings, &mut transport);
            }
            match event {
                Some(Event::Gap) => insert.reset(),
                Some(Event::Key(event)) => insert.receive(event),
                Some(Event::Transport(report)) => {
                    let latency = insert.latency_seconds(self.latency);
                    transport = self.interpreter.read(self.shared.habit.load(), report, latency);
                }
                Some(change) => self.shared.set(change),
                None => {}
            }
        }
        let Some(insert) = &mut self.insert else { return };
        insert.offer_capture(&self.shared.params);
        script.end_notes(|note| insert.is_sounding(note));
    }

    fn adopt(&mut self, latency: Latency) {
        self.latency = latency;
        self.insert.iter().for_each(|insert| insert.show_latency(latency));
    }
}

impl ClapPlugin for Heddle {
    const CLAP_ID: &'static str = "heddle.heddle";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Moves time and frequency apart");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::PitchShifter,
        ClapFeature::PhaseVocoder,
        ClapFeature::Stereo,
        ClapFeature::Mono,
    ];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        pages::declare(&self.shared.params, context);
    }
}

impl Vst3Plugin for Heddle {
    const VST3_CLASS_ID: [u8; 16] = *b"HeddleTimeAndFrq";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::PitchShift, Vst3SubCategory::Modulation];
}
