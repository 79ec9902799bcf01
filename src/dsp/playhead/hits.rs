//! What a hit does: it restarts the cycle as of its onset, or renews a freeze.

use super::freeze::{Freeze, Level};
use super::{Playhead, SourceKind};
use crate::dsp::control::settings::Cycle;
use crate::dsp::input::blend::Blend;
use crate::dsp::input::source::Source;

impl Playhead {
    pub(super) fn hits_due(&self) -> i64 {
        let next = self.coming_hit.or(self.hits.due().map(|due| due - self.foresight));
        next.unwrap_or(i64::MAX).min(self.renewal.capture.checks_at())
    }

    /// Looks for hits in what has arrived by `time`, and plays those that are due.
    pub(super) fn listen(&mut self, time: i64, source: &dyn Source) {
        let is_free_in_file = self.has_file && self.settings.cycle == Cycle::Off;
        let has_ended = self.source_kind != SourceKind::Live && time > source.end();
        if !self.settings.follows_hits() || is_free_in_file || has_ended {
            self.hits.stop();
            (self.coming_hit, self.renewal.capture) = (None, Freeze::Off);
            return;
        }
        if self.hits.due().is_none() {
            self.hits.listen(source, time, f32::INFINITY);
        }
        // With foresight, each hit is played before the next is looked for.
        while self.coming_hit.is_none_or(|onset| onset <= time) {
            self.coming_hit.take().inspect(|&onset| self.play_hit(onset, time));
            let Some(end) = self.hits.due().filter(|&end| end <= time + self.foresight) else { break };
            self.coming_hit =
                self.hits.listen(source, end, 10f32.powf(self.settings.hit_trigger as f32 / 20.0));
        }
        if self.renewal.capture.checks_at() <= time {
            self.renew(time, source);
        }
    }

    fn play_hit(&mut self, onset: i64, time: i64) {
        self.last_hit = Some(onset);
        match self.freeze {
            // A line that has passed since stays the cycle's start.
            Freeze::Off => self.restart(onset.max(self.line).min(time), time),
            Freeze::Held(_) => self.renewal.capture = Freeze::Waiting(time),
            Freeze::Waiting(_) | Freeze::Settling { .. } => {}
        }
    }

    /// Follows the new sound as a freeze does that has waited for one, and then goes there.
    fn renew(&mut self, time: i64, source: &dyn Source) {
        let back_to =
            self.renewal.capture.advance(Level::behind(time, source, self.format), time, self.format);
        if self.held_since().is_none() {
            self.renewal.capture = Freeze::Off;
        } else if self.renewal.capture == Freeze::Held(time) {
            let (old, new) = (self.head_at(0, time).sample as i64, back_to.unwrap_or(time));
            let heard = self.blend_at(time).unwrap_or(Blend::only(old));
            self.renewal.begin(heard, new, time, self.format.samples(self.settings.key_attack));
            self.hold_at(time, |_| new as f64);
            self.revise(time);
        }
    }

    /// What a frame with this centre is made of, while a renewed freeze fades in.
    pub fn blend_at(&self, centre: i64) -> Option<Blend> {
        self.renewal.at(self.held_since()?, centre, self.format)
    }
}
