//! Frames of made signals, for the tests of each stage.

use std::f64::consts::TAU;

use super::band_groups::BandGroups;
use super::peaks::Peaks;
use super::sinusoid_fits::SinusoidFits;
use super::spectra::Spectra;
use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::Resolution;
use crate::dsp::input::source::Padded;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::window::{hann, window};
use crate::dsp::playhead::ReadPosition;

/// Mono at `fine` and 48 kHz.
pub(crate) fn geometry() -> Geometry {
    Geometry::new(Format::new(48_000.0, 1).unwrap(), Resolution::Fine)
}

/// A cosine of this many bins. A signal's time counts in frames.
pub(crate) fn tone(bins: f64) -> impl Fn(f64) -> f64 {
    move |time| (TAU * bins * time).cos()
}

/// One head's frames, analysed as far as their peaks.
pub(crate) struct TestFrames {
    pub heads: BandGroups,
    pub fits: SinusoidFits,
    pub peaks: Peaks,
    now: Rows<Complex>,
    last: Rows<Complex>,
    position: ReadPosition,
}

impl TestFrames {
    pub fn at_speed(speed: f64) -> Self {
        let geometry = geometry();
        let [now, last] = [(); 2].map(|()| Rows::new(1, geometry.bins()));
        let (heads, fits) = (BandGroups::new(&geometry, &[]), SinusoidFits::new(geometry.bins()));
        Self {
            heads,
            fits,
            peaks: Peaks::new(&geometry, 1),
            now,
            last,
            position: ReadPosition { speed, ..Default::default() },
        }
    }

    /// Analyses the next frame of `signal`, and gives the time of its centre.
    pub fn next(&mut self, signal: impl Fn(f64) -> f64) -> f64 {
        let Geometry { frame, hop, .. } = geometry();
        self.position = self.position.later(hop as f64);
        self.heads.plan(&Padded(&vec![vec![]]), &[self.position], |_| true);
        let centre = self.position.sample / frame as f64;
        std::mem::swap(&mut self.now, &mut self.last);
        Fft::new(frame).forward(
            &window(frame, |time| signal(centre + time)),
            &window(frame, hann),
            &mut self.now[0],
        );
        self.peaks.levels.measure(&self.now, self.heads.top);
        self.fits.update(
            &self.peaks.levels.power,
            &self.heads,
            &geometry(),
            &mut vec![0.0; geometry().bins()],
        );
        self.peaks.find_all(&mut self.heads, &self.fits, None);
        centre
    }

    /// The index of the peak that holds a bin.
    pub fn peak_at(&self, bin: usize) -> usize {
        self.peaks.list.iter().position(|peak| peak.bins().contains(&bin)).unwrap()
    }

    pub fn parts(&mut self) -> (&mut Peaks, &BandGroups, Spectra<'_>) {
        (&mut self.peaks, &self.heads, Spectra::new(&self.now, &self.last))
    }
}
