//! A few bars of synthesised music, so that the demo and the tests need no recording.

use std::f32::consts::TAU;

/// The phrase's tempo, in beats per minute. It is in 4/4.
pub const TEMPO: f64 = 120.0;

const BEAT_SECONDS: f32 = 60.0 / TEMPO as f32;
/// The MIDI keys of each bar's chord, from the bass up.
const CHORDS: [[u8; 4]; 4] = [[45, 64, 69, 72], [41, 65, 69, 72], [48, 64, 67, 72], [43, 62, 67, 71]];
/// Which note of the chord each eighth plays.
const FIGURE: [usize; 8] = [1, 2, 3, 2, 1, 3, 2, 3];

/// Drums, a bass and plucked chords: left and right.
pub fn stereo(rate: f64, bars: usize) -> Vec<Vec<f32>> {
    let rate = rate as f32;
    let mut out = vec![vec![0.0; (bars as f32 * 4.0 * BEAT_SECONDS * rate) as usize]; 2];
    let mut add = |eighth: usize, seconds: f32, pan: f32, sound: &mut dyn FnMut(f32) -> f32| {
        let start = (eighth as f32 * BEAT_SECONDS / 2.0 * rate) as usize;
        for index in start..out[0].len().min(start + (seconds * rate) as usize) {
            let time = (index - start) as f32 / rate;
            let sample = sound(time) * (time / 0.001).min(1.0) * ((seconds - time) / 0.03).min(1.0);
            out[0][index] += (1.0 - pan) * sample;
            out[1][index] += (1.0 + pan) * sample;
        }
    };
    let mut random = fastrand::Rng::with_seed(1);
    let mut noise = || 2.0 * random.f32() - 1.0;
    for eighth in 0..8 * bars {
        let (chord, step) = (CHORDS[eighth / 8 % CHORDS.len()], eighth % 8);
        let pan = if step % 2 == 0 { -0.3 } else { 0.3 };
        add(eighth, 0.7, pan, &mut |time| 0.09 * pluck(chord[FIGURE[step]], time));
        let mut last = 0.0;
        add(eighth, 0.1, -pan, &mut |time| {
            let now = noise();
            0.04 * (now - std::mem::replace(&mut last, now)) * (-60.0 * time).exp()
        });
        match step {
            0 | 3 | 4 => {
                add(eighth, 0.3, 0.0, &mut kick);
                add(eighth, 0.45, 0.0, &mut |time| 0.12 * pluck(chord[0], time));
            }
            2 | 6 => add(eighth, 0.2, 0.0, &mut |time| {
                (0.15 * noise() + 0.1 * (TAU * 190.0 * time).sin()) * (-25.0 * time).exp()
            }),
            _ => {}
        }
    }
    out
}

/// A string whose higher harmonics die sooner.
fn pluck(key: u8, time: f32) -> f32 {
    let hz = 440.0 * ((f32::from(key) - 69.0) / 12.0).exp2();
    let harmonic = |number: f32| (TAU * hz * number * time).sin() * (-(2.0 + number) * time).exp() / number;
    (1..=10u8).map(f32::from).map(harmonic).sum()
}

fn kick(time: f32) -> f32 {
    let turns = 50.0 * time + 2.5 * (1.0 - (-35.0 * time).exp());
    0.3 * (TAU * turns).sin() * (-14.0 * time).exp()
}
