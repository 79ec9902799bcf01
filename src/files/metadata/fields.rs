//! The fields that hold a tempo, a layout, a loop or chapters. They are read as what they are, and written anew.

use super::model::{Direction, Loop, Marker, Metadata};
use super::tags::Tags;
use super::text::Text;
use crate::files::pcm::Spec;
use crate::files::speakers::Speakers;

const MASK: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";
const MAX_CHAPTERS: usize = 999;

/// Removes a field, and gives those of its values that can be understood.
fn take<T>(tags: &mut Tags, name: &str, parse: impl Fn(&str) -> Option<T>) -> Vec<T> {
    let values: Vec<_> = tags.take(name).iter().map(|value| parse(value.to_string().trim())).collect();
    if values.iter().any(Option::is_none) {
        tags.lost.add(format!("the field {name}, which is not understood"));
    }
    values.into_iter().flatten().collect()
}

/// Gives the metadata its tags.
pub fn interpret(mut metadata: Metadata, mut tags: Tags, spec: &Spec) -> Metadata {
    read_tempo(&mut metadata, &mut tags);
    let mask = |text: &str| {
        u32::from_str_radix(text.get(2..)?, 16)
            .ok()
            .filter(|mask| mask.count_ones() as usize <= spec.channels)
    };
    metadata.speakers = metadata.speakers.or(take(&mut tags, MASK, mask).pop().map(Speakers::in_order));

    let [start, length, end] = ["START", "LENGTH", "END"].map(|part| {
        let [plain, spaced] = ["LOOP", "LOOP_"]
            .map(|stem| take(&mut tags, &format!("{stem}{part}"), |text| text.parse::<usize>().ok()).pop());
        plain.or(spaced)
    });
    if start.or(length).or(end).is_some() {
        let start = start.unwrap_or(0);
        let samples = start..length.map(|length| start.saturating_add(length)).or(end).unwrap_or(spec.length);
        if metadata.loops.iter().all(|own| own.samples != samples) {
            metadata.loops.push(Loop { id: 0, samples, direction: Direction::Forwards, count: 0 });
        }
    }
    read_chapters(&mut metadata, &mut tags, spec);
    metadata.lost.append(std::mem::take(&mut tags.lost));
    Metadata { tags, ..metadata }
}

fn read_tempo(metadata: &mut Metadata, tags: &mut Tags) {
    let parse = |text: &str| {
        let number = text.to_lowercase().trim_end_matches("bpm").trim().replace(',', ".").parse::<f64>();
        number.ok().filter(|tempo| (0.0..10_000.0).contains(tempo))
    };
    let mut stated: Vec<_> = ["BPM", "TBPM", "IBPM", "FBPM", "TMPO", "TEMPO"]
        .iter()
        .flat_map(|name| take(tags, name, parse))
        .collect();
    // 0 stands for none, and a whole number may be another one rounded.
    stated.retain(|&tempo| tempo >= 1.0);
    stated.sort_by_key(|tempo| tempo.fract() == 0.0);
    metadata.has_tempo_field = !stated.is_empty();
    metadata.tempo =
        metadata.tempo.filter(|_| !metadata.is_one_shot()).or(stated.first().copied()).or(metadata.tempo);
    let differs = |other: &f64| metadata.tempo.is_some_and(|tempo| (tempo - other).abs() >= 1.0);
    tags.lost.add_if([(stated.iter().any(differs), "a second tempo that differs")]);
}

fn read_chapters(metadata: &mut Metadata, tags: &mut Tags, spec: &Spec) {
    let is_time =
        |name: &&String| name.strip_prefix("CHAPTER").is_some_and(|number| number.parse::<u16>().is_ok());
    for name in tags.fields.iter().map(|field| &field.usual_name).filter(is_time).cloned().collect::<Vec<_>>()
    {
        let parse = |time: &str| {
            time.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?))
        };
        let title = tags.take(&format!("{name}NAME")).pop().unwrap_or_default();
        let times = take(tags, &name, parse);
        tags.chapters.extend(times.into_iter().map(|seconds| (seconds, title.clone())));
    }
    // Chapters are numbered anew.
    let is_part = |name: &str| {
        name.strip_prefix("CHAPTER")
            .is_some_and(|rest| rest.starts_with(|letter: char| letter.is_ascii_digit()))
    };
    for field in tags.fields.extract_if(.., |field| is_part(&field.usual_name)) {
        tags.lost.add(format!("the field {}", field.name));
    }
    let (own, last_id) = (metadata.markers.len(), metadata.markers.iter().map(|marker| marker.id).max());
    for (count, (seconds, name)) in (1..).zip(std::mem::take(&mut tags.chapters)) {
        let at = if seconds >= 0.0 { (seconds * f64::from(spec.rate)).round() as usize } else { usize::MAX };
        // Some writers give each marker as a chapter too.
        let is_it = |marker: &Marker| {
            marker.name == name && marker.samples.start.abs_diff(at) <= spec.rate as usize / 1000
        };
        if !metadata.markers[..own].iter().any(is_it) {
            let id = last_id.unwrap_or(0).wrapping_add(count);
            metadata.markers.push(Marker { id, samples: at..at, name, note: Text::default() });
        }
    }
}

pub fn write_tempo(metadata: &mut Metadata) {
    if let Some(tempo) = metadata.tempo.filter(|_| metadata.has_tempo_field || !metadata.is_one_shot()) {
        metadata.tags.add("BPM", &*((tempo * 1000.0).round() / 1000.0).to_string());
    }
}

/// A mask of 0 keeps FLAC from taking its usual speakers for granted.
pub fn write_speakers(metadata: &mut Metadata, spec: &Spec) {
    if let Some(mask) =
        Speakers::telling_mask(spec.speakers, spec.channels).or((spec.channels > 2).then_some(0))
    {
        metadata.tags.add(MASK, &*format!("0x{mask:04X}"));
    }
}

/// Takes the loops.
pub fn write_loop(metadata: &mut Metadata) {
    let loops = std::mem::take(&mut metadata.loops);
    let plain = loops.iter().find(|own| own.direction == Direction::Forwards && own.count == 0);
    if let Some(Loop { samples, .. }) = plain {
        metadata.tags.add("LOOPSTART", &*samples.start.to_string());
        metadata.tags.add("LOOPLENGTH", &*samples.len().to_string());
    }
    metadata
        .lost
        .add_if([(loops.len() > plain.iter().len(), "loops beyond one endless one that runs forwards")]);
}

pub fn write_chapters(metadata: &mut Metadata, spec: &Spec) {
    for (marker, number) in metadata.markers.iter().zip(1..=MAX_CHAPTERS) {
        let ms = (marker.samples.start as f64 * 1000.0 / f64::from(spec.rate)).round() as u64;
        let time =
            format!("{:02}:{:02}:{:02}.{:03}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000);
        metadata.tags.add(&format!("CHAPTER{number:03}"), &*time);
        metadata.tags.add(&format!("CHAPTER{number:03}NAME"), marker.name.clone());
    }
    metadata.lost.add_if([(metadata.markers.len() > MAX_CHAPTERS, "markers beyond 999")]);
}
