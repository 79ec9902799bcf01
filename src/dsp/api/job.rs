//! All that says how one file is rendered.

use std::ops::Range;

use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::{Cycle, Engine, Settings};
use crate::dsp::control::shapes::Shapes;
use crate::dsp::math::error::Error;
use crate::dsp::playhead::DEFAULT_BPM;

/// A time map's points are rounded to samples, and so may miss a straight line by this much.
const SAME_SECONDS: f64 = 1e-4;

/// What a [`Renderer`](crate::Renderer) is to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Job {
    /// The settings, wherever `automation` and `time_map` do not replace them. With [`Settings::source`] on file,
    /// the range that they begin with stands for the whole source.
    pub settings: Settings,
    /// Beats per minute, for cycles and vibrato sync. Beats are quarter notes.
    pub bpm: f64,
    /// Beats of the result, and the beats per minute from each on. `bpm` holds before the first.
    pub tempo_map: Vec<(f64, f64)>,
    /// Beats of the result on which a bar begins, and the beats in a bar from each on: 3.5 for 7/8. Before the
    /// first, bars have four.
    pub metres: Vec<(f64, f64)>,
    /// Seconds of the result, a parameter, and its value then. Numbers move in a straight line
    /// between one parameter's points, and switches, choices and counts step. A parameter keeps its
    /// first value before them, and its last after them.
    pub automation: Vec<(f64, Param, f64)>,
    /// Seconds of the source and the seconds of the result at which they are heard, both rising.
    /// The map starts at (0, 0). After its last point, `speed` holds. With cycles the recording is first laid along
    /// the map, at 100 % after its last point, and the cycles and `speed` then act on that as an insert would.
    pub time_map: Vec<(f64, f64)>,
    /// For the bands engine, in place of the ten bands: rising upper edges in hertz, each with its
    /// factor of `speed`. The last region goes on to the top of the spectrum.
    pub regions: Vec<(f64, f64)>,
    /// The result's length in samples. Without it, the result lasts until its slowest moving band
    /// has played the whole source. With cycles it lasts as long as the source does along the
    /// time map. One that comes to rest lasts as long as the source, unless its automation is longer.
    pub length: Option<usize>,
    /// What [`Settings::shape`] and [`Settings::level_shape`] choose from.
    pub shapes: Shapes,
    /// Seconds of the result, and a message for [`Processor::midi`](crate::Processor::midi) then. A result that
    /// comes to rest lasts until the last note has died away.
    pub midi: Vec<(f64, [u8; 3])>,
}

impl From<Settings> for Job {
    fn from(settings: Settings) -> Self {
        Self {
            settings,
            bpm: DEFAULT_BPM,
            tempo_map: vec![],
            metres: vec![],
            automation: vec![],
            time_map: vec![],
            regions: vec![],
            length: None,
            shapes: Shapes::default(),
            midi: vec![],
        }
    }
}

impl Job {
    /// The settings with the first value of each automated parameter.
    pub(crate) fn first_settings(&self) -> Settings {
        let first = |param| {
            self.automation.iter().filter(|point| point.1 == param).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        Param::ALL
            .iter()
            .filter_map(|&param| first(param))
            .fold(self.settings, |settings, point| settings.with(point.1, point.2))
    }

    /// The factors of `speed` of the bands or regions that it plays. The other engines have one band.
    pub(crate) fn band_speeds(&self) -> Vec<f64> {
        match self.settings.engine {
            Engine::Bands if self.regions.is_empty() => self.settings.bands.to_vec(),
            Engine::Bands => self.regions.iter().map(|region| region.1).collect(),
            _ => vec![1.0],
        }
    }

    /// That of the slowest band that moves, which decides when the result ends.
    #[cfg_attr(not(any(feature = "cli", feature = "plugin")), expect(dead_code))]
    pub(crate) fn slowest_band(&self) -> f64 {
        self.band_speeds().into_iter().filter(|&speed| speed > 0.0).reduce(f64::min).unwrap_or(1.0)
    }

    /// Whether it has a cycle at any time.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) fn has_cycles(&self) -> bool {
        let points = self.automation.iter().filter(|point| point.1 == Param::Cycle);
        points
            .map(|point| self.settings.with(point.1, point.2))
            .chain([self.first_settings()])
            .any(|settings| settings.cycle != Cycle::Off)
    }

    /// The speed at which a recording of this many seconds passes, if that is steady. Cycles keep its bars, so only the time
    /// map counts with them.
    #[cfg_attr(not(feature = "files"), expect(dead_code))]
    pub(crate) fn pace(&self, seconds: f64) -> Option<f64> {
        let rest = if self.settings.cycle == Cycle::Off { self.settings.speed } else { 1.0 };
        let Some(&(source, target)) = self.time_map.last().filter(|last| last.1 > 0.0) else {
            return Some(rest);
        };
        let speed = source / target;
        let is_on_line = |&(source, target): &(f64, f64)| (source - speed * target).abs() < SAME_SECONDS;
        let end = (seconds, target + (seconds - source) / rest);
        (self.time_map.iter().all(is_on_line) && (source >= seconds || is_on_line(&end))).then_some(speed)
    }

    /// The samples that it plays of a recording of this length.
    pub(crate) fn range_in(&self, length: usize) -> Range<usize> {
        let settings = self.first_settings().clamped();
        if settings.bypass { 0..length } else { settings.range_in(length) }
    }

    /// The width in hertz of one bin at this sample rate and resolution. A region that holds no
    /// bin is not heard.
    ///
    /// # Errors
    /// Unless the rate is 1 to 768 kHz.
    pub fn bin_width(&self, sample_rate: f64) -> Result<f64, Error> {
        Ok(Geometry::new(Format::new(sample_rate, 1)?, self.settings.latency().heard().resolution).bin_hz())
    }
}
