//! The `iXML` chunk, which is carried over as it is but for what the sound makes untrue.
//!
//! Its elements are found in the bytes, so that its text may be in UTF-8 or any code page.

use std::ops::Range;

use crate::files::chunks::find;

/// Elements that hold what was measured of the sound.
pub const LOUDNESS: &[&str] = &[
    "LOUDNESS",
    "BWF_LOUDNESS_VALUE",
    "BWF_LOUDNESS_RANGE",
    "BWF_MAX_TRUE_PEAK_LEVEL",
    "BWF_MAX_MOMENTARY_LOUDNESS",
    "BWF_MAX_SHORT_TERM_LOUDNESS",
    "loudness",
    "loudnessRange",
    "maxPeak",
    "rmsPower",
    "papr",
    "specDensity",
    "zeroCrossRate",
];
/// Those that hold a tempo or a key, or may.
pub const MUSIC: &[&str] = &["tempo", "inKey", "STEINBERG"];
/// Those that say when the first sample was recorded.
pub const START: &[&str] = &[
    "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI",
    "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO",
    "BWF_TIME_REFERENCE_HIGH",
    "BWF_TIME_REFERENCE_LOW",
];
/// Those that name the source's file.
pub const FILE: &[&str] = &["FILE_UID", "CURRENT_FILENAME"];

#[derive(Clone)]
pub struct Ixml(pub Vec<u8>);

impl Ixml {
    /// `None` if it is in UTF-16, which iXML does not allow.
    pub fn new(body: Vec<u8>) -> Option<Self> {
        (!body.iter().take(4).any(|&byte| byte == 0)).then_some(Self(body))
    }

    /// Where the content of each element with this name lies.
    fn contents(&self, name: &str) -> Vec<Range<usize>> {
        let (open, close) = (format!("<{name}>"), format!("</{name}>"));
        let next = |from| {
            let start = find(&self.0, &open, from)? + open.len();
            Some(start..find(&self.0, &close, start)?)
        };
        std::iter::successors(next(0), |last| next(last.end)).collect()
    }

    /// Gives each element with this name a new content, or removes it. Says whether any was removed.
    fn edit(&mut self, name: &str, mut new: impl FnMut(Self) -> Option<Self>) -> bool {
        let (mut edited, mut done, mut has_removed) = (Vec::new(), 0, false);
        for content in self.contents(name) {
            let new = new(Self(self.0[content.clone()].into()));
            let (open, close) = if new.is_some() { (0, 0) } else { (name.len() + 2, name.len() + 3) };
            edited.extend(&self.0[done..content.start - open]);
            (done, has_removed) = (content.end + close, has_removed || new.is_none());
            edited.extend(new.into_iter().flat_map(|new| new.0));
        }
        self.0.splice(..done, edited);
        has_removed
    }

    /// Says whether it had any of them.
    pub fn remove(&mut self, names: &[&str]) -> bool {
        names.iter().filter(|name| self.edit(name, |_| None)).count() > 0
    }

    pub fn set(&mut self, name: &str, number: usize) {
        self.edit(name, |_| Some(Self(number.to_string().into())));
    }

    fn number(&self, name: &str) -> Option<usize> {
        str::from_utf8(&self.0[self.contents(name).into_iter().next()?]).ok()?.trim().parse().ok()
    }

    /// The samples of this sync point, if it counts from the file's start.
    fn samples(&self) -> Option<Range<usize>> {
        find(&self.0, "ABSOLUTE", 0).is_none().then_some(())?;
        let high = self.number("SYNC_POINT_HIGH").unwrap_or(0).checked_mul(1 << 16)?.checked_mul(1 << 16)?;
        let start = high.checked_add(self.number("SYNC_POINT_LOW")?)?;
        Some(start..start.checked_add(self.number("SYNC_POINT_EVENT_DURATION").unwrap_or(0))?)
    }

    pub fn sync_points(&self) -> Vec<Range<usize>> {
        self.contents("SYNC_POINT")
            .into_iter()
            .filter_map(|point| Self(self.0[point].into()).samples())
            .collect()
    }

    /// Moves its sync points, and removes those that cannot be moved. Says whether there were such. One that gives a
    /// time of day stays if the sound `keeps_time`.
    pub fn move_sync_points(
        &mut self,
        keeps_time: bool,
        moved: impl Fn(&Range<usize>) -> Option<Range<usize>>,
    ) -> bool {
        let has_lost = self.edit("SYNC_POINT", |mut point| {
            let Some(samples) = point.samples() else { return keeps_time.then_some(point) };
            let samples = moved(&samples)?;
            point.set("SYNC_POINT_LOW", samples.start as u32 as usize);
            point.set("SYNC_POINT_HIGH", (samples.start as u64 >> 32) as usize);
            point.set("SYNC_POINT_EVENT_DURATION", samples.len());
            Some(point)
        });
        if has_lost {
            self.set("SYNC_POINT_COUNT", self.contents("SYNC_POINT").len());
        }
        has_lost
    }
}
