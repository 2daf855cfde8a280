//! Text cut into rows of cells, before any of them has a meaning.

mod unquoted;

use crate::data::{Error, Result};
use std::borrow::Cow;

const BYTE_ORDER_MARK: char = '\u{feff}';
/// DOS ended a file with this.
const END_OF_FILE: char = '\u{1a}';

/// A line that is not empty, or several where a quoted cell spans them.
#[derive(Clone, Copy)]
pub struct Line {
    /// An index into `Grid::starts`.
    first_cell: u32,
    cells: u32,
    /// In the file, from 1.
    pub number: u32,
}

impl Line {
    /// The number of cells, empty ones included.
    pub fn width(self) -> usize {
        self.cells as usize
    }
}

#[derive(Default)]
pub struct Grid<'a> {
    /// The cells, with one byte between neighbours.
    text: Cow<'a, str>,
    /// For each line, where each cell begins in `text`, and then where one more would.
    starts: Vec<u32>,
    pub lines: Vec<Line>,
}

impl<'a> Grid<'a> {
    /// A space as the separator stands for any run of spaces and tabs.
    pub fn split(text: Cow<'a, str>, separator: u8) -> Result<Self> {
        check_size(text.len())?;
        if separator == b' ' {
            return Self::split(Cow::Owned(tabs_for_spaces(&text)), b'\t');
        }
        if text.contains('"') {
            Self::quoted(&text, separator)
        } else {
            Ok(unquoted::split(text, separator))
        }
    }

    /// Takes any text, through the `csv` crate, and copies its cells.
    fn quoted(text: &str, separator: u8) -> Result<Self> {
        let bytes = text.as_bytes();
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .from_reader(bytes);
        let mut record = csv::StringRecord::new();
        let mut grid = Self::default();
        let mut number = 1;
        let mut previous_start = 0;
        while reader.read_record(&mut record).map_err(unreadable)? {
            let position = record.position().map_or(0, csv::Position::byte);
            let start = skip_line_ends(bytes, position as usize);
            number += count_line_ends(&bytes[previous_start..start]);
            previous_start = start;

            let end = reader.position().byte() as usize;
            let written = text.get(start..end).unwrap_or_default();
            if record.iter().any(|cell| is_unclosed(cell, written)) {
                let message = format!("line {number}: a quote is opened and not closed");
                return Err(Error::input(message).hint("close it, or remove it"));
            }
            grid.push(record.iter().map(without_padded_quotes), number)?;
        }
        Ok(grid)
    }

    /// Adds a line with a copy of `cells`.
    pub fn push<'c>(&mut self, cells: impl Iterator<Item = &'c str>, number: u32) -> Result<()> {
        let first_cell = self.starts.len();
        self.starts.push(self.text.len() as u32);
        let text = self.text.to_mut();
        for cell in cells {
            text.push_str(cell);
            text.push('\n');
            self.starts.push(text.len() as u32);
        }
        self.end_line(first_cell, number);
        check_size(self.text.len())
    }

    /// Makes a line of the `starts` from `first_cell` on.
    fn end_line(&mut self, first_cell: usize, number: u32) {
        let cells = self.starts.len() - first_cell - 1;
        self.lines.push(Line {
            first_cell: first_cell as u32,
            cells: cells as u32,
            number,
        });
    }

    pub fn into_owned(self) -> Grid<'static> {
        Grid {
            text: Cow::Owned(self.text.into_owned()),
            starts: self.starts,
            lines: self.lines,
        }
    }

    /// Without its padding, and empty past the end of the line.
    #[inline(always)]
    pub fn cell(&self, line: Line, column: usize) -> &str {
        if column >= line.width() {
            return "";
        }
        let index = line.first_cell as usize + column;
        let start = self.starts[index] as usize;
        let end = self.starts[index + 1] as usize - 1;
        trim(&self.text[start..end])
    }

    pub fn cells(&self, line: Line) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..line.width()).map(move |column| self.cell(line, column))
    }

    /// The number of cells up to the last that holds something.
    pub fn extent(&self, line: Line) -> usize {
        let last = self.cells(line).rposition(|cell| !cell.is_empty());
        last.map_or(0, |last| last + 1)
    }
}

fn unreadable(cause: csv::Error) -> Error {
    Error::input(cause.to_string())
}

/// Positions are kept in 32 bits.
fn check_size(bytes: usize) -> Result<()> {
    if bytes >= u32::MAX as usize - 1 {
        let message = "the file holds more than the limit of 4 GiB of text";
        return Err(Error::input(message).hint("split it into several"));
    }
    Ok(())
}

/// The first position, from `start` on, that is not part of a line's end.
fn skip_line_ends(bytes: &[u8], start: usize) -> usize {
    let ends = bytes[start..]
        .iter()
        .take_while(|byte| matches!(byte, b'\r' | b'\n'));
    start + ends.count()
}

/// Counts LF, CRLF and CR alike. The reader's own line numbers know nothing of CR and of blank
/// lines.
fn count_line_ends(bytes: &[u8]) -> u32 {
    let mut count = 0;
    for (index, &byte) in bytes.iter().enumerate() {
        if byte == b'\n' || (byte == b'\r' && bytes.get(index + 1) != Some(&b'\n')) {
            count += 1;
        }
    }
    count
}

/// A stray quote swallows the lines after it, and the reader does not mind. So a cell that spans
/// lines must be found between two quotes in its record as `written`.
fn is_unclosed(cell: &str, written: &str) -> bool {
    cell.contains(['\n', '\r']) && !written.contains(&format!("\"{}\"", cell.replace('"', "\"\"")))
}

#[inline(always)]
fn trim(cell: &str) -> &str {
    // Nearly all cells begin and end in visible ASCII, which needs no decoding to tell.
    if let [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] = cell.as_bytes() {
        return cell;
    }
    cell.trim_matches(is_padding)
}

fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, BYTE_ORDER_MARK | END_OF_FILE | '\0')
}

/// The reader leaves the quotes on the second cell of `a, "b"`.
fn without_padded_quotes(cell: &str) -> &str {
    if cell.starts_with(' ')
        && let Some(opened) = cell.trim().strip_prefix('"')
        && let Some(inside) = opened.strip_suffix('"')
    {
        return inside;
    }
    cell
}

/// Puts one tab for each run of spaces and tabs between two cells, and drops the runs at the ends
/// of a line.
fn tabs_for_spaces(text: &str) -> String {
    let mut tabbed = String::with_capacity(text.len());
    let mut is_quoted = false;
    let mut owes_tab = false;
    for letter in text.chars() {
        if matches!(letter, ' ' | '\t') && !is_quoted {
            owes_tab = !tabbed.is_empty() && !tabbed.ends_with(['\n', '\r']);
            continue;
        }
        if matches!(letter, '\n' | '\r') {
            is_quoted = false;
        } else if owes_tab {
            tabbed.push('\t');
        }
        if letter == '"' {
            is_quoted = !is_quoted;
        }
        owes_tab = false;
        tabbed.push(letter);
    }
    tabbed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    fn numbered_rows(grid: &Grid) -> Vec<(u32, Vec<String>)> {
        let lines = grid.lines.iter();
        lines
            .map(|&line| (line.number, grid.cells(line).map(String::from).collect()))
            .collect()
    }

    #[test]
    fn unquoted_text_is_cut_as_the_csv_crate_cuts_it() {
        let mut random = Random::new(1, "grid", &[]);
        let pieces = ["a", "12", "é", "¬", ",", ",", " ", "\n", "\r\n", "\r", "-"];
        for _ in 0..500 {
            let text: String = (0..random.below(200))
                .map(|_| pieces[random.below(pieces.len())])
                .collect();
            let scanned = unquoted::split(Cow::Borrowed(&text), b',');
            let plain = Grid::quoted(&text, b',').unwrap();
            assert_eq!(numbered_rows(&scanned), numbered_rows(&plain), "{text:?}");
        }
    }
}
