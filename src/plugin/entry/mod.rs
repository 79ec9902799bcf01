//! What a host calls. Each instance is the framework's, behind one of ours that forwards most calls.
//!
//! It takes over those in which nice-plug 0.4.2 would cost the user something:
//!
//! | call | left to the framework |
//! |---|---|
//! | loading a state | refuses one that is cut short |
//! | saving a state | lacks what a VST3 host has set since the last block |
//! | starting to process | resets the plugin, though some hosts stop and start around each block |
//! | offline rendering under CLAP | asks for a restart |
//! | describing a choice | does not flag it as a list |
//! | edits and restarts under VST3 | calls the host from the window's thread and from a worker |
//! | the scale of a VST3 view | is dropped if it comes before the window |
//! | processing | trusts the host's buffers and event times, and moves the bar lines at each change of a parameter |
//! | automation under VST3 | plays a ramp as a step |
//! | a new value or state under VST3 | wakes a thread that panics if the editor is open |
//! | modulation under CLAP | loses a value that is set while it pushes the parameter out of range |
//! | the latency of a loaded state | reaches the host only with the next block |
//! | the tail | is 0 until the first block |
//! | opening a CLAP editor | panics in a host that lacks `clap.gui` |
//! | activating under CLAP | asks for a second restart |
//! | the VST3 view on Linux | leaves a handler and two descriptors behind at each opening, and can abort the host |

mod buses;
mod clap;
mod vst3;

use crate::dsp::control::params::Unit;
use crate::dsp::{Note, Param};

/// The number by which hosts name each parameter, in the order of [`Param::ALL`].
struct Ids(Box<[u32]>);

impl Ids {
    fn new(at_index: impl FnMut(u32) -> u32) -> Self {
        Self((0..Param::ALL.len() as u32).map(at_index).collect())
    }

    fn param(&self, id: u32) -> Option<Param> {
        self.0.iter().position(|&known| known == id).map(|index| Param::ALL[index])
    }
}

/// In both formats, a number that is out of range stands for none or for any.
fn note(id: i32, channel: i16, key: i16) -> Note {
    let below = |number: i16, end: u8| u8::try_from(number).ok().filter(|&number| number < end);
    Note { id: (id != -1).then_some(id), channel: below(channel, 16), key: below(key, 128) }
}

/// Whether hosts should show the parameter of this index as a menu.
fn is_list(index: usize) -> bool {
    Param::ALL[index].unit() == Unit::Choice
}

fn beats_per_bar(count: impl Into<f64>, note: impl Into<f64>) -> f64 {
    4.0 * count.into() / note.into()
}
