//! Test signals, at [`RATE`] unless they say otherwise.

use std::f64::consts::TAU;

pub const RATE: f64 = 48_000.0;

pub fn samples(seconds: f64) -> usize {
    (seconds * RATE).round() as usize
}

/// A seeded stream of numbers.
pub struct Random(pub u64);

impl Random {
    /// From 0 up to 1.
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        (mixed >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }

    pub fn pick<T: Copy>(&mut self, from: &[T]) -> T {
        from[self.below(from.len())]
    }
}

pub fn sampled(rate: f64, seconds: f64, mut at: impl FnMut(f64) -> f64) -> Vec<f32> {
    (0..(seconds * rate).round() as usize).map(|index| at(index as f64 / rate) as f32).collect()
}

/// Steady partials, as hertz and amplitudes.
pub fn tones_at(rate: f64, partials: &[(f64, f64)], seconds: f64) -> Vec<f32> {
    sampled(rate, seconds, |time| {
        partials.iter().map(|(hz, level)| level * (TAU * hz * time + hz).sin()).sum()
    })
}

pub fn tones(partials: &[(f64, f64)], seconds: f64) -> Vec<f32> {
    tones_at(RATE, partials, seconds)
}

pub fn sine(hz: f64, seconds: f64) -> Vec<f32> {
    tones(&[(hz, 0.25)], seconds)
}

/// White, with this root mean square.
pub fn noise(level: f64, seconds: f64, seed: u64) -> Vec<f32> {
    let mut random = Random(seed);
    sampled(RATE, seconds, |_| level * 2.0 * (random.unit() + random.unit() + random.unit() - 1.5))
}

/// Harmonics in cosine phase, as a glottis makes them, with a vibrato of this many cents at 5.3 Hz.
pub fn voice(root_hz: f64, vibrato_cents: f64, seconds: f64, level_of: impl Fn(f64) -> f64) -> Vec<f32> {
    let levels: Vec<f64> = (1..=20).map(|order| level_of(f64::from(order))).collect();
    let mut turns = 0.0;
    sampled(RATE, seconds, |time| {
        turns += root_hz * (vibrato_cents / 1200.0 * (TAU * 5.3 * time).sin()).exp2() / RATE;
        levels.iter().zip(1..).map(|(level, order)| level * (TAU * f64::from(order) * turns).cos()).sum()
    })
}

pub fn falling(order: f64) -> f64 {
    0.15 / order
}

/// A burst of noise that dies away in 8 ms.
pub fn hit(seed: u64) -> Vec<f32> {
    let burst = noise(0.2, 0.06, seed).into_iter().enumerate();
    burst.map(|(index, sample)| sample * (-(index as f32) / 384.0).exp()).collect()
}

/// A sine that falls from 190 to 50 Hz as it dies away.
pub fn kick() -> Vec<f32> {
    sampled(RATE, 0.08, |time| {
        0.5 * (TAU * (50.0 * time + 1.4 * (1.0 - (-time / 0.01).exp()))).sin() * (-time / 0.018).exp()
    })
}

pub fn add_at(signal: &mut [f32], seconds: f64, other: &[f32]) {
    signal[samples(seconds)..].iter_mut().zip(other).for_each(|(sample, other)| *sample += other);
}

pub fn silence(seconds: f64) -> Vec<f32> {
    vec![0.0; samples(seconds)]
}

pub fn sum(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// Hits at these times in silence.
pub fn hits(times: &[f64], seconds: f64) -> Vec<f32> {
    let mut signal = silence(seconds);
    times.iter().zip(1..).for_each(|(&time, seed)| add_at(&mut signal, time, &hit(seed)));
    signal
}

/// A chord, drums and hiss.
pub fn music(seconds: f64, seed: u64) -> Vec<f32> {
    let times: Vec<f64> = (0..(seconds / 0.21) as u32).map(|beat| 0.03 + 0.21 * f64::from(beat)).collect();
    let chord = tones(&[(110.0, 0.1), (277.2, 0.08), (659.3, 0.05), (1760.0 + seed as f64, 0.02)], seconds);
    sum(&sum(&chord, &hits(&times, seconds)), &noise(0.005, seconds, seed))
}
