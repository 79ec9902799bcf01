//! Several frozen moments of a source, read as one.

use super::source::{NO_END, Source};

/// The sample of each moment, and its gain.
#[derive(Clone, Copy)]
pub(crate) struct Blend(pub [(i64, f32); 4]);

impl Blend {
    pub const fn only(sample: i64) -> Self {
        Self([(sample, 1.0), (0, 0.0), (0, 0.0), (0, 0.0)])
    }

    /// A source that has their sum around this position.
    pub fn around(self, position: f64, source: &dyn Source) -> Blended<'_> {
        Blended { source, blend: self, position: position.round() as i64 }
    }
}

pub(crate) struct Blended<'a> {
    source: &'a dyn Source,
    blend: Blend,
    position: i64,
}

impl Source for Blended<'_> {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        let mut run = [0.0; 256];
        out.fill(0.0);
        for &(sample, gain) in self.blend.0.iter().filter(|moment| moment.1 > 0.0) {
            for (out, start) in
                out.chunks_mut(run.len()).zip((start + sample - self.position..).step_by(run.len()))
            {
                self.source.read(channel, start, &mut run[..out.len()]);
                out.iter_mut().zip(run).for_each(|(sum, sample)| *sum += gain * sample);
            }
        }
    }

    fn end(&self) -> i64 {
        NO_END
    }

    fn changed_from(&self) -> i64 {
        -NO_END
    }
}
