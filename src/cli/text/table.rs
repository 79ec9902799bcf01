//! Rows of cells, with commas, semicolons, tabs or spaces between them.

use anyhow::{Context, Result, bail, ensure};

use super::dialect::{Dialect, Separator, is_unit};

pub struct Table {
    /// The last row before the data, joined with a row of units below it. Those above it are titles.
    pub header: Option<Row>,
    rows: Vec<Row>,
}

pub struct Row {
    /// Counted from 1.
    pub line: usize,
    /// Trimmed, and the last is not empty.
    pub cells: Vec<String>,
}

impl Table {
    /// The data begins at the first row with a cell that passes `is_data`, or with a number.
    pub fn parse(text: &str, is_data: impl Fn(&str) -> bool) -> Result<Self> {
        let mut table = Self { header: None, rows: Vec::new() };
        let lines = || text.lines().map(without_comment);
        let mut dialect = Dialect::of(lines(), |line| is_data(line.trim_start_matches(['"', ' ', '\t'])));
        for (line, text) in (1..).zip(lines()) {
            let (cells, separator) = dialect.split(line, text)?;
            let row = Row { line, cells };
            let Some(first) = row.cells.first() else { continue };
            // A title may well hold a number, but a row whose first cell is mistyped must not pass for one.
            let holds_data = match separator {
                Separator::Spaces => {
                    let has_digit = first.contains(|letter: char| letter.is_ascii_digit());
                    let has_pair = row
                        .cells
                        .iter()
                        .any(|cell| is_data(cell) && cell.trim_end_matches(',').contains(','));
                    is_data(first) || has_pair || (has_digit && row.cells.len() > 1)
                }
                _ => row.cells.iter().any(|cell| is_data(cell)),
            };
            let repeats_header = table.header.as_ref().is_some_and(|header| header.cells == row.cells);
            if holds_data || !(table.rows.is_empty() || repeats_header) {
                table.rows.push(row);
            } else if let Some(header) = &mut table.header
                && header.cells.len() >= row.cells.len().max(2)
                && row.cells.iter().any(|cell| is_unit(cell))
            {
                for (name, unit) in header.cells.iter_mut().zip(&row.cells).filter(|pair| !pair.1.is_empty())
                {
                    *name = format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']']));
                }
            } else {
                table.header = Some(row);
            }
        }
        ensure!(!table.rows.is_empty(), "it has no rows of numbers");
        Ok(table)
    }

    /// Calls `read` for each row of data, and names the line of an error.
    pub fn each_row(&self, mut read: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.rows.iter().try_for_each(|row| read(row).with_context(|| format!("line {}", row.line)))
    }

    pub fn headings(&self) -> Vec<Heading> {
        self.header.iter().flat_map(|header| &header.cells).map(|cell| Heading::new(cell)).collect()
    }

    /// Finds each column by one of the words for it. Unless the header names them all, they come in order.
    pub fn columns<const N: usize>(&self, words: [&[&str]; N]) -> Columns<N> {
        let headings = self.headings();
        let found = words.map(|words| headings.iter().position(|heading| heading.has_any(words)));
        let distinct =
            (0..N).all(|column| found[column].is_some() && !found[..column].contains(&found[column]));
        let places = std::array::from_fn(|column| found[column].filter(|_| distinct).unwrap_or(column));
        let fits = distinct || headings.len() == N;
        let headings = if fits { headings } else { vec![] };
        Columns { places, headings }
    }
}

/// The name of a column, such as `time (ms)` or `source_frames`.
pub struct Heading {
    /// In lower case, without the unit in brackets.
    pub name: String,
    pub unit: Option<String>,
}

impl Heading {
    fn new(cell: &str) -> Self {
        const UNITS: [&str; 9] = ["s", "sec", "seconds", "ms", "frame", "frames", "sample", "samples", "khz"];
        let cell = cell.to_lowercase();
        let (name, unit) = match cell.split_once(['(', '[']) {
            Some((name, unit)) => (name, Some(unit.trim_end_matches([')', ']']).trim())),
            None => (&cell[..], cell.rsplit([' ', '_', '-']).next().filter(|word| UNITS.contains(word))),
        };
        Self { name: name.trim().into(), unit: unit.map(str::to_owned) }
    }

    pub fn has_any(&self, words: &[&str]) -> bool {
        self.name.split([' ', '_', '-']).any(|word| words.contains(&word))
    }

    /// The cell, with this column's unit unless it has its own.
    pub fn with_unit(&self, cell: &str) -> String {
        match &self.unit {
            Some(unit) if cell.ends_with(|letter: char| letter.is_ascii_digit()) => format!("{cell} {unit}"),
            _ => cell.into(),
        }
    }
}

pub struct Columns<const N: usize> {
    places: [usize; N],
    /// Of all columns, or empty.
    headings: Vec<Heading>,
}

impl<const N: usize> Columns<N> {
    /// The row's cells in the order of the columns, with their units. `expected` says what they are.
    pub fn cells(&self, row: &Row, expected: &str) -> Result<[String; N]> {
        let count = row.cells.len();
        if count > N.max(self.headings.len()) {
            bail!(
                "it has {count} cells and needs {expected}; with decimal commas, put semicolons between cells"
            );
        }
        let is_filled = |&place: &usize| row.cells.get(place).is_some_and(|cell| !cell.is_empty());
        ensure!(self.places.iter().all(is_filled), "a cell is missing: it needs {expected}");
        Ok(self.places.map(|place| match self.headings.get(place) {
            Some(heading) => heading.with_unit(&row.cells[place]),
            None => row.cells[place].clone(),
        }))
    }
}

pub fn starts_like_number(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-', '\u{2212}', '.', ','])
        .starts_with(|letter: char| letter.is_ascii_digit())
}

/// A spreadsheet's `#N/A` or `#REF!` is no comment: it stands where a value should be.
fn without_comment(line: &str) -> &str {
    const ERRORS: [&str; 8] = ["#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NUM!", "#NAME?", "#NULL!", "#WERT!"];
    match line.find('#') {
        Some(at) if !ERRORS.iter().any(|error| line[at..].starts_with(error)) => &line[..at],
        _ => line,
    }
}
