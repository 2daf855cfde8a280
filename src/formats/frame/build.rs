//! Makes a frame of a grid: takes its names, drops the lines that are no rows, and checks the rest.

use super::{Frame, typed_index};
use crate::data::{Concern, Error, Result, text};
use crate::formats::grid::{Grid, Line};
use crate::formats::layout::{self, header};
use crate::formats::numbers::{self, Decimal};
use crate::formats::typed::{Column, TypedColumn, Value};
use itertools::Itertools;
use std::cell::LazyCell;

/// A table may always span this many cells. A larger one may have `MAX_PADDING` for each that is
/// written, the rest being ragged ends.
const SMALL_TABLE: usize = 1 << 20;
const MAX_PADDING: usize = 100;
/// The first cell of a line that sums up the rows.
const SUMMARIES: [&str; 4] = ["total", "sum", "mean", "average"];

impl<'a> Frame<'a> {
    /// From cells that are already apart, and whose numbers have decimal points.
    pub fn from_cells(rows: Vec<Vec<String>>, expected: &[&str]) -> Result<Self> {
        let mut grid = Grid::default();
        for (row, number) in rows.iter().zip(1..) {
            grid.push(row.iter().map(String::as_str), number)?;
        }
        Self::from_grid(grid, expected, None, Some(Decimal::Point))
    }

    /// From columns of equal length, each with its name.
    #[cfg_attr(not(feature = "polars"), allow(dead_code))]
    pub(in crate::formats) fn from_columns(columns: Vec<(String, Column)>) -> Result<Self> {
        let height = columns.first().map_or(0, |(_, column)| column.len());
        let mut grid = Grid::default();
        grid.push(columns.iter().map(|(name, _)| name.as_str()), 1)?;
        for (row, number) in (0..height).zip(2..) {
            grid.push(columns.iter().map(|(_, column)| column.text(row)), number)?;
        }
        let mut frame = Self::new(grid, true, None, Some(Decimal::Point));
        for (_, column) in columns {
            frame.typed.push(match column {
                Column::Text(_) => None,
                Column::Typed(values) => Some(TypedColumn::new(values)),
            });
        }
        frame.keep_only_rows()?;
        Ok(frame)
    }

    pub(in crate::formats) fn from_grid(
        mut grid: Grid<'a>,
        expected: &[&str],
        separator: Option<u8>,
        decimal: Option<Decimal>,
    ) -> Result<Self> {
        if grid.lines.is_empty() {
            return Err(no_rows());
        }
        let start = header::find(&grid, expected);
        let banner = grid.lines.drain(..start.index).collect_vec();
        let banner_lines = banner.iter().filter(|&&line| grid.extent(line) > 0).count();

        let mut frame = Self::new(grid, start.is_header, separator, decimal);
        if banner_lines > 0 {
            let lines = text::count(banner_lines, "line");
            frame.guess(format!("Reading began below {lines} of other text"));
        }
        if !start.is_header {
            frame.guess("No header was found");
        }
        frame.keep_only_rows()?;
        Ok(frame)
    }

    /// `grid` begins with the table's first line.
    fn new(
        mut grid: Grid<'a>,
        has_header: bool,
        separator: Option<u8>,
        given_decimal: Option<Decimal>,
    ) -> Self {
        let names = if has_header {
            let header = grid.lines.remove(0);
            grid.cells(header)
                .map(|cell| layout::name(cell).to_owned())
                .collect()
        } else {
            let extents = grid.lines.iter().map(|&line| grid.extent(line));
            let width = extents.max().unwrap_or(0);
            (1..=width)
                .map(|number| format!("column{number}"))
                .collect()
        };
        Self {
            names,
            has_header,
            empty_lines: Vec::new(),
            grid,
            typed: Vec::new(),
            parsed: Default::default(),
            separator,
            given_decimal,
            proven_marks: Default::default(),
            remarks: Default::default(),
        }
    }

    fn keep_only_rows(&mut self) -> Result<()> {
        self.check_padding()?;
        let named = self.named().collect_vec();
        self.drop_empty_lines(&named);
        self.drop_footer(&named);
        if self.grid.lines.is_empty() {
            return Err(no_rows());
        }
        self.check_widths()?;
        if self.has_unnamed_cells() {
            self.guess("Columns with no name were left out");
        }
        Ok(())
    }

    /// Refuses a small file that one very long line would make a huge table.
    fn check_padding(&self) -> Result<()> {
        let written: usize = self.grid.lines.iter().map(|line| line.width()).sum();
        let spanned = self.len().saturating_mul(self.names.len());
        if spanned > SMALL_TABLE.max(written * MAX_PADDING) {
            let columns = text::count(self.names.len(), "column");
            let message = format!("the file has {columns}, but its lines hold few of them");
            return Err(Error::input(message).hint("look for a damaged line"));
        }
        Ok(())
    }

    /// Whether a cell holds nothing at all, not even `NA`.
    fn is_blank(&self, line: Line, column: usize) -> bool {
        match self.typed_column(column) {
            Some(typed) => matches!(typed.values[typed_index(line)], Value::Null),
            None => self.grid.cell(line, column).is_empty(),
        }
    }

    /// Drops the lines with nothing in any `named` column.
    fn drop_empty_lines(&mut self, named: &[usize]) {
        let mut rows = Vec::with_capacity(self.len());
        for &line in &self.grid.lines {
            if named.iter().any(|&column| !self.is_blank(line, column)) {
                rows.push(line);
            } else if !rows.is_empty() && line.width() >= named.len() {
                self.empty_lines.push(rows.len());
            }
        }
        self.grid.lines = rows;
    }

    /// Drops sentences and totals below a table of several columns.
    fn drop_footer(&mut self, named: &[usize]) {
        while let Some(&last) = self.grid.lines.last()
            && named.len() > 1
            && (self.is_sentence(last) || self.is_summary(last, named))
        {
            self.grid.lines.pop();
            self.remark(
                Concern::Data,
                "Text or totals below the last row were left out",
            );
        }
        let rows = self.len();
        self.empty_lines.retain(|&row| row < rows);
    }

    /// Whether a line has only one cell, of several words or of signs such as `-----`.
    fn is_sentence(&self, line: Line) -> bool {
        let first = self.grid.cell(line, 0);
        let is_alone = (1..line.width()).all(|column| self.is_blank(line, column));
        let is_signs = !first.is_empty() && !first.contains(char::is_alphanumeric);
        is_alone && (first.contains(' ') || is_signs) && !layout::is_value(first)
    }

    fn is_summary(&self, line: Line, named: &[usize]) -> bool {
        let first = self.grid.cell(line, 0);
        SUMMARIES
            .iter()
            .any(|word| first.eq_ignore_ascii_case(word))
            && named.iter().any(|&column| self.is_blank(line, column))
    }

    /// Refuses a line whose cells may have slipped into the wrong columns.
    fn check_widths(&self) -> Result<()> {
        let width = self.names.len();
        let ends_in_numbers = LazyCell::new(|| self.is_numeric(width - 1));
        for &line in &self.grid.lines {
            if line.width() == width {
                continue;
            }
            if self.separator == Some(b' ') {
                let hint = "with spaces between cells, write `NA` for a missing value, and quote \
                    a cell that holds a space";
                return Err(self.wrong_width(line).hint(hint));
            }
            if line.width() < width {
                self.guess("The cells that short lines lack were taken as missing");
                continue;
            }
            let extra = self.grid.cell(line, width);
            if extra.is_empty() || self.separator.is_none() {
                continue;
            }
            // A slip would have pushed a number out of the last column, and not a word.
            let is_comment = !numbers::is_number(extra) && *ends_in_numbers;
            if !is_comment {
                let hint = "quote a cell that holds the separator, or name every column in the \
                    header";
                return Err(self.wrong_width(line).hint(hint));
            }
        }
        Ok(())
    }

    fn wrong_width(&self, line: Line) -> Error {
        let number = line.number;
        let cells = text::count(line.width(), "cell");
        let columns = text::count(self.names.len(), "column");
        Error::input(format!(
            "line {number} has {cells}, but the table has {columns}"
        ))
    }

    /// Whether a row holds something under an empty name, or past the last name.
    fn has_unnamed_cells(&self) -> bool {
        let unnamed = self.names.iter().positions(String::is_empty).collect_vec();
        self.grid.lines.iter().any(|&line| {
            let past_the_names = self.names.len()..line.width();
            let mut columns = unnamed.iter().copied().chain(past_the_names);
            columns.any(|column| !self.is_blank(line, column))
        })
    }
}

fn no_rows() -> Error {
    Error::input("the file has no rows of data").hint("remove it, or save it again")
}
