//! Gives the plugin's file positions of its own, far before all of the history.
//!
//! So a head reaches the file, another range or another file by a plain jump. The frames that are still on their way
//! go on reading what they were planned on, and none has to wait for its input.

use super::laps::Laps;

/// Enough for the frames that are on their way while a range is dragged.
const PIECES: usize = 8;
/// The positions that each piece has: days of sound, and few enough to leave 15 bits between two samples.
const PIECE_POSITIONS: i64 = 1 << 34;
/// A head that is further than this from its piece's middle is moved back by whole laps.
const MAX_DRIFT: f64 = (PIECE_POSITIONS / 4) as f64;
/// In reverse a head starts this far beyond the first lap, before which there are none.
const REVERSE_ROOM: f64 = (PIECE_POSITIONS / 16) as f64;

/// One range of one file.
pub(crate) struct Piece {
    pub laps: Laps,
    middle: i64,
    /// The position at which the first lap begins.
    zero: i64,
    /// When a head was last in it.
    used_at: i64,
}

impl Piece {
    /// A position among its laps, as one of the reel. It is moved by whole laps to where it has room to go on.
    pub fn on_reel(&self, position: f64, is_reverse: bool) -> f64 {
        let lap = self.laps.lap();
        let laps = if is_reverse { (REVERSE_ROOM / lap).ceil() } else { f64::from(position >= lap) };
        self.zero as f64 + laps * lap + position.rem_euclid(lap)
    }

    /// A position of the reel, as one among its laps.
    pub fn in_laps(&self, position: f64) -> f64 {
        position - self.zero as f64
    }

    pub fn has_room(&self, position: f64, is_reverse: bool) -> bool {
        (position - self.middle as f64).abs() < MAX_DRIFT
            && !(is_reverse && self.in_laps(position) < REVERSE_ROOM / 2.0)
    }

    /// Takes another range of its file, unless a head would hear that within `reach` samples. Says whether it has.
    pub fn refit(
        &mut self,
        laps: &Laps,
        heads: impl Iterator<Item = f64>,
        reach: f64,
        is_reverse: bool,
    ) -> bool {
        let mut refitted = Self { laps: laps.clone(), ..*self };
        let is_undisturbed = |(index, head): (usize, f64)| {
            let Some(position) = laps.position_like(&self.laps, self.in_laps(head)) else { return false };
            let miss = (head - refitted.on_reel(position, is_reverse)).round() as i64;
            refitted.zero += miss;
            (index == 0 || miss == 0)
                && laps.is_clear_of_seams(position, reach)
                && self.laps.is_clear_of_seams(self.in_laps(head), reach)
        };
        let fits = heads.enumerate().all(is_undisturbed);
        if fits {
            *self = refitted;
        }
        fits
    }
}

#[derive(Default)]
pub(crate) struct Reel {
    pieces: [Option<Piece>; PIECES],
}

/// The pieces lie from the second stretch of their size before position 0 backwards.
fn index_of(position: i64) -> Option<usize> {
    usize::try_from(-2 - position.div_euclid(PIECE_POSITIONS)).ok().filter(|&index| index < PIECES)
}

impl Reel {
    pub fn piece_at(&self, position: f64) -> Option<&Piece> {
        self.pieces[index_of(position as i64)?].as_ref()
    }

    pub fn piece_at_mut(&mut self, position: f64) -> Option<&mut Piece> {
        self.pieces[index_of(position as i64)?].as_mut()
    }

    /// A piece with these laps and with room in both directions. A new one replaces the one longest unused.
    pub fn piece_for(&mut self, laps: &Laps, time: i64) -> &Piece {
        let rank = |piece: &Option<Piece>| {
            let is_same =
                piece.as_ref().is_some_and(|piece| piece.laps == *laps && piece.zero == piece.middle);
            (!is_same, piece.as_ref().map(|piece| piece.used_at))
        };
        let index = (0..PIECES).min_by_key(|&index| rank(&self.pieces[index])).unwrap_or(0);
        let middle = -(index as i64 + 1) * PIECE_POSITIONS - PIECE_POSITIONS / 2;
        self.pieces[index].insert(Piece { laps: laps.clone(), middle, zero: middle, used_at: time })
    }

    /// Notes that a head has been in the piece of this position until `time`, and drops the pieces in which none has been for `patience` samples.
    pub fn keep(&mut self, position: f64, time: i64, patience: i64) {
        self.piece_at_mut(position).into_iter().for_each(|piece| piece.used_at = time);
        for piece in &mut self.pieces {
            piece.take_if(|piece| !(0..patience).contains(&(time - piece.used_at)));
        }
    }

    /// Fills `out` from `start` on, and says whether that is a position of a piece.
    pub fn read(&self, channel: usize, start: i64, out: &mut [f32]) -> bool {
        self.piece_at(start as f64).map(|piece| piece.laps.play(channel, start - piece.zero, out)).is_some()
    }
}
