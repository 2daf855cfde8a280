//! A table of text as people save it: the one reader of recordings, tables and metadata.

use super::grid::{Grid, Line};
use super::numbers::{self, Decimal};
use super::{decode, layout};
use crate::data::{Concern, Error, Note, Result, text};
use itertools::Itertools;
use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock, PoisonError};

/// A table may have this many cells for each that is written, the rest being ragged ends.
const MAX_PADDING: usize = 100;

/// Named columns of cells.
pub struct Frame<'a> {
    /// Empty for a column that the header does not name.
    pub names: Vec<String>,
    pub has_header: bool,
    /// For each line of empty cells between the rows, the row after it.
    pub empty_lines: Vec<usize>,
    /// Its lines are the rows of data.
    grid: Grid<'a>,
    pub(super) separator: Option<u8>,
    pub(super) given_decimal: Option<Decimal>,
    /// The decimal marks that the columns of numbers prove.
    proven: OnceLock<Vec<Decimal>>,
    /// Sorted, since columns are read in parallel. The flag is false for the one that comes first.
    remarks: Mutex<BTreeSet<(bool, Concern, String)>>,
}

impl<'a> Frame<'a> {
    /// `expected` are names that the caller will look for, which tell the header from the lines above it.
    pub fn read(bytes: &'a [u8], expected: &[&str], decimal: Option<Decimal>) -> Result<Self> {
        let (content, encoding) = match decode::unpacked(bytes)? {
            Cow::Borrowed(bytes) => decode::text_and_encoding(bytes)?,
            Cow::Owned(bytes) => {
                let (content, encoding) = decode::text_and_encoding(&bytes)?;
                (Cow::Owned(content.into_owned()), encoding)
            }
        };
        // Western words seldom have three accented letters in a row; those of other scripts always do.
        let is_garbled = encoding == "Windows-1252"
            && content
                .chars()
                .tuple_windows()
                .any(|(a, b, c)| ![a, b, c].iter().any(char::is_ascii));
        let declared = layout::declared_separator(&content);
        let separator = declared.unwrap_or_else(|| layout::separator(&content, expected, decimal));
        let mut grid = Grid::split(content, separator)?;
        grid.lines
            .drain(..usize::from(declared.is_some()).min(grid.lines.len()));
        let frame = Self::new(grid, expected, Some(separator), decimal)?;
        if is_garbled {
            frame.remark(
                Concern::Data,
                "Letters may be garbled, which saving as UTF-8 would mend,",
            );
        }
        let cells = layout::SEPARATORS.iter().find(|(own, _)| *own == separator);
        let cells = cells
            .map(|(_, name)| format!(" with {name} between cells"))
            .unwrap_or_default();
        frame.record((
            false,
            Concern::Guess,
            format!("The text was read as {encoding}{cells}"),
        ));
        Ok(frame)
    }

    /// The same for cells that are already apart, and whose numbers have decimal points.
    pub fn from_cells(rows: Vec<Vec<String>>, expected: &[&str]) -> Result<Self> {
        Self::new(
            Grid::from_cells(&rows)?,
            expected,
            None,
            Some(Decimal::Point),
        )
    }

    fn new(
        mut grid: Grid<'a>,
        expected: &[&str],
        separator: Option<u8>,
        decimal: Option<Decimal>,
    ) -> Result<Self> {
        let no_rows =
            || Error::input("the file has no rows of data").hint("remove it, or save it again");
        let (start, has_header) = layout::start(&grid, expected);
        let first = *grid.lines.get(start).ok_or_else(no_rows)?;
        let banner = grid.lines[..start]
            .iter()
            .filter(|&&line| grid.extent(line) > 0)
            .count();
        grid.lines.drain(..start + usize::from(has_header));
        let names = if has_header {
            grid.cells(first)
                .map(|cell| layout::name(cell).to_owned())
                .collect()
        } else {
            let width = grid
                .lines
                .iter()
                .map(|&line| grid.extent(line))
                .max()
                .unwrap_or(0);
            (1..=width)
                .map(|number| format!("column{number}"))
                .collect()
        };
        let (empty_lines, proven, remarks) = Default::default();
        let mut frame = Self {
            names,
            has_header,
            empty_lines,
            grid,
            separator,
            given_decimal: decimal,
            proven,
            remarks,
        };
        if banner > 0 {
            frame.guess(format!(
                "Reading began below {} of other text",
                text::count(banner, "line")
            ));
        }
        if !has_header {
            frame.guess("No header was found");
        }
        let written: usize = frame
            .grid
            .lines
            .iter()
            .map(|line| line.cells as usize)
            .sum();
        if frame.len().saturating_mul(frame.names.len()) > (written * MAX_PADDING).max(1 << 20) {
            let columns = text::count(frame.names.len(), "column");
            return Err(Error::input(format!(
                "the file has {columns}, but its lines hold few of them"
            ))
            .hint("look for a damaged line"));
        }
        frame.drop_other_lines();
        if frame.grid.lines.is_empty() {
            return Err(no_rows());
        }
        frame.check_widths()?;
        Ok(frame)
    }

    /// Drops the lines with nothing in any named column, and sentences and totals below the table.
    fn drop_other_lines(&mut self) {
        let named = self.named().collect_vec();
        let mut lines = std::mem::take(&mut self.grid.lines);
        let mut kept = 0;
        lines.retain(|&line| {
            let is_row = named.first() == Some(&0) && self.grid.opens_with_value(line)
                || named
                    .iter()
                    .any(|&column| !self.grid.cell(line, column).is_empty());
            if !is_row && kept > 0 && line.cells as usize >= named.len() {
                self.empty_lines.push(kept);
            }
            kept += usize::from(is_row);
            is_row
        });
        let is_footer = |line: &mut Line| {
            let first = self.grid.cell(*line, 0);
            let is_sentence =
                first.contains(' ') || !first.contains(char::is_alphanumeric) && !first.is_empty();
            let is_alone = self.grid.extent(*line) == 1 && is_sentence && !layout::is_value(first);
            let is_summary = ["total", "sum", "mean", "average"]
                .iter()
                .any(|word| first.eq_ignore_ascii_case(word))
                && named
                    .iter()
                    .any(|&column| self.grid.cell(*line, column).is_empty());
            named.len() > 1 && (is_alone || is_summary)
        };
        while lines.pop_if(is_footer).is_some() {
            self.remark(
                Concern::Data,
                "Text or totals below the last row were left out",
            );
        }
        self.empty_lines.retain(|&row| row < lines.len());
        self.grid.lines = lines;
    }

    /// Refuses a line whose cells may have slipped into the wrong columns.
    fn check_widths(&self) -> Result<()> {
        let width = self.names.len();
        let ends_in_numbers = OnceCell::new();
        for &line in self
            .grid
            .lines
            .iter()
            .filter(|line| line.cells as usize != width)
        {
            let extra = self.grid.cell(line, width);
            // A slip would have pushed a number out of the last column, and not a word.
            let is_remark = || {
                !numbers::is_number(extra)
                    && *ends_in_numbers.get_or_init(|| self.is_numeric(width - 1))
            };
            let hint = if self.separator == Some(b' ') {
                "with spaces between cells, write `NA` for a missing value, and quote a cell that holds a space"
            } else if !extra.is_empty() && self.separator.is_some() && !is_remark() {
                "quote a cell that holds the separator, or name every column in the header"
            } else {
                if (line.cells as usize) < width {
                    self.guess("The cells that short lines lack were taken as missing");
                }
                continue;
            };
            let cells = text::count(line.cells as usize, "cell");
            let columns = text::count(width, "column");
            return Err(Error::input(format!(
                "line {} has {cells}, but the table has {columns}",
                line.number
            ))
            .hint(hint));
        }
        let unnamed = self.names.iter().positions(String::is_empty).collect_vec();
        let holds_more = |&line: &Line| {
            line.cells as usize > width && self.grid.extent(line) > width
                || unnamed
                    .iter()
                    .any(|&column| !self.grid.cell(line, column).is_empty())
        };
        if self.grid.lines.iter().any(holds_more) {
            self.guess("Columns with no name were left out");
        }
        Ok(())
    }

    /// Parts from the bytes that it was read from.
    pub fn into_owned(self) -> Frame<'static> {
        let Self {
            names,
            has_header,
            empty_lines,
            grid,
            separator,
            given_decimal,
            proven,
            remarks,
        } = self;
        Frame {
            names,
            has_header,
            empty_lines,
            grid: grid.into_owned(),
            separator,
            given_decimal,
            proven,
            remarks,
        }
    }

    /// Records something about the file, as a sentence that `in 3 files` can end.
    pub fn remark(&self, concern: Concern, sentence: impl AsRef<str>) {
        self.record((true, concern, sentence.as_ref().to_owned()));
    }

    fn record(&self, remark: (bool, Concern, String)) {
        self.remarks
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(remark);
    }

    pub fn guess(&self, sentence: impl AsRef<str>) {
        self.remark(Concern::Guess, sentence);
    }

    /// What was guessed and left out in reading so far.
    pub fn notes(&self, file: &str) -> Vec<Note> {
        let note = |(_, concern, sentence)| Note {
            concern,
            text: format!("{sentence} in {{n:file}}"),
            item: file.into(),
        };
        std::mem::take(&mut *self.remarks.lock().unwrap_or_else(PoisonError::into_inner))
            .into_iter()
            .map(note)
            .collect()
    }

    pub fn len(&self) -> usize {
        self.grid.lines.len()
    }

    pub fn line(&self, row: usize) -> u64 {
        self.grid.lines[row].number.into()
    }

    /// The columns that have a name.
    pub fn named(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.names.len()).filter(|&column| !self.names[column].is_empty())
    }

    /// The columns of exactly this name, or else of this name in any case.
    fn matching(&self, name: &str) -> Vec<usize> {
        let exact = self
            .named()
            .filter(|&column| self.names[column] == name)
            .collect_vec();
        let alike = |&column: &usize| layout::same_name(&self.names[column], name);
        if exact.is_empty() {
            self.named().filter(alike).collect()
        } else {
            exact
        }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.matching(name).first().copied()
    }

    /// The one column of this name.
    pub fn column(&self, name: &str) -> Result<usize> {
        match self.matching(name)[..] {
            [column] => Ok(column),
            [] => {
                let names = self.named().map(|column| self.names[column].as_str());
                Err(Error::input(format!("there is no column `{name}`"))
                    .hint(text::suggest(name, names, "columns")))
            }
            [first, second, ..] => Err(Error::input(format!(
                "columns {} and {} are both named `{name}`",
                first + 1,
                second + 1
            ))
            .hint("rename one of them")),
        }
    }

    /// Empty where the value is missing.
    #[inline(always)]
    pub fn text(&self, row: usize, column: usize) -> &str {
        let cell = self.grid.cell(self.grid.lines[row], column);
        if numbers::is_missing(cell) { "" } else { cell }
    }

    pub fn texts(&self, column: usize) -> impl Iterator<Item = &str> {
        (0..self.len()).map(move |row| self.text(row, column))
    }

    /// An error that says what is wrong with a cell.
    pub fn fault(&self, row: usize, column: usize, what: &str) -> Error {
        let cell = self.text(row, column);
        let shown = &cell[..cell.floor_char_boundary(60)];
        let rest = if shown.len() < cell.len() { "…" } else { "" };
        Error::input(format!(
            "line {}: `{shown}{rest}` in column `{}` {what}",
            self.line(row),
            self.names[column]
        ))
    }

    /// Speeds up a caller that will ask for the numbers of most columns.
    pub fn parsed_ahead(mut self) -> Self {
        self.grid.parse_ahead(self.names.len());
        self
    }

    /// Whether at least half of the values that a column has are numbers.
    pub fn is_numeric(&self, column: usize) -> bool {
        let (mut numbers, mut given) = (0, 0);
        for row in 0..self.len() {
            let is_number = self.grid.plain_number(row, column).is_some()
                || numbers::is_number(self.text(row, column));
            numbers += usize::from(is_number);
            given += usize::from(is_number || !self.text(row, column).is_empty());
            if numbers.max(given - numbers) * 2 > self.len() {
                break;
            }
        }
        numbers > 0 && numbers * 2 >= given
    }

    /// Finite, or NaN where missing.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let (mut values, mut known) = (Vec::with_capacity(self.len()), None);
        for row in 0..self.len() {
            if known == Some(Decimal::Point)
                && let Some(number) = self.grid.plain_number(row, column)
            {
                values.push(number);
                continue;
            }
            let cell = self.text(row, column);
            values.push(match numbers::small_integer(cell) {
                Some(integer) => integer,
                None if cell.is_empty() => f64::NAN,
                None => {
                    let decimal = known.map_or_else(|| self.decimal(column), Ok)?;
                    known = Some(decimal);
                    self.number(row, column, decimal)?
                }
            });
        }
        Ok(values)
    }

    pub fn number(&self, row: usize, column: usize, decimal: Decimal) -> Result<f64> {
        let cell = self.text(row, column);
        let (what, hint) = match numbers::parse(cell, decimal) {
            Some(number) if number.is_finite() => return Ok(number),
            Some(_) => ("is infinite", "correct it, or leave the cell empty"),
            None if numbers::is_number(cell) => (
                "has the other decimal mark",
                "write all numbers with one mark, and set `decimal` to that one",
            ),
            None => ("is not a number", "correct it, or leave the cell empty"),
        };
        Err(self.fault(row, column, what).hint(hint))
    }

    /// The decimal mark of a column: as set, else as its own numbers prove, else as those of the other columns do.
    pub fn decimal(&self, column: usize) -> Result<Decimal> {
        if let Some(decimal) = self.given_decimal {
            return Ok(decimal);
        }
        let proof = |column| self.texts(column).find_map(numbers::evidence);
        let decimal = match proof(column) {
            Some(decimal) => decimal,
            None => {
                let either = self
                    .texts(column)
                    .position(|cell| cell.contains(['.', ',']) && numbers::is_number(cell));
                let Some(row) = either else {
                    return Ok(Decimal::Point);
                };
                let proven = self.proven.get_or_init(|| {
                    self.named()
                        .filter(|&column| self.is_numeric(column))
                        .filter_map(proof)
                        .unique()
                        .collect()
                });
                let has_comma = self.texts(column).any(|cell| cell.contains(','));
                match (&proven[..], self.separator) {
                    // Between commas, a quoted `1,2` may be a list, and must not turn `1.234` into thousands.
                    ([Decimal::Comma], Some(b',')) if has_comma => Decimal::Comma,
                    ([Decimal::Comma], separator) if separator != Some(b',') => Decimal::Comma,
                    ([Decimal::Point], _) => Decimal::Point,
                    // Semicolons are the sign of a country where `1.234` may be over a thousand.
                    ([], separator) if !has_comma && separator != Some(b';') => Decimal::Point,
                    _ => {
                        return Err(self
                            .fault(row, column, "could have a decimal mark or a thousands separator")
                            .hint("set `decimal` to `point` or `comma`; for a metadata file, `metadata.decimal`"));
                    }
                }
            }
        };
        self.guess(format!(
            "The decimal mark is a {}",
            if decimal == Decimal::Point {
                "point"
            } else {
                "comma"
            }
        ));
        Ok(decimal)
    }
}
