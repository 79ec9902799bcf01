//! `--time-map`: moments of the source, each with the moment of the result at which it is heard.

use crate::dsp::Param;
use anyhow::{Context, Result, bail, ensure};

use super::table::{self, Table};
use crate::files::number;
use crate::files::pcm::Spec;

/// A point this close to the end of the recording is meant to be its end.
const END_TOLERANCE_SECONDS: f64 = 0.001;
/// A map in frames reaches at least this far. One that does not is a map in seconds for a longer file.
const MIN_FRAMES: f64 = 1000.0;

#[derive(Debug)]
pub struct TimeMap {
    /// The line, the source's time and the result's.
    pairs: Vec<(usize, Time, Time)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Time {
    Seconds(f64),
    Frames(f64),
    /// A whole number with no unit.
    Either(f64),
}

impl Time {
    fn parse(text: &str) -> Result<Self> {
        let (digits, unit) = number::split_unit(text);
        // A spreadsheet writes 8000 as 8000.0 or 8e3, but 8.000 may be eight or eight thousand.
        let is_grouped = number::looks_grouped(&digits.replace('.', ","));
        let whole =
            number::decimal(digits).filter(|number| *number >= 0.0 && number.fract() == 0.0 && !is_grouped);
        match (unit.trim_end_matches('s'), whole) {
            ("frame" | "sample", Some(frames)) => Ok(Self::Frames(frames)),
            ("frame" | "sample", None) => bail!("{digits:?} is not a whole number of frames"),
            (_, Some(whole)) if unit.is_empty() => Ok(Self::Either(whole)),
            _ => number::seconds(text).map(Self::Seconds),
        }
    }
}

impl TimeMap {
    pub fn parse(text: &str) -> Result<Self> {
        let table = Table::parse(text, table::starts_like_number)?;
        let columns = table
            .columns([&["source", "from", "in", "input", "old"], &["target", "to", "out", "output", "new"]]);
        let mut pairs = Vec::new();
        table.each_row(|row| {
            let [source, target] = columns.cells(row, "a source time and a target time")?;
            pairs.push((row.line, Time::parse(&source)?, Time::parse(&target)?));
            Ok(())
        })?;
        Ok(Self { pairs })
    }

    /// Whole numbers are frames, as in Rubber Band's maps, if as seconds they would not fit the recording.
    fn counts_frames(&self, input: &Spec) -> bool {
        let is_whole = |time| !matches!(time, Time::Seconds(_));
        let too_far = |time| matches!(time, Time::Either(whole) if whole >= MIN_FRAMES && whole > input.seconds() + 1.0);
        self.pairs.iter().all(|pair| is_whole(pair.1) && is_whole(pair.2))
            && self.pairs.iter().any(|pair| too_far(pair.1))
    }

    /// The pairs for one recording, without one at the start.
    pub fn in_seconds(&self, input: &Spec) -> Result<Vec<(f64, f64)>> {
        let (rate, end, counts_frames) = (f64::from(input.rate), input.seconds(), self.counts_frames(input));
        let seconds = |time| match time {
            Time::Frames(frames) => frames / rate,
            Time::Either(frames) if counts_frames => frames / rate,
            Time::Seconds(seconds) | Time::Either(seconds) => seconds,
        };
        let mut map = Vec::new();
        for &(line, source, target) in &self.pairs {
            let source = seconds(source);
            let source =
                if source > 0.0 && (source - end).abs() <= END_TOLERANCE_SECONDS { end } else { source };
            let (pair, before) = ((source, seconds(target)), map.last().copied().unwrap_or_default());
            if pair != before {
                check_step(before, pair, input).with_context(|| format!("line {line}"))?;
                map.push(pair);
            }
        }
        Ok(map)
    }
}

fn check_step(before: (f64, f64), (source, target): (f64, f64), input: &Spec) -> Result<()> {
    let (rate, end) = (f64::from(input.rate), input.seconds());
    ensure!(source <= end, "the source time {source:.3} s lies after the recording's end at {end:.3} s");
    ensure!(target <= crate::files::MAX_SECONDS, "the target time {target} s lies after 100 hours");
    ensure!(source >= before.0, "the source time goes back from {:.3} s to {source:.3} s", before.0);
    let samples = (target * rate).round() - (before.1 * rate).round();
    ensure!(samples > 0.0, "the target time {target:.3} s does not lie after {:.3} s", before.1);
    let (speed, most) = ((source - before.0) * rate / samples, *Param::Speed.file_range().end());
    ensure!(
        speed <= most,
        "it needs a speed of {}, and the most is {}",
        Param::Speed.format(speed),
        Param::Speed.format(most)
    );
    Ok(())
}
