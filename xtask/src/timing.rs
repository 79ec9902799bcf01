//! Automation that is drawn on a bar line, in a host that delivers it with its next block.
//!
//! The cases are the same for the library and for each plugin format, whose tests play them.

/// The sample rate of every case.
pub const RATE: f64 = 48_000.0;

/// One bounce from bar 1 of a song in 4/4.
pub struct Bounce<'a> {
    /// Beats per minute.
    pub tempo: f64,
    /// The length of the host's blocks.
    pub block: usize,
    /// The sound of every channel.
    pub input: &'a [f32],
    /// Parameter IDs, each with the text of its first value.
    pub values: &'a [(&'a str, &'a str)],
    /// The one that changes, and the first sample of the block that brings it.
    pub change: (usize, (&'a str, &'a str)),
}

/// Four bars with a different burst of noise on every beat.
pub fn beats(tempo: f64) -> Vec<f32> {
    let (beat, mut random) = (60.0 / tempo * RATE, fastrand::Rng::with_seed(1));
    let mut track = vec![0.0; (16.0 * beat).round() as usize];
    for start in (0..16).map(|index| (f64::from(index) * beat).round() as usize) {
        for (index, sample) in track[start..][..2400].iter_mut().enumerate() {
            *sample = (random.f32() - 0.5) * 0.7 * (-(index as f32) / 400.0).exp();
        }
    }
    track
}

fn energy(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum()
}

/// Holds a host to every case. `play` gives the first channel of a bounce, with no latency.
///
/// # Panics
/// If a bar does not play as if its change had come on the line.
pub fn check(mut play: impl FnMut(Bounce<'_>) -> Vec<f32>) {
    for (tempo, block) in [(128.0, 512), (140.0, 256), (95.0, 1024), (173.0, 2048)] {
        let (mut music, bar) = (beats(tempo), 240.0 / tempo * RATE);
        music.truncate((3.1 * bar) as usize);
        let after_line = |bars: f64| ((2.0 + bars) * bar).round() as usize;
        let (line, what) = (after_line(0.0), format!("{tempo} BPM in blocks of {block}"));
        let mut bounce = |input: &[f32], values: &[(&str, &str)], change| {
            play(Bounce { tempo, block, input, values, change: (line.next_multiple_of(block), change) })
        };
        let downbeat_db = |result: &[f32], input: &[f32]| {
            10.0 * (energy(&result[line..][..384]) / energy(&input[line..][..384])).log10()
        };

        let result = bounce(&music, &[], ("speed", "200 %"));
        for eighth in 0..8 {
            let heard = energy(&result[after_line(f64::from(eighth) / 8.0) - 48..][..960]);
            assert!(heard > 0.5 * energy(&music[..960]), "{what}: eighth {eighth} is missing at 200 %");
        }

        let (result, rest) =
            (bounce(&music, &[("speed", "50 %")], ("speed", "100 %")), line..after_line(1.0));
        let miss: Vec<f32> = rest.clone().map(|index| result[index] - music[index]).collect();
        assert!(
            energy(&miss) < 1e-6 * energy(&music[rest]),
            "{what}: back at 100 % the bar is not the input"
        );

        let result = bounce(&music, &[("speed", "50 %"), ("mix", "0 %")], ("mix", "100 %"));
        assert!(downbeat_db(&result, &music).abs() < 1.0, "{what}: half time loses its downbeat");

        music[..line - 1].fill(0.0);
        let result = bounce(&music, &[("reverse", "On"), ("cycle", "1/4")], ("mix", "0 %"));
        assert!(downbeat_db(&result, &music).abs() < 0.1, "{what}: the dry downbeat is lost");
    }
}
