//! Dates and times to wall-clock seconds: since 1970 on the clock that is written, whatever its offset.

use crate::data::time::DAY;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
#[expect(clippy::enum_variant_names, reason = "users write these names")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

impl DateOrder {
    pub const ALL: [Self; 3] = [Self::DayFirst, Self::MonthFirst, Self::YearFirst];

    pub fn words(self) -> &'static str {
        match self {
            Self::DayFirst => "day first",
            Self::MonthFirst => "month first",
            Self::YearFirst => "year first",
        }
    }
}

const MONTHS: &str =
    "january february march april may june july august september october november december";

/// Reads the cells of a column in turn. A date is worked out only where it is not that of the cell before.
pub struct Reader<'a> {
    order: DateOrder,
    date: &'a [u8],
    midnight: f64,
    /// Whether any date so far needed `order`.
    pub used_order: bool,
}

impl<'a> Reader<'a> {
    pub fn new(order: DateOrder) -> Self {
        Self {
            order,
            date: &[],
            midnight: 0.0,
            used_order: false,
        }
    }

    /// A date, with or without a time of day.
    #[inline]
    pub fn read(&mut self, text: &'a str) -> Option<f64> {
        let text = text.as_bytes();
        // Most dates are ten bytes long, and a known length is compared without a call.
        let starts_alike = match <&[u8; 10]>::try_from(self.date) {
            Ok(date) => text.first_chunk() == Some(date),
            Err(_) => !self.date.is_empty() && text.starts_with(self.date),
        };
        let is_known = starts_alike
            && text
                .get(self.date.len())
                .is_none_or(|next| !next.is_ascii_digit());
        if !is_known {
            let mut cursor = Cursor(text);
            self.midnight = self.read_date(&mut cursor)?;
            self.date = &text[..text.len() - cursor.0.len()];
        }
        match &text[self.date.len()..] {
            [] => Some(self.midnight),
            [b',', b' ', rest @ ..] | [b' ' | b'T' | b'_', rest @ ..] => {
                Some(self.midnight + time_of_day(rest)?)
            }
            _ => None,
        }
    }

    fn read_date(&mut self, cursor: &mut Cursor) -> Option<f64> {
        let first = cursor.field()?;
        cursor.divider()?;
        let second = cursor.field()?;
        cursor.divider()?;
        let third = cursor.field()?;
        let (year, month, day) = match (first, second) {
            (Field::Digits(_, 4), _) => (first, second, third),
            (Field::Month(_), _) => (third, first, second),
            (_, Field::Month(_)) if self.order != DateOrder::YearFirst => (third, second, first),
            _ => {
                self.used_order |= matches!(second, Field::Digits(..));
                match self.order {
                    DateOrder::DayFirst => (third, second, first),
                    DateOrder::MonthFirst => (third, first, second),
                    DateOrder::YearFirst => (first, second, third),
                }
            }
        };
        let year = match year {
            Field::Digits(year, 4) => year,
            // As POSIX reads a year of two digits.
            Field::Digits(year, 2) => year + if year < 69 { 2000 } else { 1900 },
            _ => return None,
        };
        let (Field::Digits(month, 1 | 2) | Field::Month(month), Field::Digits(day, 1 | 2)) =
            (month, day)
        else {
            return None;
        };
        let date = jiff::civil::Date::new(year as i16, month as i8, day as i8).ok()?;
        Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs() as f64)
    }
}

/// One date and time that needs no order, such as `2003-03-18 15:00:00`.
pub fn parse(text: &str) -> Option<f64> {
    let mut reader = Reader::new(DateOrder::DayFirst);
    reader.read(text).filter(|_| !reader.used_order)
}

/// `15:00`, `15:00:00.5+01:00` or `3:00 PM` as seconds since midnight.
pub fn clock(text: &str) -> Option<f64> {
    time_of_day(text.as_bytes())
}

/// Whether it is a date in some order, or a time of day.
pub fn is_time(text: &str) -> bool {
    clock(text).is_some()
        || DateOrder::ALL
            .iter()
            .any(|&order| Reader::new(order).read(text).is_some())
}

#[inline]
fn time_of_day(text: &[u8]) -> Option<f64> {
    let pair = |tens: u8, ones: u8| u32::from(tens - b'0') * 10 + u32::from(ones - b'0');
    if let [
        a @ b'0'..=b'2',
        b @ b'0'..=b'9',
        b':',
        c @ b'0'..=b'5',
        d @ b'0'..=b'9',
        b':',
        e,
        f,
    ] = *text
        && matches!((e, f), (b'0'..=b'5', b'0'..=b'9'))
        && pair(a, b) < 24
    {
        return Some(f64::from(pair(a, b) * 3600 + pair(c, d) * 60 + pair(e, f)));
    }
    any_time_of_day(text)
}

fn any_time_of_day(text: &[u8]) -> Option<f64> {
    let mut cursor = Cursor(text.trim_ascii_start());
    let mut hour = cursor.digits(2)?.0;
    cursor.skip(b":").then_some(())?;
    let minute = cursor
        .digits(2)
        .filter(|&(minute, digits)| minute < 60 && digits == 2)?
        .0;
    let mut second = 0.0;
    if cursor.skip(b":") {
        second = cursor
            .digits(2)
            .filter(|&(second, digits)| second <= 60 && digits == 2)?
            .0 as f64;
        if cursor.skip(b".,") {
            let (fraction, digits) = cursor.digits(12)?;
            second += fraction as f64 / 10u64.pow(digits as u32) as f64;
        }
    }
    cursor.skip_spaces();
    for (word, added) in [("am", 0), ("pm", 12), ("a.m.", 0), ("p.m.", 12)] {
        if cursor.word(word) {
            hour = (hour <= 12).then_some(hour % 12 + added)?;
        }
    }
    cursor.skip_spaces();
    _ = cursor.word("z") || cursor.word("utc") || cursor.word("gmt");
    if cursor.skip(b"+-") {
        cursor.digits(4)?;
        if cursor.skip(b":") {
            cursor.digits(2)?;
        }
    }
    let seconds = (hour * 3600 + minute * 60) as f64 + second;
    (cursor.0.is_empty() && seconds <= DAY).then_some(seconds)
}

#[derive(Clone, Copy)]
enum Field {
    /// A number, and how many digits it was written with.
    Digits(u64, usize),
    Month(u64),
}

/// What is left to read.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self
            .0
            .split_at(self.0.iter().take_while(|byte| wanted(byte)).count());
        taken
    }

    fn skip(&mut self, any_of: &[u8]) -> bool {
        let found = self.0.first().is_some_and(|byte| any_of.contains(byte));
        self.0 = &self.0[usize::from(found)..];
        found
    }

    fn skip_spaces(&mut self) {
        while self.word(" ") || self.word("\u{a0}") || self.word("\u{202f}") {}
    }

    fn word(&mut self, word: &str) -> bool {
        let found = self.begins(word.as_bytes());
        self.0 = &self.0[if found { word.len() } else { 0 }..];
        found
    }

    fn digits(&mut self, most: usize) -> Option<(u64, usize)> {
        let digits = self.take(u8::is_ascii_digit);
        let value = || {
            digits
                .iter()
                .fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0'))
        };
        (1..=most)
            .contains(&digits.len())
            .then(|| (value(), digits.len()))
    }

    fn divider(&mut self) -> Option<()> {
        (1..=2)
            .contains(&self.take(|byte| b"-/., ".contains(byte)).len())
            .then_some(())
    }

    fn field(&mut self) -> Option<Field> {
        match self.take(u8::is_ascii_alphabetic) {
            [] => self
                .digits(4)
                .map(|(value, digits)| Field::Digits(value, digits)),
            name => {
                let month = MONTHS
                    .split(' ')
                    .position(|month| name.len() >= 3 && Cursor(month.as_bytes()).begins(name));
                Some(Field::Month(month? as u64 + 1))
            }
        }
    }

    fn begins(&self, with: &[u8]) -> bool {
        self.0
            .get(..with.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(with))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::time::civil;
    use crate::math::random::Random;

    #[test]
    fn the_fast_paths_agree_with_the_calendar() {
        let (mut random, mut time) = (Random::new(1, "times", &[]), 1e9);
        let mut next = || {
            time += random.below(30_000) as f64;
            (time, civil(time).unwrap().to_string())
        };
        let stamps: Vec<_> = (0..2000).map(|_| next()).collect();
        let mut reader = Reader::new(DateOrder::MonthFirst);
        for (time, text) in &stamps {
            assert_eq!(
                (reader.read(text), parse(text)),
                (Some(*time), Some(*time)),
                "{text}"
            );
            assert_eq!(
                any_time_of_day(&text.as_bytes()[11..]),
                Some(time % DAY),
                "{text}"
            );
        }
    }
}
