//! Lets positions follow the stretch, the root note the pitch, and the tempo the speed.

use std::collections::HashMap;
use std::ops::Range;

use super::model::{Beats, Metadata};
use super::text::Text;
use super::{bext, ixml, key};
use crate::files::pcm::Spec;

/// A note or a key that is further than this from a semitone has no name.
const IN_TUNE: f64 = 0.3;
/// A count of beats is whole if it is this near.
const WHOLE_BEATS: f64 = 0.02;

/// What a job does to the whole sound. Each is `None` if it varies.
#[derive(Clone, Copy)]
pub struct Change {
    /// The factor on the tempo.
    pub speed: Option<f64>,
    pub semitones: Option<f64>,
}

/// Whether it has times such as `[01:23`, as lyrics for singing along do.
fn is_timed(text: &Text) -> bool {
    let is_time = |time: &[u8; 6]| {
        matches!(
            time,
            [b'[', b'0'..=b'9', b'0'..=b'9', b':', b'0'..=b'5', _]
                | [b'[', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', _]
        )
    };
    text.bytes().array_windows().any(is_time)
}

impl Metadata {
    /// For this range of a recording alone.
    pub fn cut(&mut self, range: &Range<usize>, source: &Spec) {
        let inside =
            |&sample: &usize| (range.start..=range.end).contains(&sample).then(|| sample - range.start);
        let same = Change { speed: Some(1.0), semitones: Some(0.0) };
        self.follow(same, source, range.len(), |samples| samples.iter().map(inside).collect());
        if range.start > 0 {
            self.broadcast.iter_mut().for_each(|chunk| bext::start_later(chunk, range.start));
            let had_start = self.production.as_mut().is_some_and(|chunk| chunk.remove(ixml::START));
            self.lost.add_if([
                (had_start, "iXML's time of day"),
                (!self.tags.take("TIME_REFERENCE").is_empty(), "the field TIME_REFERENCE"),
            ]);
        }
    }

    /// For a result of this length. `positions` says where in it each of some samples of the source lies.
    pub fn follow(
        &mut self,
        change: Change,
        source: &Spec,
        length: usize,
        positions: impl Fn(&[usize]) -> Vec<Option<usize>>,
    ) {
        let ranges = self
            .markers
            .iter()
            .map(|marker| marker.samples.clone())
            .chain(self.loops.iter().map(|own| own.samples.clone()))
            .chain(self.production.iter().flat_map(ixml::Ixml::sync_points))
            .chain(std::iter::once(0..source.length));
        let sources: Vec<usize> = ranges.flat_map(|range| [range.start, range.end]).collect();
        let found: HashMap<_, _> = sources.iter().copied().zip(positions(&sources)).collect();
        let moved = |range: &Range<usize>| {
            found[&range.start].zip(found[&range.end]).map(|(start, end)| start.min(end)..start.max(end))
        };
        let shift = |range: &mut Range<usize>| moved(range).map(|new| *range = new).is_some();
        let counts = [self.markers.len(), self.loops.len()];
        self.markers.retain_mut(|marker| shift(&mut marker.samples));
        self.loops
            .retain_mut(|own| !own.samples.is_empty() && shift(&mut own.samples) && !own.samples.is_empty());
        self.lost.add_if([(
            counts != [self.markers.len(), self.loops.len()],
            "markers or loops that lie outside the result",
        )]);

        let keeps_time = change.speed == Some(1.0) && found[&0] == Some(0);
        for field in self.tags.fields.extract_if(.., |field| {
            !keeps_time && field.usual_name.contains("LYRICS") && field.values.iter().any(is_timed)
        }) {
            self.lost.add(format!("the field {}, whose times would be untrue", field.name));
        }
        if self.broadcast.as_deref_mut().is_some_and(bext::forget_loudness) {
            self.lost.add("bext's loudness");
        }
        if let Some(chunk) = &mut self.production {
            let is_same = keeps_time && change.semitones == Some(0.0);
            chunk.remove(ixml::FILE);
            self.lost.add_if([
                (chunk.remove(ixml::LOUDNESS), "iXML's loudness"),
                (!is_same && chunk.remove(ixml::MUSIC), "iXML's tempo and key"),
                (chunk.move_sync_points(keeps_time, moved), "iXML's sync points that cannot follow"),
            ]);
        }
        self.transpose(change.semitones);
        let is_whole = moved(&(0..source.length)).is_some_and(|whole| whole.len().abs_diff(length) <= 1);
        self.retime(change.speed, Some(Spec { length, ..*source }.seconds()).filter(|_| !is_whole));
    }

    /// `part_seconds` is the length of a result that is not just the whole source.
    fn retime(&mut self, speed: Option<f64>, part_seconds: Option<f64>) {
        let had_tempo = self.tempo.is_some() && (self.has_tempo_field || !self.is_one_shot());
        self.tempo = self.tempo.zip(speed).map(|(tempo, speed)| tempo * speed).filter(|&tempo| tempo > 0.0);
        self.lost.add_if([(had_tempo && self.tempo.is_none(), "the tempo, which is no longer steady")]);
        let Some(beats) = self.beats.as_mut().filter(|beats| beats.flags & Beats::IS_ONE_SHOT == 0) else {
            return;
        };
        let count = match part_seconds {
            None => speed.map(|_| beats.count.into()),
            Some(seconds) => self.tempo.map(|tempo| seconds * tempo / 60.0).filter(|&count| count > 0.5),
        };
        if let Some(count) = count.filter(|count| (count - count.round()).abs() < WHOLE_BEATS) {
            beats.count = count.round() as u32;
        } else {
            self.forget_beats();
        }
    }

    fn transpose(&mut self, semitones: Option<f64>) {
        let moved = |root: f64| {
            semitones.map(|semitones| root + semitones).filter(|root| (0.0..127.5).contains(root))
        };
        let had_root = self.any_root().is_some();
        self.root = self.root.and_then(moved);
        if let Some(beats) = &mut self.beats {
            let root = beats.root.and_then(moved);
            // That chunk has whole notes only.
            beats.root = root.filter(|root| (root - root.round()).abs() < IN_TUNE);
            self.root = self.root.or(root.filter(|_| beats.root.is_none()));
        }
        self.has_lost_root |= had_root && self.any_root().is_none();
        self.lost.add_if([(self.has_lost_root, "the root note, which cannot follow this change of pitch")]);

        let steps = semitones
            .filter(|semitones| (semitones - semitones.round()).abs() < IN_TUNE)
            .map(|whole| whole.round() as i32);
        let is_key = |name: &str| ["INITIALKEY", "TKEY", "INITIAL KEY", "KEY SIGNATURE"].contains(&name);
        self.tags.fields.retain_mut(|field| {
            if !is_key(&field.usual_name) || steps.is_some_and(|steps| steps % 12 == 0) {
                return true;
            }
            let new = |value: &Text| key::transposed(&value.to_string(), steps?).map(|key| Text::from(&*key));
            let values = field.values.iter().map(new).collect::<Option<_>>();
            self.lost.add_if([(values.is_none(), "the key, which cannot follow this change of pitch")]);
            values.map(|values| field.values = values).is_some()
        });
    }
}
