//! What is done to a frame, beside playing it at its heads' speeds.

use std::ops::Range;

use super::frequency_map::FrequencyMap;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::route::{self, Method, Playback};
use crate::dsp::playhead::chord::Chord;
use crate::dsp::playhead::request::FrameRequest;

/// A peak that is cut off this far above the last bin that is heard leaves that one as it is.
const ALIAS_MARGIN_BINS: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Modification {
    /// Whether the source may be copied, once no phase rotation is left.
    pub copies: bool,
    pub map: FrequencyMap,
    /// How far the spectral envelope moves, before the map.
    pub formant_ratio: f64,
    /// By how many samples the frame's centre is heard after the frame's time.
    pub delay: f64,
    /// The `diffuse` parameter, and the time that seeds its noise.
    pub diffuse: f32,
    pub time: i64,
    pub passband: Passband,
    /// Whether a note that one channel has to itself gets a phase rotation of its own.
    pub separates_channels: bool,
    /// Whether the crossover to shorter frames may come down, where no notes need the long ones.
    pub lowers_crossover: bool,
    /// The transposed copies that are heard in place of the frame.
    pub chord: Option<Chord>,
}

/// The part of the source's spectrum that is heard.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Passband {
    /// No bin from here on is looked at.
    pub top: usize,
    /// The bins over which the gain moves in a straight line, and the gains below and above them.
    pub slope: [usize; 2],
    pub gains: [f32; 2],
    /// The bins over which it rises from nothing, if longer frames play those below.
    pub low_cut: Option<[usize; 2]>,
}

impl Passband {
    pub const WHOLE: Self = Self { top: usize::MAX, slope: [0, 1], gains: [1.0; 2], low_cut: None };

    pub fn gain(&self, bin: usize) -> f32 {
        self.gain_at(bin as f32)
    }

    #[inline(always)]
    fn gain_at(&self, bin: f32) -> f32 {
        let along = |[start, end]: [usize; 2]| ((bin - start as f32) / (end - start) as f32).clamp(0.0, 1.0);
        (self.gains[0] + (self.gains[1] - self.gains[0]) * along(self.slope))
            * self.low_cut.map_or(1.0, along)
    }

    /// Applies it to the gains of the bins that are heard.
    pub fn shape(&self, gains: &mut [f32]) {
        let (heard, [below, above]) = (self.heard(gains.len()), self.gains);
        let whole = self.low_cut.map_or(heard.start, |[_, end]| end.min(heard.end));
        let start = if below == 1.0 { self.slope[0].max(whole) } else { whole };
        let end = if above == 1.0 { self.slope[1].min(heard.end) } else { heard.end };
        for bins in [heard.start..whole, start.min(end)..end] {
            gains[bins.clone()]
                .iter_mut()
                .zip(bins.start as i32..)
                .for_each(|(gain, bin)| *gain *= self.gain_at(bin as f32));
        }
    }

    /// Those of this many bins that are heard.
    pub fn heard(&self, bins: usize) -> Range<usize> {
        let start =
            if self.gains[0] == 0.0 { self.slope[0] } else { self.low_cut.map_or(0, |[start, _]| start) };
        let end = self.top.min(if self.gains[1] == 0.0 { self.slope[1] } else { bins });
        start.min(end)..end
    }
}

impl Modification {
    pub const NONE: Self = Self {
        copies: false,
        map: FrequencyMap::IDENTITY,
        formant_ratio: 1.0,
        delay: 0.0,
        diffuse: 0.0,
        time: 0,
        passband: Passband::WHOLE,
        separates_channels: false,
        lowers_crossover: false,
        chord: None,
    };

    /// Leaves out the bins that a plain transposition would move beyond the top of the spectrum.
    pub fn without_aliases(mut self, geometry: &Geometry) -> Self {
        let Self { map, chord, formant_ratio, .. } = self;
        if map.ratio > 1.0 && map.is_linear() && !map.follows_speed && chord.is_none() && formant_ratio == 1.0
        {
            let highest = geometry.bin_of(geometry.rate / 2.0 / map.ratio);
            self.passband.top = self.passband.top.min(highest + ALIAS_MARGIN_BINS);
        }
        self
    }

    /// The shares of power that are diffused at this speed: of noise, and of partials.
    pub fn diffused_shares(&self, speed: f64) -> [f32; 2] {
        route::diffused_shares(self.diffuse, speed)
    }

    /// The frame's route, its chord, and its share of an added warp.
    pub fn of(request: &FrameRequest) -> Self {
        let (route, warp) = (&request.route, &request.added_warp);
        let follows_speed = route.playback == Playback::Transposed;
        Self {
            copies: route.method == Method::Copy,
            map: FrequencyMap { ratio: route.pitch_ratio, warps: warp.maps, follows_speed },
            formant_ratio: route.formant_ratio,
            delay: warp.delay,
            diffuse: route.diffuse,
            time: request.controls.centre,
            passband: Passband::WHOLE,
            separates_channels: route.separates_channels,
            lowers_crossover: route.has_short_frames,
            chord: request.chord(),
        }
    }
}
