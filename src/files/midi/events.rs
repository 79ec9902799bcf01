//! Finds the events in a standard MIDI file, as leniently as players do.
//!
//! `midly` either refuses the slips that writers make or passes over real damage in silence, so it is not used.

use anyhow::{Result, bail, ensure};

use crate::files::chunks::{after, field};

/// Where the header lies behind MacBinary's.
const MAC_HEADER_BYTES: usize = 128;
const SEQUENTIAL: u16 = 2;

#[derive(Clone, Copy)]
pub enum Event {
    Message([u8; 3]),
    /// The seconds in a beat.
    Tempo(f64),
    /// The beats in a bar.
    Metre(f64),
}

#[derive(Clone, Copy)]
pub enum Tick {
    Beats(f64),
    Seconds(f64),
}

pub struct Score {
    pub tick: Tick,
    /// Of all tracks, in order, each with its ticks.
    pub events: Vec<(u64, Event)>,
    pub is_cut: bool,
}

/// Why a track cannot be read on.
enum Stop {
    RunsOut,
    Damage(&'static str),
}

struct Track<'a> {
    rest: &'a [u8],
    ticks: u64,
    /// The status that a message without one has. Many writers let it run on past other events.
    status: Option<u8>,
}

impl<'a> Track<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8], Stop> {
        self.rest.split_off(..count).ok_or(Stop::RunsOut)
    }

    fn number(&mut self) -> Result<usize, Stop> {
        let mut number = 0;
        for _ in 0..4 {
            let byte = self.take(1)?[0];
            number = number << 7 | usize::from(byte & 0x7F);
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Stop::Damage("a number of more than four bytes"))
    }

    fn counted(&mut self) -> Result<&'a [u8], Stop> {
        self.number().and_then(|count| self.take(count))
    }

    fn message(&mut self) -> Result<Event, Stop> {
        let status = self.status.ok_or(Stop::Damage("data with no status before it"))?;
        let data = self.take(if (0xC0..0xE0).contains(&status) { 1 } else { 2 })?;
        if data.len() == 2 && data[0] > 127 {
            return Err(Stop::Damage("a key or a controller above 127"));
        }
        // Some writers let a value run over.
        Ok(Event::Message([status, data[0].min(127), data.get(1).map_or(0, |&value| value.min(127))]))
    }

    /// Says whether it has its closing event. A tempo or a metre that cannot be is passed over.
    fn read(&mut self, events: &mut Vec<(u64, Event)>) -> Result<bool, Stop> {
        while self.rest.iter().any(|&byte| byte != 0) {
            self.ticks += self.number()? as u64;
            let first = *self.rest.first().ok_or(Stop::RunsOut)?;
            self.take(usize::from(first >= 0x80))?;
            let event = match first {
                ..0xF0 => {
                    self.status = Some(first).filter(|&status| status >= 0x80).or(self.status);
                    Some(self.message()?)
                }
                0xFF => match self.take(1)?[0] {
                    0x2F => return Ok(true),
                    kind => meta_event(kind, self.counted()?),
                },
                0xF0 | 0xF7 => self.counted().map(|_| None)?,
                // What a recorder took down from the cable.
                0xF1..=0xF3 => self.take(if first == 0xF2 { 2 } else { 1 }).map(|_| None)?,
                0xF6 | 0xF8 | 0xFA..=0xFC | 0xFE => None,
                _ => return Err(Stop::Damage("a status that MIDI does not have")),
            };
            events.extend(event.map(|event| (self.ticks, event)));
        }
        Ok(false)
    }
}

fn meta_event(kind: u8, body: &[u8]) -> Option<Event> {
    match (kind, body) {
        (0x51, &[a, b, c, ..]) if [a, b, c] != [0; 3] => {
            Some(Event::Tempo(f64::from(u32::from_be_bytes([0, a, b, c])) / 1e6))
        }
        (0x58, &[count, halvings, ..]) => {
            beats_per_bar(count, 1u8.checked_shl(halvings.into())?).map(Event::Metre)
        }
        _ => None,
    }
}

/// The quarter notes in a bar of `count` over `note`, if that is a metre.
pub fn beats_per_bar(count: u8, note: u8) -> Option<f64> {
    matches!((count, note), (1..=64, 1 | 2 | 4 | 8 | 16 | 32))
        .then(|| 4.0 * f64::from(count) / f64::from(note))
}

fn tick(division: [u8; 2]) -> Result<Tick> {
    let tick = match (division[0] as i8, f64::from(division[1])) {
        (0.., _) => Tick::Beats(1.0 / f64::from(u16::from_be_bytes(division))),
        (-29, per_frame) => Tick::Seconds(1001.0 / 30_000.0 / per_frame),
        (frames @ (-24 | -25 | -30), per_frame) => Tick::Seconds(-1.0 / f64::from(frames) / per_frame),
        _ => bail!("the MIDI file is damaged: it has no valid frame rate"),
    };
    let (Tick::Beats(length) | Tick::Seconds(length)) = tick;
    ensure!(length.is_finite(), "the MIDI file is damaged: its ticks have no length");
    Ok(tick)
}

pub fn read(bytes: &[u8]) -> Result<Score> {
    let has = |at, name: &[u8; 4]| field(bytes, at) == Some(*name);
    ensure!(
        has(0, b"MThd") || has(8, b"RMID") || has(MAC_HEADER_BYTES, b"MThd"),
        "it is not a standard MIDI file"
    );
    let Some(([_, _, _, _, f, format, t, tracks, division @ ..], mut rest)) =
        after(bytes, b"MThd").and_then(<[u8]>::split_first_chunk::<10>)
    else {
        bail!("the MIDI file is cut short in its header")
    };
    let mut score = Score { tick: tick(*division)?, events: vec![], is_cut: false };
    let (is_sequential, mut ticks, mut count) = (u16::from_be_bytes([*f, *format]) == SEQUENTIAL, 0, 0);
    let mut has_strays = false;
    while let Some((size, body)) = after(rest, b"MTrk").and_then(<[u8]>::split_first_chunk) {
        let size = u32::from_be_bytes(*size) as usize;
        // A size may be too small, so a track goes on to the next unless only padding follows.
        let beyond = body.get(size..).unwrap_or_default();
        let beyond = &beyond[..beyond.len() - after(beyond, b"MTrk").map_or(0, |next| next.len() + 4)];
        let is_padded = beyond.iter().all(|byte| b"\0\r\n \x1A".contains(byte));
        let own = &body[..size.min(body.len()) + if is_padded { 0 } else { beyond.len() }];
        let mut track = Track { rest: own, ticks, status: None };
        count += 1;
        match track.read(&mut score.events) {
            Ok(true) => {}
            Ok(false) | Err(Stop::RunsOut) if own.len() < size => (score.is_cut, track.rest) = (true, &[]),
            Ok(false) => {}
            Err(Stop::RunsOut) => bail!("the MIDI file is damaged: track {count} ends within an event"),
            Err(Stop::Damage(what)) => bail!("the MIDI file is damaged: track {count} has {what}"),
        }
        has_strays |= !is_padded && track.rest.len() > 8;
        rest = &body[own.len() - track.rest.len()..];
        ticks = if is_sequential { track.ticks } else { 0 };
    }
    let lacks_tracks = count < usize::from(u16::from_be_bytes([*t, *tracks]));
    ensure!(!(lacks_tracks && has_strays), "the MIDI file is damaged: a track has lost its header");
    score.is_cut |= lacks_tracks;
    score.events.sort_by_key(|&(ticks, _)| ticks);
    Ok(score)
}
