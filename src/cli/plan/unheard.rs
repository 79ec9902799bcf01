//! Warns of flags that a job takes and does not hear.

use crate::cli::flags::Wish;
use crate::dsp::{Job, Param, Reason, Scene, Settings};

/// One warning for each wish that is heard at no moment of the job.
pub fn warn_of(wishes: &[Wish], job: &Job, warn: impl Fn(&str)) {
    let mut reasons: Vec<(&Wish, Option<Reason>)> = wishes.iter().map(|wish| (wish, None)).collect();
    for settings in moments(job) {
        let scene = Scene {
            settings: &settings,
            shapes: Some(&job.shapes),
            takes_midi: !job.midi.is_empty(),
            is_render: true,
        };
        reasons.retain_mut(|(wish, first)| {
            scene.why_unused(wish.param).inspect(|&why| _ = first.get_or_insert(why)).is_some()
        });
    }
    let first = job.first_settings();
    let is_fixed = |param: Param| param == Param::Source || param.is_file_place();
    if let Some(point) =
        job.automation.iter().find(|point| is_fixed(point.1) && point.2 != first.get(point.1))
    {
        warn(&format!("{} keeps its first value: a render plays one range", point.1.id()));
    }
    reasons.dedup_by_key(|(wish, _)| &wish.name);
    for (wish, reason) in reasons {
        reason.inspect(|reason| warn(&format!("{} is not heard: {}", wish.name, reason.words())));
    }
}

/// The settings at the start, after each point of the automation, and on the way to it.
fn moments(job: &Job) -> impl Iterator<Item = Settings> {
    let mut points = job.automation.clone();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let start = points.iter().rfold(job.settings, |settings, &(_, param, value)| settings.with(param, value));
    // A number glides from one point to the next, so it is between them while others change.
    let glides = |param: Param| param.choices().is_empty() && !param.is_switch();
    let mut nexts = points.iter().fold(start, |settings, &(_, param, value)| settings.with(param, value));
    let ahead: Vec<Settings> = (points.iter().rev())
        .map(|&(_, param, value)| {
            nexts.set(param, value);
            nexts
        })
        .collect();
    let steps = points.into_iter().zip(ahead.into_iter().rev()).scan(
        start,
        move |now, ((_, param, value), ahead)| {
            let gliding = Param::ALL.iter().copied().filter(|&param| glides(param));
            let between = gliding
                .fold(*now, |between, param| between.with(param, now.get(param).midpoint(ahead.get(param))));
            now.set(param, value);
            Some([between, *now])
        },
    );
    // A time map or regions give speeds of their own, which may be any.
    let is_mapped = !job.time_map.is_empty() || !job.regions.is_empty();
    [start].into_iter().chain(steps.flatten()).flat_map(move |settings| {
        [settings].into_iter().chain(is_mapped.then(|| settings.with(Param::Speed, 0.1)))
    })
}
