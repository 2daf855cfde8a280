//! The rest of a long file whose first lines were read in the usual way, in one pass and without a grid of cells.
//!
//! It takes only what most loggers write: a time such as `2003-03-18 15:00:00` first, and then plain cells, the same
//! number on every line. At anything else it gives up, and the whole file goes to `Frame`.

use super::numbers::{self, Decimal, EACH_BYTE};
use super::{Frame, timestamps};

/// More than are looked at to find the separator and the header.
const HEAD_LINES: usize = 120;
const DATE: usize = "2003-03-18 ".len();
const STAMP: usize = "2003-03-18 15:00:00".len();

/// The first lines of a file and the others, if there are others.
pub fn divide(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (end, _) = bytes
        .iter()
        .enumerate()
        .filter(|(_, byte)| **byte == b'\n')
        .nth(HEAD_LINES)?;
    let (head, rest) = bytes.split_at(end + 1);
    (head.is_ascii() && !head.contains(&b'"') && !rest.is_empty()).then_some((head, rest))
}

pub struct Tail {
    pub times: Vec<f64>,
    /// For each column of the file; empty for those that were not asked for.
    pub columns: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Skipped,
    Counts,
    /// The head has settled that its decimal mark is a point.
    Decimals,
}

/// A column's last cell with the byte that ended it. To find it again is quicker than to look for the end.
struct Skipped {
    bytes: u128,
    mask: u128,
    length: usize,
}

impl Skipped {
    const NONE: Self = Self {
        bytes: 1,
        mask: 0,
        length: 0,
    };

    /// The length of the cell that `rest` begins with.
    #[inline(always)]
    fn pass(&mut self, rest: &[u8], separator: u8) -> usize {
        let bytes = rest.first_chunk().map(|bytes| u128::from_le_bytes(*bytes));
        if bytes.is_none_or(|bytes| bytes & self.mask != self.bytes) {
            let length = end_of_cell(rest, 0, separator);
            let mask = 1u128
                .unbounded_shl(8 * length.min(15) as u32 + 8)
                .wrapping_sub(1);
            let known = bytes.filter(|_| length < 16).map(|bytes| Self {
                bytes: bytes & mask,
                mask,
                length,
            });
            *self = known.unwrap_or(Self {
                length,
                ..Self::NONE
            });
        }
        self.length
    }
}

/// Reads the times in the first column, and the numbers in `wanted`.
pub fn read(head: &Frame, rest: &[u8], wanted: &[usize]) -> Option<Tail> {
    let separator = head
        .separator
        .filter(|separator| b",;\t|".contains(separator))?;
    // With a banner or empty lines, the head might hold too few lines to tell the layout of the whole.
    let is_plain =
        head.has_header && head.len() == HEAD_LINES && head.named().count() == head.names.len();
    if !is_plain || wanted.contains(&0) || timestamps::parse(head.text(0, 0)).is_none() {
        return None;
    }
    let kind = |column: usize| match head
        .given_decimal
        .or_else(|| head.texts(column).find_map(numbers::evidence))
    {
        _ if !wanted.contains(&column) => Kind::Skipped,
        Some(Decimal::Point) => Kind::Decimals,
        _ => Kind::Counts,
    };
    let lines = rest.len() / (STAMP + 2 * head.names.len());
    let room = |kind| Vec::with_capacity(if kind == Kind::Skipped { 0 } else { lines });
    let mut columns: Vec<_> = (1..head.names.len())
        .map(kind)
        .map(|kind| (kind, room(kind), Skipped::NONE))
        .collect();
    let (mut times, mut date, mut midnight) = (Vec::with_capacity(lines), [0; DATE], f64::NAN);
    let mut at = 0;
    while at < rest.len() {
        let (day, clock) = rest[at..]
            .first_chunk::<STAMP>()?
            .split_first_chunk::<DATE>()?;
        if *day != date || midnight.is_nan() {
            (date, midnight) = (*day, start_of_day(day)?);
        }
        times.push(midnight + time_of_day(u64::from_le_bytes(clock.try_into().ok()?))?);
        at += STAMP;
        for (kind, values, skipped) in &mut columns {
            (*rest.get(at)? == separator).then_some(())?;
            at += 1;
            let start = at;
            if *kind == Kind::Skipped {
                at += skipped.pass(&rest[at..], separator);
            } else {
                at = end_of_cell(rest, at, separator);
                values.push(number(&rest[start..at], *kind)?);
            }
        }
        at += match rest[at..] {
            [] | [b'\n', ..] => 1,
            [b'\r', b'\n', ..] => 2,
            _ => return None,
        };
    }
    Some(Tail {
        times,
        columns: [Vec::new()]
            .into_iter()
            .chain(columns.into_iter().map(|own| own.1))
            .collect(),
    })
}

/// Eight bytes, with zeros past the end.
#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> u64 {
    match bytes[at..].first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => bytes[at..]
            .iter()
            .rev()
            .fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// The first byte that is the separator, or that a plain cell does not hold: a space, a quote, one that is not ASCII.
#[inline(always)]
fn end_of_cell(bytes: &[u8], mut at: usize, separator: u8) -> usize {
    loop {
        let word = word_at(bytes, at);
        let below = |word: u64, bound: u8| word.wrapping_sub(EACH_BYTE * u64::from(bound)) & !word;
        let found =
            (word | below(word, b'-') | below(word ^ (EACH_BYTE * u64::from(separator)), 1))
                & (EACH_BYTE << 7);
        if found != 0 {
            return at + found.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
}

fn number(cell: &[u8], kind: Kind) -> Option<f64> {
    match str::from_utf8(cell).ok()? {
        cell if numbers::is_missing(cell) => Some(f64::NAN),
        cell if kind == Kind::Decimals => {
            numbers::parse(cell, Decimal::Point).filter(|number| number.is_finite())
        }
        cell => numbers::small_integer(cell),
    }
}

#[cold]
fn start_of_day(day: &[u8; DATE]) -> Option<f64> {
    let shape = day.map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
    let is_iso = matches!(&shape, b"0000-00-00 " | b"0000-00-00T");
    timestamps::parse(str::from_utf8(&day[..DATE - 1]).ok().filter(|_| is_iso)?)
}

/// `15:00:00` as seconds since midnight.
#[inline(always)]
fn time_of_day(word: u64) -> Option<f64> {
    let digits = word ^ u64::from_le_bytes(*b"00:00:00");
    let headroom = u64::from_le_bytes([2, 9, 0, 5, 9, 0, 5, 9].map(|most| 0x7f - most));
    let [hour, _, _, minute, _, _, second, _] = digits
        .wrapping_mul(10)
        .wrapping_add(digits >> 8)
        .to_le_bytes();
    let fits = (digits | digits.wrapping_add(headroom)) & (EACH_BYTE << 7) == 0 && hour < 24;
    fits.then(|| f64::from(u32::from(hour) * 3600 + u32::from(minute) * 60 + u32::from(second)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::time::civil;
    use crate::formats::TimeColumns;
    use crate::math::random::Random;

    #[test]
    fn whatever_it_takes_is_what_the_usual_reader_gives() {
        let (mut random, mut taken) = (Random::new(0, "steady", &[]), 0);
        for _ in 0..3000 {
            let (separator, end) = (
                [",", ";", "\t"][random.below(3)],
                ["\n", "\r\n"][random.below(2)],
            );
            let (scale, step) = ([1.0, 1.0, 0.125][random.below(3)], 1 + random.below(9000));
            let mut text = ["time", "note", "a", "b"].join(separator);
            for line in 0..HEAD_LINES + 1 + random.below(4) {
                let stamp = civil(1e9 + (line * step) as f64).unwrap().to_string();
                let bound = 10usize.pow(random.below(11) as u32);
                let [a, b] =
                    [scale, 1.0].map(|scale| (random.below(bound) as f64 * scale).to_string());
                text += &(end.to_owned()
                    + &[&stamp, &"2003-03-18"[..random.below(11)], &a, &b].join(separator));
            }
            let mut bytes = (text + ["", end][random.below(2)]).into_bytes();
            let (head, _) = divide(&bytes).unwrap();
            let (head, damage) = (head.len(), b"0123456789:-.,;e \"\t\r\nNT\xe9");
            for _ in 0..random.below(3) {
                let place = head + random.below(bytes.len() - head);
                bytes[place] = damage[random.below(damage.len())];
            }
            let [first, whole] =
                [&bytes[..head], &bytes].map(|bytes| Frame::read(bytes, &["time"], None));
            let first = first.unwrap();
            let Some(tail) = read(&first, &bytes[head..], &[2, 3]) else {
                continue;
            };
            let (whole, time) = (
                whole.unwrap(),
                TimeColumns {
                    column: 0,
                    clock: None,
                    order: None,
                    unit: None,
                },
            );
            assert_eq!(
                time.read(&whole).unwrap().0,
                [time.read(&first).unwrap().0, tail.times].concat()
            );
            for column in [2, 3] {
                let joined =
                    [first.numbers(column).unwrap(), tail.columns[column].clone()].concat();
                assert_eq!(
                    format!("{:?}", whole.numbers(column).unwrap()),
                    format!("{joined:?}")
                );
            }
            assert_eq!(whole.notes("file"), first.notes("file"));
            taken += 1;
        }
        assert!((1000..2500).contains(&taken), "{taken}");
    }
}
