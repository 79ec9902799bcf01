//! What goes into the history: the input, or the plugin's clip at 100 %.

use super::clip::Clip;
use super::reader::RUN;
use super::source::Source;
use super::stream_file::StreamFile;
use crate::dsp::control::geometry::Format;
use crate::dsp::math::fade::Fade;
use crate::dsp::math::samples::sanitise;

/// Any shorter and a seek clicks on bass notes; any longer and a key feels late.
const FADE_SECONDS: f64 = 0.005;

#[derive(Clone, Default, PartialEq)]
pub(crate) enum Feed {
    Input,
    #[default]
    Silence,
    /// With the time at which its position is 0.
    Clip(Clip<StreamFile>, i64),
}

impl Feed {
    fn read(&self, channel: usize, time: i64, input: &[f32], out: &mut [f32]) {
        match self {
            Self::Input => out.copy_from_slice(input),
            Self::Silence => out.fill(0.0),
            Self::Clip(clip, zero) => clip.read(channel, time - zero, out),
        }
    }
}

#[derive(Default)]
struct Fading {
    feed: Feed,
    /// The gain that it had when its fade began, and the time of that.
    gain: f32,
    since: i64,
}

pub(crate) struct Feeder {
    feed: Feed,
    /// Whether it has begun at full level, because there was no sound before it to fade from.
    is_whole: bool,
    fading: [Fading; 3],
    fade: i64,
}

impl Feeder {
    pub fn new(format: Format) -> Self {
        Self {
            feed: Feed::Input,
            is_whole: true,
            fading: Default::default(),
            fade: format.samples(FADE_SECONDS),
        }
    }

    pub fn feed(&self) -> &Feed {
        &self.feed
    }

    fn gain_of(&self, fading: &Fading, time: i64) -> f32 {
        fading.gain * Fade::new(fading.since, self.fade).gain_out(time)
    }

    fn gain(&self, time: i64) -> f32 {
        let others: f32 = self.fading.iter().map(|fading| self.gain_of(fading, time)).sum();
        if self.is_whole { 1.0 } else { (1.0 - others).max(0.0) }
    }

    /// Fades to this feed from `time` on, unless it has it already.
    pub fn play(&mut self, feed: Feed, time: i64) {
        for fading in self.fading.iter_mut().filter(|fading| time == 0 || time >= fading.since + self.fade) {
            *fading = Fading::default();
        }
        if feed == self.feed {
            return;
        }
        let gain = if time == 0 { 0.0 } else { self.gain(time) };
        self.is_whole =
            matches!(&feed, Feed::Clip(clip, zero) if *zero == time && clip.layout.range().start == 0);
        let gains = self.fading.each_ref().map(|fading| self.gain_of(fading, time));
        let softest = (0..gains.len()).min_by(|&a, &b| gains[a].total_cmp(&gains[b])).unwrap_or(0);
        self.fading[softest] = Fading { feed: std::mem::replace(&mut self.feed, feed), gain, since: time };
    }

    /// Replaces one channel of the input from `time` on.
    pub fn fill(&self, channel: usize, time: i64, samples: &mut [f32]) {
        let fading = || self.fading.iter().filter(|fading| self.gain_of(fading, time) > 0.0);
        if self.feed == Feed::Input && fading().next().is_none() {
            return;
        }
        let (mut input, mut other) = ([0.0; RUN], [0.0; RUN]);
        for (out, start) in samples.chunks_mut(RUN).zip((time..).step_by(RUN)) {
            let (input, other) = (&mut input[..out.len()], &mut other[..out.len()]);
            input.copy_from_slice(out);
            sanitise(input);
            self.feed.read(channel, start, input, out);
            if fading().next().is_some() {
                out.iter_mut().zip(start..).for_each(|(out, time)| *out *= self.gain(time));
            }
            for fading in fading() {
                fading.feed.read(channel, start, input, other);
                for ((out, other), time) in out.iter_mut().zip(&*other).zip(start..) {
                    *out += other * self.gain_of(fading, time);
                }
            }
        }
    }
}
