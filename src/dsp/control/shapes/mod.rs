//! The twelve slots of drawn time.

mod shape;
mod text;

use std::sync::LazyLock;

pub(crate) use shape::{EARLIEST, Join, MAX_POINTS, Point, Segment, Shape};

use crate::dsp::math::error::{Error, ErrorKind};

pub(crate) const SLOTS: usize = 12;

/// The choices of the `shape` parameter.
pub(crate) const WORDS: [&str; SLOTS + 1] =
    ["off", "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12"];

/// What each slot holds until it is edited.
pub(crate) const FACTORY_NAMES: [&str; SLOTS] = [
    "Half time",
    "Repeat the first quarter",
    "Repeat the first eighth",
    "Repeat the first sixteenth",
    "Repeat in triplets",
    "Tape stop",
    "Tape start",
    "There and back",
    "Scratch",
    "Swing",
    "Straight",
    "Straight",
];

/// Projects and presets hold only the slots that differ from these, so these never change.
static FACTORY: LazyLock<Shapes> = LazyLock::new(|| {
    let each = |count: usize, points: &dyn Fn(usize) -> String| (0..count).map(points).collect::<String>();
    let repeats = |count| each(count, &|index| format!("{index}/{count} 0 jump,"));
    // Each offbeat eighth is heard a triplet late.
    let swing =
        each(4, &|beat| format!("{beat}/4 {beat}/4, {}/12 {}/8,", 3 * beat + 2, 2 * beat + 1)) + "1 1";
    let scratch = "0 0 jump, 1/4 1/4 curve -1, 5/16 9/32 curve 1, 3/8 3/16 curve -1, 7/16 3/32 curve 1, \
                   1/2 3/16 curve -1, 9/16 9/32 curve 1, 5/8 9/64 curve -1, 11/16 0 curve 1, 3/4 1/32, 3/4 3/4";
    let texts: [&str; SLOTS] = [
        "0 0, 1 1/2",
        &repeats(4),
        &repeats(8),
        &repeats(16),
        &repeats(12),
        "0 0 curve -1, 1 1/2",
        "0 0 curve 1, 1 1/2",
        "0 0, 1/2 1/2, 1 0",
        scratch,
        &swing,
        "0 0, 1 1",
        "0 0, 1 1",
    ];
    Shapes(texts.map(|text| text.parse().expect("factory shapes are tested")))
});

/// The twelve shapes that [`Settings::shape`](crate::Settings::shape) chooses from.
///
/// A shape is a path through one cycle, written as up to 100 points with commas between. A point is a
/// time and the moment of the source that is heard then, both as shares of the cycle. A line leads to
/// the next point, unless the point ends in `curve` and a bend from -1 to 1, or in `jump`, which plays
/// on at 100 % until the next is due. Times rise from 0, and two points at one time are a jump too. The
/// source lies between -1 and the time.
///
/// ```
/// let mut shapes = heddle::Shapes::default();
/// // The last beat repeats its first sixteenth, and then stops like a tape.
/// shapes.set(11, "0 0 jump, 13/16 3/4 jump, 7/8 3/4 curve -1, 1 13/16")?;
/// assert!(shapes.set(11, "0 0, 1/2 3/4").is_err());
/// # Ok::<(), heddle::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Shapes(pub(crate) [Shape; SLOTS]);

impl Default for Shapes {
    /// The factory shapes.
    fn default() -> Self {
        FACTORY.clone()
    }
}

impl Shapes {
    /// The points of the shape in a slot, which is counted from 1.
    pub fn get(&self, slot: usize) -> Option<String> {
        self.0.get(slot.checked_sub(1)?).map(Shape::to_string)
    }

    /// Replaces the shape in a slot, which is counted from 1.
    ///
    /// # Errors
    /// If there is no such slot, or the points break a rule above. The slot then stays as it was.
    pub fn set(&mut self, slot: usize, points: &str) -> Result<(), Error> {
        let refuse =
            |cause: &dyn std::fmt::Display| ErrorKind::Shape.because(format!("shape {slot}: {cause}"));
        let place = self.0.get_mut(slot.wrapping_sub(1)).ok_or_else(|| refuse(&"the slots are 1 to 12"))?;
        *place = points.parse().map_err(|error| refuse(&error))?;
        Ok(())
    }

    pub(crate) fn factory() -> &'static Self {
        &FACTORY
    }

    /// The name under which presets and states hold a slot.
    pub(crate) fn key(slot: usize) -> String {
        format!("shape-{slot}")
    }

    /// The key and the text of each slot that has been edited.
    pub(crate) fn edited(&self) -> impl Iterator<Item = (String, String)> {
        let slots = self.0.iter().zip(&FACTORY.0).zip(1..).filter(|((own, factory), _)| own != factory);
        slots.map(|((own, _), slot)| (Self::key(slot), own.to_string()))
    }
}
