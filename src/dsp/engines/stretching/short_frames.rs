//! Plays the upper part of the spectrum in frames half as long, two to each long frame.
//!
//! Long frames keep close notes apart, and short ones follow noise, speech and drums more closely. So
//! the crossover lies just above the highest notes that need the long frame, and moves with the sound.
//! Each side takes its phase rotations from the other where that one is heard, so that a partial on the
//! crossover, or gliding through it, is in phase in both.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::ReadPosition;
use crate::dsp::stretch::crossover::Crossover;
use crate::dsp::stretch::{
    BandLevel, FrequencyMap, HIGHEST_CHANNEL_NOTE_HZ, Modification, Passband, Stretcher,
};

/// Only `fine` has frames so long that halving them gains more than it loses.
const MIN_HOP_SECONDS: f64 = 0.012;

/// Up to here a voice has harmonics, which short frames would join if their power were smoothed.
const VOICE_HZ: f64 = 5000.0;
/// The two synthesis windows do not add up to 1 where one takes over from the other, unless it does so slowly.
const FADE_FRAMES: u8 = 4;

pub(super) struct ShortFrames {
    long: Geometry,
    stretcher: Stretcher,
    /// How much of the upper part they play, up to [`FADE_FRAMES`]. The long frames play the rest.
    share: u8,
    crossover: Crossover,
    /// The latest frame's position and modification, and by how much its pitch ratio exceeds its speed.
    position: ReadPosition,
    modification: Modification,
    drift: f32,
    /// From the start of the long frame's block. Each short frame completes half a hop of it.
    output: Rows<f32>,
}

impl ShortFrames {
    /// `None` if these frames are short already, or cannot be halved.
    pub fn new(long: Geometry) -> Option<Self> {
        let short = Geometry { hop: long.hop / 2, frame: long.frame / 2, ..long };
        let has_room = long.rate > 4.0 * HIGHEST_CHANNEL_NOTE_HZ;
        if long.hop_seconds() < MIN_HOP_SECONDS || !long.hop.is_multiple_of(4) || !has_room {
            return None;
        }
        let mut stretcher = Stretcher::new(short, &[]);
        stretcher.leave_unsmoothed(VOICE_HZ);
        Some(Self {
            long,
            stretcher,
            share: 0,
            crossover: Crossover::new(&long, &short, long.bin_of(HIGHEST_CHANNEL_NOTE_HZ)),
            position: ReadPosition::default(),
            modification: Modification::NONE,
            drift: 0.0,

            output: Rows::new(long.channels, 3 * short.hop),
        })
    }

    pub fn reset(&mut self) {
        self.stretcher.reset();
        self.output.clear();
        self.crossover.reset();
        (self.share, self.drift) = (0, 0.0);
    }

    pub fn is_heard(&self) -> bool {
        self.share > 0
    }

    /// The long frames leave out the bins from here on, once the short ones play all of their part.
    pub fn long_top(&self) -> usize {
        self.long.bin_of(HIGHEST_CHANNEL_NOTE_HZ) + 2 * self.crossover.width()
    }

    /// The last short frame lay a quarter of a hop after the last long one. In that time, a rotation
    /// moves by this many turns for each long bin of its frequency.
    fn turns_per_bin(&self) -> f32 {
        self.drift * self.long.hop as f32 / 4.0 / self.long.frame as f32
    }

    /// Gives the `long` stretcher the rotations that it lacks, below bin `top`.
    pub fn give_rotations(&self, long: &mut Stretcher, top: usize) {
        if self.share == FADE_FRAMES {
            long.inherit(&self.stretcher, self.crossover.middle()..top, -self.turns_per_bin());
        }
    }

    /// Plays no short frames in this hop.
    pub fn skip_frame(&mut self, source: &dyn Source) {
        self.stretcher.skip_frame(source, &[self.position_of(1)], FrequencyMap::IDENTITY);
        (0..2).for_each(|half| self.finish_frame(half));
    }

    /// Shares the spectrum with the `long` stretcher, before that begins a frame with this
    /// `modification`. Says whether the short frames are to be played. They fade in if that `is_wanted`, and else out.
    pub fn begin(
        &mut self,
        long: &mut Stretcher,
        source: &dyn Source,
        position: ReadPosition,
        modification: &mut Modification,
        is_wanted: bool,
    ) -> bool {
        let speed = position.speed.abs();
        let share = match is_wanted {
            _ if modification.chord.is_some() => 0,
            // The two kinds of frame would blur a transient that they shared.
            true if self.share == 0 && !long.is_clear_of_transients() => 0,
            true => FADE_FRAMES.min(self.share + 1),
            false if position.leg != self.position.leg => 0,
            false => self.share.saturating_sub(1),
        };
        let top = if share == FADE_FRAMES { self.long_top() } else { usize::MAX };
        self.give_rotations(long, top);
        if share > 0 {
            let led = if self.share == FADE_FRAMES { self.crossover.middle() } else { usize::MAX };
            let turns_per_bin = 2.0 * self.turns_per_bin();
            self.stretcher.inherit(long, 0..led / 2, turns_per_bin);
        }
        (self.share, self.position, self.drift) = (share, position, (modification.map.ratio - speed) as f32);
        if share == 0 {
            self.skip_frame(source);
            return false;
        }
        self.crossover.place(long, speed);
        let ([slope, own_slope], gain) = (self.crossover.slopes(), f32::from(share) / f32::from(FADE_FRAMES));
        let passband = Passband { slope: own_slope, gains: [0.0, gain], ..Passband::WHOLE };
        self.modification = Modification { passband, diffuse: 0.0, ..*modification };
        modification.passband = Passband { top, slope, gains: [1.0, 1.0 - gain], low_cut: None };
        true
    }

    /// The two frames lie a quarter of a hop before and after the long one.
    fn position_of(&self, half: usize) -> ReadPosition {
        self.position.later((half as f64 - 0.5) * self.long.hop as f64 / 2.0)
    }

    /// Plans the first or the second frame, and says how much work that was.
    pub fn begin_frame(&mut self, source: &dyn Source, half: usize, level: Option<BandLevel<'_>>) -> f32 {
        let later = (2 * half as i64 - 1) * self.long.hop as i64 / 4;
        self.stretcher.set_level(level.map(|level| BandLevel { centre: level.centre + later, ..level }));
        self.stretcher.begin(source, &[self.position_of(half)], self.modification, None)
    }

    pub fn run_next_stage(&mut self, source: &dyn Source) -> f32 {
        self.stretcher.run_next_stage(source, None)
    }

    pub fn is_done(&self) -> bool {
        self.stretcher.is_done()
    }

    pub fn work_left(&self) -> f32 {
        self.stretcher.work_left()
    }

    pub fn usual_work(&self) -> f32 {
        self.stretcher.usual_work()
    }

    pub fn finish_frame(&mut self, half: usize) {
        let hop = self.long.hop / 2;
        for (channel, output) in self.output.iter_mut().enumerate() {
            output[(1 + half) * hop..][..hop].copy_from_slice(self.stretcher.output(channel));
        }
        self.stretcher.end_frame();
    }

    /// Adds the completed hop to `block`.
    pub fn finish(&mut self, block: &mut Rows<f32>) {
        block.add(&self.output);
        self.output.slide(self.long.hop);
    }
}
