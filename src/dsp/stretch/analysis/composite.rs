//! Puts one frame's spectrum together from its parts, each read at its own head's position.

use super::analyser::{Analyser, Request};
use super::band_groups::{Head, Part};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::Complex;
use crate::dsp::stretch::state::Memory;
use crate::dsp::stretch::transients::bins::RiseMeter;
use crate::dsp::stretch::transients::finder::Attack;

/// One step of the work on a part.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Step {
    FindRise {
        onset: i64,
    },
    Analyse {
        channel: usize,
    },
    /// Analyses the attack's bins again, without it.
    LeaveOut {
        channel: usize,
        cut: i64,
    },
    Splice,
}

impl Step {
    pub fn of(part: &Part, channels: usize) -> impl Iterator<Item = Self> {
        let cut = if let Attack::Ahead(cut) = part.motion.attack { Some(cut) } else { None };
        (part.new_onset.map(|onset| Self::FindRise { onset }).into_iter())
            .chain((0..channels).map(|channel| Self::Analyse { channel }))
            .chain((0..channels).filter_map(move |channel| Some(Self::LeaveOut { channel, cut: cut? })))
            .chain([Self::Splice])
    }

    pub fn most(channels: usize) -> usize {
        2 * channels + 2
    }
}

pub(crate) struct Composer {
    analyser: Analyser,
    rise_meter: RiseMeter,
    /// The spectrum of the part in work.
    fresh: Rows<Complex>,
    without_attack: Box<[Complex]>,
    /// Whether this frame has any sound.
    pub sounding: bool,
}

impl Composer {
    pub fn new(geometry: &Geometry, heads: usize) -> Self {
        Self {
            analyser: Analyser::new(geometry, heads),
            rise_meter: RiseMeter::new(geometry),
            fresh: Rows::new(geometry.channels, geometry.bins()),
            without_attack: zeroed(geometry.bins()),
            sounding: false,
        }
    }

    pub fn begin_frame(&mut self) {
        self.analyser.begin_frame();
        self.sounding = false;
    }

    /// One channel's spectrum where a part reads, for a frame that was copied and not analysed.
    pub fn analyse_whole(
        &mut self,
        source: &dyn Source,
        channel: usize,
        part: &Part,
        spectrum: &mut [Complex],
    ) {
        self.analyser.analyse(
            source,
            Request { channel, at: part.at, cut: None },
            0..spectrum.len(),
            None,
            spectrum,
        );
        if part.backwards {
            spectrum.iter_mut().for_each(|bin| *bin = bin.conj());
        }
    }

    /// The parts come from the lowest up.
    pub fn step(&mut self, step: Step, part: usize, memory: &mut Memory, source: &dyn Source) {
        let part = &memory.heads.parts[part];
        let (head, bins) = (&mut memory.heads.heads[part.head], part.bins.clone());
        match step {
            Step::FindRise { onset } => {
                if let Some(finder) = &mut head.finder {
                    self.rise_meter.measure(
                        source,
                        onset,
                        |bin| memory.marks.is_held(bin),
                        &mut finder.rising,
                    );
                }
            }
            Step::Analyse { channel } => {
                let (request, fresh) =
                    (Request { channel, at: part.at, cut: None }, &mut self.fresh[channel]);
                self.sounding |= self.analyser.analyse(source, request, bins, head.decimated.as_mut(), fresh);
            }
            Step::LeaveOut { channel, cut } => {
                let Some(finder) = &head.finder else { return };
                if finder.rising[bins.clone()].contains(&true) {
                    let (request, without) =
                        (Request { channel, at: part.at, cut: Some(cut) }, &mut self.without_attack);
                    self.analyser.analyse(source, request, bins.clone(), head.decimated.as_mut(), without);
                    let fresh = &mut self.fresh[channel];
                    bins.filter(|&bin| finder.rising[bin]).for_each(|bin| fresh[bin] = without[bin]);
                }
            }
            Step::Splice => self.splice(part, head, &mut memory.spectrum),
        }
    }

    /// Lays a part's bins over the composite, from its lower edge up.
    fn splice(&self, part: &Part, head: &mut Head, composite: &mut Rows<Complex>) {
        head.settle_edge(|bin| {
            self.fresh.iter().chain(composite.iter()).map(|row| row[bin].norm_sqr()).sum()
        });
        let bins = head.edge..part.bins.end;
        for (fresh, composite) in self.fresh.iter().zip(composite.iter_mut()) {
            composite[bins.clone()].copy_from_slice(&fresh[bins.clone()]);
            if part.backwards {
                composite[bins.clone()].iter_mut().for_each(|bin| *bin = bin.conj());
            }
        }
    }
}
