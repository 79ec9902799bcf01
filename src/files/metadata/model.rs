//! Metadata in no format's terms. Positions are boundaries between samples.

use std::ops::Range;

use super::tags::Tags;
use crate::files::speakers::Speakers;

#[derive(Clone, Default)]
pub struct Metadata {
    pub tags: Tags,
    /// Those that the sound's own header does not name.
    pub speakers: Option<Speakers>,
    pub markers: Vec<Marker>,
    pub loops: Vec<Loop>,
    /// The MIDI note at which a sampler plays it as it is, with any cents as a fraction.
    pub root: Option<f64>,
    /// The maker, the product, the SMPTE fields and the private data of a `smpl` chunk.
    pub sampler: Option<Sampler>,
    pub zone: Option<Zone>,
    /// In beats per minute.
    pub tempo: Option<f64>,
    /// Whether a tag states it too.
    pub has_tempo_field: bool,
    pub beats: Option<Beats>,
    /// The bodies of `bext` and `iXML`.
    pub broadcast: Option<Vec<u8>>,
    pub production: Option<Vec<u8>>,
    /// What cannot be carried over, in words.
    pub lost: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Marker {
    pub id: u32,
    /// Empty unless it marks a region.
    pub samples: Range<usize>,
    pub name: String,
    pub note: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Forwards,
    Alternating,
    Backwards,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    pub id: u32,
    pub samples: Range<usize>,
    pub direction: Direction,
    /// 0 for no end.
    pub count: u32,
}

#[derive(Clone, Default)]
pub struct Sampler {
    pub maker: [u8; 8],
    pub smpte: [u8; 8],
    pub private: Vec<u8>,
}

/// The keys and velocities that a sampler plays it for, each from the lowest to the highest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zone {
    pub ranges: [u8; 4],
    pub gain_db: i8,
}

/// What an `acid` chunk says beside the tempo and the root.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beats {
    pub flags: u32,
    pub count: u32,
    /// As in 3/4.
    pub metre: [u16; 2],
    /// It may differ from the sampler's.
    pub root: f64,
}

impl Beats {
    pub const IS_ONE_SHOT: u32 = 1;
    pub const HAS_ROOT: u32 = 2;
}

impl Metadata {
    pub fn is_empty(&self) -> bool {
        self.tags.is_empty()
            && self.lost.is_empty()
            && self.markers.is_empty()
            && self.loops.is_empty()
            && self.tempo.is_none()
            && self.speakers.is_none()
    }

    pub fn lose(&mut self, what: impl Into<String>) {
        let what = what.into();
        if !self.lost.contains(&what) {
            self.lost.push(what);
        }
    }

    /// The root of a sample that a sampler is to retune by these cents when it plays this note.
    pub fn root_of(note: u8, cents: i8) -> f64 {
        f64::from(note) - f64::from(cents) / 100.0
    }

    /// The root as a whole note and the cents from it.
    pub fn note_and_cents(&self) -> (u8, i8) {
        let root = self.root.unwrap_or(60.0);
        (root.round() as u8, (100.0 * (root - root.round())).round() as i8)
    }
}
