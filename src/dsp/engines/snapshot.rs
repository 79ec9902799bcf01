//! A snapshot of the sound and of the engine's state, for the editor to draw.

use crate::dsp::control::settings::BANDS;
use crate::dsp::playhead::DEFAULT_BPM;
use crate::dsp::tracks::OscillatorBank;

/// How many levels a column of a snapshot has, from [`LOWEST_HZ`] to [`HIGHEST_HZ`] in equal intervals.
pub(crate) const ROWS: usize = 240;
pub(crate) const LOWEST_HZ: f32 = 20.0;
pub(crate) const HIGHEST_HZ: f32 = 20_000.0;
/// The level of silence, in dB. A sine at full scale is 0.
pub(crate) const FLOOR_DB: f32 = -120.0;
pub(crate) const MAX_TRACKS: usize = 96;
/// A snapshot has this many peaks of the waveform, each of this long. They reach back beyond the last snapshot.
pub(crate) const WAVE_PEAKS: usize = 16;
pub(crate) const WAVE_PEAK_SECONDS: f64 = 0.002;

/// One partial at one moment, as it is heard. An `id` of 0 marks an unused entry.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct TrackPoint {
    pub id: u32,
    pub hz: f32,
    pub db: f32,
}

/// How the plugin's file is being played.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct FileSnapshot {
    /// Where the head of the whole sound is, and then those of the bands, as shares of the file.
    pub places: [f64; 1 + BANDS],
    pub is_playing: bool,
    /// Whether it plays because the song does, or for the editor's Play.
    pub follows_song: bool,
    pub is_auditioned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Snapshot {
    /// Seconds of input since the last reset.
    pub seconds: f64,
    /// The spectrum of the latest input, in dB.
    pub input_db: [f32; ROWS],
    /// Whether a sound is held.
    pub is_frozen: bool,
    pub file: Option<FileSnapshot>,
    /// How far behind now the playhead is. It is 0 for a head that is far away in the file.
    pub behind_seconds: f32,
    pub bands_behind_seconds: [f32; BANDS],
    /// How much of the cycle has passed, from 0 to 1.
    pub cycle_progress: Option<f32>,
    /// How much of the shape has been played, and how many seconds it lasts.
    pub shape_progress: Option<(f32, f32)>,
    /// When the latest hit began, in the same seconds.
    pub hit_seconds: Option<f64>,
    /// One bit for each MIDI key that is held.
    pub keys: u128,
    /// The song position in bars from 0.
    pub bar: f64,
    pub beats_per_bar: f32,
    pub tempo: f32,
    /// With zero latency, by how much the wet sound has lately been late.
    pub late_seconds: f32,
    /// The latest input's peaks, the newest first.
    pub wave: [f32; WAVE_PEAKS],
    /// From `partials`, and `modal` with oscillators: the strongest sounding tracks.
    pub tracks: [TrackPoint; MAX_TRACKS],
    /// From `modal`: the distribution as filtered, in dB.
    pub distribution_db: [f32; ROWS],
    /// From `warp`: the modulation at low frequencies, left and right.
    pub vibrato_cents: [f32; 2],
    /// From `warp`: how much of the vibrato's period has passed, from 0 to 1.
    pub vibrato_phase: f32,
}

impl Default for Snapshot {
    fn default() -> Self {
        Self {
            seconds: 0.0,
            input_db: [FLOOR_DB; ROWS],
            is_frozen: false,
            file: None,
            behind_seconds: 0.0,
            bands_behind_seconds: [0.0; BANDS],
            cycle_progress: None,
            shape_progress: None,
            hit_seconds: None,
            keys: 0,
            bar: 0.0,
            beats_per_bar: 4.0,
            tempo: DEFAULT_BPM as f32,
            late_seconds: 0.0,
            wave: [0.0; _],
            tracks: [TrackPoint::default(); MAX_TRACKS],
            distribution_db: [FLOOR_DB; ROWS],
            vibrato_cents: [0.0; 2],
            vibrato_phase: 0.0,
        }
    }
}

pub(crate) fn power_db(power: f32) -> f32 {
    (10.0 * power.log10()).max(FLOOR_DB)
}

/// Turns the powers `at` multiples of `bin_hz` into a column: the strongest bin of each row, or a blend of
/// two where rows are finer than bins.
pub(crate) fn column(at: impl Fn(usize) -> f32, bin_hz: f32) -> [f32; ROWS] {
    let per_row = (HIGHEST_HZ / LOWEST_HZ).powf(1.0 / ROWS as f32);
    let mut from = LOWEST_HZ / bin_hz;
    std::array::from_fn(|_| {
        let (bin, to) = (from as usize, from * per_row);
        let blend = at(bin) + from.fract() * (at(bin + 1) - at(bin));
        from = to;
        power_db((bin + 1..=to as usize).map(&at).fold(blend, f32::max))
    })
}

impl Snapshot {
    /// Keeps the strongest of a bank's tracks.
    pub fn add_tracks<const N: usize>(&mut self, bank: &OscillatorBank<N>) {
        let rank = |point: &TrackPoint| if point.id == 0 { f32::MIN } else { point.db };
        for (id, hz, power) in bank.sounding() {
            let (db, weakest) =
                (power_db(power), self.tracks.iter_mut().min_by(|a, b| rank(a).total_cmp(&rank(b))));
            if let Some(weakest) = weakest.filter(|weakest| rank(weakest) < db) {
                *weakest = TrackPoint { id, hz, db };
            }
        }
    }
}
