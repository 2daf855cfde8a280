//! What may stand between a header and the rows: units, more lines of names, a start and a rate.

use super::Frame;
use crate::data::{Concern, text};
use crate::formats::grid::Line;
use crate::formats::request::EvenSpacing;
use crate::formats::times::{Origin, UNIX_SECONDS};
use crate::formats::{corrected, layout, numbers, timestamps};
use itertools::Itertools;

const MAX_EXTRA_LINES: usize = 5;
/// The rows that show which columns hold values.
const SAMPLE_ROWS: usize = 20;

impl Frame<'_> {
    /// Takes the lines that go on with the header, and keeps the last as the units.
    pub(super) fn take_rest_of_header(&mut self) {
        let lines = &self.grid.lines;
        let mut first_lines = lines.iter().take(MAX_EXTRA_LINES + 1);
        let Some(extra @ 1..) = first_lines.position(|&line| self.has_value(line)) else {
            return;
        };
        let sample = &lines[extra..lines.len().min(extra + SAMPLE_ROWS)];
        let mut has_values = Vec::new();
        for column in 0..self.names.len() {
            let mut cells = sample.iter().map(|&line| self.grid.cell(line, column));
            has_values.push(cells.any(layout::is_value));
        }
        let headings = lines[..extra].iter().copied();
        let headings = headings
            .filter(|&line| self.grid.extent(line) > 0)
            .collect_vec();
        let Some(&last) = headings.last() else {
            return;
        };
        if !headings
            .iter()
            .all(|&line| self.is_heading(line, &has_values, sample))
        {
            return;
        }
        let example = self.grid.cells(headings[0]).find(|cell| !cell.is_empty());
        let sentence = format!(
            "Units or further names (`{}`) were found in {} below the header",
            super::shortened(example.unwrap_or_default()),
            text::count(headings.len(), "line"),
        );
        // With a word where the rows have their ids, it could still be a row.
        let mut wordy_columns = has_values.iter().positions(|has_values| !has_values);
        let is_doubtful =
            wordy_columns.any(|column| !self.grid.cell(headings[0], column).is_empty());
        self.remark(
            if is_doubtful {
                Concern::Data
            } else {
                Concern::Guess
            },
            sentence,
        );
        self.units = self.grid.cells(last).map(bare_unit).collect();
        self.grid.lines.drain(..extra);
    }

    fn has_value(&self, line: Line) -> bool {
        self.grid.cells(line).any(layout::is_value)
    }

    /// Whether a line that holds no value is part of the header, and not a row with a fault. A row
    /// would have a label that other `rows` have too, a limit such as `<5`, or the same word for
    /// each value that it lacks.
    fn is_heading(&self, line: Line, has_values: &[bool], rows: &[Line]) -> bool {
        let mut over_values = Vec::new();
        let mut has_other_words = false;
        for (column, (cell, &is_over_values)) in self.grid.cells(line).zip(has_values).enumerate() {
            if numbers::is_missing(cell) || self.codes.has_word(cell) {
                continue;
            }
            let recurs = rows.iter().any(|&row| self.grid.cell(row, column) == cell);
            if recurs || cell.starts_with(['<', '>']) {
                return false;
            }
            if is_over_values {
                over_values.push(cell);
            } else {
                has_other_words = true;
            }
        }
        if has_other_words {
            over_values.iter().unique().count() >= 2
        } else {
            !over_values.is_empty()
        }
    }

    /// Empatica's files have no header. Their first line is the start, and their second the rate.
    pub(in crate::formats) fn take_start_and_rate(&mut self) -> Option<EvenSpacing> {
        let &[start, rate, first_row, ..] = &self.grid.lines[..] else {
            return None;
        };
        if self.has_header || as_start(self.grid.cell(first_row, 0)).is_some() {
            return None;
        }
        let start = as_start(self.only_value(start)?)?;
        let rate = numbers::plain(self.only_value(rate)?.as_bytes())?;
        if !(1e-3..=1e5).contains(&rate) {
            return None;
        }
        self.grid.lines.drain(..2);
        self.empty_lines.retain(|&row| row > 2);
        for row in &mut self.empty_lines {
            *row -= 2;
        }
        self.guess(corrected::START_AND_RATE);
        Some(EvenSpacing {
            start,
            origin: Origin::Unix,
            interval: 1.0 / rate,
        })
    }

    /// What every cell of a line holds.
    fn only_value(&self, line: Line) -> Option<&str> {
        let cells = self.grid.cells(line).filter(|cell| !cell.is_empty());
        cells.dedup().exactly_one().ok()
    }
}

fn as_start(cell: &str) -> Option<f64> {
    let unix = numbers::plain(cell.as_bytes()).filter(|seconds| UNIX_SECONDS.contains(seconds));
    unix.or_else(|| timestamps::parse(cell))
}

/// `mV` for `(mV)`, `[mV]` or `'mV'`.
fn bare_unit(cell: &str) -> String {
    for (open, close) in [('(', ')'), ('[', ']'), ('\'', '\'')] {
        if let Some(unit) = cell
            .strip_prefix(open)
            .and_then(|rest| rest.strip_suffix(close))
        {
            return unit.trim().to_owned();
        }
    }
    cell.to_owned()
}
