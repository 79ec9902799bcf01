//! The effect as hosts see it: CLAP and VST3 around a [`Processor`](crate::Processor).

mod entry;
mod insert;
pub(crate) mod link;
mod pages;
pub(crate) mod params;
pub(crate) mod safety_net;
mod state;
pub(crate) mod taper;
#[cfg(test)]
pub(crate) mod test_host;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use nice_plug::prelude::*;

use self::insert::Insert;
use self::link::Link;
use self::params::HostParams;
use crate::dsp::playhead::REACH_SECONDS;
use crate::dsp::{self, Resolution};
use crate::editor::Window;

#[derive(Default)]
pub(crate) struct Heddle {
    pub params: Arc<HostParams>,
    pub link: Arc<Link>,
    /// From the first activation on.
    insert: Option<Insert>,
    mono_input: bool,
    /// The resolution whose latency the host knows.
    reported: Option<Resolution>,
    restart_requested: bool,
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
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Window> {
        Some(Window::new(self.params.clone(), self.link.clone()))
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let rate = f64::from(config.sample_rate);
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        self.mono_input = layout.main_input_channels == NonZeroU32::new(1);
        // Hosts reactivate at every change of latency, and a new history is tens of megabytes.
        let kept = self.insert.take().filter(|insert| insert.serves(rate, channels));
        self.insert = kept.or_else(|| Insert::new(rate, channels, self.link.clone()).ok());
        let Some(insert) = &self.insert else { return false };
        let resolution = self.params.settings().resolution;
        context.set_latency_samples(insert.announce_latency(resolution));
        (self.reported, self.restart_requested) = (Some(resolution), false);
        true
    }

    fn reset(&mut self) {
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
        let mut settings = self.params.settings();
        settings.resolution = self.negotiate(settings.resolution, context);
        let Some(insert) = &mut self.insert else { return ProcessStatus::Normal };
        let (length, transport) = (buffer.samples(), musical_time(context.transport()));
        let block = buffer.as_slice();
        if let (true, [left, right]) = (self.mono_input, &mut *block) {
            right.copy_from_slice(left);
        }
        let mut done = 0;
        while let Some(event) = context.next_event() {
            let at = (event.timing() as usize).min(length).max(done);
            insert.process(block, done..at, &settings, &transport);
            done = at;
            match event {
                NoteEvent::NoteOn { key, velocity, .. } if velocity > 0.0 => insert.note_on(key.number()),
                NoteEvent::NoteOn { key, .. }
                | NoteEvent::NoteOff { key, .. }
                | NoteEvent::Choke { key, .. } => insert.note_off(key.number()),
                _ => {}
            }
        }
        insert.process(block, done..length, &settings, &transport);
        if settings.freeze {
            return ProcessStatus::KeepAlive;
        }
        // Hosts ask for the tail once, so it is the longest that any other settings can have.
        let reach = REACH_SECONDS * f64::from(context.transport().sample_rate);
        ProcessStatus::Tail(reach as u32 + insert.latency(Resolution::Fine))
    }
}

impl Heddle {
    /// Tells the host of a new resolution, and says which one to play until it answers.
    fn negotiate(&mut self, wanted: Resolution, context: &impl ProcessContext<Self>) -> Resolution {
        if let Some(insert) = self.insert.as_ref().filter(|_| self.reported != Some(wanted)) {
            if context.plugin_api() != PluginApi::Clap {
                context.set_latency_samples(insert.announce_latency(wanted));
                self.reported = Some(wanted);
            } else if !std::mem::replace(&mut self.restart_requested, true) {
                // CLAP lets the latency change only during activation.
                context.request_restart();
            }
        }
        self.reported.unwrap_or(wanted)
    }
}

fn musical_time(host: &Transport) -> dsp::Transport {
    let metre = host.time_sig_numerator.zip(host.time_sig_denominator);
    dsp::Transport {
        tempo: host.tempo,
        beat: host.pos_beats().filter(|_| host.playing),
        bar_start: host.bar_start_pos_beats,
        bar: host.bar_number.map(i64::from),
        beats_per_bar: metre.map(|(count, note)| 4.0 * f64::from(count) / f64::from(note)),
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
        pages::declare(&self.params, context);
    }
}

impl Vst3Plugin for Heddle {
    const VST3_CLASS_ID: [u8; 16] = *b"HeddleTimeAndFrq";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::PitchShift, Vst3SubCategory::Modulation];
}
