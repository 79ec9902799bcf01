//! Times and frequencies as people type them. The values of parameters are the library's to read.

use anyhow::{Context, Result, ensure};

use crate::files::MAX_SECONDS;

/// A finite number with a decimal point or comma.
pub fn decimal(text: &str) -> Option<f64> {
    let number: f64 = text.trim().replace(',', ".").replace('\u{2212}', "-").parse().ok()?;
    number.is_finite().then_some(number)
}

/// The digits, and the letters that follow them in lower case.
pub fn split_unit(text: &str) -> (&str, String) {
    let text = text.trim();
    let digits = text.trim_end_matches(char::is_alphabetic);
    (digits.trim_end(), text[digits.len()..].to_lowercase())
}

/// Reads `90`, `1.5 s`, `500ms`, `2min`, `1:30` or `1:02:03.5`.
pub fn seconds(text: &str) -> Result<f64> {
    let (digits, unit) = split_unit(text);
    let seconds = match unit.as_str() {
        "" | "s" | "sec" | "secs" | "second" | "seconds" => clock(digits),
        "ms" | "milliseconds" => decimal(digits).map(|number| number / 1000.0),
        "min" | "minutes" => decimal(digits).map(|number| number * 60.0),
        _ => None,
    };
    let seconds = seconds.with_context(|| format!("{text:?} is not a time such as 1.5, 500ms or 1:30"))?;
    ensure!((0.0..=MAX_SECONDS).contains(&seconds), "the time {text} is not between 0 and 100 hours");
    Ok(seconds)
}

fn clock(text: &str) -> Option<f64> {
    let Some((larger, seconds)) = text.rsplit_once(':') else { return decimal(text) };
    let whole = |text: &str| text.parse::<u32>().ok().map(f64::from);
    let sixtieths = |number: &f64| (0.0..60.0).contains(number);
    let minutes = match larger.split_once(':') {
        Some((hours, minutes)) => whole(hours)? * 60.0 + whole(minutes).filter(sixtieths)?,
        None => whole(larger)?,
    };
    Some(minutes * 60.0 + decimal(seconds).filter(sixtieths)?)
}

/// Whether this could be a whole number with a comma after its thousands, such as `1,500`.
pub fn looks_grouped(digits: &str) -> bool {
    digits
        .split_once(',')
        .is_some_and(|(whole, rest)| rest.len() == 3 && whole.len() <= 3 && !whole.starts_with('0'))
}

/// Reads `300`, `300 Hz`, `1.5k` or `1.5 kHz`.
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub fn hertz(text: &str) -> Result<f64> {
    let (digits, unit) = split_unit(text);
    let hertz = match unit.as_str() {
        "" | "hz" if !looks_grouped(digits) => decimal(digits),
        "k" | "khz" => decimal(digits).map(|number| number * 1000.0),
        _ => None,
    };
    hertz.with_context(|| format!("{text:?} is not a frequency such as 1500 or 1.5k"))
}
