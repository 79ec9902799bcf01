//! What a job does to a recording as a whole, and the job that makes a loop of it.

use crate::dsp::control::shapes::Lane;
use crate::dsp::{Cycle, Job, Keys, Param};
use crate::files::metadata::Change;
use crate::files::pcm::Spec;

/// Whether automation changes none of these parameters.
fn is_steady(job: &Job, params: &[Param]) -> bool {
    !job.automation.iter().any(|point| params.contains(&point.1) && point.2 != job.settings.get(point.1))
}

/// Whether the result goes through the recording once, from its start to its end.
pub fn plays_in_order(job: &Job) -> bool {
    let settings = &job.settings;
    let stays = is_steady(job, &[Param::Reverse, Param::Freeze, Param::Cycle]);
    stays && !settings.reverse && !settings.freeze && settings.cycle == Cycle::Off && job.midi.is_empty()
}

/// The speed of all the sound, if it has one.
fn speed(job: &Job, input: &Spec) -> Option<f64> {
    let (settings, bands) = (&job.settings, job.band_speeds());
    let is_steady =
        is_steady(job, &[Param::Speed, Param::Freeze, Param::Engine]) && is_steady(job, &Param::BANDS);
    let is_one = is_steady && !settings.freeze && bands.iter().all(|&band| band == bands[0]);
    let in_cycles = if settings.cycle == Cycle::Off { 1.0 } else { settings.speed };
    let pace = job.pace(input.seconds()).filter(|_| is_one)?;
    Some(if settings.can_stretch() { pace * in_cycles * bands[0] } else { 1.0 })
}

pub fn change(job: &Job, input: &Spec) -> Change {
    let (settings, speed) = (&job.settings, speed(job, input));
    if settings.bypass {
        return Change { speed: Some(1.0), semitones: Some(0.0) };
    }
    let heard = |param: Param| if param.why_unused(settings).is_none() { settings.get(param) } else { 0.0 };
    let shape = job.shapes.slot(Lane::Time, settings.shape).filter(|_| settings.cycle != Cycle::Off);
    let glides = shape.is_some_and(|shape| !shape.only_copies()) || !is_steady(job, &[Param::Shape]);
    let by_tape = if settings.tape && settings.can_stretch() && settings.mix > 0.0 && !settings.freeze {
        speed.filter(|_| !glides).map(|speed| 12.0 * speed.log2())
    } else {
        Some(0.0)
    };
    let is_played = !job.midi.is_empty() && (settings.midi_pitch || settings.keys == Keys::Chord);
    let is_steady = is_steady(job, &[Param::Pitch, Param::Warp, Param::Tape]) && !is_played;
    Change {
        speed: if settings.cycle == Cycle::Off { speed } else { job.pace(input.seconds()) },
        semitones: by_tape
            .filter(|_| is_steady)
            .map(|tape| tape + heard(Param::Pitch) + heard(Param::Warp) / 100.0),
    }
}

/// The job for a recording that repeats, whose result has this `period`, and the sample from which one period
/// of that is taken. It runs on for `overrun` samples, so that the start can be faded from what follows the end.
pub fn periodic(mut job: Job, input: &Spec, period: usize, overrun: usize) -> (Job, usize) {
    // A short period is taken once the sound has settled.
    let start =
        if period < overrun && speed(&job, input).is_some() { overrun.next_multiple_of(period) } else { 0 };
    if let Some(&(source, target)) = job.time_map.last().filter(|last| last.0 == input.seconds()) {
        let first: Vec<_> = job.time_map.iter().copied().filter(|&point| point != (0.0, 0.0)).collect();
        let laps = (1..=(start + overrun).div_ceil(period)).map(|lap| lap as f64);
        job.time_map.extend(
            laps.flat_map(|lap| {
                first.iter().map(move |point| (point.0 + lap * source, point.1 + lap * target))
            }),
        );
    }
    job.length = Some(start + period + overrun);
    (job, start)
}
