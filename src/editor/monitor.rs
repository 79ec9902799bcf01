//! The recent past, put together from the audio thread's snapshots.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use egui::Context;

use super::theme;
use super::waterfall::Waterfall;
use crate::dsp::engines::snapshot::{FLOOR_DB, FileSnapshot, ROWS, Snapshot, WAVE_PEAK_SECONDS};
use crate::dsp::input::history::REACH_SECONDS;
use crate::link::{Link, SNAPSHOTS_PER_SECOND};

/// How far back whole snapshots are kept.
pub(super) const RECENT_SECONDS: f32 = 4.0;
pub(super) const RECENT_PICTURES: usize = (RECENT_SECONDS as f64 * SNAPSHOTS_PER_SECOND) as usize;
pub(super) const HISTORY_PICTURES: usize = (REACH_SECONDS * SNAPSHOTS_PER_SECOND) as usize;
const WAVE_COLUMNS: usize = 768;
pub(super) const METER_FLOOR_DB: f32 = -60.0;
/// Slow enough to read a peak, and quick enough to follow a beat.
const FALL_DB_PER_SECOND: f32 = 36.0;
/// With no picture for this long, the host has stopped sending sound.
const STALE_SECONDS: f64 = 0.5;

/// What is kept of a snapshot for as long as the history holds its sound.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub seconds: f64,
    /// How far behind the playhead was, unless it was frozen.
    pub lag_seconds: f32,
    /// The song position in bars.
    pub bar: f64,
    pub beats_per_bar: f32,
}

pub(super) struct Monitor {
    pub link: Arc<Link>,
    /// The newest first.
    pub recent: VecDeque<Snapshot>,
    /// One for each column of `input`, the newest first.
    pub columns: VecDeque<Column>,
    /// The input's peaks over one cycle. Ahead of now they are those of the cycle before.
    pub wave: [f32; WAVE_COLUMNS],
    pub input: Waterfall,
    pub distribution: Waterfall,
    /// The input's spectrum with its peaks held a moment, in dB.
    pub spectrum_db: [f32; ROWS],
    /// Input left and right, then output.
    pub meters_db: [[f32; 2]; 2],
    /// The highest output above full scale since the user last cleared it, in dB.
    pub over_db: Option<f32>,
    /// When the last picture came, while they keep coming.
    heard_at: Option<f64>,
}

impl Monitor {
    pub fn new(link: Arc<Link>) -> Self {
        while link.snapshots.pop().is_some() {}
        link.peaks.iter().flatten().for_each(|peak| peak.store(0.0, Relaxed));
        link.editors.fetch_add(1, Relaxed);
        Self {
            link,
            recent: VecDeque::new(),
            columns: VecDeque::new(),
            wave: [0.0; _],
            input: Waterfall::new(HISTORY_PICTURES, theme::INPUT),
            distribution: Waterfall::new(RECENT_PICTURES, theme::ACCENT),
            spectrum_db: [FLOOR_DB; ROWS],
            meters_db: [[METER_FLOOR_DB; 2]; 2],
            over_db: None,
            heard_at: None,
        }
    }

    /// The present moment, while sound is being processed.
    pub fn now(&self) -> Option<&Snapshot> {
        self.heard_at.and(self.recent.front())
    }

    /// How the file was last played.
    pub fn file(&self) -> Option<FileSnapshot> {
        let file = self.recent.front()?.file?;
        Some(if self.heard_at.is_some() {
            file
        } else {
            FileSnapshot { places: file.places, ..Default::default() }
        })
    }

    /// The latest snapshot, or what the plugin takes for granted before the first.
    pub fn latest(&self) -> Snapshot {
        self.recent.front().copied().unwrap_or_default()
    }

    /// How many seconds ago each of the recent hits was, the latest first.
    pub fn hit_ages(&self) -> impl Iterator<Item = f32> {
        let (now, mut later) = (self.latest().seconds, None);
        let hits = self
            .recent
            .iter()
            .filter_map(|then| then.hit_seconds)
            .filter(move |&hit| later.replace(hit) != Some(hit));
        hits.map(move |hit| (now - hit) as f32).filter(|&age| age >= 0.0)
    }

    /// How many columns back a moment lies, if it is in the picture and the history still holds it.
    pub fn age_of(&self, seconds: f64) -> Option<f32> {
        let age = self.columns.partition_point(|column| column.seconds > seconds);
        let (column, now) = (self.columns.get(age)?, self.columns.front()?);
        let within = ((seconds - column.seconds) * SNAPSHOTS_PER_SECOND).min(1.0) as f32;
        (now.seconds - seconds < REACH_SECONDS).then_some((age as f32 - within).max(0.0))
    }

    /// The moment that lies this many columns back.
    pub fn seconds_at(&self, age: f32) -> Option<f64> {
        Some(self.columns.get(age as usize)?.seconds - f64::from(age.fract()) / SNAPSHOTS_PER_SECOND)
    }

    /// From the lowest up.
    pub fn held_keys(&self) -> impl Iterator<Item = u8> {
        let keys = self.now().map_or(0, |now| now.keys);
        (0..128).filter(move |key| keys >> key & 1 == 1)
    }

    pub fn update(&mut self, context: &Context) {
        let (time, elapsed) = context.input(|input| (input.time, input.unstable_dt));
        while let Some(snapshot) = self.link.snapshots.pop() {
            self.take(context, snapshot);
            self.heard_at = Some(time);
        }
        if self.heard_at.take_if(|&mut at| time - at >= STALE_SECONDS).is_some() {
            self.spectrum_db.fill(FLOOR_DB);
            self.meters_db = [[METER_FLOOR_DB; 2]; 2];
        }
        if self.heard_at.is_some() {
            for (meter, peak) in self.meters_db.iter_mut().flatten().zip(self.link.peaks.iter().flatten()) {
                let fallen = (*meter - FALL_DB_PER_SECOND * elapsed).max(METER_FLOOR_DB);
                *meter = fallen.max(20.0 * peak.swap(0.0, Relaxed).log10()).min(24.0);
            }
            let highest = self.meters_db[1].into_iter().chain(self.over_db).fold(0.0, f32::max);
            self.over_db = (highest > 0.0).then_some(highest);
            // Snapshots bring their own repaints. This one notices when they stop.
            context.request_repaint_after_secs(STALE_SECONDS as f32);
        }
    }

    /// Writes the columns that have passed since the last snapshot.
    fn extend_wave(&mut self, snapshot: &Snapshot) {
        let Some((progress, seconds)) = snapshot.shape_progress else { return };
        let (now, per_peak) =
            (progress * WAVE_COLUMNS as f32, WAVE_PEAK_SECONDS as f32 / seconds * WAVE_COLUMNS as f32);
        for column in (now - per_peak * snapshot.wave.len() as f32).ceil() as i32..now as i32 {
            let age = |column: i32| ((now - column as f32) / per_peak) as usize;
            let peaks = snapshot.wave.iter().take(age(column) + 1).skip(age(column + 1));
            self.wave[column.rem_euclid(WAVE_COLUMNS as i32) as usize] = peaks.copied().fold(0.0, f32::max);
        }
    }

    fn take(&mut self, context: &Context, snapshot: Snapshot) {
        self.input.push(context, &snapshot.input_db);
        self.distribution.push(context, &snapshot.distribution_db);
        let fall = 2.0 * FALL_DB_PER_SECOND / SNAPSHOTS_PER_SECOND as f32;
        for (held, &db) in self.spectrum_db.iter_mut().zip(&snapshot.input_db) {
            *held = (*held - fall).max(db).clamp(FLOOR_DB, 12.0);
        }
        self.extend_wave(&snapshot);
        let Snapshot { seconds, behind_seconds, is_frozen, bar, beats_per_bar, .. } = snapshot;
        // After a reset the seconds begin again, and the earlier sound is gone.
        let is_later = self.columns.front().is_none_or(|last| last.seconds < seconds);
        self.columns.truncate(if is_later { HISTORY_PICTURES - 1 } else { 0 });
        let lag_seconds = if is_frozen { 0.0 } else { behind_seconds };
        self.columns.push_front(Column { seconds, lag_seconds, bar, beats_per_bar });
        self.recent.truncate(RECENT_PICTURES - 1);
        self.recent.push_front(snapshot);
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.link.editors.fetch_sub(1, Relaxed);
        self.link.freeze_at.store(f64::NAN, Relaxed);
    }
}
