//! A CLAP block's transport and events, as a script.

use clap_sys::events::*;
use clap_sys::fixedpoint::{CLAP_BEATTIME_FACTOR, CLAP_SECTIME_FACTOR, clap_beattime};
use clap_sys::process::clap_process;

use crate::dsp::{KeyEvent, Note, Param, Transport};
use crate::plugin::entry::{Ids, beats_per_bar, note};
use crate::plugin::script::{Event, Script};

/// # Safety
/// The block's pointers are null or valid, and each event is of the type that its header names.
pub(super) unsafe fn read(block: &clap_process, ids: &Ids, script: &mut Script) {
    // SAFETY: the caller's promise.
    unsafe {
        if let Some(report) = block.transport.as_ref() {
            script.push(0, Event::Transport(transport(report)));
        }
        each(block.in_events, ids, |header, event| {
            // A note that comes as MIDI has no end to be told of.
            if let (CLAP_EVENT_NOTE_ON, Event::Key(KeyEvent::Press(note, _))) = (header.type_, event) {
                script.watch(note);
            }
            script.push(header.time, event);
        });
    }
}

/// Tells the host that a note is over, on the block's last sample.
///
/// # Safety
/// The block's pointers are null or valid.
pub(super) unsafe fn send_note_end(note: Note, block: &clap_process) {
    let header = clap_event_header {
        size: size_of::<clap_event_note>() as u32,
        time: block.frames_count.saturating_sub(1),
        space_id: CLAP_CORE_EVENT_SPACE_ID,
        type_: CLAP_EVENT_NOTE_END,
        flags: 0,
    };
    let [channel, key] = [note.channel, note.key].map(|number| number.map_or(-1, i16::from));
    let end = clap_event_note {
        header,
        note_id: note.id.unwrap_or(-1),
        port_index: 0,
        channel,
        key,
        velocity: 0.0,
    };
    // SAFETY: the caller's promise, and the event is as long as its header says.
    unsafe {
        if let Some(push) = block.out_events.as_ref().and_then(|list| list.try_push) {
            push(block.out_events, std::ptr::from_ref(&end).cast());
        }
    }
}

/// Gives `take` each event that means something to Heddle, with its header.
///
/// # Safety
/// `list` is null or valid, and each event is of the type that its header names.
pub(super) unsafe fn each(
    list: *const clap_input_events,
    ids: &Ids,
    mut take: impl FnMut(&clap_event_header, Event),
) {
    // SAFETY: the caller's promise.
    unsafe {
        let Some(&clap_input_events { size: Some(size), get: Some(get), .. }) = list.as_ref() else { return };
        for header in (0..size(list)).map(|index| get(list, index)) {
            if let Some(event) = event(header, ids) {
                take(&*header, event);
            }
        }
    }
}

/// # Safety
/// `header` is null, or begins an event of the type that it names.
unsafe fn event(header: *const clap_event_header, ids: &Ids) -> Option<Event> {
    // SAFETY: the caller's promise.
    unsafe {
        let note = || {
            let clap_event_note { note_id, channel, key, .. } = *header.cast();
            note(note_id, channel, key)
        };
        match header.as_ref().filter(|header| header.space_id == CLAP_CORE_EVENT_SPACE_ID)?.type_ {
            CLAP_EVENT_PARAM_VALUE => {
                let clap_event_param_value { param_id, value, .. } = *header.cast();
                ids.param(param_id).map(|param| Event::Value(param, travel(param, value)))
            }
            CLAP_EVENT_PARAM_MOD => {
                let clap_event_param_mod { param_id, amount, .. } = *header.cast();
                ids.param(param_id).map(|param| Event::Modulation(param, travel(param, amount)))
            }
            CLAP_EVENT_NOTE_ON => {
                let velocity = (*header.cast::<clap_event_note>()).velocity as f32;
                note().key.map(|_| Event::Key(KeyEvent::Press(note(), velocity)))
            }
            CLAP_EVENT_NOTE_OFF => Some(Event::Key(KeyEvent::Release(note()))),
            CLAP_EVENT_NOTE_CHOKE => Some(Event::Key(KeyEvent::End(note()))),
            CLAP_EVENT_NOTE_EXPRESSION => expression(&*header.cast()).map(Event::Key),
            CLAP_EVENT_MIDI => KeyEvent::from_midi((*header.cast::<clap_event_midi>()).data).map(Event::Key),
            CLAP_EVENT_TRANSPORT => Some(Event::Transport(transport(&*header.cast()))),
            _ => None,
        }
    }
}

fn expression(event: &clap_event_note_expression) -> Option<KeyEvent> {
    let (notes, value) = (note(event.note_id, event.channel, event.key), event.value as f32);
    match event.expression_id {
        CLAP_NOTE_EXPRESSION_TUNING => Some(KeyEvent::NoteTuning(notes, value)),
        CLAP_NOTE_EXPRESSION_VIBRATO | CLAP_NOTE_EXPRESSION_PRESSURE => {
            Some(KeyEvent::NotePressure(notes, value))
        }
        _ => None,
    }
}

/// CLAP hosts count a stepped parameter in steps, and any other from 0 to 1.
fn travel(param: Param, value: f64) -> f32 {
    let (least, most) = param.range().into_inner();
    value as f32 / if param.is_stepped() { (most - least) as f32 } else { 1.0 }
}

fn transport(report: &clap_event_transport) -> Transport {
    let has = |flags| report.flags & flags == flags;
    let beats = |time: clap_beattime| time as f64 / CLAP_BEATTIME_FACTOR as f64;
    let bar_start = beats(report.bar_start);
    let bar_length =
        has(CLAP_TRANSPORT_HAS_TIME_SIGNATURE).then(|| beats_per_bar(report.tsig_num, report.tsig_denom));
    // No flag says whether the host counts bars. One that does not leaves the number at 0.
    let is_counted = report.bar_number != 0 || bar_start.abs() < bar_length.unwrap_or(4.0);
    Transport {
        tempo: has(CLAP_TRANSPORT_HAS_TEMPO).then_some(report.tempo),
        beat: has(CLAP_TRANSPORT_IS_PLAYING | CLAP_TRANSPORT_HAS_BEATS_TIMELINE)
            .then(|| beats(report.song_pos_beats)),
        bar_start: Some(bar_start),
        lag_seconds: 0.0,
        bar: is_counted.then_some(report.bar_number.into()),
        beats_per_bar: bar_length,
        seconds: has(CLAP_TRANSPORT_HAS_SECONDS_TIMELINE)
            .then(|| report.song_pos_seconds as f64 / CLAP_SECTIME_FACTOR as f64),
        loop_beats: has(CLAP_TRANSPORT_IS_LOOP_ACTIVE)
            .then(|| (beats(report.loop_start_beats), beats(report.loop_end_beats))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_number_that_stays_at_zero_is_not_believed() {
        let bar = |bar_number, beats: i64| {
            // SAFETY: it is made of numbers alone.
            let blank = unsafe { std::mem::zeroed() };
            transport(&clap_event_transport { bar_number, bar_start: beats * CLAP_BEATTIME_FACTOR, ..blank })
                .bar
        };
        assert_eq!([bar(0, 0), bar(0, 3), bar(0, 4), bar(5, 4)], [Some(0), Some(0), None, Some(5)]);
    }
}
