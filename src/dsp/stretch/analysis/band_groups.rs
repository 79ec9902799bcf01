//! What a stretcher remembers of each head, and how heads at one position become one band group.

use std::ops::Range;

use super::decimator::{DecimatedFrame, Decimator, Filter};
use super::levels;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::playhead::{FramePosition, ReadPosition};
use crate::dsp::stretch::transients::bins::measured_length;
use crate::dsp::stretch::transients::finder::{Transient, TransientFinder};

/// How far an edge may move to get out of a peak's way: past the main lobe of one right on it.
const EDGE_REACH_BINS: usize = 3;
/// Beyond this many heads, the regions are too narrow to carry a transient.
const MAX_HEADS_WITH_TRANSIENTS: usize = 32;

pub(crate) struct Head {
    /// The head's bins, were its edges to stay put.
    pub bins: Range<usize>,
    /// The bins at which its lower edge may lie, and the one at which it does.
    pub edge_choices: Range<usize>,
    pub edge: usize,
    position: Option<ReadPosition>,
    frame_position: Option<FramePosition>,
    pub finder: Option<TransientFinder>,
    pub decimated: Option<DecimatedFrame>,
}

/// How a head has moved since the frame before.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HeadMotion {
    /// Samples of source, in the direction of play. `None` after a jump.
    pub analysis_hop: Option<i64>,
    /// Not negative.
    pub speed: f64,
    pub transient: Transient,
}

/// Neighbouring heads that read one frame.
#[derive(Clone)]
pub(crate) struct BandGroup {
    /// The first of the heads.
    pub head: usize,
    /// The bins that it may come to own, and so analyses.
    pub bins: Range<usize>,
    pub at: i64,
    pub backwards: bool,
    pub motion: HeadMotion,
    /// An onset whose bins have yet to be found.
    pub new_onset: Option<i64>,
    /// Its peaks in the frame's list.
    pub peaks: Range<usize>,
}

pub(crate) struct BandGroups {
    geometry: Geometry,
    pub heads: Box<[Head]>,
    pub groups: Vec<BandGroup>,
    /// No group owns a bin from here on: in this frame, and in the last that was analysed.
    pub top: usize,
    pub last_top: usize,
}

impl BandGroups {
    pub fn new(geometry: &Geometry, edges_hz: &[f64]) -> Self {
        let bins = geometry.bins();
        // Decimated frames have no use for the heads above the bins that they can be trusted in.
        let highest = if geometry.is_long() { decimated_top(geometry) - 2 * EDGE_REACH_BINS } else { bins };
        let inner = edges_hz
            .iter()
            .map(|hz| (hz / geometry.bin_hz()).ceil() as usize)
            .map(|edge| if edge < highest { edge } else { bins });
        let edges: Vec<usize> = [0].into_iter().chain(inner).chain([bins]).collect();
        let head = |index: usize| {
            let (edge, end) = (edges[index], edges[index + 1]);
            let narrower = if index == 0 { 0 } else { (end - edge).min(edge - edges[index - 1]) };
            let reach = if narrower > EDGE_REACH_BINS { EDGE_REACH_BINS.min(narrower / 2) } else { 0 };
            let finder = (edges_hz.len() < MAX_HEADS_WITH_TRANSIENTS && edge < end)
                .then(|| TransientFinder::new(geometry));
            let decimated =
                (if geometry.is_long() { edge < end } else { finder.is_some() && end <= bins / 4 })
                    .then(|| DecimatedFrame::new(geometry, end + EDGE_REACH_BINS));
            Head {
                bins: edge..end,
                edge_choices: edge - reach..edge + reach + 1,
                edge,
                position: None,
                frame_position: None,
                finder,
                decimated,
            }
        };
        let heads: Box<[Head]> = (0..=edges_hz.len()).map(head).collect();
        Self {
            geometry: *geometry,
            groups: Vec::with_capacity(heads.len()),
            heads,
            top: bins,
            last_top: bins,
        }
    }

    pub fn reset(&mut self) {
        for head in &mut self.heads {
            (head.position, head.frame_position, head.edge) = (None, None, head.bins.start);
            head.finder.iter_mut().for_each(TransientFinder::reset);
            head.decimated.iter_mut().for_each(DecimatedFrame::reset);
        }
    }

    /// Whether the first head comes to this position with no jump.
    pub fn goes_on_to(&self, position: ReadPosition) -> bool {
        let last = self.heads[0].frame_position;
        FramePosition::to(position, last).hop_from(last).is_some()
    }

    /// The next frame does not continue the last.
    pub fn jump(&mut self) {
        self.heads.iter_mut().for_each(|head| (head.position, head.frame_position) = (None, None));
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.reset();
        self.top = other.top;
        self.heads
            .iter_mut()
            .zip(&other.heads)
            .for_each(|(head, other)| head.frame_position = other.frame_position);
    }

    /// Moves the heads to their positions. Transients are looked for unless the band group is `untouched`.
    pub fn plan(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        untouched: impl Fn(ReadPosition) -> bool,
    ) {
        debug_assert!(positions.len() >= self.heads.len());
        self.groups.clear();
        let (mut leader, mut is_after_silence) = (None, false);
        for (index, (head, &position)) in self.heads.iter_mut().zip(positions).enumerate() {
            if head.bins.is_empty() {
                continue;
            }
            let (last, frame_position) =
                (head.position.replace(position), FramePosition::to(position, head.frame_position));
            let group_key = (
                frame_position.at,
                position.speed,
                frame_position.backwards,
                frame_position.hop_from(head.frame_position),
            );
            // Of many regions, neighbours that have run out of sound are played as one.
            let is_silent =
                head.finder.is_none() && is_past_the_sound(source, frame_position.at, self.geometry.frame);
            if std::mem::replace(&mut is_after_silence, is_silent) && is_silent {
                (head.frame_position, leader) = (Some(frame_position), None);
                continue;
            }
            if leader.replace(group_key) != Some(group_key) {
                if let Some(below) = self.groups.last_mut() {
                    below.bins.end = head.edge_choices.end - 1;
                }
                let finder = head.finder.as_mut().filter(|_| !untouched(position));
                let found = finder.and_then(|finder| {
                    let (transient, onset, at) = finder.find(source, last, position, &self.geometry)?;
                    // Once it is heard, its bins stay as they are.
                    let has_arrived = transient.cut().is_none()
                        || onset + measured_length(&self.geometry) as i64 <= source.arrived();
                    Some((transient, finder.select(onset, has_arrived).then_some(onset), at))
                });
                let (transient, new_onset, at) = found.unwrap_or((Transient::None, None, frame_position.at));
                let analysis_hop = FramePosition { at, ..frame_position }.hop_from(head.frame_position);
                if analysis_hop.is_none() {
                    // The source may be another now.
                    head.decimated.iter_mut().for_each(DecimatedFrame::reset);
                }
                self.groups.push(BandGroup {
                    head: index,
                    bins: head.edge_choices.start..self.geometry.bins(),
                    at,
                    backwards: frame_position.backwards,
                    motion: HeadMotion { analysis_hop, speed: position.speed.abs(), transient },
                    new_onset,
                    peaks: 0..0,
                });
            }
            head.frame_position =
                self.groups.last().map(|group| FramePosition { at: group.at, ..frame_position });
        }
    }

    /// Leaves out the bins from `top` on, once the groups are planned.
    pub fn set_top(&mut self, top: usize) {
        self.last_top = std::mem::replace(&mut self.top, top.min(self.geometry.bins()));
        // Heads at one place are still apart in the frame in which only some of them have jumped there.
        let end = self.geometry.bins().min(self.top + levels::REACH);
        self.groups.retain(|group| self.heads[group.head].edge_choices.end - 1 <= end);
        if let Some(group) = self.groups.last_mut() {
            group.bins.end = end;
        }
    }

    /// The motion of the band group that owns a bin.
    pub fn motion_at(&self, bin: usize) -> Option<HeadMotion> {
        (0..self.groups.len())
            .find(|&group| self.owned(group).contains(&bin))
            .map(|group| self.groups[group].motion)
    }

    /// The bins that a band group owns, once all are spliced.
    pub fn owned(&self, group: usize) -> Range<usize> {
        let edge = |group: usize| {
            self.groups
                .get(group)
                .map_or(self.geometry.bins(), |group| self.heads[group.head].edge)
                .min(self.top)
        };
        edge(group)..edge(group + 1).max(edge(group))
    }
}

impl Head {
    /// Moves the lower edge to where both sides are quiet, so that a peak belongs whole to one band.
    /// It stays put unless another place is clearly better, or it would tremble on a tie.
    pub fn settle_edge(&mut self, power: impl Fn(usize) -> f32) {
        const HYSTERESIS: f32 = 4.0;
        let choices = &self.edge_choices;
        if choices.len() == 1 {
            return;
        }
        let mut powers = [0.0; 2 * EDGE_REACH_BINS];
        let powers = &mut powers[..choices.len() - 1];
        powers.iter_mut().zip(choices.clone()).for_each(|(own, bin)| *own = power(bin));
        let cost = |(index, edge): (usize, usize)| {
            let cut = powers[index.saturating_sub(1)] + powers[index.min(powers.len() - 1)];
            let hysteresis = if edge == self.edge { 1.0 } else { HYSTERESIS };
            ((cut + 1e-12) * (1.0 + edge.abs_diff(self.bins.start) as f32) * hysteresis, edge)
        };
        let best = choices.clone().enumerate().map(cost).min_by(|a, b| a.0.total_cmp(&b.0));
        self.edge = best.map_or(self.edge, |(_, edge)| edge);
    }
}

/// Frames that are only ever decimated can be split into peaks below this bin.
pub(crate) fn decimated_top(geometry: &Geometry) -> usize {
    Filter::of(geometry).trusted_bins(geometry.frame) - levels::REACH
}

/// Whether a frame of this length around sample `at` lies in the silence that the source ends with.
pub(crate) fn is_past_the_sound(source: &dyn Source, at: i64, frame: usize) -> bool {
    at - frame as i64 / 2 > source.silent_from() + Decimator::MAX_REACH
}
