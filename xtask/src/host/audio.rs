//! Plays sound and events through the plugin.

use anyhow::Result;
use clack_host::events::event_types::{
    MidiEvent, NoteEndEvent, NoteExpressionEvent, NoteExpressionType, NoteOffEvent, NoteOnEvent,
    ParamValueEvent, TransportEvent, TransportFlags,
};
use clack_host::events::{Event as _, EventFlags, Match};
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};

use super::{Host, Layout};

/// A song that is playing.
#[derive(Clone, Copy, Debug)]
pub struct Song {
    /// Beats per minute.
    pub tempo: f64,
    /// The position, in quarter notes.
    pub beat: f64,
    /// The metre, in quarter notes.
    pub beats_per_bar: u16,
    /// The beat on which bar 0 begins.
    pub upbeat: f64,
}

impl Song {
    fn report(self, loop_beats: Option<(f64, f64)>, counts_bars: bool) -> TransportEvent {
        let (loop_start, loop_end) = loop_beats.unwrap_or_default();
        let looping =
            if loop_beats.is_some() { TransportFlags::IS_LOOP_ACTIVE } else { TransportFlags::empty() };
        let bar = ((self.beat - self.upbeat) / f64::from(self.beats_per_bar)).floor();
        TransportEvent {
            header: EventHeader::new_core(0, EventFlags::empty()),
            flags: looping
                | TransportFlags::IS_PLAYING
                | TransportFlags::HAS_TEMPO
                | TransportFlags::HAS_BEATS_TIMELINE
                | TransportFlags::HAS_TIME_SIGNATURE,
            song_pos_beats: BeatTime::from_float(self.beat),
            song_pos_seconds: SecondsTime::from_int(0),
            tempo: self.tempo,
            tempo_inc: 0.0,
            loop_start_beats: BeatTime::from_float(loop_start),
            loop_end_beats: BeatTime::from_float(loop_end),
            loop_start_seconds: SecondsTime::from_int(0),
            loop_end_seconds: SecondsTime::from_int(0),
            bar_start: BeatTime::from_float(self.upbeat + bar * f64::from(self.beats_per_bar)),
            bar_number: if counts_bars { bar as i32 } else { 0 },
            time_signature_numerator: self.beats_per_bar,
            time_signature_denominator: 4,
        }
    }
}

/// Something that happens on one sample.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// The parameter of this ID takes this value.
    Value(u32, f64),
    /// This MIDI key goes down.
    NoteOn(u8),
    /// This MIDI key comes up.
    NoteOff(u8),
    /// The CLAP note of this ID starts, on this key.
    Start(u32, u8),
    /// The CLAP note of this ID ends. Its key is not given.
    End(u32),
    /// The CLAP note of this ID is tuned by this many semitones.
    Tune(u32, f64),
    /// It gets this much pressure, from 0 to 1.
    Press(u32, f64),
    /// Any MIDI message.
    Midi([u8; 3]),
}

impl Event {
    pub(super) fn push(self, time: u32, events: &mut EventBuffer) {
        let expression = |id: u32, kind, value| {
            NoteExpressionEvent::new(time, Pckn::new(Match::All, Match::All, Match::All, id), kind, value)
        };
        match self {
            Self::Tune(id, semitones) => events.push(&expression(id, NoteExpressionType::Tuning, semitones)),
            Self::Press(id, amount) => events.push(&expression(id, NoteExpressionType::Pressure, amount)),
            Self::Midi(message) => events.push(&MidiEvent::new(time, 0, message)),
            Self::Value(id, value) => {
                events.push(&ParamValueEvent::new(time, ClapId::new(id), Pckn::match_all(), value));
            }
            Self::NoteOn(key) => events.push(&MidiEvent::new(time, 0, [0x90, key, 100])),
            Self::NoteOff(key) => events.push(&MidiEvent::new(time, 0, [0x80, key, 0])),
            Self::Start(id, key) => {
                events.push(&NoteOnEvent::new(time, Pckn::new(0u16, 0u16, u16::from(key), id), 0.8))
            }
            Self::End(id) => {
                events.push(&NoteOffEvent::new(time, Pckn::new(Match::All, Match::All, Match::All, id), 0.0))
            }
        }
    }
}

impl Host {
    /// Plays all of `input`, and removes the latency from the result.
    pub fn bounce(&mut self, input: &[Vec<f32>]) -> Result<Vec<Vec<f32>>> {
        let latency = self.latency()?;
        let padded: Vec<_> =
            input.iter().map(|channel| [channel, &vec![0.0; latency][..]].concat()).collect();
        Ok(self.play(&padded, &[], || 512)?.iter().map(|channel| channel[latency..].to_vec()).collect())
    }

    /// Plays `input` in blocks of the sizes that `block_size` gives. `events` are in order, each
    /// with its sample.
    pub fn play(
        &mut self,
        input: &[Vec<f32>],
        events: &[(usize, Event)],
        mut block_size: impl FnMut() -> usize,
    ) -> Result<Vec<Vec<f32>>> {
        let length = input[0].len();
        let mut input = input.to_vec();
        // A host's buffers hold anything until the plugin writes them.
        let mut output = vec![vec![f32::NAN; length]; if self.layout == Layout::Mono { 1 } else { 2 }];
        let (mut input_ports, mut output_ports) =
            (AudioPorts::with_capacity(2, 1), AudioPorts::with_capacity(2, 1));
        let (mut events, mut due) = (events.iter().peekable(), EventBuffer::new());
        let mut start = 0;
        while start < length {
            let block = start..length.min(start + block_size());
            due.clear();
            while let Some((time, event)) = events.next_if(|(time, _)| *time < block.end) {
                event.push((time - start) as u32, &mut due);
            }
            let channels =
                input.iter_mut().map(|channel| InputChannel::variable(&mut channel[block.clone()]));
            let channels = AudioPortBufferType::f32_input_only(channels);
            let inputs = input_ports.with_input_buffers([AudioPortBuffer { latency: 0, channels }]);
            let channels = output.iter_mut().map(|channel| &mut channel[block.clone()]);
            let channels = AudioPortBufferType::f32_output_only(channels);
            let mut outputs = output_ports.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
            let transport = self.song.map(|song| song.report(self.loop_beats, self.counts_bars));
            if self.stops_between_blocks {
                self.pause(0)?;
            }
            let steady_time = self.steady_time;
            self.steady_time += block.len() as u64;
            let (sent, mut returned) = (due.as_input(), EventBuffer::with_capacity(64));
            self.processor()?.process(
                &inputs,
                &mut outputs,
                &sent,
                &mut returned.as_output(),
                Some(steady_time),
                transport.as_ref(),
            )?;
            for end in returned.iter().filter_map(|event| event.as_event::<NoteEndEvent>()) {
                self.ended_notes
                    .push((steady_time + u64::from(end.header().time()), end.note_id().into_specific()));
            }
            if let Some(song) = &mut self.song {
                song.beat += block.len() as f64 / self.rate * song.tempo / 60.0;
                if let Some((start, end)) = self.loop_beats.filter(|&(_, end)| song.beat >= end) {
                    song.beat -= end - start;
                }
            }
            self.serve_main_thread();
            start = block.end;
        }
        Ok(output)
    }
}
