//! The twelve slots of drawn time, and the twelve of drawn level.

mod factory;
mod shape;
mod text;

use std::sync::LazyLock;

#[cfg(feature = "plugin")]
pub(crate) use shape::{Join, MAX_POINTS, Point, Segment};
pub(crate) use shape::{Lane, SLOTS, Shape};

use crate::dsp::math::error::{Error, ErrorKind};

/// The choices of the `shape` and `level-shape` parameters.
pub(crate) const WORDS: [&str; SLOTS + 1] =
    ["off", "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12"];

static FACTORY: LazyLock<Shapes> = LazyLock::new(|| Shapes(factory::shapes()));

/// The twelve shapes that [`Settings::shape`](crate::Settings::shape) chooses from, and the twelve for
/// [`Settings::level_shape`](crate::Settings::level_shape).
///
/// A shape is a path through one cycle, written as up to 100 points with commas between. A point is a
/// time and the moment of the source that is heard then, both as shares of the cycle. A line leads to
/// the next point, unless the point ends in `curve` and a bend from -1 to 1, or in `jump`, which plays
/// on at 100 % until the next is due. Times rise from 0, and two points at one time are a jump too. The
/// source lies between -1 and the time.
///
/// A level shape has a level from 0 to 1 in the place of the source, and its `jump` holds that level.
///
/// ```
/// let mut shapes = heddle::Shapes::default();
/// // The last beat repeats its first sixteenth, and then stops like a tape.
/// shapes.set(11, "0 0 jump, 13/16 3/4 jump, 7/8 3/4 curve -1, 1 13/16")?;
/// // It is silent on its last sixteenth.
/// shapes.set_level(11, "0 1 jump, 15/16 0")?;
/// assert!(shapes.set(11, "0 0, 1/2 3/4").is_err());
/// # Ok::<(), heddle::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Shapes([[Shape; SLOTS]; 2]);

impl Default for Shapes {
    /// The factory shapes.
    fn default() -> Self {
        FACTORY.clone()
    }
}

impl Shapes {
    /// The points of the shape in a slot, which is counted from 1.
    pub fn get(&self, slot: usize) -> Option<String> {
        self.slot(Lane::Time, slot).map(Shape::to_string)
    }

    /// As [`get`](Self::get), for a level shape.
    pub fn get_level(&self, slot: usize) -> Option<String> {
        self.slot(Lane::Level, slot).map(Shape::to_string)
    }

    /// Replaces the shape in a slot, which is counted from 1.
    ///
    /// # Errors
    /// If there is no such slot, or the points break a rule above. The slot then stays as it was.
    pub fn set(&mut self, slot: usize, points: &str) -> Result<(), Error> {
        self.read(Lane::Time, slot, points)
    }

    /// Replaces the level shape in a slot.
    ///
    /// # Errors
    /// As for [`set`](Self::set).
    pub fn set_level(&mut self, slot: usize, points: &str) -> Result<(), Error> {
        self.read(Lane::Level, slot, points)
    }

    pub(crate) fn read(&mut self, lane: Lane, slot: usize, points: &str) -> Result<(), Error> {
        let name = Self::key(lane, slot).replace('-', " ");
        let refuse = |cause: &dyn std::fmt::Display| ErrorKind::Shape.because(format!("{name}: {cause}"));
        self.slot(lane, slot).ok_or_else(|| refuse(&"the slots are 1 to 12"))?;
        self.put(slot, Shape::parse(lane, points).map_err(|error| refuse(&error))?);
        Ok(())
    }

    /// `None` for slot 0, which stands for off.
    pub(crate) fn slot(&self, lane: Lane, slot: usize) -> Option<&Shape> {
        self.0[lane as usize].get(slot.checked_sub(1)?)
    }

    /// Into a slot of the shape's own lane.
    pub(crate) fn put(&mut self, slot: usize, shape: Shape) {
        self.0[shape.lane as usize][slot - 1] = shape;
    }

    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub(crate) fn factory() -> &'static Self {
        &FACTORY
    }

    /// What the factory calls this shape, if it is one of its own.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub(crate) fn name_of(shape: &Shape) -> Option<&'static str> {
        let lane = shape.lane as usize;
        FACTORY.0[lane].iter().position(|own| own == shape).map(|index| factory::NAMES[lane][index])
    }

    /// Each slot of each lane.
    pub(crate) fn slots() -> impl Iterator<Item = (Lane, usize)> {
        Lane::ALL.into_iter().flat_map(|lane| (1..=SLOTS).map(move |slot| (lane, slot)))
    }

    /// The name under which presets and states hold a slot.
    pub(crate) fn key(lane: Lane, slot: usize) -> String {
        format!("{}shape-{slot}", if lane == Lane::Level { "level-" } else { "" })
    }

    /// The key and the shape of each slot that has been edited.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub(crate) fn edited(&self) -> impl Iterator<Item = (String, &Shape)> {
        let slots = Self::slots().filter(|&(lane, slot)| self.slot(lane, slot) != FACTORY.slot(lane, slot));
        slots.filter_map(|(lane, slot)| Some((Self::key(lane, slot), self.slot(lane, slot)?)))
    }
}
