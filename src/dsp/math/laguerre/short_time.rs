//! Evangelista's short-time Laguerre transform.

use super::exact::{warp, warp_varying};
use crate::dsp::math::error::{Error, ErrorKind};
use crate::dsp::math::window::hann;

/// Beyond this a frame changes its length more than 19 times.
const MAX_B: f64 = 0.9;
/// Room for the ringing of the all-pass chain after a frame's last sample.
const TAIL_SAMPLES: usize = 64;

/// The course of `b` over the result of [`short_time`]. After a slice ends, its last value holds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Parameter<'a> {
    /// One value throughout.
    Constant(f64),
    /// One value for each frame. Frame `r` begins on sample `r * hop` of the result.
    Piecewise(&'a [f64]),
    /// One value for each sample of the result, as for [`warp_varying`].
    PerSample(&'a [f64]),
}

impl Parameter<'_> {
    fn values(&self) -> &[f64] {
        match self {
            Self::Constant(b) => std::slice::from_ref(b),
            Self::Piecewise(values) | Self::PerSample(values) => values,
        }
    }

    /// The value at this sample of a frame. Frames before the first take the first value.
    fn at(&self, frame: i64, hop: usize, sample: usize) -> f64 {
        let index = match self {
            Self::PerSample(_) => frame * hop as i64 + sample as i64,
            _ => frame,
        };
        self.values()[(index.max(0) as usize).min(self.values().len() - 1)]
    }
}

/// Warps windowed frames exactly, and overlap-adds them.
///
/// In the result each frame is a Hann window of `frame` samples, and they lie `hop` apart. In the
/// signal the window and the hop are longer by `(1 + b) / (1 - b)`, and the hop is rounded to whole
/// samples. So the result is that much shorter than the signal.
///
/// Frames join in phase only where the map is a straight line, at low frequencies. Higher up, a tone
/// breaks into sidebands at the rate of the frames, so the `warp` engine takes another route.
///
/// ```
/// use heddle::laguerre::{Parameter, short_time};
///
/// let tone: Vec<f64> = (0..9000).map(|n| (f64::from(n) * 0.02).sin()).collect();
/// let a_fifth_up = short_time(&tone, Parameter::Constant(0.2), 512, 256)?;
/// assert_eq!(a_fifth_up.len(), 6000);
/// # Ok::<(), heddle::Error>(())
/// ```
///
/// # Errors
/// Unless `frame` is two or more whole hops, and there is a `b`, and each lies from -0.9 to 0.9.
pub fn short_time(signal: &[f64], b: Parameter<'_>, frame: usize, hop: usize) -> Result<Vec<f64>, Error> {
    if hop == 0 || frame / hop < 2 || !frame.is_multiple_of(hop) {
        let cause = format!("a frame of {frame} samples is not two or more whole hops of {hop}");
        return Err(ErrorKind::Argument.because(cause));
    }
    if b.values().is_empty() || !b.values().iter().all(|b| b.abs() <= MAX_B) {
        return Err(ErrorKind::Argument.because(format!("b needs values from -{MAX_B} to {MAX_B}")));
    }
    let analysis_hop = |index: i64| {
        ((0..hop).map(|sample| delay(b.at(index, hop, sample))).sum::<f64>().round() as i64).max(1)
    };
    let first = 1 - (frame / hop) as i64;
    let (mut start, mut result) = (-(first..0).map(analysis_hop).sum::<i64>(), Vec::new());
    for index in first.. {
        let (left, step) = (signal.len() as i64 - start, analysis_hop(index));
        let warped = warp_frame(signal, start, frame, |sample| b.at(index, hop, sample), &b);
        let at = index * hop as i64;
        result.resize(result.len().max((at + warped.len() as i64).max(0) as usize), 0.0);
        for (out, value) in result[at.max(0) as usize..].iter_mut().zip(&warped[(-at).max(0) as usize..]) {
            *out += value * 2.0 * hop as f64 / frame as f64;
        }
        if index >= 0 && left <= step {
            result.truncate((at + (left * hop as i64 + step / 2) / step) as usize);
            break;
        }
        start += step;
    }
    Ok(result)
}

/// The group delay of one all-pass section at low frequencies, in samples.
fn delay(b: f64) -> f64 {
    (1.0 + b) / (1.0 - b)
}

/// The exact warp of the frame from sample `start` on, under the window that it turns into a Hann
/// window of `frame` samples.
fn warp_frame(
    signal: &[f64],
    start: i64,
    frame: usize,
    b_at: impl Fn(usize) -> f64,
    b: &Parameter<'_>,
) -> Vec<f64> {
    let (mut windowed, mut reached, mut slowest) = (Vec::new(), 0.0, 1.0_f64);
    for sample in 0..frame {
        let step = delay(b_at(sample));
        while (windowed.len() as f64) < reached + step {
            let time = sample as f64 + (windowed.len() as f64 - reached) / step;
            let value = usize::try_from(start + windowed.len() as i64).ok().and_then(|at| signal.get(at));
            windowed.push(value.unwrap_or(&0.0) * hann(time / frame as f64 - 0.5));
        }
        (reached, slowest) = (reached + step, slowest.max(step).max(1.0 / step));
    }
    let length = ((windowed.len() as f64 * slowest) as usize).max(frame) + TAIL_SAMPLES;
    match b {
        Parameter::PerSample(_) => warp_varying(&windowed, &(0..length).map(b_at).collect::<Vec<_>>()),
        _ => warp(&windowed, b_at(0), length),
    }
}
