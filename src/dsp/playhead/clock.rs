//! Musical time: the host's while it plays, and our own while it does not.
//!
//! A host tells of a new tempo only with its next block. The clock does not leap to the position that
//! comes with it, but catches up.

use super::bars::{BarReport, Bars};
use super::tempo_map::{CatchUp, KNOT_SPACING_SECONDS, TempoMap};
use super::transport::{BEATS_PER_BAR, DEFAULT_BPM, Transport, within};
use crate::dsp::control::settings::Cycle;

/// Hosts round their positions. Following that would make the output depend on the block size.
const JITTER_SAMPLES: f64 = 1.5;
/// Some round to ticks of the song, of which there are at least 960 in a beat. Following that would make a
/// tape flutter.
const JITTER_BEATS: f64 = 1.0 / 900.0;
/// A leap in the song position that is this much larger than a new tempo explains is a seek or a loop.
const SEEK_SECONDS: f64 = 0.02;
/// How long ago a tempo may have changed when its report comes, in a host that does not lag.
const LONGEST_BLOCK_SECONDS: f64 = 0.2;
/// Any quicker, and catching up with a rounded position would bend a tape's pitch audibly.
const CATCH_UP_SECONDS: f64 = 0.1;
/// The share by which the clock runs fast or slow at most while it catches up.
const MAX_CATCH_UP: f64 = 0.5;
/// A sample this close to a bar line is on it.
const ON_THE_LINE_SAMPLES: f64 = 0.5;

/// What a report from the host did to the clock.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    None,
    /// The tempo, the metre or the loop is new, or the position a little off.
    Drifted,
    /// The song has begun to play.
    Started,
    /// It has played on from another position.
    Leapt,
}

impl Change {
    pub fn is_seek(self) -> bool {
        matches!(self, Self::Started | Self::Leapt)
    }
}

/// One moment of the song.
#[derive(Clone, Copy)]
pub(crate) struct SongTime {
    pub beat: f64,
    pub tempo: f64,
    /// Samples since the song's start. They run on while it is stopped.
    pub sample: i64,
    pub is_playing: bool,
}

impl Default for SongTime {
    fn default() -> Self {
        Self { beat: 0.0, tempo: DEFAULT_BPM, sample: 0, is_playing: false }
    }
}

pub(crate) struct Clock {
    rate: f64,
    tempo: f64,
    playing: bool,
    /// One sample and its beat by the host's last news. At `tempo`, that is where the clock heads.
    anchor: (i64, f64),
    map: TempoMap,
    /// What turns the map's beats into the song's.
    song_beats: f64,
    /// When the map is to take up the latest news.
    steers_at: i64,
    bars: Bars,
    loop_beats: Option<(f64, f64)>,
    /// How far the clock is ahead of the host's reports.
    lead_seconds: f64,
    /// What turns a time into a sample of the song.
    song_offset: i64,
    /// Whether that is a guess since the loop's end, for the host's next report to correct.
    has_wrapped: bool,
}

impl Clock {
    pub fn new(rate: f64) -> Self {
        let mut clock = Self {
            rate,
            tempo: DEFAULT_BPM,
            playing: false,
            anchor: (0, 0.0),
            map: TempoMap::new(),
            song_beats: 0.0,
            steers_at: i64::MAX,
            bars: Bars::new(),
            loop_beats: None,
            lead_seconds: 0.0,
            song_offset: 0,
            has_wrapped: false,
        };
        clock.reset();
        clock
    }

    pub(super) fn reset(&mut self) {
        (self.tempo, self.playing, self.anchor, self.loop_beats) = (DEFAULT_BPM, false, (0, 0.0), None);
        (self.song_beats, self.lead_seconds, self.song_offset) = (0.0, 0.0, 0);
        (self.steers_at, self.has_wrapped) = (i64::MAX, false);
        self.map.start(self.samples_per_beat());
        self.bars.count_from_beat_0(4.0);
    }

    fn samples_per_beat(&self) -> f64 {
        self.rate * 60.0 / self.tempo
    }

    pub(super) fn map(&self) -> &TempoMap {
        &self.map
    }

    pub fn is_playing(&self) -> bool {
        self.playing
    }

    pub fn song_time(&self, time: i64) -> SongTime {
        SongTime {
            beat: self.beat(time),
            tempo: self.tempo,
            sample: self.song_sample(time),
            is_playing: self.playing,
        }
    }

    fn beat(&self, time: i64) -> f64 {
        self.map.beats(time as f64) + self.song_beats
    }

    /// The beat that the host is expected to report.
    fn expected_beat(&self, time: i64) -> f64 {
        self.anchor.1 + (time - self.anchor.0) as f64 / self.samples_per_beat()
    }

    /// The song position in bars from 0.
    pub fn bar(&self, time: i64) -> f64 {
        self.bars.metre_at(self.beat(time)).bar(self.beat(time))
    }

    pub fn beats_per_bar(&self, time: i64) -> f64 {
        self.bars.metre_at(self.beat(time)).beats_per_bar
    }

    /// Samples since the song's start. It runs on while the song is stopped.
    pub fn song_sample(&self, time: i64) -> i64 {
        time + self.song_offset
    }

    /// By how many seconds the host's automation comes after the lines that it was drawn on.
    pub(super) fn automation_lag(&self) -> f64 {
        self.lead_seconds.max(0.0)
    }

    fn sample(&self, beat: f64) -> i64 {
        self.map.time(beat - self.song_beats).round() as i64
    }

    /// When the song reaches the end of the host's loop.
    fn wraps_at(&self) -> i64 {
        self.loop_beats.filter(|&(_, end)| self.anchor.1 < end).map_or(i64::MAX, |(_, end)| self.sample(end))
    }

    /// When [`run_due`](Self::run_due) must next be called.
    pub(super) fn due(&self) -> i64 {
        self.wraps_at().min(self.steers_at)
    }

    /// Does what is due. The change is a leap if the song has gone back to its loop's start.
    pub(super) fn run_due(&mut self, time: i64) -> Change {
        let steers = self.steers_at <= time;
        if steers {
            self.steer(time);
        }
        let Some((start, end)) = self.loop_beats.filter(|_| self.wraps_at() <= time) else {
            return if steers { Change::Drifted } else { Change::None };
        };
        self.anchor = (time, self.expected_beat(time) - (end - start));
        self.song_beats -= end - start;
        self.song_offset -= ((end - start) * self.samples_per_beat()).round() as i64;
        self.has_wrapped = true;
        Change::Leapt
    }

    /// Gives the map the host's tempo, and a way to the host's position, as soon as it takes a knot.
    fn steer(&mut self, time: i64) {
        self.steers_at = self.map.steerable_from(time, self.rate);
        if self.steers_at > time {
            return;
        }
        let (beats, samples_per_beat) = (self.expected_beat(time) - self.beat(time), self.samples_per_beat());
        let miss = beats.abs() * samples_per_beat;
        // A leap of the tempo bends the pitch anyway, and hides a quick catching up.
        let leap = (self.map.samples_per_beat(time as f64) / samples_per_beat - 1.0).abs();
        let haste = (leap / 2.0).max(miss / (CATCH_UP_SECONDS * self.rate)).min(MAX_CATCH_UP);
        let samples = (miss / haste).max(KNOT_SPACING_SECONDS * self.rate);
        self.map.steer(
            time as f64,
            samples_per_beat,
            (miss > JITTER_SAMPLES).then_some(CatchUp { beats, samples }),
        );
        self.steers_at = i64::MAX;
    }

    /// Takes the host's report. The lines are to come `offset_seconds` later than it says.
    pub(super) fn follow(&mut self, transport: &Transport, offset_seconds: f64, time: i64) -> Change {
        let tempo = transport.bpm();
        let reported = within(transport.beat, -1e9, 1e9);
        let lead = reported.map_or(0.0, |_| transport.lag_seconds) - offset_seconds;
        let more_lead = lead - std::mem::replace(&mut self.lead_seconds, lead);
        let loop_beats = reported.and(transport.usable_loop());
        let expected = self.expected_beat(time);
        let seek_beats = self.seek_beats(tempo, time);
        let (beat, is_on_our_lap) = match reported {
            Some(beat) => self.on_our_lap(beat + lead * tempo / 60.0, loop_beats, expected, seek_beats),
            None => (expected + more_lead * tempo / 60.0, true),
        };
        // A new offset alone moves the clock by just that, and not by the rounding in this one report too.
        let moved = expected + more_lead * tempo / 60.0;
        let is_foreseen = (beat - moved).abs() < JITTER_BEATS.max(JITTER_SAMPLES / self.samples_per_beat())
            && (tempo, loop_beats) == (self.tempo, self.loop_beats);
        let is_only_moved = is_foreseen && self.playing && more_lead != 0.0;
        let beat = if is_only_moved { moved } else { beat };
        let (miss, is_steady) = ((beat - expected).abs(), is_foreseen && more_lead == 0.0);
        let change = match reported {
            Some(_) if !self.playing => Change::Started,
            _ if miss > seek_beats => Change::Leapt,
            _ if is_steady => Change::None,
            _ => Change::Drifted,
        };
        self.playing = reported.is_some();
        if change != Change::None {
            (self.tempo, self.loop_beats, self.anchor) = (tempo, loop_beats, (time, beat));
            if change.is_seek() || time == 0 {
                self.song_beats = beat - self.map.beats(time as f64);
            }
            self.steer(time);
        }
        self.song_offset += (more_lead * self.rate).round() as i64;
        if let Some(reported) = reported.filter(|_| is_on_our_lap && !is_only_moved) {
            self.follow_seconds(transport, reported, change, time);
        }
        let has_new_bars = self.bars.follow(BarReport {
            beat: reported.unwrap_or(beat),
            beats_per_bar: transport
                .beats_per_bar
                .filter(|beats| BEATS_PER_BAR.contains(beats))
                .unwrap_or(4.0),
            start: reported.and(within(transport.bar_start, -1e9, 1e9)),
            number: transport.bar.map(|bar| bar.clamp(-1 << 40, 1 << 40)),
            is_elsewhere: change.is_seek() || time == 0,
        });
        if has_new_bars && change == Change::None { Change::Drifted } else { change }
    }

    /// By how many beats a report of this tempo must miss to be a seek.
    fn seek_beats(&self, tempo: f64, time: i64) -> f64 {
        let unreported = ((time - self.anchor.0) as f64 / self.rate).min(LONGEST_BLOCK_SECONDS);
        let unseen = if self.playing { unreported + self.lead_seconds.abs() } else { 0.0 };
        (SEEK_SECONDS * self.tempo + unseen * (tempo - self.tempo).abs()) / 60.0
    }

    /// The host may reach its loop's end before or after we do. Gives its `beat` as we count it, and says
    /// whether that is as it was.
    fn on_our_lap(
        &self,
        beat: f64,
        loop_beats: Option<(f64, f64)>,
        expected: f64,
        within: f64,
    ) -> (f64, bool) {
        let Some((start, end)) = loop_beats else { return (beat, true) };
        let laps = ((beat - expected) / (end - start)).round();
        let ours = beat - laps * (end - start);
        let lead_beats = self.lead_seconds.abs() * self.tempo / 60.0;
        let is_at_the_seam = (beat - if laps > 0.0 { end } else { start }).abs() < lead_beats + within;
        if laps != 0.0 && is_at_the_seam && (ours - expected).abs() < within {
            (ours, false)
        } else {
            (beat, true)
        }
    }

    fn follow_seconds(&mut self, transport: &Transport, reported_beat: f64, change: Change, time: i64) {
        if std::mem::take(&mut self.has_wrapped) || change.is_seek() {
            // A host that does not count seconds may leave them at 0.
            let seconds = within(transport.seconds, -1e9, 1e9).filter(|&seconds| seconds != 0.0);
            let seconds = seconds.unwrap_or(reported_beat * 60.0 / self.tempo) + self.lead_seconds;
            let offset = seconds * self.rate - time as f64;
            if change.is_seek() || (offset - self.song_offset as f64).abs() > JITTER_SAMPLES {
                self.song_offset = offset.round() as i64;
            }
        }
    }

    /// Makes `line`, which is `time` or just before it, the start of the first bar, unless the host's song is playing.
    pub(super) fn count_bars_from(&mut self, line: i64, time: i64) {
        if self.playing {
            return;
        }
        self.bars.count_from_beat_0(self.beats_per_bar(time));
        self.song_beats = -self.map.beats(line as f64);
        self.anchor = (time, self.beat(time));
        self.steer(time);
    }

    /// The samples on which the cycle that holds `time` begins and ends, if `cycle` is musical. Bars to come
    /// are taken to be as long as this one.
    pub fn cycle_around(&self, time: i64, cycle: Cycle) -> Option<(i64, i64)> {
        let beat = self.map.beats(time as f64 + ON_THE_LINE_SAMPLES) + self.song_beats;
        let metre = self.bars.metre_at(beat);
        let bar = metre.bar(beat).floor() as i64;
        let (start, end) = match cycle.bars() {
            Some(bars) => {
                let first = bar - bar.rem_euclid(bars);
                (self.bars.start_of(first), metre.start_of(first + bars))
            }
            // Note lengths count from each bar line, so an odd metre cuts its last cycle short.
            None => {
                let length = cycle.beats()?;
                let start = metre.start_of(bar) + ((beat - metre.start_of(bar)) / length).floor() * length;
                (start, metre.start_of(bar + 1).min(start + length))
            }
        };
        Some((self.sample(start).min(time), self.sample(end).max(time + 1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_beat(beat: f64) -> Transport {
        Transport { beat: Some(beat), ..Transport::default() }
    }

    #[test]
    fn a_report_is_nothing_new_a_drift_or_a_leap_by_how_far_it_misses() {
        let mut clock = Clock::new(1000.0);
        let reports = [(0, 8.0), (500, 9.0), (1000, 10.02), (1500, 2.0)];
        let changes = reports.map(|(time, beat)| clock.follow(&at_beat(beat), 0.0, time));
        assert!(changes == [Change::Started, Change::None, Change::Drifted, Change::Leapt]);
    }

    #[test]
    fn a_restart_moves_the_bars_of_a_stopped_song_alone() {
        for (transport, bar) in [(Transport::default(), (300, 2300)), (at_beat(0.0), (0, 2000))] {
            let mut clock = Clock::new(1000.0);
            clock.follow(&transport, 0.0, 0);
            clock.count_bars_from(300, 310);
            assert_eq!(clock.cycle_around(310, Cycle::Bar), Some(bar));
        }
    }
}
