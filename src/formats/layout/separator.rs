//! Finds what separates the cells of a text.

use super::{SAMPLE_LINES, count_names, is_value};
use crate::formats::grid::Grid;
use crate::formats::numbers::{self, Decimal};
use itertools::Itertools;
use std::borrow::Cow;
use std::cmp::Reverse;

/// Of very long lines, this many will do, once they fill `SAMPLE_BYTES`.
const MIN_SAMPLE_LINES: usize = 10;
const SAMPLE_BYTES: usize = 1 << 16;

/// Each with its name, in the order of preference.
const SEPARATORS: [(u8, &str); 5] = [
    (b'\t', "tabs"),
    (b';', "semicolons"),
    (b',', "commas"),
    (b'|', "bars"),
    (b' ', "spaces"),
];
/// For a file of one column: ASCII's unit separator, which no text holds.
const NO_SEPARATOR: u8 = 0x1f;
const LINE_ENDS: [char; 2] = ['\n', '\r'];

/// A separator, and the sample as it splits it.
struct Candidate<'a> {
    separator: u8,
    grid: Grid<'a>,
}

/// What the user is told that a separator is, such as `commas`.
pub fn name(separator: u8) -> Option<&'static str> {
    let (_, name) = SEPARATORS.iter().find(|(known, _)| *known == separator)?;
    Some(name)
}

/// The separator that a first line such as `sep=;` names.
pub fn declared(text: &str) -> Option<u8> {
    let text = text.strip_prefix('"').unwrap_or(text);
    let (key, rest) = text.as_bytes().split_at_checked("sep=".len())?;
    let separator = *rest.first()?;
    let is_printable = matches!(separator, b'\t' | b' '..=b'~');
    (key.eq_ignore_ascii_case(b"sep=") && is_printable).then_some(separator)
}

/// Of the separators that split most lines, the one that shows the most `expected` names, and then
/// the one that leaves the fewest cells that look unsplit.
pub fn detect(text: &str, expected: &[&str], decimal: Option<Decimal>) -> u8 {
    let sample = mask_quoted(sample(text));
    let mut candidates = Vec::new();
    for (separator, _) in SEPARATORS {
        candidates.extend(Candidate::new(&sample, separator));
    }
    // Spaces stand for tabs too, so they would split whatever tabs do.
    if candidates
        .iter()
        .any(|candidate| candidate.separator == b'\t')
    {
        candidates.retain(|candidate| candidate.separator != b' ');
    }
    let best = candidates.iter().min_by_key(|candidate| {
        (
            Reverse(candidate.names_shown(expected)),
            candidate.unsplit_cells(),
        )
    });
    match best.map(|best| best.separator) {
        Some(b',') if is_one_column(&sample, decimal) => NO_SEPARATOR,
        Some(separator) => separator,
        None => NO_SEPARATOR,
    }
}

impl<'a> Candidate<'a> {
    /// `None` if the separator does not make a table of the sample.
    fn new(sample: &'a str, separator: u8) -> Option<Self> {
        if !sample.as_bytes().contains(&separator) {
            return None;
        }
        let grid = Grid::split(Cow::Borrowed(sample), separator).ok()?;
        let candidate = Self { separator, grid };
        (candidate.splits_most_lines() || candidate.is_ragged()).then_some(candidate)
    }

    fn splits_most_lines(&self) -> bool {
        let late = super::later_half(&self.grid.lines);
        let split = late.iter().filter(|line| line.width() > 1).count();
        split * 2 >= late.len().max(1)
    }

    /// Where the ends are ragged, the first line may be the only one that is whole.
    fn is_ragged(&self) -> bool {
        let lines = &self.grid.lines;
        let starts_wide = lines.first().is_some_and(|line| line.width() > 2);
        let mut late_cells = super::later_half(lines)
            .iter()
            .flat_map(|&line| self.grid.cells(line));
        self.separator != b' ' && starts_wide && !late_cells.any(|cell| cell.contains([' ', '\t']))
    }

    /// The most `expected` names that one line holds.
    fn names_shown(&self, expected: &[&str]) -> Option<usize> {
        let lines = self.grid.lines.iter();
        lines
            .map(|&line| count_names(&self.grid, line, expected))
            .max()
    }

    fn unsplit_cells(&self) -> usize {
        let cells = self
            .grid
            .lines
            .iter()
            .flat_map(|&line| self.grid.cells(line));
        cells.filter(|cell| looks_unsplit(cell)).count()
    }
}

fn looks_unsplit(cell: &str) -> bool {
    let holds_separator = cell.contains(['\t', ';', ',', '|']);
    let is_several_numbers = cell.contains(' ') && cell.split(' ').all(numbers::is_number);
    (holds_separator || is_several_numbers) && !is_value(cell)
}

/// The first lines of a text. Empty ones do not count.
fn sample(text: &str) -> &str {
    let mut lines = 0;
    for (end, _) in text.match_indices(LINE_ENDS) {
        let before = &text[..end];
        if before.ends_with(LINE_ENDS) {
            continue;
        }
        lines += 1;
        if lines >= SAMPLE_LINES || (lines >= MIN_SAMPLE_LINES && end > SAMPLE_BYTES) {
            return before;
        }
    }
    text
}

/// The sample without its quotes, and with `_` for each separator between them.
fn mask_quoted(sample: &str) -> String {
    let pieces = sample.split('"').collect_vec();
    let has_unpaired_quote = pieces.len().is_multiple_of(2);
    if has_unpaired_quote {
        return pieces.concat();
    }
    let mut masked = String::with_capacity(sample.len());
    for (index, piece) in pieces.into_iter().enumerate() {
        let is_quoted = index % 2 == 1;
        if is_quoted {
            masked += &piece.replace(['\t', ';', ',', '|', ' ', '\n', '\r'], "_");
        } else {
            masked += piece;
        }
    }
    masked
}

/// Whether lines like `1,5` are one number each, as a header of one name or `decimal` says.
fn is_one_column(sample: &str, decimal: Option<Decimal>) -> bool {
    let mut upwards = sample.rsplit(LINE_ENDS).map(str::trim);
    let last_text = upwards.find(|line| !numbers::is_missing(line) && !numbers::is_number(line));
    let Some(header) = last_text else {
        return decimal == Some(Decimal::Comma);
    };
    let last_line = sample.trim_end().rsplit(LINE_ENDS).next().unwrap_or("");
    let has_numbers_below = last_line.trim() != header;
    has_numbers_below && !header.contains(',') && !header.starts_with('#')
}
