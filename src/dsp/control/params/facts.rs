//! Each parameter's name, range and kind, as the table gives them.

use std::ops::RangeInclusive;

use super::spec::{Owner, Spec, Taper, Unit};
use super::table::{FACTS, Param, Settings};
use crate::dsp::control::choices::Engine;

/// Slower than this, a minute of source is most of a day of result.
const FILE_SPEEDS: RangeInclusive<f64> = 0.001..=16.0;

impl Param {
    /// The value under which a project that was saved without it sounds as it did.
    #[cfg_attr(not(feature = "presets"), expect(dead_code))]
    pub(crate) fn value_if_missing(self) -> f64 {
        self.spec().older_value.unwrap_or_else(|| self.default_value())
    }

    /// Whether it belongs to the project and not to a sound, so that presets and A/B leave it alone.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub(crate) fn belongs_to_project(self) -> bool {
        self.spec().owner == Owner::Project
    }

    /// Whether it is a place in the file, which needs finer steps than other ratios.
    pub(crate) fn is_file_place(self) -> bool {
        self.spec().is_file_place
    }

    /// Whether it changes the latency, so that it cannot be automated.
    pub(crate) fn sets_latency(self) -> bool {
        self.spec().sets_latency
    }

    /// The ten bands of the speed equaliser, from the lowest up.
    pub const BANDS: [Self; 10] = [
        Self::Band1,
        Self::Band2,
        Self::Band3,
        Self::Band4,
        Self::Band5,
        Self::Band6,
        Self::Band7,
        Self::Band8,
        Self::Band9,
        Self::Band10,
    ];

    pub(super) fn spec(self) -> &'static Spec {
        &FACTS[self as usize].spec
    }

    /// The lasting ID, which is also the flag and the preset key.
    pub fn id(self) -> &'static str {
        FACTS[self as usize].id.as_str()
    }

    /// The parameter with this ID, in any letter case and with `-`, `_` or a space between words.
    pub fn from_id(id: &str) -> Option<Self> {
        let id = id.trim().to_lowercase().replace(['_', ' '], "-");
        Self::ALL.iter().copied().find(|param| param.id() == id)
    }

    /// The name that hosts show.
    pub fn name(self) -> String {
        let member = self.spec().family.map(|family| &family.members[FACTS[self as usize].member]);
        let word = |word| {
            member
                .filter(|member| member.number == word)
                .map_or_else(|| capitalised(word), |member| member.label.into())
        };
        self.id().split('-').map(word).collect::<Vec<_>>().join(" ")
    }

    /// One line on what the user will hear.
    pub fn help(self) -> &'static str {
        FACTS[self as usize].help.as_str()
    }

    /// The engine that it belongs to, if it belongs to one.
    pub fn engine(self) -> Option<Engine> {
        self.spec().engine
    }

    /// Its value in [`Settings::default`].
    pub fn default_value(self) -> f64 {
        Settings::default().get(self)
    }

    /// The numbers that it takes live, with the one that stands for "off".
    pub fn range(self) -> RangeInclusive<f64> {
        let Spec { min, max, off, .. } = *self.spec();
        min.min(off.unwrap_or(min))..=max.max(off.unwrap_or(max))
    }

    /// The numbers that it takes for a file.
    pub fn file_range(self) -> RangeInclusive<f64> {
        if self == Self::Speed { FILE_SPEEDS } else { self.range() }
    }

    /// The words for its values, if it is a choice or a switch.
    pub fn choices(self) -> &'static [&'static str] {
        self.spec().choices
    }

    /// Whether it is either off or on.
    pub fn is_switch(self) -> bool {
        self.unit() == Unit::Switch
    }

    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub(crate) fn taper(self) -> Taper {
        self.spec().taper
    }

    pub(crate) fn unit(self) -> Unit {
        self.spec().unit
    }

    pub(super) fn is_speed(self) -> bool {
        self.spec().is_speed
    }

    /// Whether it takes whole numbers only.
    pub(crate) fn is_stepped(self) -> bool {
        matches!(self.unit(), Unit::Switch | Unit::Choice | Unit::Count)
    }

    /// Whether this value means "off".
    pub(crate) fn is_off(self, value: f64) -> bool {
        let Spec { min, max, off, .. } = *self.spec();
        off.is_some_and(|off| if off < min { value < min } else { value > max })
    }
}

impl Settings {
    /// These settings with one value changed.
    #[must_use]
    pub fn with(mut self, param: Param, value: impl Into<f64>) -> Self {
        self.set(param, value.into());
        self
    }

    /// These settings with every value in range. Files take speeds that hosts do not.
    pub(crate) fn clamped(mut self) -> Self {
        for &param in Param::ALL {
            let value = self.get(param);
            let (min, max) = (*param.range().start(), *param.file_range().end());
            self.set(param, if value.is_finite() { value.clamp(min, max) } else { param.default_value() });
        }
        self
    }
}

pub(super) fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect()
}
