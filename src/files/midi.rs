//! Reads a standard MIDI file as messages with their times.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use midly::{Format, MetaMessage, Smf, Timing, TrackEventKind};

use super::pcm::MAX_SECONDS;

/// Hours of dense playing.
const MAX_BYTES: u64 = 1 << 24;
/// Until a file names its tempo, it is 120.
const DEFAULT_BEAT_SECONDS: f64 = 0.5;

#[derive(Default)]
pub struct Performance {
    /// Of all tracks and channels, in order, each with its seconds.
    pub messages: Vec<(f64, [u8; 3])>,
    /// The first tempo that it names, in beats per minute.
    pub tempo: Option<f64>,
}

pub fn read(path: &Path) -> Result<Performance> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes));
    read.map_err(Into::into)
        .and_then(|_| parse(&bytes))
        .with_context(|| format!("cannot read {}", path.display()))
}

pub fn parse(bytes: &[u8]) -> Result<Performance> {
    ensure!(
        bytes.starts_with(b"MThd") || bytes.get(8..12) == Some(b"RMID"),
        "it is not a standard MIDI file"
    );
    ensure!((bytes.len() as u64) < MAX_BYTES, "it is larger than the 16 MB that a MIDI file may be");
    // midly overflows on this frame rate.
    let header = bytes.windows(4).position(|name| name == b"MThd").unwrap_or(0);
    ensure!(bytes.get(header + 12) != Some(&0x80), "the MIDI file is damaged: it has no valid frame rate");
    let file = Smf::parse(bytes)
        .map_err(|error| anyhow!("the MIDI file is damaged or cut short: {}", error.kind().message()))?;

    let (mut events, mut ticks) = (Vec::new(), 0);
    for track in &file.tracks {
        ticks = if file.header.format == Format::Sequential { ticks } else { 0 };
        for event in track {
            ticks += u64::from(event.delta.as_int());
            events.push((ticks, event.kind));
        }
    }
    events.sort_by_key(|&(ticks, _)| ticks);

    let (mut performance, mut beat_seconds, mut last) =
        (Performance::default(), DEFAULT_BEAT_SECONDS, (0, 0.0));
    for (ticks, kind) in events {
        let tick_seconds = match file.header.timing {
            Timing::Metrical(per_beat) => beat_seconds / f64::from(per_beat.as_int()),
            Timing::Timecode(frames, per_frame) => 1.0 / f64::from(frames.as_f32()) / f64::from(per_frame),
        };
        ensure!(tick_seconds.is_finite(), "the MIDI file is damaged: its ticks have no length");
        last = (ticks, last.1 + (ticks - last.0) as f64 * tick_seconds);
        if let TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) = kind {
            ensure!(microseconds > 0, "the MIDI file is damaged: a tempo has beats of no length");
            beat_seconds = f64::from(microseconds.as_int()) / 1e6;
            performance.tempo.get_or_insert(60.0 / beat_seconds);
        } else if let (TrackEventKind::Midi { .. }, Some(event)) = (kind, kind.as_live_event()) {
            ensure!(last.1 <= MAX_SECONDS, "the MIDI file lasts more than 100 hours");
            let mut message = [0; 3];
            event.write_std(&mut message[..])?;
            performance.messages.push((last.1, message));
        }
    }
    ensure!(!performance.messages.is_empty(), "the MIDI file holds no notes and no controllers");
    Ok(performance)
}
