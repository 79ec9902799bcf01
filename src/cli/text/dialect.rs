//! How a text file separates its cells.

use std::io::{Cursor, SeekFrom};

use anyhow::Result;
use csv::{Position, Reader, ReaderBuilder, StringRecord};

#[derive(Clone, Copy, PartialEq)]
pub enum Separator {
    Semicolon,
    Tab,
    Comma,
    /// Any run of white space.
    Spaces,
}

impl Separator {
    const ALL: [Self; 4] = [Self::Semicolon, Self::Tab, Self::Comma, Self::Spaces];

    fn letter(self) -> &'static str {
        [";", "\t", ",", " "][self as usize]
    }

    /// The one that this line seems to use, outside its quotes.
    fn seen_in(line: &str) -> Self {
        let line = line.split('"').step_by(2).collect::<Vec<_>>().join("\"");
        let is_digit = |letter: char| letter.is_ascii_digit();
        let commas_are_decimal = line
            .match_indices(',')
            .all(|(at, _)| line[..at].ends_with(is_digit) && line[at + 1..].starts_with(is_digit));
        // `0,5 1,5` is two cells with a space between, and `0,80 %` is two with a comma between.
        let later_words: Vec<_> = line.split_whitespace().skip(1).collect();
        let is_spaced = later_words.len() > 1 || later_words.iter().any(|word| word.contains(is_digit));
        if line.contains(';') {
            Self::Semicolon
        } else if line.trim().contains('\t') && (commas_are_decimal || !line.contains(",\t")) {
            Self::Tab
        } else if line.contains(',') && !(commas_are_decimal && is_spaced) {
            Self::Comma
        } else {
            Self::Spaces
        }
    }
}

/// A file's way of separating cells, picked once from its rows.
///
/// Two kinds of line are typed by people, with whatever comes to hand, and are each taken as they look:
/// titles and headers above the first row, and the rows of a file that mixes separators.
pub struct Dialect {
    /// The line on which the rows begin, and the separator that they all use.
    rows: Option<(usize, Separator)>,
    readers: [Reader<Cursor<String>>; Separator::ALL.len()],
}

impl Dialect {
    /// The rows begin at the first line that passes `is_row`. Lines count from 1.
    pub fn of<'a>(lines: impl Iterator<Item = &'a str>, is_row: impl Fn(&str) -> bool) -> Self {
        let rows = (1..)
            .zip(lines)
            .skip_while(|(_, line)| !is_row(line))
            .filter(|(_, line)| !line.trim().is_empty());
        let mut seen = rows.map(|(number, line)| (number, Separator::seen_in(line)));
        let rows = seen.next().filter(|first| seen.all(|other| other.1 == first.1));
        let reader = |separator: Separator| {
            let delimiter = separator.letter().as_bytes()[0];
            ReaderBuilder::new()
                .delimiter(delimiter)
                .has_headers(false)
                .flexible(true)
                .from_reader(Cursor::default())
        };
        Self { rows, readers: Separator::ALL.map(reader) }
    }

    /// The cells of the line of this number, trimmed and with no empty one at the end, and what separates
    /// them. Each line is read alone, so that a stray quote cannot swallow the rows below it.
    pub fn split(&mut self, number: usize, line: &str) -> Result<(Vec<String>, Separator)> {
        let separator =
            self.rows.filter(|rows| number >= rows.0).map_or_else(|| Separator::seen_in(line), |rows| rows.1);
        let (reader, mut record) = (&mut self.readers[separator as usize], StringRecord::new());
        *reader.get_mut() = Cursor::new(as_strict_csv(line, separator));
        reader.seek_raw(SeekFrom::Start(0), Position::new())?;
        reader.read_record(&mut record)?;
        let mut cells: Vec<String> = Vec::new();
        for cell in record.iter().map(|cell| cell.trim().trim_matches('"').trim()) {
            match cells.last_mut() {
                _ if separator == Separator::Spaces && cell.is_empty() => {}
                Some(last) if separator == Separator::Spaces && is_unit(cell) => {
                    *last = format!("{last} {cell}")
                }
                _ => cells.push(cell.into()),
            }
        }
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        Ok((cells, separator))
    }
}

/// In CSV a quote counts only at the very start of a cell. People put a space or a word before it.
fn as_strict_csv(line: &str, separator: Separator) -> String {
    let pieces: Vec<_> = match separator {
        Separator::Spaces => line.split_whitespace().collect(),
        _ => line.trim().split(separator.letter()).collect(),
    };
    let mut is_quoted = false;
    let strict = pieces.into_iter().map(|piece| {
        let starts_cell = !is_quoted;
        is_quoted ^= piece.matches('"').count() % 2 == 1;
        match piece.split_once('"') {
            Some((before, rest)) if starts_cell && (is_quoted || before.trim().is_empty()) => {
                format!("\"{before}{rest}")
            }
            _ => piece.into(),
        }
    });
    strict.collect::<Vec<_>>().join(separator.letter())
}

/// Whether this word belongs to the one before it.
pub fn is_unit(word: &str) -> bool {
    const UNITS: [&str; 16] = [
        "%",
        "°",
        "s",
        "sec",
        "ms",
        "st",
        "semitones",
        "cents",
        "db",
        "hz",
        "khz",
        "degrees",
        "bar",
        "bars",
        "dotted",
        "triplet",
    ];
    word.starts_with(['(', '[']) || UNITS.iter().any(|unit| unit.eq_ignore_ascii_case(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_quotes_and_mixed_rows_are_read_as_they_look() {
        for (text, wanted) in [
            ("time value\n0;0,5\n1;\"a;b\"", ["time|value", "0|0,5", "1|a;b"]),
            ("0, \"1,5\"\n1,\"stray\n2,3", ["0|1,5", "1|stray", "2|3"]),
            ("0,5 1,5\n2,80 %\n3\t4", ["0,5|1,5", "2|80 %", "3|4"]),
        ] {
            let mut dialect = Dialect::of(text.lines(), |line| line.starts_with(char::is_numeric));
            let rows = (1..)
                .zip(text.lines())
                .map(|(number, line)| dialect.split(number, line).unwrap().0.join("|"));
            assert_eq!(rows.collect::<Vec<_>>(), wanted);
        }
    }
}
