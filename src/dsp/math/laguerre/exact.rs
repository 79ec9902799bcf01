//! The exact transforms, as chains of all-pass filters.

/// The static transform, which is orthogonal. It holds all of the signal's energy if `length` is
/// somewhat more than `(1 + |b|) / (1 - |b|)` times the signal's.
pub fn warp(signal: &[f64], b: f64, length: usize) -> Vec<f64> {
    let mut basis = first_laguerre_sequence(b, signal.len());
    (0..length).map(|_| project_and_pass(signal, &mut basis, b)).collect()
}

/// The first `length` samples of the signal that [`warp`] turned into `warped`.
pub fn unwarp(warped: &[f64], b: f64, length: usize) -> Vec<f64> {
    let (mut basis, mut signal) = (first_laguerre_sequence(b, length), vec![0.0; length]);
    for coefficient in warped {
        signal.iter_mut().zip(&basis).for_each(|(sample, basis)| *sample += coefficient * basis);
        all_pass(&mut basis, b);
    }
    signal
}

/// The time-varying transform, with one parameter for each sample of the result.
pub fn warp_varying(signal: &[f64], b: &[f64]) -> Vec<f64> {
    let mut basis = impulse(1.0, signal.len());
    b.iter().map(|&b| project_and_pass(signal, &mut basis, b)).collect()
}

/// The first `length` samples of the signal that [`warp_varying`] turned into `warped`, by the
/// biorthogonal basis.
pub fn unwarp_varying(warped: &[f64], b: &[f64], length: usize) -> Vec<f64> {
    let (mut chain, mut dual, mut signal) = (impulse(1.0, length), impulse(1.0, length), vec![0.0; length]);
    let mut last_b = 0.0;
    for (coefficient, &b) in warped.iter().zip(b) {
        one_pole(&mut dual, b);
        let scale = coefficient * (1.0 - last_b * b);
        signal.iter_mut().zip(&dual).for_each(|(sample, dual)| *sample += scale * dual);

        dual.iter_mut().zip([0.0].iter().chain(&chain)).for_each(|(dual, &delayed)| *dual = delayed);
        one_pole(&mut dual, b);
        all_pass(&mut chain, b);
        last_b = b;
    }
    signal
}

fn impulse(height: f64, length: usize) -> Vec<f64> {
    (0..length).map(|index| if index == 0 { height } else { 0.0 }).collect()
}

fn first_laguerre_sequence(b: f64, length: usize) -> Vec<f64> {
    let mut sequence = impulse((1.0 - b * b).sqrt(), length);
    one_pole(&mut sequence, b);
    sequence
}

fn project_and_pass(signal: &[f64], basis: &mut [f64], b: f64) -> f64 {
    let coefficient = signal.iter().zip(&*basis).map(|(sample, basis)| sample * basis).sum();
    all_pass(basis, b);
    coefficient
}

/// Tails decay for ever, and would spend most of the time in denormal numbers.
fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-100 { 0.0 } else { value }
}

/// `1 / (1 - b/z)`.
fn one_pole(sequence: &mut [f64], b: f64) {
    let mut last = 0.0;
    for value in sequence {
        last = *value + b * last;
        *value = flushed(last);
    }
}

/// `(1/z - b) / (1 - b/z)`.
fn all_pass(sequence: &mut [f64], b: f64) {
    let (mut last_in, mut last_out) = (0.0, 0.0);
    for value in sequence {
        (last_in, last_out) = (*value, last_in - b * *value + b * last_out);
        *value = flushed(last_out);
    }
}
