//! Reads a standard MIDI file as messages with their times, and a map of tempo and metre.

mod events;

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};

pub use self::events::beats_per_bar;
use self::events::{Event, Tick};
use super::pcm::MAX_SECONDS;

/// Hours of dense playing.
const MAX_BYTES: u64 = 1 << 24;
/// Until a file names its tempo, it is 120.
const DEFAULT_BEAT_SECONDS: f64 = 0.5;

#[derive(Default)]
pub struct Performance {
    /// Of all tracks and channels, in order, each with its seconds.
    pub messages: Vec<(f64, [u8; 3])>,
    /// The beats per minute at its start.
    pub bpm: f64,
    /// As in a [`Job`](crate::Job).
    pub tempo_map: Vec<(f64, f64)>,
    pub metres: Vec<(f64, f64)>,
    pub is_cut: bool,
}

pub fn read(path: &Path) -> Result<Performance> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes));
    read.map_err(Into::into)
        .and_then(|_| parse(&bytes))
        .with_context(|| format!("cannot read {}", path.display()))
}

pub fn parse(bytes: &[u8]) -> Result<Performance> {
    let score = events::read(bytes)?;
    ensure!((bytes.len() as u64) < MAX_BYTES, "it is larger than the 16 MB that a MIDI file may be");
    ensure!(
        !score.events.is_empty(),
        "the MIDI file {}",
        if score.is_cut {
            "is cut short before its first event"
        } else {
            "holds no notes, controllers or tempo"
        }
    );
    let mut beat_seconds = DEFAULT_BEAT_SECONDS;
    let mut performance =
        Performance { bpm: 60.0 / beat_seconds, is_cut: score.is_cut, ..Performance::default() };
    let (mut last_ticks, mut seconds, mut beat) = (0, 0.0, 0.0);
    for (ticks, event) in score.events {
        let beats = (ticks - std::mem::replace(&mut last_ticks, ticks)) as f64
            * match score.tick {
                Tick::Beats(beats) => beats,
                Tick::Seconds(seconds) => seconds / beat_seconds,
            };
        (seconds, beat) = (seconds + beats * beat_seconds, beat + beats);
        match event {
            Event::Message(message) => {
                ensure!(seconds <= MAX_SECONDS, "the MIDI file lasts more than 100 hours");
                performance.messages.push((seconds, message));
            }
            Event::Tempo(new) if ticks == 0 => (beat_seconds, performance.bpm) = (new, 60.0 / new),
            Event::Tempo(new) if new != beat_seconds => {
                beat_seconds = new;
                performance.tempo_map.push((beat, 60.0 / new));
            }
            Event::Tempo(_) => {}
            Event::Metre(beats_per_bar) => performance.metres.push((beat, beats_per_bar)),
        }
    }
    end_notes_first(&mut performance.messages);
    Ok(performance)
}

/// Where a key is struck again at the moment that its note ends, some writers put the end second.
fn end_notes_first(messages: &mut [(f64, [u8; 3])]) {
    // For each key: how many of its notes have begun, and the starts of those that began at the latest moment.
    let mut keys = HashMap::<_, (usize, Vec<usize>)>::new();
    for index in 0..messages.len() {
        let (seconds, [status, key, velocity]) = messages[index];
        let (count, starts) = keys.entry((status & 0x0F, key)).or_default();
        if starts.last().is_some_and(|&start| messages[start].0 != seconds) {
            starts.clear();
        }
        match (status >> 4, velocity) {
            (9, 1..) => {
                *count += 1;
                starts.push(index);
            }
            (8 | 9, _) => {
                let ends_older = *count > starts.len();
                if let Some(start) = starts.pop().filter(|_| ends_older) {
                    messages.swap(start, index);
                    starts.push(index);
                }
                *count = count.saturating_sub(1);
            }
            _ => {}
        }
    }
}
