//! What a stretcher remembers of each head, and how heads at one place become one part.

use std::ops::Range;

use super::decimator::DecimatedFrame;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::playhead::{Place, Trail};
use crate::dsp::stretch::transients::finder::{Attack, AttackFinder};

/// How far an edge may move to get out of a peak's way: past the main lobe of one right on it.
const EDGE_REACH_BINS: usize = 3;
/// Beyond this many heads, the regions are too narrow to carry an attack.
const MOST_HEADS_WITH_ATTACKS: usize = 32;

pub(crate) struct Head {
    /// The head's bins, were its edges to stay put.
    pub bins: Range<usize>,
    /// The bins at which its lower edge may lie, and the one at which it does.
    pub edge_choices: Range<usize>,
    pub edge: usize,
    place: Option<Place>,
    trail: Option<Trail>,
    pub finder: Option<AttackFinder>,
    pub decimated: Option<DecimatedFrame>,
}

/// How a head has moved since the frame before.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    /// Samples of source, in the direction of play. `None` after a jump.
    pub step: Option<i64>,
    /// Not negative.
    pub speed: f64,
    pub attack: Attack,
}

/// Neighbouring heads that read one frame.
#[derive(Clone)]
pub(crate) struct Part {
    /// The first of the heads.
    pub head: usize,
    /// The bins that it may come to own, and so analyses.
    pub bins: Range<usize>,
    pub at: i64,
    pub backwards: bool,
    pub motion: Motion,
    /// An onset whose bins have yet to be found.
    pub new_onset: Option<i64>,
    /// Its peaks in the frame's list.
    pub peaks: Range<usize>,
}

pub(crate) struct Heads {
    geometry: Geometry,
    pub heads: Box<[Head]>,
    pub parts: Vec<Part>,
}

impl Heads {
    pub fn new(geometry: &Geometry, edges_hz: &[f64]) -> Self {
        let bins = geometry.bins();
        let inner = edges_hz.iter().map(|hz| ((hz / geometry.bin_hz()).ceil() as usize).min(bins));
        let edges: Vec<usize> = [0].into_iter().chain(inner).chain([bins]).collect();
        let head = |index: usize| {
            let (edge, end) = (edges[index], edges[index + 1]);
            let narrower = if index == 0 { 0 } else { (end - edge).min(edge - edges[index - 1]) };
            let reach = if narrower > EDGE_REACH_BINS { EDGE_REACH_BINS.min(narrower / 2) } else { 0 };
            let finder = (edges_hz.len() < MOST_HEADS_WITH_ATTACKS).then(|| AttackFinder::new(geometry));
            let decimated = (finder.is_some() && end <= bins / 4).then(|| DecimatedFrame::new(geometry));
            Head {
                bins: edge..end,
                edge_choices: edge - reach..edge + reach + 1,
                edge,
                place: None,
                trail: None,
                finder,
                decimated,
            }
        };
        let heads: Box<[Head]> = (0..=edges_hz.len()).map(head).collect();
        Self { geometry: *geometry, parts: Vec::with_capacity(heads.len()), heads }
    }

    pub fn reset(&mut self) {
        for head in &mut self.heads {
            (head.place, head.trail, head.edge) = (None, None, head.bins.start);
            head.finder.iter_mut().for_each(AttackFinder::reset);
            head.decimated.iter_mut().for_each(DecimatedFrame::reset);
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.reset();
        self.heads.iter_mut().zip(&other.heads).for_each(|(head, other)| head.trail = other.trail);
    }

    /// Moves the heads to their places. Attacks are looked for unless the part is `untouched`.
    pub fn plan(&mut self, source: &dyn Source, places: &[Place], untouched: impl Fn(Place) -> bool) {
        self.parts.clear();
        let mut leader = None;
        for (index, (head, &place)) in self.heads.iter_mut().zip(places).enumerate() {
            if head.bins.is_empty() {
                continue;
            }
            let (last, trail) = (head.place.replace(place), Trail::to(place, head.trail));
            let course = (trail.at, place.speed, trail.backwards, trail.step_from(head.trail));
            if leader.replace(course) != Some(course) {
                if let Some(below) = self.parts.last_mut() {
                    below.bins.end = head.edge_choices.end - 1;
                }
                let finder = head.finder.as_mut().filter(|_| !untouched(place));
                let found = finder.and_then(|finder| {
                    let (attack, onset, at) = finder.find(source, (last, place), &self.geometry)?;
                    Some((attack, finder.turn_to(onset).then_some(onset), at))
                });
                let (attack, new_onset, at) = found.unwrap_or((Attack::None, None, trail.at));
                let step = Trail { at, ..trail }.step_from(head.trail);
                self.parts.push(Part {
                    head: index,
                    bins: head.edge_choices.start..self.geometry.bins(),
                    at,
                    backwards: trail.backwards,
                    motion: Motion { step, speed: place.speed.abs(), attack },
                    new_onset,
                    peaks: 0..0,
                });
            }
            head.trail = self.parts.last().map(|part| Trail { at: part.at, ..trail });
        }
    }

    /// The motion of the part that owns a bin.
    pub fn motion_at(&self, bin: usize) -> Option<Motion> {
        (0..self.parts.len())
            .find(|&part| self.owned(part).contains(&bin))
            .map(|part| self.parts[part].motion)
    }

    /// The bins that a part owns, once all are spliced.
    pub fn owned(&self, part: usize) -> Range<usize> {
        let edge = |part: usize| {
            self.parts.get(part).map_or(self.geometry.bins(), |part| self.heads[part.head].edge)
        };
        edge(part)..edge(part + 1).max(edge(part))
    }
}

impl Head {
    /// Moves the lower edge to where both sides are quiet, so that a peak belongs whole to one band.
    /// It stays put unless another place is clearly better, or it would tremble on a tie.
    pub fn settle_edge(&mut self, power: impl Fn(usize) -> f32) {
        const STUBBORNNESS: f32 = 4.0;
        let choices = &self.edge_choices;
        let cost = |edge: usize| {
            let cut = power((edge.max(choices.start + 1)) - 1) + power(edge.min(choices.end - 2));
            (cut + 1e-12)
                * (1.0 + edge.abs_diff(self.bins.start) as f32)
                * if edge == self.edge { 1.0 } else { STUBBORNNESS }
        };
        if choices.len() > 1 {
            self.edge = choices.clone().min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(self.edge);
        }
    }
}
