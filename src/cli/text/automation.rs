//! `--automation`: rows of a time, a parameter and its value, or a column for each parameter.

use std::collections::HashMap;

use crate::dsp::Param;
use anyhow::{Context, Result, bail, ensure};

use super::table::{self, Heading, Row, Table};
use crate::files::number;

const TIME_WORDS: &[&str] = &["time", "seconds", "t"];
const NOTE_WORDS: &[&str] = &["comment", "comments", "label", "note", "notes", "remark", "remarks"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub line: usize,
    /// Of the result.
    pub seconds: f64,
    pub param: Param,
    pub value: f64,
}

pub fn parse(text: &str) -> Result<Vec<Point>> {
    let table = Table::parse(text, table::starts_like_number)?;
    let mut points = Vec::new();
    let mut latest = HashMap::new();
    let mut add = |row: &Row, time: &str, param: Param, value: &str| {
        ensure!(!param.sets_latency(), "{} cannot be automated", param.id());
        let point = Point {
            line: row.line,
            seconds: number::seconds(time)?,
            param,
            value: param.parse_stored(value)?,
        };
        if let Some(before) = latest.insert(param, point).filter(|before| before.seconds > point.seconds) {
            bail!(
                "{} goes back in time, from {} s in line {} to {time}",
                param.id(),
                before.seconds,
                before.line
            );
        }
        points.push(point);
        Ok(())
    };
    let headings = table.headings();
    let is_time = |heading: &Heading| heading.has_any(TIME_WORDS);
    let has_column_each = headings.len() > 1
        && headings.iter().any(is_time)
        && headings.iter().any(|heading| Param::from_id(&heading.name).is_some());
    if let Some(header) = table.header.as_ref().filter(|_| has_column_each) {
        let time = headings.iter().position(is_time).unwrap_or(0);
        let lanes = headings
            .iter()
            .enumerate()
            .filter(|&(place, heading)| place != time && !heading.has_any(NOTE_WORDS));
        let lanes = lanes.map(|(place, heading)| Ok((place, parameter(&heading.name)?)));
        let lanes: Vec<_> = lanes.collect::<Result<_>>().with_context(|| format!("line {}", header.line))?;
        table.each_row(|row| {
            let count = row.cells.len();
            ensure!(count <= headings.len(), "it has {count} cells, and the header has {}", headings.len());
            let cell =
                |place: usize| headings[place].with_unit(row.cells.get(place).map_or("", String::as_str));
            let mut filled = lanes.iter().filter(|lane| !cell(lane.0).is_empty());
            filled.try_for_each(|&(place, param)| add(row, &cell(time), param, &cell(place)))
        })?;
    } else {
        let columns = table.columns([TIME_WORDS, &["parameter", "param", "id", "name"], &["value"]]);
        table.each_row(|row| {
            let [time, name, value] = columns.cells(row, "a time, a parameter and a value")?;
            add(row, &time, parameter(&name)?, &value)
        })?;
    }
    ensure!(!points.is_empty(), "it has times but no values");
    Ok(points)
}

/// By its ID, its flag or the name that hosts show.
fn parameter(name: &str) -> Result<Param> {
    let by_name = || Param::ALL.iter().copied().find(|param| param.name().eq_ignore_ascii_case(name));
    Param::from_id(name.trim_start_matches('-'))
        .or_else(by_name)
        .with_context(|| format!("{name:?} is not a parameter; `heddle render --help` lists them"))
}
