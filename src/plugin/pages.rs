//! Pages of eight controls, for the hardware controllers of CLAP hosts.

use nice_plug::prelude::{RemoteControlsContext, RemoteControlsPage, RemoteControlsSection};

use crate::dsp::{Engine, Param};
use crate::link::params::{HostParam, HostParams, group};

/// What a performer reaches for first. The other shared parameters follow on a page of their own.
const PERFORM: [Param; 8] = [
    Param::Engine,
    Param::Speed,
    Param::Pitch,
    Param::Cycle,
    Param::Freeze,
    Param::Reverse,
    Param::Mix,
    Param::Gain,
];

pub(super) fn declare(params: &HostParams, context: &mut impl RemoteControlsContext) {
    // The framework splits a page of more than eight.
    let mut add = |name: &str, members: &[Param]| {
        context.add_section(name, |section| {
            section.add_page(name, |page| {
                for &param in members {
                    match params.get(param) {
                        HostParam::Switch(switch) => page.add_param(switch),
                        HostParam::Stepped(stepped) => page.add_param(stepped),
                        HostParam::Smooth(smooth) => page.add_param(smooth),
                    }
                }
            });
        });
    };
    add("Perform", &PERFORM);
    for engine in std::iter::once(None).chain(Engine::ALL.iter().copied().map(Some)) {
        let belongs =
            |param: &Param| param.engine() == engine && !param.sets_latency() && !PERFORM.contains(param);
        let members: Vec<_> = Param::ALL.iter().copied().filter(belongs).collect();
        if let Some(&first) = members.first() {
            add(group(first).as_deref().unwrap_or("More"), &members);
        }
    }
}
