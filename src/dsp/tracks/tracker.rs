//! The streaming tracker: joins each frame's sinusoids to those of the frames before.

use super::oscillator::Oscillator;
use super::sinusoid::{MAX_SINUSOIDS, Sinusoid};
use super::voices::TrackVoice;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::Settings;
use crate::dsp::math::fft::Complex;
use crate::dsp::playhead::chord::VOICES;

/// How far a track may move from one frame to the next: some bins, and a share of its frequency.
const REACH_BINS: f32 = 2.0;
const REACH_SHARE: f32 = 0.02;
/// A track that sounds keeps its place under the limit until another is 2 dB stronger.
const HYSTERESIS: f32 = 1.6;
/// The window hides the start and the end of a dropout, so it lasts this much longer than it seems.
const HIDDEN_HOPS: f64 = 0.8;

/// Which tracks sound.
#[derive(Clone, Copy)]
pub(crate) struct TrackerParams {
    pub min_power: f32,
    pub max_tracks: usize,
    pub min_seconds: f64,
    pub max_gap_seconds: f64,
}

impl From<&Settings> for TrackerParams {
    fn from(settings: &Settings) -> Self {
        Self {
            min_power: 10f32.powf(settings.partial_threshold as f32 / 10.0),
            max_tracks: settings.partial_count,
            min_seconds: settings.partial_min_length / 1000.0,
            // A held sound has no gaps, so the control has no say while a freeze takes hold.
            max_gap_seconds: if settings.freeze { Settings::default() } else { *settings }.partial_max_gap
                / 1000.0,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Track<const N: usize> {
    /// From 1 up.
    pub id: u32,
    /// As it was last seen.
    pub sinusoid: Sinusoid<N>,
    /// Whether it is among those that are to be heard in this frame.
    pub sounds: bool,
    /// Frames since its birth, and since it was last seen.
    pub(super) age: u32,
    pub(super) missed: u32,
    /// Whether it can no longer be continued, and stays only to fade out.
    ended: bool,
    pub(super) oscillator: Oscillator<N>,
    pub(super) voices: [TrackVoice; VOICES],
}

impl<const N: usize> Track<N> {
    fn new(id: u32, sinusoid: Sinusoid<N>) -> Self {
        Self {
            id,
            sinusoid,
            sounds: false,
            age: 0,
            missed: 0,
            ended: false,
            oscillator: Oscillator::SILENT,
            voices: Default::default(),
        }
    }
}

pub(crate) struct Tracker<const N: usize> {
    hop_seconds: f64,
    bin_hz: f32,
    pub tracks: Vec<Track<N>>,
    /// The frequency and index of each track that can be continued, in rising order.
    open: Vec<(f32, u16)>,
    /// For each track, the sinusoid that fits it best so far, and how badly.
    claims: Vec<Option<(u16, f32)>>,
    taken: Vec<bool>,
    ranking: Vec<(f32, usize)>,
    last_id: u32,
}

impl<const N: usize> Tracker<N> {
    /// For frames with up to this many sinusoids.
    pub fn new(geometry: &Geometry, sinusoids: usize) -> Self {
        // Room for the tracks that are in a gap, beside those that are seen.
        let max_tracks = 2 * sinusoids.min(MAX_SINUSOIDS);
        let mut tracks =
            vec![Track::new(0, Sinusoid::new(0.0, false, [Complex::ZERO].into_iter())); max_tracks];
        tracks.clear();
        Self {
            hop_seconds: geometry.hop_seconds(),
            bin_hz: geometry.bin_hz() as f32,
            tracks,
            open: Vec::with_capacity(max_tracks),
            claims: Vec::with_capacity(max_tracks),
            taken: Vec::with_capacity(MAX_SINUSOIDS),
            ranking: Vec::with_capacity(MAX_SINUSOIDS.min(max_tracks)),
            last_id: 0,
        }
    }

    pub fn reset(&mut self) {
        self.tracks.clear();
        self.last_id = 0;
    }

    /// Takes a frame's sinusoids, in rising order. `source_hops` is how far the source has moved since
    /// the last frame; after a jump it is `None`, and no track goes on.
    pub fn follow(
        &mut self,
        sinusoids: &[Sinusoid<N>],
        tracker_params: &TrackerParams,
        source_hops: Option<f32>,
    ) {
        let sinusoids = &sinusoids[..sinusoids.len().min(MAX_SINUSOIDS)];
        self.drop_ended();
        self.open.clear();
        if source_hops.is_some() {
            self.open.extend(
                self.tracks.iter().enumerate().map(|(index, track)| (track.sinusoid.hz, index as u16)),
            );
            // Frequencies are positive, so their bits order as they do.
            self.open.sort_unstable_by_key(|open| open.0.to_bits());
        }
        self.claim(sinusoids, tracker_params, source_hops.unwrap_or(0.0).abs());
        self.taken.clear();
        self.taken.resize(sinusoids.len(), false);
        for (track, claim) in self.tracks.iter_mut().zip(&self.claims) {
            track.age = track.age.saturating_add(1);
            if let Some(index) = claim.map(|claim| usize::from(claim.0)) {
                (track.sinusoid, track.missed, self.taken[index]) = (sinusoids[index], 0, true);
            } else {
                track.missed += 1;
                let gap = (f64::from(track.missed) + HIDDEN_HOPS) * self.hop_seconds;
                track.ended = source_hops.is_none() || gap > tracker_params.max_gap_seconds;
            }
        }
        let born = sinusoids
            .iter()
            .zip(&self.taken)
            .filter(|(sinusoid, taken)| !**taken && sinusoid.power >= tracker_params.min_power);
        for (&sinusoid, _) in born.take(self.tracks.capacity() - self.tracks.len()) {
            self.last_id = self.last_id.checked_add(1).unwrap_or(1);
            self.tracks.push(Track::new(self.last_id, sinusoid));
        }
        self.choose(tracker_params);
        debug_assert!(self.tracks.iter().filter(|track| track.sounds).count() <= tracker_params.max_tracks);
    }

    fn drop_ended(&mut self) {
        for index in (0..self.tracks.len()).rev() {
            if self.tracks[index].ended {
                self.tracks.swap_remove(index);
            }
        }
    }

    /// Lets each sinusoid claim the track nearest to where it was a frame ago.
    fn claim(&mut self, sinusoids: &[Sinusoid<N>], tracker_params: &TrackerParams, source_hops: f32) {
        self.claims.clear();
        self.claims.resize(self.tracks.len(), None);
        // A high harmonic can glide further than halfway to the next, so the lower ones show the way.
        let (mut glide, mut weight) = (0.0, f32::MIN_POSITIVE);
        for (index, sinusoid) in
            sinusoids.iter().enumerate().filter(|(_, sinusoid)| sinusoid.power >= tracker_params.min_power)
        {
            let was = sinusoid.hz * (1.0 - if sinusoid.glides { glide / weight } else { 0.0 });
            let reach = REACH_BINS * self.bin_hz
                + REACH_SHARE * source_hops * sinusoid.hz * if sinusoid.glides { 1.0 } else { 0.5 };
            let above = self.open.partition_point(|open| open.0 < was);
            let near = self.open[above.saturating_sub(2)..self.open.len().min(above + 2)].iter();
            let fits = near.filter(|open| (open.0 - was).abs() < reach).map(|&(hz, track)| {
                let track = usize::from(track);
                let Track { sinusoid: last, missed, .. } = &self.tracks[track];
                let level_change = (last.power - sinusoid.power).abs() / (last.power + sinusoid.power);
                (track, (hz - was).abs() / reach + level_change + if *missed > 0 { 0.3 } else { 0.0 })
            });
            let Some((track, cost)) = fits.min_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
            if self.claims[track].is_none_or(|(_, best)| cost < best) {
                self.claims[track] = Some((index as u16, cost));
                let importance = sinusoid.power * sinusoid.hz * sinusoid.hz;
                glide = 0.8 * glide + importance * (1.0 - self.tracks[track].sinusoid.hz / sinusoid.hz);
                weight = 0.8 * weight + importance + f32::MIN_POSITIVE;
            }
        }
    }

    /// Decides which tracks sound: the strongest of those that are seen and have lasted.
    fn choose(&mut self, tracker_params: &TrackerParams) {
        self.ranking.clear();
        for (index, track) in self.tracks.iter_mut().enumerate() {
            let hysteresis = if std::mem::take(&mut track.sounds) { HYSTERESIS } else { 1.0 };
            if track.missed == 0 && f64::from(track.age) * self.hop_seconds >= tracker_params.min_seconds {
                self.ranking.push((hysteresis * track.sinusoid.power, index));
            }
        }
        if self.ranking.len() > tracker_params.max_tracks {
            self.ranking.select_nth_unstable_by(tracker_params.max_tracks, |a, b| b.0.total_cmp(&a.0));
        }
        for &(_, index) in self.ranking.iter().take(tracker_params.max_tracks) {
            self.tracks[index].sounds = true;
        }
    }
}
