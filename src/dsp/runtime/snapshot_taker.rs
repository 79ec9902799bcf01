//! Takes the snapshots that the editor draws.

use super::switcher::EngineSwitcher;
use crate::dsp::analysis::power_meter::PowerMeter;
use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::Resolution;
use crate::dsp::engines::snapshot::{Snapshot, column};
use crate::dsp::input::source::Source;
use crate::dsp::math::window::hann;

pub(crate) struct SnapshotTaker(PowerMeter);

impl SnapshotTaker {
    pub fn new(format: Format) -> Self {
        Self(PowerMeter::new(Geometry::new(format, Resolution::Fine).frame * 2 / 3, format.channels, hann))
    }

    pub fn take(&mut self, switcher: &EngineSwitcher, source: &dyn Source) -> Snapshot {
        let (Format { rate, channels }, size) = (switcher.format, self.0.size() as f32);
        self.0.measure(source, switcher.time);
        let scale = (4.0 / size).powi(2) / channels as f32;
        let power = |bin: usize| self.0.power.get(bin).map_or(0.0, |power| scale * power);
        let mut behind = switcher
            .playhead
            .positions(switcher.time)
            .map(|position| ((switcher.time as f64 - position.sample) / rate) as f32);
        let mut snapshot = Snapshot {
            seconds: switcher.time as f64 / rate,
            input_db: column(power, rate as f32 / size),
            behind_seconds: behind.next().unwrap_or(0.0),
            bands_behind_seconds: std::array::from_fn(|_| behind.next().unwrap_or(0.0)),
            cycle_progress: switcher.playhead.progress(switcher.time),
            ..Snapshot::default()
        };
        if let Some(engine) = switcher.engine() {
            engine.fill_snapshot(&mut snapshot);
        }
        snapshot
    }
}
