//! The rest of a long file whose first lines were read in the usual way, in one pass and without a
//! grid of cells. `docs/dependencies.md` has the time that this saves over the `csv` crate.
//!
//! It takes only what most loggers write: a time such as `2003-03-18 15:00:00` first, and then
//! plain cells, the same number on every line. At anything else it gives up, and the whole file
//! goes to `Frame`. So it reports no faults of its own, and what it gives is what `Frame` would.

use super::numbers::{self, Decimal};
use super::{Frame, timestamps};
use itertools::Itertools;

/// The rows below the header: more than are looked at to find the separator and the header.
const HEAD_ROWS: usize = 120;
const DATE_BYTES: usize = "2003-03-18 ".len();
const CLOCK_BYTES: usize = "15:00:00".len();

pub struct Tail {
    pub times: Vec<f64>,
    /// For each column of the file; empty for those that were not asked for.
    pub columns: Vec<Vec<f64>>,
}

/// How the cells of a column are read.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Skipped,
    /// The head has not settled a decimal point, so only digits are taken.
    Counts,
    /// The head has settled that its decimal mark is a point.
    Decimals,
}

/// The first lines of a file and the others, if there are others.
pub fn divide(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let last_line_feed = bytes
        .iter()
        .positions(|&byte| byte == b'\n')
        .nth(HEAD_ROWS)?;
    let (head, rest) = bytes.split_at(last_line_feed + 1);
    (head.is_ascii() && !head.contains(&b'"') && !rest.is_empty()).then_some((head, rest))
}

/// Reads the times in the first column, and the numbers in `wanted`.
pub fn read(head: &Frame, rest: &[u8], wanted: &[usize]) -> Option<Tail> {
    let separator = head.separator?;
    if !b",;\t|".contains(&separator) || wanted.contains(&0) || !is_regular(head) {
        return None;
    }
    let width = head.names.len();
    let kinds = (1..width)
        .map(|column| Kind::of(head, column, wanted))
        .collect_vec();
    let likely_rows = rest.len() / (DATE_BYTES + CLOCK_BYTES + 2 * width);
    let mut times = Vec::with_capacity(likely_rows);
    let mut columns = vec![Vec::new(); width];
    for &column in wanted {
        columns[column].reserve(likely_rows);
    }

    let mut scanner = Scanner {
        rest,
        separator,
        day: None,
    };
    while !scanner.rest.is_empty() {
        times.push(scanner.time()?);
        for (&kind, values) in kinds.iter().zip(&mut columns[1..]) {
            let cell = scanner.cell()?;
            if kind != Kind::Skipped {
                values.push(kind.number(cell)?);
            }
        }
        scanner.end_of_line()?;
    }
    Some(Tail { times, columns })
}

/// With a banner or empty lines, the head might hold too few rows to tell the layout of the whole.
fn is_regular(head: &Frame) -> bool {
    head.has_header
        && head.len() == HEAD_ROWS
        && head.named().count() == head.names.len()
        && timestamps::parse(head.text(0, 0)).is_some()
}

impl Kind {
    fn of(head: &Frame, column: usize, wanted: &[usize]) -> Self {
        if !wanted.contains(&column) {
            return Self::Skipped;
        }
        match head.given_decimal.or_else(|| head.proven_mark(column)) {
            Some(Decimal::Point) => Self::Decimals,
            _ => Self::Counts,
        }
    }

    /// NaN for a missing value.
    #[inline]
    fn number(self, cell: &[u8]) -> Option<f64> {
        let number = if self == Self::Decimals {
            numbers::plain(cell)
        } else {
            numbers::count(cell)
        };
        if number.is_some() {
            return number;
        }
        numbers::is_missing(str::from_utf8(cell).ok()?).then_some(f64::NAN)
    }
}

/// Each method takes what it names from the front of `rest`, or fails if that is not there.
struct Scanner<'a> {
    rest: &'a [u8],
    separator: u8,
    /// That of the line before, which most lines share.
    day: Option<Day>,
}

#[derive(Clone, Copy)]
struct Day {
    written: [u8; DATE_BYTES],
    midnight: f64,
}

impl<'a> Scanner<'a> {
    #[inline]
    fn time(&mut self) -> Option<f64> {
        let (date, rest) = self.rest.split_first_chunk::<DATE_BYTES>()?;
        let (clock, rest) = rest.split_first_chunk::<CLOCK_BYTES>()?;
        self.rest = rest;
        let midnight = match &self.day {
            Some(day) if day.written == *date => day.midnight,
            _ => self.day.insert(Day::parse(date)?).midnight,
        };
        Some(midnight + timestamps::plain_clock(clock)?)
    }

    /// A separator and the cell after it. The cell ends early at a byte that a plain one does not
    /// hold, such as a space, a quote or one that is not ASCII, and then the next call fails.
    #[inline]
    fn cell(&mut self) -> Option<&'a [u8]> {
        let rest = self.rest.strip_prefix(&[self.separator])?;
        let end = rest
            .iter()
            .position(|&byte| byte == self.separator || !(b'-'..=b'~').contains(&byte));
        let (cell, rest) = rest.split_at(end.unwrap_or(rest.len()));
        self.rest = rest;
        Some(cell)
    }

    #[inline]
    fn end_of_line(&mut self) -> Option<()> {
        match self.rest {
            [] => {}
            [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] => self.rest = rest,
            _ => return None,
        }
        Some(())
    }
}

impl Day {
    #[cold]
    fn parse(written: &[u8; DATE_BYTES]) -> Option<Self> {
        let shape = written.map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
        if !matches!(&shape, b"0000-00-00 " | b"0000-00-00T") {
            return None;
        }
        let date = str::from_utf8(&written[..DATE_BYTES - 1]).ok()?;
        Some(Self {
            written: *written,
            midnight: timestamps::parse(date)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::time::civil;
    use crate::formats::{GUESSED, TimeColumns, TimeSettings};
    use crate::math::random::Random;

    /// A logger's file that goes on for a few rows after its head.
    fn random_file(random: &mut Random) -> Vec<u8> {
        let separator = [",", ";", "\t"][random.below(3)];
        let line_end = ["\n", "\r\n"][random.below(2)];
        let scale = [1.0, 1.0, 0.125][random.below(3)];
        let step = 1 + random.below(9000);
        let mut text = ["time", "note", "a", "b"].join(separator);
        for row in 0..HEAD_ROWS + 1 + random.below(4) {
            let stamp = civil(1e9 + (row * step) as f64).unwrap().to_string();
            let bound = 10usize.pow(random.below(11) as u32);
            let a = (random.below(bound) as f64 * scale).to_string();
            let b = random.below(bound).to_string();
            let note = &"2003-03-18"[..random.below(11)];
            text += line_end;
            text += &[&stamp, note, &a, &b].join(separator);
        }
        text += ["", line_end][random.below(2)];
        text.into_bytes()
    }

    fn damage(bytes: &mut [u8], random: &mut Random) {
        let replacements = b"0123456789:-.,;e \"\t\r\nNT\xe9";
        for _ in 0..random.below(3) {
            let index = random.below(bytes.len());
            bytes[index] = replacements[random.below(replacements.len())];
        }
    }

    fn times(frame: &Frame) -> Vec<f64> {
        let times = TimeColumns::single(0).read(frame, &TimeSettings::default());
        times.unwrap().seconds
    }

    #[test]
    fn whatever_it_takes_is_what_the_usual_reader_gives() {
        let mut random = Random::new(0, "steady", &[]);
        let mut taken = 0;
        for _ in 0..3000 {
            let mut bytes = random_file(&mut random);
            let head_length = divide(&bytes).unwrap().0.len();
            damage(&mut bytes[head_length..], &mut random);
            let head = Frame::read(&bytes[..head_length], &["time"], &GUESSED).unwrap();
            let Some(tail) = read(&head, &bytes[head_length..], &[2, 3]) else {
                continue;
            };
            let whole = Frame::read(&bytes, &["time"], &GUESSED).unwrap();
            assert_eq!(times(&whole), [times(&head), tail.times].concat());
            for column in [2, 3] {
                let expected = whole.numbers(column).unwrap();
                let mut joined = head.numbers(column).unwrap();
                joined.extend(&tail.columns[column]);
                // As text, so that NaN equals NaN.
                assert_eq!(format!("{expected:?}"), format!("{joined:?}"));
            }
            assert_eq!(whole.notes("file"), head.notes("file"));
            taken += 1;
        }
        assert!((1000..2500).contains(&taken), "{taken}");
    }
}
