//! What the plugin's file asks of the playhead: to go to a place in it, to come back to now, and to be silent.

use super::Playhead;
use super::freeze::Freeze;
use crate::dsp::control::settings::Settings;
use crate::dsp::input::source::Source;

impl Playhead {
    /// Where each head is, but for the shape, and the speed that it has unless it is frozen.
    pub fn head_and_speed(&self, head: usize, time: i64) -> (f64, f64) {
        (self.head_at(head, time).sample, self.unfrozen_speed(head))
    }

    /// Sends each head to a sample. A freeze takes hold there anew.
    pub fn cue(&mut self, time: i64, samples: &[f64], source: &dyn Source) {
        samples.iter().enumerate().for_each(|(head, &sample)| self.jump(head, time, sample));
        if self.settings.freeze {
            self.freeze = Freeze::Off;
            self.check_freeze(time, source);
        }
        self.set_speeds(time);
    }

    pub fn return_to_now(&mut self, time: i64) {
        self.start_cycle(time, false);
    }

    /// The sound fades out after `time`, or has faded in by then.
    pub fn mute(&mut self, time: i64, is_muted: bool) {
        if std::mem::replace(&mut self.is_muted, is_muted) && !is_muted {
            self.revise(time).unmutes = true;
        }
    }

    /// The settings that frames are made with.
    pub fn heard_settings(&self) -> Settings {
        Settings { gain: if self.is_muted { f64::NEG_INFINITY } else { self.settings.gain }, ..self.settings }
    }
}
