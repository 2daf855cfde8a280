//! Named columns of cells: what recordings, tables and metadata are all read from.
//!
//! A frame keeps its cells as they were written, and gives a column a meaning only when a loader
//! asks for it. So a fault in a column that nothing uses is no error. What it guesses on the way is
//! kept as remarks, which the loader collects at the end.

mod ahead;
mod below_header;
mod build;
mod codes;
mod numeric;

pub(super) use build::TextLayout;

use super::dialect::MissingCodes;
use super::grid::{Grid, Line};
use super::times::TimeUnit;
use super::typed::{TypedColumn, Value};
use super::{Decimal, layout, numbers};
use crate::data::voltage::Voltage;
use crate::data::{Concern, Error, Note, Result, text};
use ahead::ParsedAhead;
use itertools::Itertools;
use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// The bytes of a cell that a message shows.
const SHOWN_BYTES: usize = 60;

pub struct Frame<'a> {
    /// Empty for a column that the header does not name.
    pub names: Vec<String>,
    pub has_header: bool,
    /// For each line of empty cells between the rows, the row after it.
    pub empty_lines: Vec<usize>,
    /// The samples a second that a line above the table gives.
    pub stated_rate: Option<f64>,
    /// By column, from a line below the header. It may be shorter than `names`.
    units: Vec<String>,
    codes: MissingCodes,
    /// Whether its serial dates count from 1904, as those of some workbooks do.
    pub(super) counts_from_1904: bool,
    /// Whether a comma in a number says nothing of the others, as in a workbook's cell of text.
    pub(super) has_lone_commas: bool,
    /// The sheet that was read, if its workbook has others that might have been meant.
    pub(super) guessed_sheet: Option<String>,
    /// Its lines are the rows of data.
    grid: Grid<'a>,
    /// By column, the values of those that are not text. Their cells in `grid` are empty.
    typed: Vec<Option<TypedColumn>>,
    parsed: ParsedAhead,
    pub(super) separator: Option<u8>,
    pub(super) given_decimal: Option<Decimal>,
    /// The decimal marks that the columns of numbers prove.
    proven_marks: OnceLock<Vec<Decimal>>,
    /// Sorted, since columns are read in parallel.
    remarks: Mutex<BTreeSet<Remark>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Remark {
    topic: Topic,
    concern: Concern,
    sentence: String,
    /// What follows the file's name, such as the number of rows that were left out.
    detail: String,
}

/// In the order in which remarks are given.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Topic {
    Dialect,
    Contents,
}

impl Frame<'_> {
    /// Parts from the bytes that it was read from.
    pub fn into_owned(self) -> Frame<'static> {
        Frame {
            names: self.names,
            has_header: self.has_header,
            empty_lines: self.empty_lines,
            stated_rate: self.stated_rate,
            units: self.units,
            codes: self.codes,
            counts_from_1904: self.counts_from_1904,
            has_lone_commas: self.has_lone_commas,
            guessed_sheet: self.guessed_sheet,
            grid: self.grid.into_owned(),
            typed: self.typed,
            parsed: self.parsed,
            separator: self.separator,
            given_decimal: self.given_decimal,
            proven_marks: self.proven_marks,
            remarks: self.remarks,
        }
    }

    pub fn len(&self) -> usize {
        self.grid.lines.len()
    }

    /// The number in the file of a row's line.
    pub fn line(&self, row: usize) -> u64 {
        self.grid.lines[row].number.into()
    }

    /// The columns that have a name.
    pub fn named(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.names.len()).filter(|&column| !self.names[column].is_empty())
    }

    /// The columns of exactly this name, or else of this name in any case. Failing both,
    /// `column5` is the fifth.
    fn matching(&self, name: &str) -> Vec<usize> {
        let exact = self
            .named()
            .filter(|&column| self.names[column] == name)
            .collect_vec();
        if !exact.is_empty() {
            return exact;
        }
        let alike = self
            .named()
            .filter(|&column| layout::same_name(&self.names[column], name))
            .collect_vec();
        if !alike.is_empty() {
            return alike;
        }
        Vec::from_iter(self.numbered(name))
    }

    fn numbered(&self, name: &str) -> Option<usize> {
        let number: usize = name.strip_prefix("column")?.parse().ok()?;
        (1..=self.names.len()).contains(&number).then(|| number - 1)
    }

    /// The header's name for a column, or else one like `column5`.
    pub fn name(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => format!("column{}", column + 1),
            name => name.to_owned(),
        }
    }

    /// From the line of units, or from a name such as `ecg (mV)`. Empty if the file does not give
    /// it.
    pub fn unit(&self, column: usize) -> &str {
        if let Some(unit) = self.units.get(column) {
            return unit;
        }
        let opened = self.names[column]
            .strip_suffix([')', ']'])
            .unwrap_or_default();
        let (_, unit) = opened.rsplit_once(['(', '[']).unwrap_or_default();
        // Brackets hold much else, such as `left`.
        let is_unit = Voltage::parse(unit).is_some() || TimeUnit::parse(unit).is_some();
        if is_unit { unit } else { "" }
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
                let hint = text::suggest(name, names, "columns");
                let error = Error::input(format!("there is no column `{name}`")).hint(hint);
                Err(match &self.guessed_sheet {
                    Some(sheet) => error.hint(format!(
                        "the sheet `{sheet}` was read; name another with `sheet`"
                    )),
                    None => error,
                })
            }
            [first, second, ..] => {
                let columns = format!("columns {} and {}", first + 1, second + 1);
                let message = format!("{columns} are both named `{name}`");
                let hint = format!(
                    "name the one to use as `column{}` or `column{}`, or rename one in the file",
                    first + 1,
                    second + 1
                );
                Err(Error::input(message).hint(hint))
            }
        }
    }

    /// Empty where the value is missing.
    #[inline(always)]
    pub fn text(&self, row: usize, column: usize) -> &str {
        let cell = self.written(row, column);
        if self.codes.has_number(cell, self.given_decimal) {
            ""
        } else {
            cell
        }
    }

    /// The same, but a number is never taken as a code for a missing value. Ids and times need
    /// that.
    #[inline(always)]
    pub fn written(&self, row: usize, column: usize) -> &str {
        let line = self.grid.lines[row];
        let cell = match self.typed_column(column) {
            Some(typed) => typed.text(typed_index(line)),
            None => self.grid.cell(line, column),
        };
        if numbers::is_missing(cell) || self.codes.has_word(cell) {
            ""
        } else {
            cell
        }
    }

    /// The first that is not missing.
    pub fn first_cell(&self, column: usize) -> &str {
        let mut cells = (0..self.len()).map(|row| self.written(row, column));
        cells.find(|cell| !cell.is_empty()).unwrap_or_default()
    }

    pub(super) fn is_typed(&self, column: usize) -> bool {
        self.typed_column(column).is_some()
    }

    pub fn texts(&self, column: usize) -> impl Iterator<Item = &str> {
        (0..self.len()).map(move |row| self.text(row, column))
    }

    #[inline(always)]
    fn typed_column(&self, column: usize) -> Option<&TypedColumn> {
        self.typed.get(column)?.as_ref()
    }

    /// The value in each row, unless the column is text.
    fn typed_values(&self, column: usize) -> Option<impl Iterator<Item = Value>> {
        let typed = self.typed_column(column)?;
        Some(
            self.grid
                .lines
                .iter()
                .map(|&line| typed.values[typed_index(line)]),
        )
    }

    /// The values of a typed column, NaN where missing, if `convert` takes them all. If it does
    /// not, reading the column's text will name the fault.
    pub(super) fn convert_typed(
        &self,
        column: usize,
        convert: impl Fn(Value) -> Option<f64>,
    ) -> Option<Vec<f64>> {
        let mut converted = Vec::new();
        for value in self.typed_values(column)? {
            converted.push(if value.is_missing() {
                f64::NAN
            } else {
                convert(value)?
            });
        }
        Some(converted)
    }

    /// An error that says what is wrong with a cell.
    pub fn fault(&self, row: usize, column: usize, what: &str) -> Error {
        let cell = shortened(self.written(row, column));
        let line = self.line(row);
        let name = self.name(column);
        Error::input(format!("line {line}: `{cell}` in column `{name}` {what}"))
    }

    /// Records something about the file, as a sentence that `in 3 files` can end.
    pub fn remark(&self, concern: Concern, sentence: impl AsRef<str>) {
        self.remark_with(concern, sentence, String::new());
    }

    /// The same, with a `detail` of this file, such as the number of rows that it lost.
    pub fn remark_with(&self, concern: Concern, sentence: impl AsRef<str>, detail: String) {
        self.remarks().insert(Remark {
            topic: Topic::Contents,
            concern,
            sentence: sentence.as_ref().to_owned(),
            detail,
        });
    }

    pub fn guess(&self, sentence: impl AsRef<str>) {
        self.remark(Concern::Guess, sentence);
    }

    /// Records how the text was read, as the first of the remarks.
    pub(super) fn describe_dialect(&self, sentence: String) {
        self.remarks().insert(Remark {
            topic: Topic::Dialect,
            concern: Concern::Guess,
            sentence,
            detail: String::new(),
        });
    }

    /// Takes what was guessed and left out in reading so far.
    pub fn notes(&self, file: &str) -> Vec<Note> {
        let remarks = Vec::from_iter(std::mem::take(&mut *self.remarks()));
        let mut notes = Vec::new();
        for alike in remarks.chunk_by(|a, b| a.sentence == b.sentence) {
            let detail = text::some(alike.iter().map(|remark| &remark.detail), 4);
            notes.push(super::file_note(
                alike[0].concern,
                &alike[0].sentence,
                file,
                &detail,
            ));
        }
        notes
    }

    fn remarks(&self) -> MutexGuard<'_, BTreeSet<Remark>> {
        self.remarks.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Where a typed column has the value of a line. The names are line 1, so line 2 has the first.
fn typed_index(line: Line) -> usize {
    line.number as usize - 2
}

/// As much of a cell as a message shows.
fn shortened(cell: &str) -> String {
    let shown = &cell[..cell.floor_char_boundary(SHOWN_BYTES)];
    let ellipsis = if shown.len() < cell.len() { "…" } else { "" };
    format!("{shown}{ellipsis}")
}
