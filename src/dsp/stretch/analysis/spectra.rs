//! A frame's spectrum beside that of the frame before.

use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;

#[derive(Clone, Copy)]
pub(crate) struct Spectra<'a> {
    pub now: &'a Rows<Complex>,
    pub last: &'a Rows<Complex>,
    pub channels: usize,
}

impl<'a> Spectra<'a> {
    pub fn new(now: &'a Rows<Complex>, last: &'a Rows<Complex>) -> Self {
        Self { now, last, channels: now.iter().len() }
    }
}
