//! Metadata in no format's terms. Positions are boundaries between samples.

use std::ops::Range;

use super::ixml::Ixml;
use super::losses::Losses;
use super::tags::Tags;
use super::text::Text;
use crate::files::speakers::Speakers;

#[derive(Clone, Default)]
pub struct Metadata {
    pub tags: Tags,
    /// Those that the sound's own header does not name.
    pub speakers: Option<Speakers>,
    /// Whether the channels are Ambisonic B-format.
    pub is_ambisonic: bool,
    pub markers: Vec<Marker>,
    pub loops: Vec<Loop>,
    /// The MIDI note at which a sampler plays it as it is, with any cents as a fraction.
    pub root: Option<f64>,
    /// Whether it had one that no longer holds. The usual middle C must then not stand in for it.
    pub has_lost_root: bool,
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
    pub production: Option<Ixml>,
    pub lost: Losses,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Marker {
    pub id: u32,
    /// Empty unless it marks a region.
    pub samples: Range<usize>,
    pub name: Text,
    pub note: Text,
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

#[derive(Clone, Default, PartialEq)]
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

impl Zone {
    pub const ALL: Self = Self { ranges: [0, 127, 1, 127], gain_db: 0 };

    pub fn says_nothing(self) -> bool {
        self == Self::ALL || self == Self { ranges: [0, 127, 0, 127], ..Self::ALL }
    }
}

/// What an `acid` chunk says beside the tempo.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beats {
    pub flags: u32,
    pub count: u32,
    /// As in 3/4.
    pub metre: [u16; 2],
    /// It may differ from the sampler's.
    pub root: Option<f64>,
}

impl Beats {
    pub const IS_ONE_SHOT: u32 = 1;
    pub const HAS_ROOT: u32 = 2;
}

impl Metadata {
    /// A one-shot's chunk has room for a tempo, but means none.
    pub fn is_one_shot(&self) -> bool {
        self.beats.is_some_and(|beats| beats.flags & Beats::IS_ONE_SHOT != 0)
    }

    pub fn any_root(&self) -> Option<f64> {
        self.root.or(self.beats.and_then(|beats| beats.root))
    }

    /// Keeps their root and their tempo.
    pub fn forget_beats(&mut self) {
        let is_one_shot = self.is_one_shot();
        self.tempo = self.tempo.filter(|_| self.has_tempo_field || !is_one_shot);
        self.root = self.any_root();
        if self.beats.take().is_some() {
            self.lost.add(if is_one_shot {
                "the mark of a one-shot"
            } else {
                "the count of beats and the metre"
            });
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
