//! Signals to play, and ways to measure what the plugin makes of them.

use std::f64::consts::TAU;

pub const RATE: f64 = 48_000.0;

pub type Audio = Vec<Vec<f32>>;

pub fn samples(seconds: f64) -> usize {
    (seconds * RATE).round() as usize
}

pub fn music(seconds: f64) -> Audio {
    let mut music = xtask::phrase::stereo(RATE, (seconds / 2.0).ceil() as usize);
    music.iter_mut().for_each(|channel| channel.truncate(samples(seconds)));
    music
}

pub fn silence(seconds: f64) -> Audio {
    vec![vec![0.0; samples(seconds)]; 2]
}

pub fn sine(hz: f64, seconds: f64, rate: f64) -> Audio {
    vec![
        (0..(seconds * rate) as usize).map(|n| 0.25 * (TAU * hz * n as f64 / rate).sin() as f32).collect();
        2
    ]
}

/// Silence, with a burst of 5 ms at this frequency centred on each of these times.
pub fn blips(hz: f64, times: &[f64], seconds: f64, rate: f64) -> Audio {
    let sample = |n: usize| {
        let near = times.iter().map(|time| n as f64 / rate - time).find(|offset| offset.abs() < 0.0025);
        near.map_or(0.0, |offset| 0.25 * (1.0 + (TAU * offset / 0.005).cos()) * (TAU * hz * offset).cos())
            as f32
    };
    vec![(0..(seconds * rate) as usize).map(sample).collect(); 2]
}

/// Writes a WAV file of floats.
pub fn record(path: &std::path::Path, sound: &[Vec<f32>], rate: f64) {
    let (channels, sample_format) = (sound.len() as u16, hound::SampleFormat::Float);
    let spec = hound::WavSpec { channels, sample_rate: rate as u32, bits_per_sample: 32, sample_format };
    let mut file = hound::WavWriter::create(path, spec).unwrap();
    for index in 0..sound[0].len() {
        sound.iter().for_each(|channel| file.write_sample(channel[index]).unwrap());
    }
    file.finalize().unwrap();
}

pub fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

pub fn level_db(samples: &[f32]) -> f64 {
    10.0 * (energy(samples) / samples.len() as f64).log10()
}

pub fn difference_db(result: &[f32], wanted: &[f32]) -> f64 {
    assert_eq!(result.len(), wanted.len());
    let difference: Vec<_> = result.iter().zip(wanted).map(|(result, wanted)| result - wanted).collect();
    level_db(&difference) - level_db(wanted)
}

/// The centre of the energy between two times, in seconds.
pub fn moment(channel: &[f32], from: f64, to: f64, rate: f64) -> f64 {
    let part = &channel[(from * rate) as usize..(to * rate) as usize];
    let weighted: f64 =
        part.iter().enumerate().map(|(n, &sample)| n as f64 * f64::from(sample).powi(2)).sum();
    from + weighted / energy(part) / rate
}

/// The frequency of a steady tone, from its upward zero crossings.
pub fn pitch_hz(tone: &[f32], rate: f64) -> f64 {
    let crossings: Vec<_> = (1..tone.len()).filter(|&n| tone[n - 1] < 0.0 && tone[n] >= 0.0).collect();
    (crossings.len() - 1) as f64 * rate / (crossings[crossings.len() - 1] - crossings[0]) as f64
}

#[track_caller]
pub fn assert_near(value: f64, wanted: f64, within: f64) {
    assert!((value - wanted).abs() <= within, "{value} is not within {within} of {wanted}");
}
