//! Makes a frame of a grid: takes its names, drops the lines that are no rows, and checks the rest.

use super::{Frame, typed_index};
use crate::data::{Concern, Error, Result, text};
use crate::formats::dialect::{Dialect, MissingCodes};
use crate::formats::grid::{Grid, Line};
use crate::formats::layout::{self, header, margins};
use crate::formats::numbers::{self, Decimal};
use crate::formats::timestamps;
use crate::formats::typed::{Column, TypedColumn, Value};
use itertools::Itertools;
use std::cell::LazyCell;
use std::collections::BTreeSet;

/// A table may always span this many cells. A larger one may have `MAX_PADDING` for each that is
/// written, the rest being ragged ends.
const SMALL_TABLE: usize = 1 << 20;
const MAX_PADDING: usize = 100;
/// The first cell of a line that sums up the rows.
const SUMMARIES: [&str; 4] = ["total", "sum", "mean", "average"];

/// What was found out about a table's text before it was cut into cells.
#[derive(Clone, Copy)]
pub struct TextLayout {
    pub separator: Option<u8>,
    pub decimal: Option<Decimal>,
    pub starts_with_quote: bool,
    /// The lines of a long banner that were passed over already.
    pub hidden_lines: usize,
}

impl TextLayout {
    /// Of cells that were never one text.
    pub fn of_cells(decimal: Option<Decimal>) -> Self {
        Self {
            separator: None,
            decimal,
            starts_with_quote: false,
            hidden_lines: 0,
        }
    }
}

impl<'a> Frame<'a> {
    /// From cells that are already apart. `decimal` is the mark of their numbers, if that is known.
    pub(in crate::formats) fn from_cells(
        rows: &[Vec<String>],
        expected: &[&str],
        dialect: &Dialect,
        decimal: Option<Decimal>,
    ) -> Result<Self> {
        let mut grid = Grid::default();
        for (row, number) in rows.iter().zip(1..).skip(dialect.skip_lines.unwrap_or(0)) {
            grid.push(row.iter().map(String::as_str), number)?;
        }
        Self::from_grid(grid, expected, dialect, TextLayout::of_cells(decimal))
    }

    /// From columns of equal length, each with its name.
    pub(in crate::formats) fn from_columns(
        columns: Vec<(String, Column)>,
        missing: &[String],
    ) -> Result<Self> {
        let height = columns.first().map_or(0, |(_, column)| column.len());
        let mut grid = Grid::default();
        grid.push(columns.iter().map(|(name, _)| name.as_str()), 1)?;
        for (row, number) in (0..height).zip(2..) {
            grid.push(columns.iter().map(|(_, column)| column.text(row)), number)?;
        }
        let mut frame = Self::new(
            grid,
            true,
            TextLayout::of_cells(Some(Decimal::Point)),
            missing,
        );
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
        dialect: &Dialect,
        text_layout: TextLayout,
    ) -> Result<Self> {
        let Some(start) = header::find(&grid, expected, dialect) else {
            return Err(match dialect.skip_lines {
                Some(1..) => Error::input("no line is left below `skip_lines`").hint("lower it"),
                _ => no_rows(),
            });
        };
        let banner = grid.lines.drain(..start.index).collect_vec();
        let banner_lines = banner.iter().filter(|&&line| grid.extent(line) > 0).count();
        let mut banner_texts = banner.iter().map(|&line| grid.cells(line).join(" "));
        let stated_rate = banner_texts.find_map(|line| margins::stated_rate(&line));
        let first_line = grid.lines[0].number;

        let mut frame = Self::new(grid, start.is_header, text_layout, &dialect.missing);
        frame.stated_rate = stated_rate;
        if text_layout.hidden_lines > 0 {
            frame.guess(format!(
                "Reading began at line {first_line}, below other text,"
            ));
        } else if banner_lines > 0 {
            let lines = text::count(banner_lines, "line");
            frame.guess(format!("Reading began below {lines} of other text"));
        }
        if start.is_header {
            frame.take_rest_of_header();
            frame.make_room_for_row_names(text_layout.starts_with_quote);
        } else if dialect.header.is_none() {
            frame.guess("No header was found");
        }
        frame.keep_only_rows()?;
        Ok(frame)
    }

    /// `grid` begins with the table's first line.
    fn new(
        mut grid: Grid<'a>,
        has_header: bool,
        text_layout: TextLayout,
        missing: &[String],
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
            stated_rate: None,
            units: Vec::new(),
            codes: MissingCodes::new(missing),
            counts_from_1904: false,
            has_lone_commas: false,
            guessed_sheet: None,
            grid,
            typed: Vec::new(),
            parsed: Default::default(),
            separator: text_layout.separator,
            given_decimal: text_layout.decimal,
            proven_marks: Default::default(),
            remarks: Default::default(),
        }
    }

    /// R's `write.table` begins each row with its name, and gives that column none in the header.
    /// It quotes the header unless it is told not to.
    fn make_room_for_row_names(&mut self, is_header_quoted: bool) {
        let lines = &self.grid.lines;
        let width = self.names.len() + 1;
        let is_one_short = lines.iter().all(|line| line.width() == width)
            && lines.iter().any(|&line| self.grid.extent(line) == width);
        if !is_one_short {
            return;
        }
        let row_names = lines.iter().map(|&line| self.grid.cell(line, 0));
        let are_counted = row_names
            .clone()
            .zip(1usize..)
            .all(|(name, row)| name.parse() == Ok(row));
        // Between commas, decimal commas would make every line too long in just this way.
        let is_from_r = is_header_quoted
            || self.separator == Some(b' ')
            || (are_counted && self.separator != Some(b','));
        if is_from_r && row_names.clone().all_unique() {
            self.names.insert(0, String::new());
            self.guess("The header is one cell short, so the first column was taken as row names");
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
        let unnamed = self.unnamed_columns();
        if unnamed > 0 {
            let sentence = "Columns with no name were left out";
            self.remark_with(Concern::Guess, sentence, text::count(unnamed, "column"));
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
        let lines = self.len();
        while let Some(&last) = self.grid.lines.last()
            && named.len() > 1
            && (self.is_sentence(last) || self.is_summary(last, named))
        {
            self.grid.lines.pop();
        }
        let rows = self.len();
        if rows < lines {
            let sentence = "Text or totals below the last row were left out";
            self.remark_with(Concern::Data, sentence, text::count(lines - rows, "line"));
        }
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
        let is_so_named = SUMMARIES
            .iter()
            .any(|word| first.eq_ignore_ascii_case(word));
        // Below a column of times, such a word is no row's id.
        let is_below_times = timestamps::is_time(self.grid.cell(self.grid.lines[0], 0));
        is_so_named && (is_below_times || named.iter().any(|&column| self.is_blank(line, column)))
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
        let error = Error::input(format!(
            "line {number} has {cells}, but the table has {columns}"
        ));
        let is_near_the_top = self
            .grid
            .lines
            .iter()
            .take(3)
            .any(|own| own.number == number);
        if is_near_the_top {
            error.hint("if the table begins further down, give the lines above it as `skip_lines`")
        } else {
            error
        }
    }

    /// How many columns hold something under an empty name, or past the last name.
    fn unnamed_columns(&self) -> usize {
        let unnamed = self.names.iter().positions(String::is_empty).collect_vec();
        let mut filled = BTreeSet::new();
        for &line in &self.grid.lines {
            let past_the_names = self.names.len()..line.width();
            let columns = unnamed.iter().copied().chain(past_the_names);
            filled.extend(columns.filter(|&column| !self.is_blank(line, column)));
        }
        filled.len()
    }
}

fn no_rows() -> Error {
    Error::input("the file has no rows of data").hint("remove it, or save it again")
}
