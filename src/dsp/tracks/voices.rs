//! A track's transposed copies, for a chord.

use super::oscillator::Segment;
use crate::dsp::math::phase::wrap_precise;
use crate::dsp::playhead::chord::{VOICES, Voice};

/// One voice of one track, at the last frame's centre.
#[derive(Clone, Copy, Default)]
pub(super) struct TrackVoice {
    /// In turns, ahead of the track.
    rotation: f32,
    gain: f32,
}

/// Those of a track that is played as it is.
pub(super) fn plain_voices() -> [TrackVoice; VOICES] {
    std::array::from_fn(|index| TrackVoice { rotation: 0.0, gain: f32::from(index == 0) })
}

impl TrackVoice {
    /// Moves on to this gain over a segment of its track, and gives what is heard on the way.
    fn advance<const N: usize>(&mut self, segment: &Segment<N>, ratio: f64, gain: f32) -> Option<Segment<N>> {
        let (last, [start, terms @ ..]) = (*self, segment.phase);
        let turns = (ratio - 1.0) * terms.iter().copied().map(f64::from).sum::<f64>();
        let rotation = if gain > 0.0 { wrap_precise(f64::from(last.rotation) + turns) as f32 } else { 0.0 };
        *self = Self { rotation, gain };
        let [first, second, third] = terms.map(|term| term * ratio as f32);
        (last.gain > 0.0 || gain > 0.0).then(|| Segment {
            phase: [start + last.rotation, first, second, third],
            eased: segment.eased || (gain - last.gain).abs() > 0.1 * gain,
            from: segment.from.map(|value| value * last.gain),
            to: segment.to.map(|value| value * gain),
        })
    }

    /// Goes from the `last` frame's voice to this one's. If another note has taken it over, the old one fades.
    pub fn follow<const N: usize>(
        &mut self,
        segment: &Segment<N>,
        [last, now]: [Voice; 2],
        gain: f32,
    ) -> impl Iterator<Item = Segment<N>> + use<N> {
        let old = (last.key != now.key).then(|| self.advance(segment, last.ratio, 0.0)).flatten();
        old.into_iter().chain(self.advance(segment, now.ratio, gain))
    }
}
