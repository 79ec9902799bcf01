//! `--regions`: any number of frequency regions, each with a speed.

use std::path::Path;

use crate::dsp::Param;
use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;

use crate::cli::flags;
use crate::cli::text;
use crate::cli::text::table::{self, Table};
use crate::dsp::noise::Noise;
use crate::files::number;

/// A list that ends here or above is meant to cover everything, whatever the sample rate.
const TOP_OF_HEARING_HZ: f64 = 20_000.0;

pub struct Regions {
    pattern: Pattern,
    seed: u64,
    /// Regions, counted from 1, with the speeds that replace theirs.
    exceptions: Vec<(usize, f64)>,
}

#[derive(Debug, PartialEq)]
pub enum Pattern {
    /// Rising upper edges in hertz, with their speeds.
    List(Vec<(f64, f64)>),
    /// Regions of equal width. With no count there is one for each bin.
    Even { order: Order, from: f64, to: f64, count: Option<usize> },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Sweep,
    Random,
}

impl Regions {
    pub fn from_flags(matches: &ArgMatches) -> Result<Option<Self>> {
        let Some(given) = flags::text(matches, "regions") else { return Ok(None) };
        let path = Path::new(given);
        let pattern = if path.is_file() || path.is_absolute() || !given.contains(':') && given.contains('.') {
            text::read(path).and_then(|text| Pattern::parse_file(&text)).with_context(|| given.to_owned())?
        } else {
            Pattern::parse(given).context("--regions")?
        };
        let seed = flags::text(matches, "seed");
        let is_random = matches!(pattern, Pattern::Even { order: Order::Random, .. });
        ensure!(seed.is_none() || is_random, "--seed does nothing: the regions are not random");
        let seed = seed
            .map_or(Some(1), |seed| seed.parse().ok())
            .context("--seed takes a whole number from 0 up")?;
        let exceptions =
            matches.get_many::<String>("region").into_iter().flatten().map(|text| exception(text));
        Ok(Some(Self { pattern, seed, exceptions: exceptions.collect::<Result<_>>().context("--region")? }))
    }

    /// Upper edges in hertz and their speeds, for a spectrum with bins of this width.
    pub fn lay_out(&self, rate: f64, bin_hz: f64, warn: impl Fn(&str)) -> Result<Vec<(f64, f64)>> {
        let bins = (rate / 2.0 / bin_hz).round() as usize + 1;
        let mut regions = match self.pattern {
            Pattern::List(ref list) => list.clone(),
            Pattern::Even { order, from, to, count } => {
                let count = count.unwrap_or(bins);
                ensure!(
                    count <= bins,
                    "--regions asks for {count} regions, but this rate and resolution have {bins} bins"
                );
                let mut noise = Noise::new(self.seed);
                let region = |index: usize| {
                    let along = match order {
                        Order::Sweep => index as f64 / (count - 1).max(1) as f64,
                        Order::Random => noise.uniform(),
                    };
                    let next_bin = ((index + 1) * bins + count / 2) / count;
                    ((next_bin as f64 - 0.5) * bin_hz, from + (to - from) * along)
                };
                (0..count).map(region).collect()
            }
        };
        let count = regions.len();
        for &(number, speed) in &self.exceptions {
            let region = regions.get_mut(number - 1);
            region.with_context(|| format!("--region {number} does not exist: there are {count}"))?.1 = speed;
        }
        if let Pattern::List(_) = self.pattern {
            // Nothing is heard of a region without a bin, but a slow one would lengthen the result.
            let top = bins as f64 * bin_hz;
            match regions.last_mut() {
                Some((edge, _)) if *edge >= TOP_OF_HEARING_HZ.min(rate / 2.0) => *edge = edge.max(top),
                _ => regions.push((top, 1.0)),
            }
            let (listed, mut bins_below) = (regions.len(), 0);
            regions.retain(|&(edge, _)| {
                let next_bin = ((edge / bin_hz).ceil() as usize).min(bins);
                std::mem::replace(&mut bins_below, next_bin) < next_bin
            });
            if regions.len() < listed {
                let (empty, nyquist) = (listed - regions.len(), rate / 2.0);
                warn(&format!(
                    "{empty} of the regions are left out: bins lie {bin_hz:.1} Hz apart, up to {nyquist} Hz"
                ));
            }
        }
        Ok(regions)
    }
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Self> {
        let lower = text.to_lowercase();
        let parts: Vec<_> = lower.split(':').map(str::trim).collect();
        let order = match parts[0] {
            "sweep" => Order::Sweep,
            "random" => Order::Random,
            _ => return Self::parse_list(text),
        };
        let (from, to, count) = match parts[1..] {
            [from, to] => (from, to, None),
            [from, to, count] => (from, to, Some(counting_number(count)?)),
            _ => bail!("it takes two speeds and perhaps a count, as in {}:50%:200%:32", parts[0]),
        };
        Ok(Self::Even { order, from: speed(from)?, to: speed(to)?, count })
    }

    fn parse_list(text: &str) -> Result<Self> {
        let mut list = Vec::new();
        for item in flags::split_list(text) {
            let (edge, speed) = item.split_once(':').with_context(|| {
                format!("{item:?} is not a file, an edge with a speed (300:50%), sweep:LOW:HIGH or random:LEAST:MOST")
            })?;
            add_region(&mut list, edge, speed)?;
        }
        Ok(Self::List(list))
    }

    /// Reads rows of an upper edge and a speed.
    pub fn parse_file(text: &str) -> Result<Self> {
        let table =
            Table::parse(text, |cell| table::starts_like_number(cell) || cell.eq_ignore_ascii_case("top"))?;
        let columns = table.columns([&["edge", "upper", "frequency", "hz"], &["speed", "ratio"]]);
        let mut list = Vec::new();
        table.each_row(|row| {
            let [edge, speed] = columns.cells(row, "an upper edge and a speed")?;
            add_region(&mut list, &edge, &speed)
        })?;
        Ok(Self::List(list))
    }
}

fn add_region(list: &mut Vec<(f64, f64)>, edge: &str, factor: &str) -> Result<()> {
    let edge = edge.trim();
    let hz = if edge.eq_ignore_ascii_case("top") { f64::INFINITY } else { number::hertz(edge)? };
    let below = list.last().map_or(0.0, |region| region.0);
    ensure!(hz > below, "upper edges must rise from 0 Hz, and {edge} does not");
    list.push((hz, speed(factor)?));
    Ok(())
}

fn speed(text: &str) -> Result<f64> {
    Ok(Param::Speed.parse_stored(text)?)
}

fn counting_number(text: &str) -> Result<usize> {
    let number = text.trim().parse().ok().filter(|&number| number > 0);
    number.with_context(|| format!("{text:?} is not a whole number from 1 up"))
}

pub fn exception(text: &str) -> Result<(usize, f64)> {
    let (number, factor) = text.split_once(':').context("it takes a number and a speed, as in 50:20%")?;
    Ok((counting_number(number)?, speed(factor)?))
}
