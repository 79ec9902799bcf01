//! The tracks of a whole recording, as data.

use crate::dsp::control::geometry::{Format, Geometry, MAX_CHANNELS};
use crate::dsp::control::settings::Settings;
use crate::dsp::control::stages::Share;
use crate::dsp::engines::partials::picker::Picker;
use crate::dsp::input::source::{Padded, Recording};
use crate::dsp::math::error::Error;
use crate::dsp::playhead::ReadPosition;
use crate::dsp::stretch::Modification;
use crate::dsp::stretch::layers::Layers;
use crate::dsp::tracks::{Tracker, TrackerParams};

/// One track at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Partial {
    /// The same in every frame of the track, and in no other track. From 1 up.
    pub id: u32,
    /// The frequency.
    pub hz: f64,
    /// The peak amplitude, as the root mean square over the channels.
    pub amplitude: f64,
    /// The phase of a cosine in radians, in the channel where the partial is strongest.
    pub phase: f64,
}

/// The tracks that sound at one moment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PartialFrame {
    /// The time in the recording.
    pub seconds: f64,
    /// In the order of their IDs.
    pub partials: Vec<Partial>,
}

/// The frames of partials that the `partials` engine finds in a recording.
///
/// Of the settings it heeds the resolution and the tracker's threshold, count, length and gap.
pub struct PartialFrames<'a> {
    source: Padded<'a>,
    geometry: Geometry,
    tracker_params: TrackerParams,
    stretcher: Layers,
    picker: Picker<MAX_CHANNELS>,
    tracker: Tracker<MAX_CHANNELS>,
    position: usize,
}

impl<'a> PartialFrames<'a> {
    /// Prepares the analysis. `sample_rate` is in hertz.
    ///
    /// # Errors
    /// Unless there are 1 to 8 channels at 1 to 768 kHz.
    pub fn new(recording: &'a dyn Recording, sample_rate: f64, settings: &Settings) -> Result<Self, Error> {
        let geometry = Geometry::new(Format::new(sample_rate, recording.channels())?, settings.resolution);
        Ok(Self {
            source: Padded(recording),
            geometry,
            tracker_params: TrackerParams::from(&settings.clamped()),
            stretcher: Layers::new(geometry, &[]),
            picker: Picker::new(geometry),
            tracker: Tracker::new(&geometry, Picker::<MAX_CHANNELS>::most(&geometry)),
            position: 0,
        })
    }
}

impl Iterator for PartialFrames<'_> {
    type Item = PartialFrame;

    fn next(&mut self) -> Option<PartialFrame> {
        if self.position >= self.source.0.length() {
            return None;
        }
        let position = ReadPosition { sample: self.position as f64, speed: 1.0, ..ReadPosition::default() };
        self.position += self.geometry.hop;
        self.stretcher.begin_with_peaks(&self.source, &[position], Modification::NONE, false);
        while !self.stretcher.is_done() {
            self.stretcher.run_next_stage(&self.source, None);
        }
        self.picker.pick(&mut self.stretcher, 0.0, Share::WHOLE);
        self.tracker.follow(&self.picker.sinusoids, &self.tracker_params, Some(1.0));
        let mut partials = Vec::new();
        for track in self.tracker.tracks.iter().filter(|track| track.sounds) {
            let strongest = track.sinusoid.values.iter().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
            partials.push(Partial {
                id: track.id,
                hz: track.sinusoid.hz.into(),
                amplitude: track.sinusoid.power.sqrt().into(),
                phase: strongest.map_or(0.0, |value| value.arg().into()),
            });
        }
        partials.sort_by_key(|partial| partial.id);
        Some(PartialFrame { seconds: position.sample / self.geometry.rate, partials })
    }
}
