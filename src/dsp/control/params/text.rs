//! Values as people read and type them.

use std::ops::RangeInclusive;

use super::facts::capitalised;
use super::spec::Unit;
use super::table::Param;
use crate::dsp::math::error::{Error, ErrorKind};

/// The number with at most this many decimals, and no trailing zeros.
fn trimmed(value: f64, decimals: i32) -> String {
    let scale = 10f64.powi(decimals);
    // Adding zero turns -0 into 0.
    ((value * scale).round() / scale + 0.0).to_string()
}

/// Whether white space stands within the digits, other than before a group of three as in `12 000`.
fn has_two_numbers(text: &str) -> bool {
    let is_numeric = |letter: char| letter.is_ascii_digit() || letter == '.' || letter == ',';
    let words: Vec<_> = text.split_whitespace().collect();
    words.windows(2).any(|pair| {
        let is_group =
            pair[0].trim_start_matches(['+', '-', '\u{2212}']).bytes().all(|byte| byte.is_ascii_digit())
                && pair[1].bytes().take_while(u8::is_ascii_digit).count() == 3;
        pair[0].ends_with(is_numeric) && pair[1].starts_with(is_numeric) && !is_group
    })
}

impl Unit {
    /// The ways to write the unit, each with its factor to the plain value.
    fn spellings(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Switch | Self::Choice | Self::Count => &[],
            Self::Ratio => &[("%", 0.01), ("percent", 0.01), ("x", 1.0)],
            Self::Semitones => &[("st", 1.0), ("semitone", 1.0), ("semitones", 1.0), ("cents", 0.01)],
            Self::Cents => &[("cents", 1.0), ("cent", 1.0), ("ct", 1.0), ("c", 1.0), ("st", 100.0)],
            Self::Decibels => &[("db", 1.0)],
            Self::Hertz => &[("hz", 1.0), ("khz", 1e3), ("k", 1e3)],
            Self::Seconds => &[("s", 1.0), ("sec", 1.0), ("seconds", 1.0), ("ms", 1e-3)],
            Self::Milliseconds => &[("ms", 1.0), ("s", 1e3)],
            Self::Degrees => &[("°", 1.0), ("deg", 1.0), ("degrees", 1.0)],
        }
    }
}

impl Param {
    /// A value as hosts show it, with its unit.
    pub fn format(self, value: f64) -> String {
        if self.is_off(value) {
            return "Off".into();
        }
        let signed = |decimals| {
            let digits = trimmed(value, decimals);
            let plus = value > 0.0 && digits != "0" && *self.range().start() < 0.0;
            if plus { format!("+{digits}") } else { digits }
        };
        let decimals = self.spec().decimals.unwrap_or(1);
        match self.unit() {
            Unit::Switch | Unit::Choice => {
                capitalised(self.choices()[(value.round() as usize).min(self.choices().len() - 1)])
            }
            Unit::Count => trimmed(value, 0),
            Unit::Ratio => format!("{} %", trimmed(value * 100.0, decimals)),
            Unit::Semitones => format!("{} st", signed(2)),
            Unit::Cents => format!("{} cents", signed(decimals)),
            Unit::Decibels => format!("{} dB", signed(decimals)),
            Unit::Hertz if value >= 999.95 && *self.range().start() >= 0.0 => {
                format!("{} kHz", trimmed(value / 1000.0, 2))
            }
            Unit::Hertz => format!("{} Hz", signed(decimals)),
            Unit::Seconds => format!("{} s", trimmed(value, 3)),
            Unit::Milliseconds => format!("{} ms", signed(decimals)),
            Unit::Degrees => format!("{}°", trimmed(value, 1)),
        }
    }

    /// What a file may set it to, in words: "-24 dB to +24 dB", or "fine, balanced, live".
    pub fn describe_range(self) -> String {
        let spec = self.spec();
        if !spec.choices.is_empty() {
            return spec.choices.join(", ");
        }
        let range = self.typed_range();
        let off = if spec.off.is_some() { "off, or " } else { "" };
        format!("{off}{} to {}", self.format(*range.start()), self.format(*range.end()))
    }

    fn typed_range(self) -> RangeInclusive<f64> {
        let spec = self.spec();
        if spec.off.is_some() { spec.min..=spec.max } else { self.file_range() }
    }

    /// Reads a value as flags and files give it: in any letter case, with or without its unit, with
    /// a decimal point or comma. A ratio is `0.8` or `80%`, and a speed also `4/5`.
    ///
    /// # Errors
    /// If the text is not a value in [`file_range`](Self::file_range).
    pub fn parse(self, text: &str) -> Result<f64, Error> {
        self.parse_within(text, self.typed_range())
    }

    /// As [`parse`](Self::parse), for a preset or an automation point, whose speed may be 0.
    ///
    /// # Errors
    /// If the text is not a value that a host or a file takes.
    pub fn parse_stored(self, text: &str) -> Result<f64, Error> {
        self.parse_within(text, self.spec().min..=*self.typed_range().end())
    }

    fn parse_within(self, text: &str, range: RangeInclusive<f64>) -> Result<f64, Error> {
        let (id, text) = (self.id(), text.trim());
        let refuse = |cause: &str| {
            ErrorKind::Value.because(format!("{id} {cause}: it takes {}", self.describe_range()))
        };
        let value = self.read(text, 1.0).ok_or_else(|| refuse(&format!("cannot be {text:?}")))?;
        if range.contains(&value) || (self.is_off(value) && !text.contains(char::is_numeric)) {
            return Ok(value);
        }
        let error = refuse(&format!("{text} is out of range"));
        let meant_percent = self.read(text, 0.01).is_some_and(|value| range.contains(&value));
        if self.unit() == Unit::Ratio && meant_percent {
            return Err(ErrorKind::Value.because(format!("{error}; for a percentage write {text}%")));
        }
        Err(error)
    }

    /// Reads what was typed into a control that shows percentages, and clamps it. For a speed, a bare
    /// number that is in range as a ratio is one.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub(crate) fn parse_typed(self, text: &str) -> Option<f64> {
        let as_ratio = self.read(text, 1.0).filter(|value| self.is_speed() && self.range().contains(value));
        let value =
            as_ratio.or_else(|| self.read(text, if self.unit() == Unit::Ratio { 0.01 } else { 1.0 }))?;
        Some(value.clamp(*self.range().start(), *self.range().end()))
    }

    /// The value that `text` names. A number with no unit is multiplied by `bare_factor`.
    fn read(self, text: &str, bare_factor: f64) -> Option<f64> {
        let squeezed = |text: &str| -> String {
            let kept = text.chars().filter(|letter| !letter.is_whitespace());
            kept.collect::<String>().to_lowercase().replace('\u{2212}', "-")
        };
        if has_two_numbers(text) {
            return None;
        }
        let text = squeezed(text);
        if !self.choices().is_empty() {
            let word = match text.as_str() {
                "true" | "yes" | "1" if self.is_switch() => "on".into(),
                "false" | "no" | "0" if self.is_switch() => "off".into(),
                word => word.replace(['-', '_'], ""),
            };
            let found = self.choices().iter().position(|choice| squeezed(choice).replace('-', "") == word);
            return found.map(|index| index as f64);
        }
        if text == "off" {
            return self.spec().off;
        }
        if let Some((above, below)) = text.split_once('/').filter(|_| self.is_speed()) {
            let [above, below] = [above, below].map(|part| part.replace(',', ".").parse::<f64>().ok());
            return Some(above? / below.filter(|below| below.is_finite())?).filter(|value| value.is_finite());
        }
        let digits = text.trim_end_matches(|letter: char| !letter.is_ascii_digit() && letter != '.');
        let factor = match &text[digits.len()..] {
            "" => bare_factor,
            unit => self.unit().spellings().iter().find(|(spelling, _)| *spelling == unit)?.1,
        };
        // "1,000" is a thousand to some and one to others.
        let grouped = digits.split_once(',').is_some_and(|(whole, rest)| {
            rest.len() == 3 && whole.trim_start_matches(['+', '-']).starts_with(|digit| digit != '0')
        });
        if grouped && *self.range().end() >= 1000.0 {
            return None;
        }
        let number: f64 = digits.replace(',', ".").parse().ok()?;
        // Dividing keeps 35% equal to 0.35, which multiplying by 0.01 does not.
        let value = if factor < 1.0 { number / (1.0 / factor).round() } else { number * factor };
        (value.is_finite() && (!self.is_stepped() || value.fract() == 0.0)).then_some(value)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::Param;

    #[test]
    fn values_are_read_as_people_type_them() {
        for (param, text, value) in [
            (Param::Speed, "0.8", 0.8),
            (Param::Speed, " 35 % ", 0.35),
            (Param::Speed, "0,5", 0.5),
            (Param::Speed, "2X", 2.0),
            (Param::Speed, "25/24", 25.0 / 24.0),
            (Param::Band3, "1 / 2", 0.5),
            (Param::Speed, "1e-3", 0.001),
            (Param::Pitch, "\u{2212}5 st", -5.0),
            (Param::Pitch, "+50 cents", 0.5),
            (Param::Gain, "-6dB", -6.0),
            (Param::ModalHighCut, "1.5 kHz", 1500.0),
            (Param::ModalHighCut, "12 000 Hz", 12_000.0),
            (Param::ModalGate, "OFF", -101.0),
            (Param::CycleLength, "250 ms", 0.25),
            (Param::PartialMaxGap, "0.05 s", 50.0),
            (Param::Cycle, "2-Bars", 6.0),
            (Param::ModalSynthesis, "Outer Product", 0.0),
            (Param::Freeze, "TRUE", 1.0),
        ] {
            assert_eq!(param.parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn what_is_not_one_value_in_range_is_refused_by_name() {
        for (param, texts) in [
            (
                Param::Speed,
                &[
                    "", "NaN", "inf", "-1", "0", "17", "1e999", "0 8", "0. 5", "0.5 100", "1 dB", "1/0",
                    "1/", "1/2/3", "1 1/2",
                ][..],
            ),
            (Param::ModalHighCut, &["1,500", "21000", "1 5"]),
            (Param::PartialCount, &["2.5", "0"]),
            (Param::Engine, &["1", "env"]),
        ] {
            for text in texts {
                let error = param.parse(text).expect_err(text).to_string();
                assert!(error.starts_with(param.id()), "{error}");
            }
        }
    }

    #[test]
    fn a_typed_speed_is_a_ratio_if_it_can_be_one_and_else_a_percentage() {
        for (text, speed) in [
            ("0.75", 0.75),
            ("1.5", 1.5),
            ("2", 2.0),
            ("50", 0.5),
            ("1/2", 0.5),
            ("0.75 %", 0.0075),
            ("9/2", 4.0),
        ] {
            assert_eq!(
                [Param::Speed, Param::Band7].map(|param| param.parse_typed(text)),
                [Some(speed); 2],
                "{text}"
            );
        }
        assert_eq!(Param::Mix.parse_typed("1"), Some(0.01));
    }

    #[test]
    fn a_percentage_without_its_sign_gets_a_hint() {
        let error = |text| Param::Speed.parse(text).unwrap_err().to_string();
        assert!(error("80").ends_with("write 80%"));
        assert!(!error("8000").contains("write"));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 4000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn shown_text_is_read_back_to_the_same_text(param in select(Param::ALL), along in -0.1..1.1f64) {
            let (min, max) = param.range().into_inner();
            let shown = param.format((min + (max - min) * along).clamp(min, max));
            prop_assert_eq!(param.format(param.parse_stored(&shown)?), shown);
        }

        #[test]
        fn any_text_is_refused_or_in_range(
            param in select(Param::ALL),
            text in "[-+\u{2212}]?[0-9., e]{0,6}(%|k|ms|off|st|°|.{0,3})",
        ) {
            if let Ok(value) = param.parse(&text) {
                prop_assert!(param.file_range().contains(&value));
            }
        }
    }
}
