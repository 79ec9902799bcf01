//! A stretcher whose frames are too short for chords and bass, and a second with long frames for its low spectrum.
//!
//! Both have one hop and one synthesis window, so their shares of the spectrum add up in every frame. Each takes its
//! phase rotations from the other where that one is heard, so that a partial on the crossover is in phase in both.

use super::analysis::band_groups::decimated_top;
use super::crossover::{Crossover, FAST_SPEED};
use super::{FrequencyMap, Modification, Passband, Stretcher, StretcherState};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fade::Fade;
use crate::dsp::playhead::ReadPosition;

/// Beyond this many heads, each would need more memory for its long frame than the bins that it has are worth.
const MAX_HEADS: usize = 32;

struct LongFrames {
    stretcher: Stretcher,
    crossover: Crossover,
    /// No bin from here on is looked at.
    top: usize,
    /// Whether they play the latest frame.
    is_heard: bool,
    role: Role,
}

/// When the long frames are heard.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The short frames cannot part even a voice's harmonics, so the long ones play all that they can.
    Always,
    /// The crossover comes down where short frames are better.
    BelowCloseNotes,
    /// The others are long already. These only help with a low chord, and would blur a bass line.
    OnlyForCloseNotes,
}

pub(crate) struct Layers {
    /// It analyses the whole spectrum, and plays all of it if there are no long frames.
    pub main: Stretcher,
    long: Option<LongFrames>,
}

/// What the layers carry from one frame to the next.
pub(crate) struct Stream {
    main: StretcherState,
    long: Option<(StretcherState, Crossover, bool)>,
}

impl Layers {
    /// With one head more than there are edges.
    pub fn new(geometry: Geometry, edges_hz: &[f64]) -> Self {
        let long = geometry.long_frames();
        let is_live = long.is_some_and(|long| long.frame > 2 * geometry.frame);
        Self::with(geometry, edges_hz, long, if is_live { Role::Always } else { Role::BelowCloseNotes })
    }

    /// As [`new`](Self::new), but frames that are long already get longer ones for the bass.
    pub fn with_bass_frames(geometry: Geometry, edges_hz: &[f64]) -> Self {
        match geometry.bass_frames() {
            None => Self::new(geometry, edges_hz),
            bass => Self::with(geometry, edges_hz, bass, Role::OnlyForCloseNotes),
        }
    }

    fn with(geometry: Geometry, edges_hz: &[f64], long: Option<Geometry>, role: Role) -> Self {
        let long = long.filter(|_| edges_hz.len() < MAX_HEADS).map(|long| {
            let (top, width) = (decimated_top(&long), Crossover::new(&long, &geometry, 0).width());
            let crossover = Crossover::new(&long, &geometry, top - width - 2);
            let mut stretcher = Stretcher::new(long, edges_hz);
            if role != Role::Always {
                stretcher.matrix.allow_interpolation(&long);
            }
            LongFrames { stretcher, crossover, top, is_heard: false, role }
        });
        Self { main: Stretcher::new(geometry, edges_hz), long }
    }

    /// As [`Stretcher::allow_channel_notes`], for the frames that are long enough to tell such notes apart.
    pub fn allow_channel_notes(&mut self) {
        self.long.iter_mut().for_each(|long| long.stretcher.allow_channel_notes());
        if self.long.as_ref().is_none_or(|long| long.role == Role::OnlyForCloseNotes) {
            self.main.allow_channel_notes();
        }
    }

    pub fn reset(&mut self) {
        self.all().for_each(Stretcher::reset);
        if let Some(long) = &mut self.long {
            long.crossover.reset();
            long.is_heard = false;
        }
    }

    /// From the low spectrum up.
    pub fn all(&mut self) -> impl Iterator<Item = &mut Stretcher> {
        self.long.iter_mut().map(|long| &mut long.stretcher).chain([&mut self.main])
    }

    fn each(&self) -> impl Iterator<Item = &Stretcher> {
        self.long.iter().map(|long| &long.stretcher).chain([&self.main])
    }

    /// As [`Stretcher::fade_jump`], if there is a jump.
    pub fn fade_jump(&mut self, fade: Option<Fade>) {
        fade.inspect(|&fade| self.all().for_each(|stretcher| stretcher.fade_jump(fade)));
    }

    /// As [`Stretcher::begin`].
    pub fn begin(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        mut modification: Modification,
        handover: Option<&Handover>,
    ) -> f32 {
        let mut work = 0.0;
        if let Some(long) = &mut self.long {
            let is_rotated = self.main.is_rotated() || (long.is_heard && long.stretcher.is_rotated());
            let is_copied = modification.copies
                && !(is_rotated && self.main.goes_on_to(positions[0]))
                && handover.is_none_or(|handover| handover.is_dry);
            // Notes that are too close to be parted beat, and a stretch only slows that. A transposition mistunes them.
            let may_help = modification.lowers_crossover
                && modification.map.ratio != 1.0
                && positions[0].speed.abs() <= FAST_SPEED;
            if is_copied || (long.role == Role::OnlyForCloseNotes && !may_help) {
                if long.is_heard && !is_copied {
                    long.hand_on_rotations(&mut self.main);
                }
                long.is_heard = false;
                long.stretcher.skip_frame(source, positions, FrequencyMap::IDENTITY);
            } else {
                let own = long.share(&mut self.main, positions[0], &mut modification);
                work = if long.is_heard {
                    long.stretcher.begin(source, positions, own, None)
                } else {
                    long.stretcher.begin_with_peaks(source, positions, own, false)
                };
            }
        }
        work + self.main.begin(source, positions, modification, handover)
    }

    /// As [`Stretcher::begin_with_peaks`].
    pub fn begin_with_peaks(
        &mut self,
        source: &dyn Source,
        positions: &[ReadPosition],
        mut modification: Modification,
        is_heard: bool,
    ) -> f32 {
        let work = self.long.as_mut().map_or(0.0, |long| {
            let own = long.share(&mut self.main, positions[0], &mut modification);
            long.stretcher.begin_with_peaks(source, positions, own, is_heard)
        });
        work + self.main.begin_with_peaks(source, positions, modification, is_heard)
    }

    /// Both come to their peaks before either goes on.
    pub fn run_next_stage(&mut self, source: &dyn Source, handover: Option<&Handover>) -> f32 {
        match &mut self.long {
            Some(LongFrames { stretcher: long, .. })
                if !long.has_peaks() || (!long.is_done() && self.main.has_peaks()) =>
            {
                long.run_next_stage(source, handover)
            }
            _ => self.main.run_next_stage(source, handover),
        }
    }

    pub fn has_peaks(&self) -> bool {
        self.each().all(Stretcher::has_peaks)
    }

    pub fn is_done(&self) -> bool {
        self.each().all(Stretcher::is_done)
    }

    pub fn work_left(&self) -> f32 {
        self.each().map(Stretcher::work_left).sum()
    }

    /// As [`Stretcher::hand_over`].
    pub fn hand_over(&mut self, now: i64, source: &dyn Source, handover: &mut Handover) {
        self.main.hand_over(now, source, handover);
        self.long
            .iter()
            .filter(|long| long.is_heard)
            .for_each(|long| long.stretcher.hand_over_long(handover));
    }

    /// As [`Stretcher::skip_frame`].
    pub fn skip_frame(&mut self, source: &dyn Source, position: ReadPosition, map: FrequencyMap) {
        self.all().for_each(|stretcher| stretcher.skip_frame(source, &[position], map));
    }

    /// Writes the completed hop to `block`, and ends the frame.
    pub fn finish(&mut self, block: &mut Rows<f32>) {
        self.main.finish(block, 0);
        self.long.iter_mut().for_each(|long| long.stretcher.add_and_finish(block));
    }

    /// Room for another stream, with one head.
    pub fn new_stream(&self) -> Stream {
        Stream {
            main: self.main.new_state(),
            long: self.long.as_ref().map(|long| (long.stretcher.new_state(), long.crossover.clone(), false)),
        }
    }

    /// Goes on with another stream, and leaves its own in that one's place.
    pub fn swap(&mut self, stream: &mut Stream) {
        self.main.swap_state(&mut stream.main);
        if let (Some(long), Some((state, crossover, is_heard))) = (&mut self.long, &mut stream.long) {
            long.stretcher.swap_state(state);
            std::mem::swap(&mut long.crossover, crossover);
            std::mem::swap(&mut long.is_heard, is_heard);
        }
    }

    /// Starts another stream from where its own is.
    pub fn fork(&self, stream: &mut Stream) {
        self.main.fork(&mut stream.main);
        if let (Some(long), Some((state, crossover, is_heard))) = (&self.long, &mut stream.long) {
            long.stretcher.fork(state);
            crossover.copy_from(&long.crossover);
            *is_heard = long.is_heard;
        }
    }
}

impl LongFrames {
    /// Each takes the rotations of what the other has played.
    fn hand_on_rotations(&mut self, short: &mut Stretcher) {
        let (long, middle) = (&mut self.stretcher, if self.is_heard { self.crossover.middle() } else { 0 });
        let later = short.centre().zip(long.centre()).map_or(0, |(short, long)| short - long) as f32;
        if middle > 0 {
            short.inherit(long, 0..middle / self.crossover.scale, -later / short.geometry().frame as f32);
        }
        long.inherit(short, middle..self.top, later / long.geometry().frame as f32);
    }

    /// Shares the spectrum with the `short` stretcher, before that begins a frame with this `modification`, and gives its
    /// own.
    fn share(
        &mut self,
        short: &mut Stretcher,
        position: ReadPosition,
        modification: &mut Modification,
    ) -> Modification {
        self.hand_on_rotations(short);
        let (long, crossover) = (&self.stretcher, &mut self.crossover);
        if modification.lowers_crossover && self.role != Role::Always {
            crossover.place(long, position.speed.abs());
            crossover.start =
                crossover.start.min((self.top - crossover.width()) / crossover.scale * crossover.scale);
        }
        if !modification.lowers_crossover || self.role != Role::BelowCloseNotes {
            crossover.raise();
        }
        self.is_heard = self.role != Role::OnlyForCloseNotes || crossover.is_needed();
        let [slope, low_cut] = crossover.slopes();
        let own = Modification {
            passband: Passband { top: self.top, slope, gains: [1.0, 0.0], low_cut: None },
            separates_channels: modification.separates_channels && self.is_heard,
            ..*modification
        };
        modification.passband.low_cut = self.is_heard.then_some(low_cut);

        own
    }
}
