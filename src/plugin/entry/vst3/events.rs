//! A VST3 block's transport, automation and notes, as a script.

use vst3::ComRef;
use vst3::Steinberg::Vst::Event_::EventTypes_::{kNoteOffEvent, kNoteOnEvent, kPolyPressureEvent};
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::*;
use vst3::Steinberg::Vst::{self, IEventListTrait, IParamValueQueueTrait, IParameterChangesTrait};
use vst3::Steinberg::kResultOk;

use super::controllers::Controller;
use crate::dsp::{KeyEvent, Transport};
use crate::link::params::HostParams;
use crate::plugin::entry::{Ids, beats_per_bar, note};
use crate::plugin::script::{Event, Script};

/// Far shorter than the smoothing of any parameter, so that a ramp is heard as one.
const STEP_SAMPLES: i32 = 64;
/// In one block. The script then has room for a ramp of every parameter.
const MAX_STEPS: i32 = 32;

/// # Safety
/// The block's pointers are null or valid.
pub(super) unsafe fn read(block: &Vst::ProcessData, ids: &Ids, params: &HostParams, script: &mut Script) {
    // SAFETY: the caller's promise. Each index is below its count, and zeros are a valid event.
    unsafe {
        if let Some(context) = block.processContext.as_ref() {
            script.push(0, Event::Transport(transport(context)));
        }
        if let Some(changes) = ComRef::from_raw(block.inputParameterChanges) {
            let queues = (0..changes.getParameterCount()).map(|index| changes.getParameterData(index));
            for queue in queues.filter_map(|queue| ComRef::from_raw(queue)) {
                let points = (0..queue.getPointCount()).filter_map(|index| {
                    let (mut time, mut travel) = (0, 0.0);
                    let is_read = queue.getPoint(index, &mut time, &mut travel) == kResultOk;
                    is_read.then_some((time.clamp(0, block.numSamples.max(0)), travel))
                });
                if let Some(controller) = Controller::of_id(queue.getParameterId()) {
                    let points = points.filter(|point| point.1.is_finite());
                    points.for_each(|(time, travel)| {
                        script.push(time as u32, Event::Key(controller.event(travel)))
                    });
                } else if let Some(param) = ids.param(queue.getParameterId()) {
                    // Automation runs in straight lines, from the value at the end of the last block.
                    let mut last = (-1, params.travel(param));
                    for point in points.map(|(time, travel)| (time, travel as f32)) {
                        let steps = between(last, point, block.numSamples).filter(|_| !param.is_stepped());
                        for (time, travel) in steps.chain([point]) {
                            script.push(time as u32, Event::Value(param, travel));
                        }
                        last = point;
                    }
                }
            }
        }
        if let Some(events) = ComRef::from_raw(block.inputEvents) {
            for index in 0..events.getEventCount() {
                let mut event: Vst::Event = std::mem::zeroed();
                if events.getEvent(index, &mut event) == kResultOk
                    && let Some(note) = note_event(&event)
                {
                    let time = event.sampleOffset.max(0) as u32;
                    script.push(time, Event::Key(note));
                    if let KeyEvent::Press(note, _) = note {
                        let cents = event.__field0.noteOn.tuning;
                        (cents != 0.0).then(|| {
                            script.push(time, Event::Key(KeyEvent::NoteTuning(note, cents / 100.0)))
                        });
                    }
                }
            }
        }
    }
}

/// The steps that stand for a line between two points. All parameters step on the same samples, so
/// that the block is cut into few pieces.
fn between(from: (i32, f32), to: (i32, f32), block_length: i32) -> impl Iterator<Item = (i32, f32)> {
    let spacing = STEP_SAMPLES.max(block_length / MAX_STEPS);
    let first = (from.0.div_euclid(spacing) + 1).saturating_mul(spacing);
    let end = if from.1 == to.1 { first } else { to.0 };
    let share = move |time: i32| (time as f32 - from.0 as f32) / (to.0 as f32 - from.0 as f32);
    (first..end).step_by(spacing as usize).map(move |time| (time, from.1 + (to.1 - from.1) * share(time)))
}

fn note_event(event: &Vst::Event) -> Option<KeyEvent> {
    // SAFETY: all are plain numbers, and only the one that the type names is used.
    let (on, off, touch) =
        unsafe { (event.__field0.noteOn, event.__field0.noteOff, event.__field0.polyPressure) };
    let kind: Vst::Event_::EventTypes = event.r#type.into();
    let pressed = note(on.noteId, on.channel, on.pitch);
    match kind {
        _ if kind == kNoteOnEvent && on.velocity > 0.0 => {
            pressed.key.map(|_| KeyEvent::Press(pressed, on.velocity))
        }
        _ if kind == kNoteOnEvent => Some(KeyEvent::Release(pressed)),
        _ if kind == kNoteOffEvent => Some(KeyEvent::Release(note(off.noteId, off.channel, off.pitch))),
        _ if kind == kPolyPressureEvent => {
            Some(KeyEvent::NotePressure(note(touch.noteId, touch.channel, touch.pitch), touch.pressure))
        }
        _ => None,
    }
}

/// The flags have a sign on Windows alone.
fn has(context: &Vst::ProcessContext, flags: impl Into<i64>) -> bool {
    let flags = flags.into();
    i64::from(context.state) & flags == flags
}

/// The host's count of samples that no loop or seek sets back, if it has one.
pub(super) fn steady_count(context: &Vst::ProcessContext) -> Option<i64> {
    has(context, kContTimeValid).then_some(context.continousTimeSamples)
}

fn transport(context: &Vst::ProcessContext) -> Transport {
    let has = |flags| has(context, flags);
    Transport {
        tempo: has(kTempoValid).then_some(context.tempo),
        beat: has(kPlaying | kProjectTimeMusicValid).then_some(context.projectTimeMusic),
        bar_start: has(kBarPositionValid).then_some(context.barPositionMusic),
        bar: None,
        lag_seconds: 0.0,
        seconds: Some(context.projectTimeSamples as f64 / context.sampleRate),
        loop_beats: has(kCycleActive | kCycleValid)
            .then_some((context.cycleStartMusic, context.cycleEndMusic)),
        beats_per_bar: has(kTimeSigValid)
            .then(|| beats_per_bar(context.timeSigNumerator, context.timeSigDenominator)),
    }
}
