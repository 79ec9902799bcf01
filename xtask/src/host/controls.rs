//! The plugin's parameters, pages and state.

use std::ffi::CString;

use anyhow::{Context, Result};
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::remote_controls::{PluginRemoteControls, RemoteControlsPageBuffer};
use clack_extensions::state::PluginState;
use clack_host::prelude::*;

use super::{Event, Host};

/// What the plugin tells of one parameter.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// The number by which automation names it.
    pub id: u32,
    /// The name that a host shows.
    pub name: String,
    /// The group that it is listed in, if any.
    pub group: String,
    /// Its values run from 0 to this.
    pub most: f64,
    /// Its value in a new instance.
    pub default: f64,
    /// Whether a host may automate it.
    pub automatable: bool,
    /// Whether it is the one that a host's bypass button sets.
    pub bypass: bool,
    /// Whether it is shown as a menu.
    pub list: bool,
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

impl Host {
    pub(super) fn list_parameters(&mut self) -> Result<Vec<Parameter>> {
        let params: PluginParams = self.extension()?;
        let plugin = self.instance.plugin_handle();
        let describe = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&plugin, index, &mut buffer).context("a parameter is missing")?;
            Ok(Parameter {
                id: info.id.get(),
                name: text(info.name),
                group: text(info.module),
                most: info.max_value,
                default: info.default_value,
                automatable: info.flags.contains(ParamInfoFlags::IS_AUTOMATABLE),
                bypass: info.flags.contains(ParamInfoFlags::IS_BYPASS),
                list: info.flags.contains(ParamInfoFlags::IS_ENUM),
            })
        };
        (0..params.count(&plugin)).map(describe).collect()
    }

    fn id(&self, name: &str) -> Result<ClapId> {
        let found = self.parameters.iter().find(|parameter| parameter.name == name);
        Ok(ClapId::new(found.with_context(|| format!("there is no parameter {name:?}"))?.id))
    }

    /// The event that gives a parameter the value typed.
    pub fn typed(&mut self, name: &str, typed: &str) -> Result<Event> {
        let (params, id) = (self.extension::<PluginParams>()?, self.id(name)?);
        let value = params.text_to_value(&self.instance.plugin_handle(), id, &CString::new(typed)?);
        Ok(Event::Value(id.get(), value.with_context(|| format!("{name} does not take {typed:?}"))?))
    }

    /// Types a value into a parameter, between blocks.
    pub fn set(&mut self, name: &str, typed: &str) -> Result<()> {
        let event = self.typed(name, typed)?;
        self.send(event)
    }

    /// Sends a change of value between blocks.
    pub fn send(&mut self, event: Event) -> Result<()> {
        let (params, mut events) = (self.extension::<PluginParams>()?, EventBuffer::new());
        event.push(0, &mut events);
        let (input, mut output) = (events.as_input(), OutputEvents::void());
        match self.instance.inactive_plugin_handle() {
            Some(mut plugin) => params.flush(&mut plugin, &input, &mut output),
            None => params.flush_active(&mut self.processor()?.plugin_handle(), &input, &mut output),
        }
        self.serve_main_thread();
        Ok(())
    }

    /// The text that the plugin shows for a value of a parameter.
    pub fn text(&mut self, name: &str, value: f64) -> Result<String> {
        let (params, id) = (self.extension::<PluginParams>()?, self.id(name)?);
        Ok(text(params.value_to_text(&self.instance.plugin_handle(), id, value, &mut [0; 128])?))
    }

    /// The text that the plugin shows for a parameter as it is now.
    pub fn shown(&mut self, name: &str) -> Result<String> {
        let (params, id) = (self.extension::<PluginParams>()?, self.id(name)?);
        let value = params.get_value(&self.instance.plugin_handle(), id).context("it has no value")?;
        self.text(name, value)
    }

    /// Each remote-control page's name, with the IDs of its parameters.
    pub fn pages(&mut self) -> Result<Vec<(String, Vec<u32>)>> {
        let pages: PluginRemoteControls = self.extension()?;
        let plugin = self.instance.plugin_handle();
        let describe = |index| {
            let mut buffer = RemoteControlsPageBuffer::new();
            let page = pages.get(&plugin, index, &mut buffer).context("a page is missing")?;
            Ok((text(page.page_name), page.param_ids.iter().flatten().map(|id| id.get()).collect()))
        };
        (0..pages.count(&plugin)).map(describe).collect()
    }

    /// The plugin's state, as a project file would hold it.
    pub fn save_state(&mut self) -> Result<Vec<u8>> {
        let mut state = Vec::new();
        self.extension::<PluginState>()?.save(&self.instance.plugin_handle(), &mut state)?;
        Ok(state)
    }

    /// Loads a state, whether or not the plugin is active.
    pub fn load_state(&mut self, mut state: &[u8]) -> Result<()> {
        Ok(self.extension::<PluginState>()?.load(&self.instance.plugin_handle(), &mut state)?)
    }
}
