//! Decides, for one head, whether a frame holds a transient, and where that transient must go.
//!
//! A transient is moved, not stretched. While it lies in the frame's analysis but not yet in what is
//! heard of the frame, its bins are analysed without it. Then every frame puts it, whole, on the
//! same sample of the output.

use crate::dsp::analysis::onsets::EnergyOnsets;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::input::sources::SourceId;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::playhead::ReadPosition;

/// Below this speed the sound is a texture, in which a hard hit would be a fault.
const SLOWEST: f64 = 0.08;
/// Beyond this share of a frame from its centre, the window hides an onset.
const SEEN_FRAMES: f64 = 0.43;
/// The most that a transient is moved within its frame. Beyond that the frame goes to meet it.
const MAX_SHIFT_FRAMES: f64 = 0.16;
/// A transient is moved until it lies this far into the fading half of what is heard of a frame.
const TRAILING_SHARE: f64 = 0.8;
/// Once a frame has put a transient less than this many hops after its centre, the transient is heard, and
/// later frames keep it there whatever the speed does. Frames that disagreed would blur it.
const SETTLED_HOPS: f64 = 0.75;
/// A transient that has only begun to be heard stays too, unless that puts it this many hops off its time.
const MAX_SLIP_HOPS: f64 = 0.125;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transient {
    None,
    /// It begins this many samples after the frame's centre, and is not yet heard.
    Ahead(i64),
    /// It begins `source` samples after the frame's centre, and is due `output` samples after it.
    Moving {
        source: f64,
        output: f64,
    },
}

impl Transient {
    /// Where a frame is cut to leave it out.
    pub fn cut(self) -> Option<i64> {
        if let Self::Ahead(cut) = self { Some(cut) } else { None }
    }
}

#[derive(Clone)]
pub(crate) struct TransientFinder {
    onsets: EnergyOnsets,
    /// What those lie in.
    source: SourceId,
    /// The latest frame that moved a transient: its position, the onset, and when that was due.
    moved: Option<(ReadPosition, i64, f64)>,
    /// The onset that `rising` describes.
    selected: Option<i64>,
    /// For each bin, whether it belongs to the transient.
    pub rising: Box<[bool]>,
}

impl TransientFinder {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            onsets: EnergyOnsets::new(geometry),
            source: SourceId::Input,
            moved: None,
            selected: None,
            rising: zeroed(geometry.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.onsets.reset();
        (self.moved, self.selected) = (None, None);
    }

    /// The transient in the frame at `position`, with its onset, and where to centre that frame. `last`
    /// is the position of the frame before.
    pub fn find(
        &mut self,
        source: &dyn Source,
        last: Option<ReadPosition>,
        position: ReadPosition,
        geometry: &Geometry,
    ) -> Option<(Transient, i64, i64)> {
        if position.speed < SLOWEST || position.sample as i64 - geometry.frame as i64 > source.silent_from() {
            return None;
        }
        if std::mem::replace(&mut self.source, position.source) != position.source {
            self.reset();
        }
        let (frame, half_synthesis) = (geometry.frame as f64, geometry.synthesis_length() as f64 / 2.0);
        let last = last.filter(|last| last.leg == position.leg && last.speed >= SLOWEST);
        let (hop, moved) = (geometry.hop as f64, self.moved.take().filter(|moved| Some(moved.0) == last));
        let trailing = half_synthesis * TRAILING_SHARE;
        let behind = trailing * last.map_or(position.speed, |last| last.speed.max(position.speed));
        let ahead = (SEEN_FRAMES * frame).max(half_synthesis * position.speed);
        self.onsets.scan(source, (position.sample - behind) as i64..(position.sample + ahead) as i64);
        let distance = |onset: i64| onset as f64 - position.sample;
        let due = |onset: i64| {
            let was_due = match moved {
                Some((_, same, due)) if same == onset => Some(due),
                _ => last.map(|last| (onset as f64 - last.sample) / last.speed),
            };
            let now_due = distance(onset) / position.speed;
            let stays = |&due: &f64| {
                due < SETTLED_HOPS * hop
                    || (due < half_synthesis && (due - hop - now_due).abs() < MAX_SLIP_HOPS * hop)
            };
            was_due.filter(stays).map_or(now_due, |due| due - hop)
        };
        let in_play = |&onset: &i64| due(onset) >= -trailing && distance(onset) < ahead;
        let nearest = |&a: &i64, &b: &i64| distance(a).abs().total_cmp(&distance(b).abs());
        let onset = self.onsets.in_sight().filter(in_play).min_by(nearest)?;
        let output = due(onset);
        if output > half_synthesis {
            let at = position.sample.round() as i64;
            return Some((Transient::Ahead(onset - at - self.onsets.precision()), onset, at));
        }
        self.moved = Some((position, onset, output));
        let max = MAX_SHIFT_FRAMES * frame;
        let source = (output + (distance(onset) - output).clamp(-max, max)).round();
        Some((Transient::Moving { source, output }, onset, onset - source as i64))
    }

    /// Notes that `rising` is about to describe this onset, and says whether that is news. It is until the sound after the
    /// onset `has_arrived`.
    pub fn select(&mut self, onset: i64, has_arrived: bool) -> bool {
        std::mem::replace(&mut self.selected, has_arrived.then_some(onset)) != Some(onset)
    }
}
