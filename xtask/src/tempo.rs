//! Songs whose tempo and metre change, in a host that tells of that only with its next block.
//!
//! The cases are the same for the library and for each plugin format, whose tests play them.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::timing::RATE;

/// A tempo holds for this many samples at least.
const STEP: usize = 8;

/// Where a song is at the start of a block.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    /// Beats per minute.
    pub tempo: f64,
    /// In quarter notes.
    pub beat: f64,
    /// The beat on which this bar began.
    pub bar_start: f64,
    /// Its number, from 0.
    pub bar: usize,
    /// Its length.
    pub beats_per_bar: u16,
}

/// A map of tempo and metre, from bar 1.
pub struct Song {
    /// The tempo and the beat at every [`STEP`].
    steps: Vec<(f64, f64)>,
    bars: Vec<u16>,
}

impl Song {
    /// With bars of these lengths, and the tempo that each beat has.
    pub fn new(bars: &[u16], mut tempo_at: impl FnMut(f64) -> f64) -> Self {
        let (end, mut beat, mut steps) = (f64::from(bars.iter().sum::<u16>()), 0.0, Vec::new());
        while beat < end + 2.0 {
            let tempo = tempo_at(beat);
            steps.push((tempo, beat));
            beat += STEP as f64 / RATE * tempo / 60.0;
        }
        Self { steps, bars: bars.into() }
    }

    /// The beat on which a bar begins.
    pub fn bar_start(&self, bar: usize) -> f64 {
        self.bars[..bar].iter().sum::<u16>().into()
    }

    /// The sample on which a beat lies.
    pub fn sample(&self, beat: f64) -> usize {
        let step = self.steps.partition_point(|step| step.1 <= beat) - 1;
        let (tempo, from) = self.steps[step];
        STEP * step + ((beat - from) * 60.0 / tempo * RATE).round() as usize
    }

    /// What a host reports on a sample.
    pub fn position(&self, sample: usize) -> Position {
        let (tempo, from) = self.steps[sample / STEP];
        let beat = from + (sample % STEP) as f64 / RATE * tempo / 60.0;
        let bar = (0..self.bars.len()).rfind(|&bar| self.bar_start(bar) <= beat + 1e-9).unwrap_or(0);
        Position { tempo, beat, bar_start: self.bar_start(bar), bar, beats_per_bar: self.bars[bar] }
    }

    fn length(&self) -> usize {
        self.sample(self.bar_start(self.bars.len()) + 1.0)
    }

    /// The blocks of the whole song, of the lengths that `block` gives.
    pub fn blocks(&self, mut block: impl FnMut() -> usize) -> Vec<(Range<usize>, Position)> {
        let (mut blocks, mut start, length) = (Vec::new(), 0, self.length());
        while start < length {
            let end = length.min(start + block());
            blocks.push((start..end, self.position(start)));
            start = end;
        }
        blocks
    }

    /// Silence with a click on each of these beats.
    pub fn clicks(&self, beats: impl IntoIterator<Item = f64>) -> Vec<f32> {
        let mut track = vec![0.0; self.length()];
        beats.into_iter().for_each(|beat| track[self.sample(beat)] = 0.5);
        track
    }

    /// A steady tone of 997 Hz at full scale.
    pub fn tone(&self) -> Vec<f32> {
        (0..self.length()).map(|index| (TAU * 997.0 * index as f64 / RATE).sin() as f32).collect()
    }

    /// How far from a beat the loudest sample within 60 ms lies, in milliseconds. Infinite if that is faint.
    pub fn miss_ms(&self, result: &[f32], beat: f64) -> f64 {
        let (at, reach) = (self.sample(beat), (0.06 * RATE) as usize);
        let loudest = (at - reach..at + reach).max_by(|&a, &b| result[a].abs().total_cmp(&result[b].abs()));
        let heard = loudest.filter(|&sample| result[sample].abs() > 0.05);
        heard.map_or(f64::INFINITY, |sample| sample.abs_diff(at) as f64 * 1000.0 / RATE)
    }
}

/// How far the level of a glide of [`Song::tone`] dips, in dB. A splice between two phases shows so.
pub fn deepest_dip_db(glide: &[f32]) -> f64 {
    let turns = glide.array_windows().filter(|[before, now, next]| now.abs() >= before.abs().max(next.abs()));
    -20.0 * f64::from(turns.map(|[_, now, _]| now.abs()).fold(1.0, f32::min)).log10()
}

/// One bounce, in a host that gives the starts of bars but not their numbers.
pub struct Take<'a> {
    /// Parameter IDs, each with the text of its value.
    pub values: &'a [(&'a str, &'a str)],
    /// The sound of every channel.
    pub input: &'a [f32],
    /// Each block's samples, and what the host says with it.
    pub blocks: &'a [(Range<usize>, Position)],
    /// The ends of the host's loop, if it gives them.
    pub loop_beats: Option<(f64, f64)>,
}

/// Holds a host to every case. `play` gives the first channel of a bounce, with no latency.
///
/// # Panics
/// If a repeat is off its beat, or a glide has a splice.
pub fn check(mut play: impl FnMut(Take<'_>) -> Vec<f32>) {
    check_loop(&mut play);
    let mut bounce = |song: &Song, values: &[(&str, &str)], input: &[f32]| {
        play(Take { values, input, blocks: &song.blocks(|| 512), loop_beats: None })
    };
    let downbeats =
        |song: &Song, step| song.clicks((0..song.bars.len()).step_by(step).map(|bar| song.bar_start(bar)));
    let tape_stop = [("shape", "6"), ("tape", "On")];
    let assert_glides = |song: &Song, result: &[f32], what: &str| {
        for bar in 1..song.bars.len() {
            let [from, to] = [0.01, 0.75]
                .map(|share| song.sample(song.bar_start(bar) + share * f64::from(song.bars[bar])));
            let dip = deepest_dip_db(&result[from..to]);
            assert!(dip < 0.3, "{what}: the tape stop in bar {bar} dips by {dip} dB");
        }
    };

    for step in [8.0, 9.3, 10.0] {
        let song = Song::new(&[4; 4], |beat| if beat < step { 127.0 } else { 100.0 });
        // The second beat of each bar must not show in a repeat that has become longer than its source.
        let result = bounce(
            &song,
            &[("shape", "2")],
            &song.clicks((0..16).filter(|beat| beat % 4 < 2).map(f64::from)),
        );
        for beat in (4..16).map(f64::from) {
            assert!(song.miss_ms(&result, beat) <= 3.0, "a step on beat {step}: beat {beat} is off");
            let rest = &result[song.sample(beat + 0.02)..song.sample(beat + 0.98)];
            assert!(
                rest.iter().all(|sample| sample.abs() < 0.01),
                "a step on beat {step}: a hit after beat {beat}"
            );
        }
    }

    let mut random = fastrand::Rng::with_seed(1);
    let jitter: Vec<f64> = (0..1000).map(|_| 120.0 + 0.6 * (random.f64() - 0.5)).collect();
    // Over one second there are about two beats.
    for (what, song) in [
        ("1 BPM a second", Song::new(&[4; 3], |beat| 120.0 + 0.5 * beat)),
        ("10 BPM a second", Song::new(&[4; 3], |beat| 150.0 - 5.0 * beat)),
        ("jitter", Song::new(&[4; 3], |beat| jitter[(48.0 * beat) as usize])),
    ] {
        assert_glides(&song, &bounce(&song, &tape_stop, &song.tone()), what);
    }

    let song = Song::new(&[4, 3, 4, 2, 4], |_| 133.0);
    assert_glides(&song, &bounce(&song, &tape_stop, &song.tone()), "new metres");
    let result = bounce(&song, &[("shape", "2")], &downbeats(&song, 1));
    for (bar, quarter) in (1..5).flat_map(|bar| (0..4).map(move |quarter| (bar, f64::from(quarter) / 4.0))) {
        let beat = song.bar_start(bar) + quarter * f64::from(song.bars[bar]);
        assert!(song.miss_ms(&result, beat) <= 0.1, "new metres: the repeat on beat {beat} is off");
    }

    let song = Song::new(&[4, 4, 4, 4, 3, 3, 3, 3], |_| 171.0);
    let result = bounce(&song, &[("shape", "2"), ("cycle", "2 bars")], &downbeats(&song, 2));
    for beat in [8.0, 10.0, 12.0, 14.0].into_iter().chain((0..8).map(|index| 16.0 + 1.5 * f64::from(index))) {
        assert!(song.miss_ms(&result, beat) <= 0.1, "pairs of bars: the repeat on beat {beat} is off");
    }
}

/// A new instance in a loop over the second bar of a cycle of two.
fn check_loop(play: &mut impl FnMut(Take<'_>) -> Vec<f32>) {
    let (song, lap) = (Song::new(&[4; 4], |_| 120.0), 2 * RATE as usize);
    let input = song.clicks([0.1, 4.1, 8.1, 12.1]);
    let mut blocks = song.blocks(|| 1100);
    blocks.iter_mut().for_each(|(block, position)| *position = song.position(lap + block.start % lap));
    for (value, heard) in [(("shape", "3"), &[0.1, 1.1, 2.1, 3.1][..]), (("speed", "50 %"), &[0.2])] {
        for loop_beats in [Some((4.0, 8.0)), None] {
            let result = play(Take {
                values: &[value, ("cycle", "2 bars")],
                input: &input,
                blocks: &blocks,
                loop_beats,
            });
            let misses = |lap: f64| {
                heard.iter().map(|beat| song.miss_ms(&result, 4.0 * lap + beat)).collect::<Vec<_>>()
            };
            // The first click lies too near the start to be searched around.
            let first = |lap: usize| {
                result[lap * 2 * RATE as usize..][..9600].iter().position(|sample| sample.abs() > 0.1)
            };
            assert!(
                first(0).is_some() && first(0) == first(1) && first(1) == first(2),
                "{value:?}, {loop_beats:?}"
            );
            for lap in [1.0, 2.0] {
                assert!(
                    misses(lap).iter().all(|&ms| ms <= 1.0),
                    "{value:?}, {loop_beats:?}: {:?}",
                    misses(lap)
                );
            }
            for beat in &heard[1..] {
                assert!(song.miss_ms(&result, *beat) <= 0.1, "{value:?}, {loop_beats:?}: the first lap");
            }
        }
    }
}
