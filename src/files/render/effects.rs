//! What a job does to a recording as a whole, and the job that makes a loop of it.

use crate::dsp::{Cycle, Job, Keys, Param};

use crate::files::metadata::Change;
use crate::files::pcm::Spec;

/// Whether automation changes none of these parameters.
fn is_steady(job: &Job, params: &[Param]) -> bool {
    !job.automation.iter().any(|point| params.contains(&point.1) && point.2 != job.settings.get(point.1))
}

fn follows_hits(job: &Job) -> bool {
    job.settings.follows_hits() || !is_steady(job, &[Param::HitTrigger])
}

/// Whether the result goes through the recording once, from its start to its end.
pub fn plays_in_order(job: &Job) -> bool {
    let settings = &job.settings;
    let stays = is_steady(job, &[Param::Reverse, Param::Freeze, Param::Cycle]) && !follows_hits(job);
    stays && !settings.reverse && !settings.freeze && settings.cycle == Cycle::Off && job.midi.is_empty()
}

/// The speed of all the sound, if it has one.
fn speed(job: &Job) -> Option<f64> {
    let (settings, bands) = (&job.settings, job.band_speeds());
    let is_steady =
        is_steady(job, &[Param::Speed, Param::Freeze, Param::Engine]) && is_steady(job, &Param::BANDS);
    let is_one = is_steady
        && !follows_hits(job)
        && job.time_map.is_empty()
        && !settings.freeze
        && bands.iter().all(|&band| band == bands[0]);
    is_one.then(|| if settings.can_stretch() { settings.speed * bands[0] } else { 1.0 })
}

pub fn change(job: &Job) -> Change {
    let (settings, speed) = (&job.settings, speed(job));
    if settings.bypass {
        return Change { speed: Some(1.0), semitones: Some(0.0) };
    }
    let heard = |param: Param| if param.why_unused(settings).is_none() { settings.get(param) } else { 0.0 };
    let by_tape = if heard(Param::Tape) == 0.0 || settings.freeze {
        Some(0.0)
    } else {
        speed.map(|speed| 12.0 * speed.log2())
    };
    let is_played = !job.midi.is_empty() && (settings.midi_pitch || settings.keys == Keys::Chord);
    let is_steady = is_steady(job, &[Param::Pitch, Param::Warp, Param::Tape]) && !is_played;
    Change {
        // Cycles keep the recording's bars.
        speed: if settings.cycle == Cycle::Off { speed } else { Some(1.0) },
        semitones: by_tape
            .filter(|_| is_steady)
            .map(|tape| tape + heard(Param::Pitch) + heard(Param::Warp) / 100.0),
    }
}

/// The job for a recording that repeats, whose result has this `period`, and the sample from which one period
/// of that is taken. It runs on for `overrun` samples, so that the start can be faded from what follows the end.
pub fn periodic(mut job: Job, input: &Spec, period: usize, overrun: usize) -> (Job, usize) {
    // A short period is taken once the sound has settled.
    let start = if period < overrun && speed(&job).is_some() { overrun.next_multiple_of(period) } else { 0 };
    if let Some(&(source, target)) = job.time_map.last().filter(|last| last.0 == input.seconds()) {
        let next = job
            .time_map
            .iter()
            .filter(|&&point| point != (0.0, 0.0))
            .map(|point| (point.0 + source, point.1 + target));
        job.time_map.extend(next.collect::<Vec<_>>());
    }
    job.length = Some(start + period + overrun);
    (job, start)
}
