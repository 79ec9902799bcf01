//! Several frozen moments, read as one.

use super::source::{NO_END, Source};
use super::sources::{Place, Sources};

/// The place of each moment, and its gain.
#[derive(Clone, Copy)]
pub(crate) struct Blend(pub [(Place, f32); 4]);

impl Blend {
    pub fn only(place: Place) -> Self {
        Self([1.0, 0.0, 0.0, 0.0].map(|gain| (place, gain)))
    }

    /// A source that has their sum around this position.
    pub fn around(self, position: f64, sources: Sources<'_>) -> Blended<'_> {
        Blended { sources, blend: self, position: position.round() as i64 }
    }
}

pub(crate) struct Blended<'a> {
    sources: Sources<'a>,
    blend: Blend,
    position: i64,
}

impl Source for Blended<'_> {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        let mut run = [0.0; 256];
        out.fill(0.0);
        for &(Place { source, sample }, gain) in self.blend.0.iter().filter(|moment| moment.1 > 0.0) {
            for (out, start) in
                out.chunks_mut(run.len()).zip((start + sample - self.position..).step_by(run.len()))
            {
                self.sources.get(source).read(channel, start, &mut run[..out.len()]);
                out.iter_mut().zip(run).for_each(|(sum, sample)| *sum += gain * sample);
            }
        }
    }

    fn end(&self) -> i64 {
        NO_END
    }

    /// The gains move with every frame.
    fn changed_from(&self) -> i64 {
        -NO_END
    }
}
