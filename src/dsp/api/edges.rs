//! Brings a result to zero at an end where its recording is, so that it does not click in a sampler.
//!
//! The end's value is taken away, with a fade into the sound. Unlike a fade of the sound, that leaves a hit
//! on the first samples whole, and a result that is at zero already untouched.

use crate::dsp::input::source::Source;
use crate::dsp::math::fade::Fade;

/// Any shorter and what is taken away is a click itself.
pub(super) const EDGE_SECONDS: f64 = 0.002;
/// -80 dB, which takes in the dither of 16 bits.
const ZERO: f32 = 1e-4;

/// Brings the first of `samples` to zero, if one channel of the source is at zero on this sample.
pub(super) fn settle<'a>(
    samples: impl ExactSizeIterator<Item = &'a mut f32>,
    source: &dyn Source,
    channel: usize,
    at: i64,
) {
    let (fade, mut samples, mut own) = (Fade::over(samples.len()), samples.peekable(), [0.0]);
    source.read(channel, at, &mut own);
    if let Some(&&mut edge) = samples.peek().filter(|edge| edge.abs() > ZERO && own[0].abs() <= ZERO) {
        samples.zip(0..).for_each(|(sample, index)| *sample -= edge * fade.gain_out(index));
    }
}
