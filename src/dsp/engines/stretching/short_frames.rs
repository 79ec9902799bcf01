//! Plays the upper part of the spectrum in frames half as long, two to each long frame.
//!
//! Long frames keep close notes apart, and short ones follow noise, speech and drums more closely. So
//! the crossover lies just above the highest notes that need the long frame, and moves with the sound.
//! Each side takes its phase rotations from the other where that one is heard, so that a partial on the
//! crossover, or gliding through it, is in phase in both.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fade::Fade;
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

/// A jump that comes with the latest long frame.
#[derive(Clone, Copy)]
struct Jump {
    /// Its times count from that frame's centre.
    fade: Fade,
    /// If the first short frame still lies before it, the position of that on the old path.
    first_before: Option<ReadPosition>,
}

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
    jump: Option<Jump>,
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
            jump: None,
            output: Rows::new(long.channels, 3 * short.hop),
        })
    }

    pub fn reset(&mut self) {
        self.stretcher.reset();
        self.output.clear();
        self.crossover.reset();
        (self.share, self.drift, self.jump) = (0, 0.0, None);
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

    /// Takes the fade of a jump before the next long frame, if there is one. Two short frames overlap for only a hop, so
    /// the jump lies before the first or before the second, whichever holds its fade.
    pub fn fade_jump(&mut self, fade: Option<Fade>, to: ReadPosition) {
        let (hop, can_go_on) = (self.long.hop as i64, self.is_heard() && self.position.source == to.source);
        let first_before =
            |fade: Fade| (fade.end() > -hop / 8 && can_go_on).then(|| self.position_of(0).later(hop as f64));
        self.jump = fade.map(|fade| Jump { fade, first_before: first_before(fade) });
    }

    /// By how many samples the first or the second frame lies after the long one.
    fn offset(&self, half: usize) -> i64 {
        (2 * half as i64 - 1) * self.long.hop as i64 / 4
    }

    fn open_frame(&mut self, half: usize) {
        if let Some(jump) = self.jump.filter(|jump| jump.first_before.is_some() == (half == 1)) {
            self.stretcher.fade_jump(jump.fade.later(-self.offset(half)));
        }
    }

    /// Plays no short frames in this hop.
    pub fn skip_frame(&mut self, source: &dyn Source) {
        self.stretcher.skip_frame(source, &[self.position_of(1)], FrequencyMap::IDENTITY);
        for half in 0..2 {
            self.open_frame(half);
            self.finish_frame(half);
        }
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
            // A frame that lies before a jump is played as the last one was.
            let has_last_frame = self.jump.is_some_and(|jump| jump.first_before.is_some());
            if !has_last_frame {
                self.skip_frame(source);
            }
            return has_last_frame;
        }
        self.crossover.place(long, speed);
        let ([slope, own_slope], gain) = (self.crossover.slopes(), f32::from(share) / f32::from(FADE_FRAMES));
        let passband = Passband { slope: own_slope, gains: [0.0, gain], ..Passband::WHOLE };
        self.modification = Modification { passband, diffuse: 0.0, ..*modification };
        modification.passband = Passband { top, slope, gains: [1.0, 1.0 - gain], low_cut: None };
        true
    }

    fn position_of(&self, half: usize) -> ReadPosition {
        self.position.later(self.offset(half) as f64)
    }

    /// Plans the first or the second frame, and says how much work that was.
    pub fn begin_frame(&mut self, source: &dyn Source, half: usize, level: Option<BandLevel<'_>>) -> f32 {
        let (later, before) =
            (self.offset(half), self.jump.and_then(|jump| jump.first_before).filter(|_| half == 0));
        self.open_frame(half);
        if self.share == 0 && before.is_none() {
            self.stretcher.skip_frame(source, &[self.position_of(half)], FrequencyMap::IDENTITY);
            return 0.0;
        }
        self.stretcher.set_level(level.map(|level| BandLevel { centre: level.centre + later, ..level }));
        self.stretcher.begin(source, &[before.unwrap_or(self.position_of(half))], self.modification, None)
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
        self.stretcher.finish(&mut self.output, (1 + half) * self.long.hop / 2);
    }

    /// Adds the completed hop to `block`.
    pub fn finish(&mut self, block: &mut Rows<f32>) {
        block.add(&self.output);
        self.output.slide(self.long.hop);
    }
}
