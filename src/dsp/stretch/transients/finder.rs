//! Decides, for one head, whether a frame holds an attack, and where that attack must go.
//!
//! An attack is moved, not stretched. While it lies in the frame's analysis but not yet in what is
//! heard of the frame, its bins are analysed without it. Then every frame puts it, whole, on the
//! same sample of the output.

use crate::dsp::analysis::onsets::Onsets;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::playhead::Place;

/// Below this speed the sound is a texture, in which a sharp hit would be a fault.
const SLOWEST: f64 = 0.08;
/// Beyond this share of a frame from its centre, the window hides an onset.
const SEEN_FRAMES: f64 = 0.43;
/// The most that an attack is moved within its frame. Beyond that the frame goes to meet it.
const MOST_SHIFT_FRAMES: f64 = 0.16;
/// An attack is moved until it lies this far into the fading half of what is heard of a frame.
const TRAILING_SHARE: f64 = 0.8;
/// Once a frame has put an attack less than this many hops after its centre, the attack is heard, and
/// later frames keep it there whatever the speed does. Frames that disagreed would blur it.
const SETTLED_HOPS: f64 = 0.75;
/// An attack that has only begun to be heard stays too, unless that puts it this many hops off its time.
const MAX_SLIP_HOPS: f64 = 0.125;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Attack {
    None,
    /// It begins this many samples after the frame's centre, and is not yet heard.
    Ahead(i64),
    /// It begins `source` samples after the frame's centre, and is due `output` samples after it.
    Moving {
        source: f64,
        output: f64,
    },
}

#[derive(Clone)]
pub(crate) struct AttackFinder {
    onsets: Onsets,
    /// The latest frame that moved an attack: its place, the onset, and when that was due.
    moved: Option<(Place, i64, f64)>,
    /// The onset that `rising` describes.
    judged: Option<i64>,
    /// For each bin, whether it belongs to the attack.
    pub rising: Box<[bool]>,
}

impl AttackFinder {
    pub fn new(geometry: &Geometry) -> Self {
        Self { onsets: Onsets::new(geometry), moved: None, judged: None, rising: zeroed(geometry.bins()) }
    }

    pub fn reset(&mut self) {
        self.onsets.reset();
        (self.moved, self.judged) = (None, None);
    }

    /// The attack in the frame at `place`, with its onset, and where to centre that frame. `last`
    /// is the place of the frame before.
    pub fn find(
        &mut self,
        source: &dyn Source,
        (last, place): (Option<Place>, Place),
        geometry: &Geometry,
    ) -> Option<(Attack, i64, i64)> {
        if place.speed < SLOWEST || place.position as i64 - geometry.frame as i64 > source.silent_from() {
            return None;
        }
        let (frame, heard) = (geometry.frame as f64, geometry.span() as f64 / 2.0);
        let last = last.filter(|last| last.jumps == place.jumps && last.speed >= SLOWEST);
        let (hop, moved) = (geometry.hop as f64, self.moved.take().filter(|moved| Some(moved.0) == last));
        let behind = heard * TRAILING_SHARE * last.map_or(place.speed, |last| last.speed.max(place.speed));
        let ahead = (SEEN_FRAMES * frame).max(heard * place.speed);
        self.onsets.scan(source, (place.position - behind) as i64..(place.position + ahead) as i64);
        let distance = |onset: i64| onset as f64 - place.position;
        let due = |onset: i64| {
            let was_due = match moved {
                Some((_, same, due)) if same == onset => Some(due),
                _ => last.map(|last| (onset as f64 - last.position) / last.speed),
            };
            let now_due = distance(onset) / place.speed;
            let stays = |&due: &f64| {
                due < SETTLED_HOPS * hop || (due < heard && (due - hop - now_due).abs() < MAX_SLIP_HOPS * hop)
            };
            was_due.filter(stays).map_or(now_due, |due| due - hop)
        };
        let in_play = |&onset: &i64| due(onset) >= -heard * TRAILING_SHARE && distance(onset) < ahead;
        let nearest = |&a: &i64, &b: &i64| distance(a).abs().total_cmp(&distance(b).abs());
        let onset = self.onsets.found().filter(in_play).min_by(nearest)?;
        let output = due(onset);
        if output > heard {
            let at = place.position.round() as i64;
            return Some((Attack::Ahead(onset - at - self.onsets.precision()), onset, at));
        }
        self.moved = Some((place, onset, output));
        let most = MOST_SHIFT_FRAMES * frame;
        let source = (output + (distance(onset) - output).clamp(-most, most)).round();
        Some((Attack::Moving { source, output }, onset, onset - source as i64))
    }

    /// Notes that `rising` is about to describe this onset, and says whether that is news.
    pub fn turn_to(&mut self, onset: i64) -> bool {
        self.judged.replace(onset) != Some(onset)
    }
}
