//! Text cut into rows of cells, before any of them has a meaning.

use crate::data::{Error, Result};
use rayon::prelude::*;
use std::borrow::Cow;

/// A line that is not empty, or several where a quoted cell spans them.
#[derive(Clone, Copy)]
pub struct Line {
    first_cell: u32,
    pub cells: u32,
    /// In the file, from 1.
    pub number: u32,
}

pub struct Grid<'a> {
    text: Cow<'a, str>,
    /// Where each cell begins in `text`. It ends one byte before the next.
    starts: Vec<u32>,
    pub lines: Vec<Line>,
    /// What `parse_ahead` found: for each block of lines, column after column, NaN for what is no plain number.
    parsed: Vec<Vec<f64>>,
}

/// The lines in such a block.
const BLOCK: usize = 128;

impl<'a> Grid<'a> {
    fn empty() -> Self {
        Self {
            text: Cow::default(),
            starts: vec![0],
            lines: Vec::new(),
            parsed: Vec::new(),
        }
    }

    /// A space as the separator stands for any run of spaces and tabs.
    pub fn split(text: Cow<'a, str>, separator: u8) -> Result<Self> {
        check_size(text.len())?;
        match separator {
            b' ' => Self::split(Cow::Owned(tabs_for_spaces(&text)), b'\t'),
            _ if text.contains('"') => Self::quoted(&text, separator),
            _ => Ok(Self::unquoted(text, separator)),
        }
    }

    pub fn from_cells(rows: &[Vec<String>]) -> Result<Self> {
        check_size(rows.iter().flatten().map(|cell| cell.len() + 1).sum())?;
        let mut grid = Self::empty();
        rows.iter()
            .zip(1..)
            .for_each(|(row, number)| grid.push(row.iter().map(String::as_str), number));
        Ok(grid)
    }

    pub fn into_owned(self) -> Grid<'static> {
        Grid {
            text: Cow::Owned(self.text.into_owned()),
            starts: self.starts,
            lines: self.lines,
            parsed: self.parsed,
        }
    }

    fn push<'c>(&mut self, cells: impl Iterator<Item = &'c str>, number: u32) {
        let (first_cell, text) = (self.starts.len() as u32 - 1, self.text.to_mut());
        for cell in cells {
            text.push_str(cell);
            text.push('\n');
            self.starts.push(text.len() as u32);
        }
        self.lines.push(Line {
            first_cell,
            cells: self.starts.len() as u32 - 1 - first_cell,
            number,
        });
    }

    /// Looks at 64 bytes at a time, and copies nothing.
    fn unquoted(text: Cow<'a, str>, separator: u8) -> Self {
        let bytes = text.as_bytes();
        let (mut starts, mut lines) = (
            Vec::with_capacity(bytes.len() / 8),
            Vec::with_capacity(bytes.len() / 24),
        );
        starts.push(0);
        let (mut first_cell, mut number) = (0, 1);
        let mut cut = inlined(
            #[inline(always)]
            |at: usize, byte: u8| {
                if byte == b'\r' && bytes.get(at + 1) == Some(&b'\n') {
                    return;
                }
                starts.push(at as u32 + 1);
                if byte != separator {
                    let cells = starts.len() - 1 - first_cell;
                    if cells > 1 || !matches!(bytes[starts[first_cell] as usize..at], [] | [b'\r'])
                    {
                        lines.push(Line {
                            first_cell: first_cell as u32,
                            cells: cells as u32,
                            number,
                        });
                    }
                    (first_cell, number) = (first_cell + cells, number + 1);
                }
            },
        );
        let (blocks, rest) = bytes.as_chunks::<64>();
        for (index, block) in blocks.iter().enumerate() {
            let mut found = ends_of_cells(block, separator);
            while found != 0 {
                let place = found.trailing_zeros() as usize % 64;
                cut(index * 64 + place, block[place]);
                found &= found - 1;
            }
        }
        for (at, &byte) in (blocks.len() * 64..).zip(rest.iter().chain(b"\n")) {
            if [separator, b'\n', b'\r'].contains(&byte) {
                cut(at, byte);
            }
        }
        Self {
            text,
            starts,
            lines,
            parsed: Vec::new(),
        }
    }

    fn quoted(text: &str, separator: u8) -> Result<Self> {
        let bytes = text.as_bytes();
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .from_reader(bytes);
        let (mut grid, mut record) = (Self::empty(), csv::StringRecord::new());
        let (mut counted, mut number) = (0, 1);
        while reader
            .read_record(&mut record)
            .map_err(|error| Error::input(error.to_string()))?
        {
            // The reader's own line numbers know nothing of CR and of blank lines.
            let mut begins = record.position().map_or(0, csv::Position::byte) as usize;
            begins += bytes[begins..]
                .iter()
                .take_while(|byte| matches!(byte, b'\r' | b'\n'))
                .count();
            let ends_line = |&at: &usize| {
                bytes[at] == b'\n' || bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
            };
            number += (counted..begins).filter(ends_line).count() as u32;
            counted = begins;
            // A stray quote swallows the lines after it, and the reader does not mind.
            let written = text
                .get(begins..reader.position().byte() as usize)
                .unwrap_or_default();
            let unclosed =
                |cell: &str| !written.contains(&format!("\"{}\"", cell.replace('"', "\"\"")));
            if record
                .iter()
                .any(|cell| cell.contains(['\n', '\r']) && unclosed(cell))
            {
                return Err(Error::input(format!(
                    "line {number}: a quote is opened and not closed"
                ))
                .hint("close it, or remove it"));
            }
            grid.push(record.iter().map(without_padded_quotes), number);
        }
        Ok(grid)
    }

    /// Whether a line's first cell starts with a letter or a digit, which is quicker to tell than what it holds.
    #[inline(always)]
    pub fn opens_with_value(&self, line: Line) -> bool {
        line.cells > 0
            && self
                .text
                .as_bytes()
                .get(self.starts[line.first_cell as usize] as usize)
                .is_some_and(u8::is_ascii_alphanumeric)
    }

    /// Without its padding, and empty past the end of the line.
    #[inline(always)]
    pub fn cell(&self, line: Line, column: usize) -> &str {
        if column >= line.cells as usize {
            return "";
        }
        let index = line.first_cell as usize + column;
        let cell = &self.text[self.starts[index] as usize..self.starts[index + 1] as usize - 1];
        match cell.as_bytes() {
            [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => cell,
            _ => cell.trim_matches(|letter: char| {
                letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{1a}')
            }),
        }
    }

    /// Finds the plain numbers of `width` columns line by line, once `lines` is final. Going down one column of a wide
    /// file after another would wait on memory for every cell.
    pub fn parse_ahead(&mut self, width: usize) {
        let block = |lines: &[Line]| {
            let mut values = vec![f64::NAN; BLOCK * width];
            for (row, &line) in lines.iter().enumerate() {
                for column in 0..width.min(line.cells as usize) {
                    values[column * BLOCK + row] = self.parse(line, column).unwrap_or(f64::NAN);
                }
            }
            values
        };
        if self.lines.len() >= BLOCK {
            self.parsed = self.lines.par_chunks(BLOCK).map(block).collect();
        }
    }

    /// The value of a cell of the line at `row`, if it is one that `numbers::plain` takes.
    #[inline(always)]
    pub fn plain_number(&self, row: usize, column: usize) -> Option<f64> {
        match self.parsed.get(row / BLOCK) {
            Some(block) => {
                Some(block[column * BLOCK + row % BLOCK]).filter(|value| !value.is_nan())
            }
            None => self.parse(self.lines[row], column),
        }
    }

    #[inline(always)]
    fn parse(&self, line: Line, column: usize) -> Option<f64> {
        super::numbers::plain(self.cell(line, column))
    }

    pub fn cells(&self, line: Line) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..line.cells as usize).map(move |column| self.cell(line, column))
    }

    /// The number of cells up to the last that holds something.
    pub fn extent(&self, line: Line) -> usize {
        self.cells(line)
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }
}

/// Places are kept in 32 bits.
fn check_size(bytes: usize) -> Result<()> {
    match bytes < u32::MAX as usize - 1 {
        true => Ok(()),
        false => Err(
            Error::input("the file holds more than the limit of 4 GiB of text")
                .hint("split it into several"),
        ),
    }
}

/// A bit for each byte that is the separator or ends a line.
#[inline(always)]
fn ends_of_cells(block: &[u8; 64], separator: u8) -> u64 {
    let mut flags = [0u8; 64];
    for (flag, &byte) in flags.iter_mut().zip(block) {
        *flag = u8::from(byte == separator) | u8::from(byte == b'\n') | u8::from(byte == b'\r');
    }
    // The product gathers the lowest bit of each of eight bytes in its top byte.
    let gathered =
        |word: &[u8; 8]| u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags
        .as_chunks()
        .0
        .iter()
        .rev()
        .fold(0, |bits, word| bits << 8 | gathered(word))
}

/// Only a closure that is an argument may ask to be inlined.
fn inlined<F>(closure: F) -> F {
    closure
}

/// The reader leaves the quotes on the second cell of `a, "b"`.
fn without_padded_quotes(cell: &str) -> &str {
    let inside = || {
        cell.strip_prefix(' ')?
            .trim()
            .strip_prefix('"')?
            .strip_suffix('"')
    };
    inside().unwrap_or(cell)
}

fn tabs_for_spaces(text: &str) -> String {
    let mut tabbed = String::with_capacity(text.len());
    let (mut quoted, mut pending) = (false, false);
    for letter in text.chars() {
        match letter {
            ' ' | '\t' if !quoted => {
                pending = !tabbed.is_empty() && !tabbed.ends_with(['\n', '\r'])
            }
            '\n' | '\r' => {
                (quoted, pending) = (false, false);
                tabbed.push(letter);
            }
            _ => {
                tabbed.extend(std::mem::take(&mut pending).then_some('\t'));
                quoted ^= letter == '"';
                tabbed.push(letter);
            }
        }
    }
    tabbed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn parsing_ahead_gives_what_each_cell_does() {
        let mut random = Random::new(1, "ahead", &[]);
        let pieces = ["1.5", "-20.25", "7", ",", ",", ",", "x", "\n"];
        let text: String = (0..5000)
            .map(|_| pieces[random.below(pieces.len())])
            .collect();
        let mut grid = Grid::unquoted(Cow::Borrowed(&text), b',');
        let all = |grid: &Grid| {
            (0..grid.lines.len() * 6)
                .map(|cell| grid.plain_number(cell / 6, cell % 6))
                .collect::<Vec<_>>()
        };
        let plain = all(&grid);
        grid.parse_ahead(6);
        assert!(grid.parsed.len() > 2 && plain.iter().flatten().count() > 100);
        assert_eq!(all(&grid), plain);
    }

    #[test]
    fn the_scan_agrees_with_the_csv_crate() {
        let mut random = Random::new(1, "grid", &[]);
        let pieces = ["a", "12", "é", "¬", ",", ",", " ", "\n", "\r\n", "\r", "-"];
        let rows = |grid: Grid| -> Vec<(u32, Vec<String>)> {
            grid.lines
                .iter()
                .map(|&line| (line.number, grid.cells(line).map(String::from).collect()))
                .collect()
        };
        for _ in 0..500 {
            let text: String = (0..random.below(40))
                .map(|_| pieces[random.below(pieces.len())])
                .collect();
            let plain = rows(Grid::quoted(&text, b',').unwrap());
            assert_eq!(
                rows(Grid::unquoted(Cow::Borrowed(&text), b',')),
                plain,
                "{text:?}"
            );
        }
    }
}
