//! Lets positions follow the stretch, the root note the pitch, and the tempo the speed.

use std::collections::HashMap;
use std::ops::Range;

use lofty::tag::ItemKey;

use super::broadcast;
use super::model::{Beats, Metadata};
use super::tags::Key;

const NOTES: [&str; 12] = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];

/// What a job does to the whole sound. Each is `None` if it varies.
#[derive(Clone, Copy)]
pub struct Change {
    /// The factor on the tempo.
    pub speed: Option<f64>,
    pub semitones: Option<f64>,
}

/// A key such as `F#m`.
fn transposed(key: &str, semitones: f64) -> Option<String> {
    let (letter, rest) = key.split_at_checked(1)?;
    let natural = NOTES.iter().position(|&note| note == letter)? as f64;
    let (accidental, mode) = [("#", 1.0), ("b", -1.0), ("", 0.0)]
        .into_iter()
        .find_map(|(sign, step)| Some((step, rest.strip_prefix(sign)?)))?;
    Some(format!("{}{mode}", NOTES[(natural + accidental + semitones.round()).rem_euclid(12.0) as usize]))
}

impl Metadata {
    /// For this range of a recording alone.
    pub fn cut(&mut self, range: &Range<usize>, _spec: &crate::files::pcm::Spec) {
        let inside =
            |&sample: &usize| (range.start..=range.end).contains(&sample).then(|| sample - range.start);
        self.follow(Change { speed: Some(1.0), semitones: Some(0.0) }, |samples| {
            samples.iter().map(inside).collect()
        });
    }

    /// `positions` says where in the result each of some samples of the source lies.
    pub fn follow(&mut self, change: Change, positions: impl Fn(&[usize]) -> Vec<Option<usize>>) {
        let ranges = self
            .markers
            .iter()
            .map(|marker| &marker.samples)
            .chain(self.loops.iter().map(|own| &own.samples));
        let sync_points =
            self.production.iter().flat_map(|ixml| broadcast::sync_points(ixml)).map(|point| point.1);
        let sources: Vec<usize> =
            ranges.flat_map(|range| [range.start, range.end]).chain(sync_points).collect();
        let found: HashMap<_, _> = if sources.is_empty() {
            HashMap::new()
        } else {
            sources.iter().copied().zip(positions(&sources)).collect()
        };
        let shift = |range: &mut Range<usize>| {
            found[&range.start]
                .zip(found[&range.end])
                .map(|(start, end)| *range = start.min(end)..start.max(end))
                .is_some()
        };
        let counts = [self.markers.len(), self.loops.len()];
        self.markers.retain_mut(|marker| shift(&mut marker.samples));
        self.loops
            .retain_mut(|own| !own.samples.is_empty() && shift(&mut own.samples) && !own.samples.is_empty());
        if counts != [self.markers.len(), self.loops.len()] {
            self.lose("markers or loops that lie outside the result");
        }
        self.production = self
            .production
            .take()
            .map(|ixml| broadcast::with_sync_points(&ixml, |position| found[&position]));
        self.broadcast.iter_mut().for_each(|bext| broadcast::forget_loudness(bext));

        match (self.tempo, change.speed) {
            (Some(tempo), Some(speed)) => self.tempo = Some(tempo * speed),
            (Some(_), None) => {
                (self.tempo, self.beats) = (None, None);
                self.lose("the tempo, which is no longer steady");
            }
            _ => {}
        }
        self.transpose(change.semitones);
    }

    fn transpose(&mut self, semitones: Option<f64>) {
        let moved = |root: f64| {
            semitones.map(|semitones| root + semitones).filter(|root| (0.0..127.5).contains(root))
        };
        let mut is_lost = self.root.is_some_and(|root| moved(root).is_none());
        self.root = self.root.and_then(moved);
        if let Some(beats) = self.beats.as_mut().filter(|beats| beats.flags & Beats::HAS_ROOT != 0) {
            match moved(beats.root) {
                Some(root) => beats.root = root,
                None => (beats.flags, is_lost) = (beats.flags & !Beats::HAS_ROOT, true),
            }
        }
        self.tags.fields.retain_mut(|(key, value)| {
            let stays = *key != Key::Known(ItemKey::InitialKey)
                || semitones.is_some_and(|semitones| semitones.round() % 12.0 == 0.0);
            let is_kept = stays
                || semitones
                    .and_then(|semitones| transposed(value, semitones))
                    .map(|key| *value = key)
                    .is_some();
            is_lost |= !is_kept;
            is_kept
        });
        if is_lost {
            self.lose("the root note or the key, which cannot follow this change of pitch");
        }
    }
}
