//! A small CLAP host that plays one plugin offline.

mod audio;
mod callbacks;
mod controls;

use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;

use anyhow::{Context, Result, ensure};
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::latency::PluginLatency;
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::tail::PluginTail;
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;

pub use self::audio::{Event, Song};
use self::callbacks::{Handlers, MainThread, Requests};
pub use self::controls::Parameter;

/// The longest block that the host sends.
pub const MAX_SAMPLES: usize = 8192;

/// The channels of a track, in the order in which the plugin offers them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// Two in and two out.
    Stereo,
    /// One in and one out.
    Mono,
    /// One in and two out.
    MonoToStereo,
}

/// One instance of a plugin, on a track of its own.
pub struct Host {
    /// Where the song is. It moves on as blocks are played. `None` sends no transport at all.
    pub song: Option<Song>,
    /// The beats between which the song loops. No block is split at the loop's end.
    pub loop_beats: Option<(f64, f64)>,
    /// Whether processing is stopped and started again before each block.
    pub stops_between_blocks: bool,
    /// Whether the transport has the bar's number.
    pub counts_bars: bool,
    /// The notes that the plugin has said are over: the sample of the steady count, and the note's ID.
    pub ended_notes: Vec<(u64, Option<u32>)>,
    /// The ID under which the plugin was found.
    pub plugin_id: String,
    /// Its parameters, in its own order.
    pub parameters: Vec<Parameter>,
    processor: Option<StartedPluginAudioProcessor<Handlers>>,
    instance: PluginInstance<Handlers>,
    rate: f64,
    layout: Layout,
    steady_time: u64,
}

impl Host {
    /// Loads the first plugin of a bundle of this project.
    pub fn load(bundle: &Path) -> Result<Self> {
        // SAFETY: loading runs the library's code, and the library is our own CLAP plugin.
        let entry = unsafe { PluginEntry::load(bundle) }
            .with_context(|| format!("cannot load {}", bundle.display()))?;
        let factory = entry.get_plugin_factory().context("the bundle has no plugin factory")?;
        let id =
            factory.plugin_descriptors().find_map(|plugin| plugin.id()).context("the bundle is empty")?;
        let info = HostInfo::new("xtask", "Heddle", "", env!("CARGO_PKG_VERSION"))?;
        let instance = PluginInstance::<Handlers>::new(
            |_| Requests::default(),
            |shared| MainThread(shared),
            &entry,
            id,
            &info,
        )?;
        let mut host = Self {
            song: None,
            loop_beats: None,
            stops_between_blocks: false,
            counts_bars: true,
            ended_notes: Vec::new(),
            steady_time: 0,
            plugin_id: id.to_string_lossy().into(),
            parameters: Vec::new(),
            processor: None,
            instance,
            rate: 0.0,
            layout: Layout::Stereo,
        };
        host.parameters = host.list_parameters()?;
        Ok(host)
    }

    fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&self) -> Result<E> {
        let extension = self.instance.plugin_shared_handle().get_extension();
        extension.with_context(|| format!("the plugin lacks {}", std::any::type_name::<E>()))
    }

    /// Restarts the plugin if it has asked for that.
    pub fn grant_restart(&mut self) -> Result<()> {
        if self.wants_restart() { self.activate(self.rate, self.layout) } else { Ok(()) }
    }

    /// Starts the plugin, or starts it anew. It may not ask for a restart straight away.
    pub fn activate(&mut self, rate: f64, layout: Layout) -> Result<()> {
        (self.rate, self.layout) = (rate, layout);
        self.deactivate();
        let layouts: PluginAudioPortsConfig = self.extension()?;
        layouts.select(&self.instance.plugin_handle(), ClapId::new(self.layout as u32))?;
        let configuration = PluginAudioConfiguration {
            sample_rate: self.rate,
            min_frames_count: 1,
            max_frames_count: MAX_SAMPLES as u32,
        };
        self.requests().restart.store(false, SeqCst);
        self.requests().activating.store(true, SeqCst);
        let stopped = self.instance.activate(|_, _| (), configuration);
        self.requests().activating.store(false, SeqCst);
        let started =
            stopped.with_context(|| format!("the plugin refuses {} Hz", self.rate))?.start_processing();
        self.processor = Some(started.ok().context("the plugin does not start")?);
        ensure!(!self.wants_restart(), "the plugin asks for a restart as soon as it is activated");
        Ok(())
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    fn requests(&self) -> &Requests {
        self.instance.access_shared_handler(|requests| requests)
    }

    fn processor(&mut self) -> Result<&mut StartedPluginAudioProcessor<Handlers>> {
        self.processor.as_mut().context("the plugin is not active")
    }

    fn serve_main_thread(&mut self) {
        if self.requests().callback.swap(false, SeqCst) {
            self.instance.call_on_main_thread_callback();
        }
    }

    /// Whether the plugin has asked for a restart since the last one.
    pub fn wants_restart(&mut self) -> bool {
        self.serve_main_thread();
        self.requests().restart.load(SeqCst)
    }

    /// How often the plugin has announced a new latency outside an activation, and within one.
    pub fn latency_changes(&self) -> [usize; 2] {
        self.requests().latency_changes.each_ref().map(|count| count.load(SeqCst))
    }

    /// The latency that the plugin reports, in samples.
    pub fn latency(&mut self) -> Result<usize> {
        Ok(self.extension::<PluginLatency>()?.get(&self.instance.plugin_handle()) as usize)
    }

    /// The tail that the plugin reports, in samples. `None` if it is endless.
    pub fn tail(&mut self) -> Result<Option<u32>> {
        let tail = self.extension::<PluginTail>()?.get(&self.processor()?.plugin_handle());
        Ok(tail.is_finite().then(|| tail.to_raw()))
    }

    /// Stops processing, lets this many samples pass, and starts it again.
    pub fn pause(&mut self, samples: u64) -> Result<()> {
        let stopped = self.processor.take().context("the plugin is not active")?.stop_processing();
        self.steady_time += samples;
        self.processor = Some(stopped.start_processing().ok().context("the plugin does not start")?);
        Ok(())
    }

    /// Tells the plugin that it no longer plays in real time.
    pub fn render_offline(&mut self) -> Result<()> {
        Ok(self.extension::<PluginRender>()?.set(&self.instance.plugin_handle(), RenderMode::Offline)?)
    }

    /// Tells the plugin to forget all sound.
    pub fn reset(&mut self) -> Result<()> {
        self.processor().map(StartedPluginAudioProcessor::reset)
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}
