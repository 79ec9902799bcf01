//! Takes the snapshots that the editor draws.

use super::switcher::EngineSwitcher;
use crate::dsp::analysis::power_meter::PowerMeter;
use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::Resolution;
use crate::dsp::engines::snapshot::{ROWS, Snapshot, WAVE_PEAK_SECONDS, WAVE_PEAKS, column};
use crate::dsp::input::capture::Capture;
use crate::dsp::input::history::REACH_SECONDS;
use crate::dsp::input::source::{Padded, Source};
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::samples::peak;
use crate::dsp::math::window::hann;

pub(crate) struct SnapshotTaker {
    meter: PowerMeter,
    samples: Box<[f32]>,
}

impl SnapshotTaker {
    pub fn new(format: Format) -> Self {
        Self {
            meter: PowerMeter::new(
                Geometry::new(format, Resolution::Fine).frame * 2 / 3,
                format.channels,
                hann,
            ),
            samples: zeroed(format.samples(WAVE_PEAK_SECONDS) as usize),
        }
    }

    fn wave(&mut self, source: &dyn Source, channels: usize) -> [f32; WAVE_PEAKS] {
        std::array::from_fn(|age| {
            let start = source.end() - ((age + 1) * self.samples.len()) as i64;
            (0..channels).fold(0.0, |highest, channel| {
                source.read(channel, start, &mut self.samples);
                peak(&self.samples).max(highest)
            })
        })
    }

    /// The spectrum of the sound that ends before sample `end`, in dB.
    fn spectrum(&mut self, source: &dyn Source, end: i64, format: Format) -> [f32; ROWS] {
        self.meter.measure(source, end);
        let size = self.meter.size() as f32;
        let scale = (4.0 / size).powi(2) / format.channels as f32;
        column(|bin| self.meter.power.get(bin).map_or(0.0, |power| scale * power), format.rate as f32 / size)
    }

    /// The spectrum of a frozen sound at its first head, if there is one. It allocates.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub fn spectrum_of(capture: &Capture) -> Option<[f32; ROWS]> {
        let excerpt = capture.excerpts[..capture.count].get(usize::from(capture.heads[0]))?;
        let mut channels = vec![vec![0.0; excerpt.samples[0].len()]; capture.format.channels];
        channels.iter_mut().enumerate().for_each(|(channel, samples)| excerpt.read(channel, samples));
        let mut taker = Self::new(capture.format);
        let end = (channels[0].len() + taker.meter.size()) / 2;
        Some(taker.spectrum(&Padded(&channels), end as i64, capture.format))
    }

    pub fn take(&mut self, switcher: &EngineSwitcher, source: &dyn Source) -> Snapshot {
        let Format { rate, channels } = switcher.format;
        let (wave, clock) = (self.wave(source, channels), switcher.playhead.clock());
        let reading = switcher.playhead.reading();
        // A sound that is stored has no place in the history, so it is shown at its far end.
        let mut behind = reading.positions(switcher.time).map(|position| match position.source.is_stored() {
            true => REACH_SECONDS as f32,
            false => ((switcher.time as f64 - position.sample) / rate) as f32,
        });
        let mut snapshot = Snapshot {
            seconds: switcher.time as f64 / rate,
            input_db: self.spectrum(source, switcher.time, switcher.format),
            is_frozen: switcher.playhead.held_since().is_some(),
            behind_seconds: behind.next().unwrap_or(0.0),
            bands_behind_seconds: std::array::from_fn(|_| behind.next().unwrap_or(0.0)),
            cycle_progress: reading.cycle_progress(switcher.time),
            shape_progress: reading.shape_progress(switcher.time),
            hit_seconds: switcher.playhead.latest_hit().map(|onset| onset as f64 / rate),
            keys: switcher.playhead.keyboard().held_keys(),
            bar: clock.bar(switcher.time),
            beats_per_bar: clock.beats_per_bar(switcher.time) as f32,
            tempo: clock.song_time(switcher.time).tempo as f32,
            late_seconds: switcher.lateness_seconds() as f32,
            wave,
            ..Snapshot::default()
        };
        if let Some(engine) = switcher.engine() {
            engine.fill_snapshot(&mut snapshot);
        }
        snapshot
    }
}
