//! Dates and times to wall-clock seconds: since 1970 on the clock that is written, whatever its
//! offset.

mod clock;
mod cursor;

pub use clock::{clock, offset, plain_clock};

use cursor::{Cursor, Digits};
use jiff::civil::Date;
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

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Reads the cells of a column in turn. A date is worked out only where it is not that of the cell
/// before.
pub struct Reader<'a> {
    order: DateOrder,
    /// The last date, as it was written.
    date: &'a str,
    /// The start of that date.
    midnight: f64,
    /// Whether any date so far needed `order`.
    pub used_order: bool,
}

impl<'a> Reader<'a> {
    pub fn new(order: DateOrder) -> Self {
        Self {
            order,
            date: "",
            midnight: 0.0,
            used_order: false,
        }
    }

    /// A date, with or without a time of day.
    #[inline]
    pub fn read(&mut self, text: &'a str) -> Option<f64> {
        if !self.has_last_date(text) {
            let mut cursor = Cursor::new(text.as_bytes());
            self.midnight = midnight(self.read_date(&mut cursor)?);
            self.date = &text[..text.len() - cursor.remaining()];
        }
        match &text.as_bytes()[self.date.len()..] {
            [] => Some(self.midnight),
            [b',', b' ', rest @ ..] | [b' ' | b'T' | b'_', rest @ ..] => {
                Some(self.midnight + clock::time_of_day(rest)?)
            }
            _ => None,
        }
    }

    #[inline]
    fn has_last_date(&self, text: &str) -> bool {
        let Some(rest) = text.strip_prefix(self.date) else {
            return false;
        };
        // `2003-3-18` begins with `2003-3-1`.
        !self.date.is_empty() && !rest.starts_with(|next: char| next.is_ascii_digit())
    }

    fn read_date(&mut self, cursor: &mut Cursor) -> Option<Date> {
        let first = Field::read(cursor)?;
        skip_divider(cursor)?;
        let second = Field::read(cursor)?;
        skip_divider(cursor)?;
        let third = Field::read(cursor)?;
        let [year, month, day] = match self.order_of(first, second) {
            DateOrder::DayFirst => [third, second, first],
            DateOrder::MonthFirst => [third, first, second],
            DateOrder::YearFirst => [first, second, third],
        };
        Date::new(year.as_year()?, month.as_month()?, day.as_day()?).ok()
    }

    /// A year of four digits or a month's name shows the order. Otherwise it is the reader's.
    fn order_of(&mut self, first: Field, second: Field) -> DateOrder {
        match (first, second) {
            (Field::Number(Digits { count: 4, .. }), _) => DateOrder::YearFirst,
            (Field::Month(_), _) => DateOrder::MonthFirst,
            (_, Field::Month(_)) if self.order == DateOrder::YearFirst => DateOrder::YearFirst,
            (_, Field::Month(_)) => DateOrder::DayFirst,
            (_, Field::Number(_)) => {
                self.used_order = true;
                self.order
            }
        }
    }
}

/// One date and time that needs no order, such as `2003-03-18 15:00:00`.
pub fn parse(text: &str) -> Option<f64> {
    let mut reader = Reader::new(DateOrder::DayFirst);
    reader.read(text).filter(|_| !reader.used_order)
}

/// Whether it is a date in some order, or a time of day.
pub fn is_time(text: &str) -> bool {
    let mut orders = DateOrder::ALL.into_iter();
    clock(text).is_some() || orders.any(|order| Reader::new(order).read(text).is_some())
}

/// The wall-clock seconds at the start of a day.
pub fn midnight(date: Date) -> f64 {
    date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs() as f64
}

/// One of the three parts of a date.
#[derive(Clone, Copy)]
enum Field {
    Number(Digits),
    /// Given by its name; January is 1.
    Month(i8),
}

impl Field {
    fn read(cursor: &mut Cursor) -> Option<Self> {
        let name = cursor.take_while(u8::is_ascii_alphabetic);
        match name.len() {
            0 => cursor.digits(4).map(Self::Number),
            1 | 2 => None,
            _ => {
                let mut months = MONTHS.iter().map(|month| Cursor::new(month.as_bytes()));
                let index = months.position(|month| month.starts_with(name))?;
                Some(Self::Month(index as i8 + 1))
            }
        }
    }

    fn as_year(self) -> Option<i16> {
        let Self::Number(Digits { value, count }) = self else {
            return None;
        };
        let year = value as i16;
        match count {
            4 => Some(year),
            // As POSIX reads a year of two digits.
            2 if year < 69 => Some(2000 + year),
            2 => Some(1900 + year),
            _ => None,
        }
    }

    fn as_month(self) -> Option<i8> {
        match self {
            Self::Month(month) => Some(month),
            Self::Number(Digits { value, count }) => (count <= 2).then_some(value as i8),
        }
    }

    fn as_day(self) -> Option<i8> {
        match self {
            Self::Month(_) => None,
            Self::Number(Digits { value, count }) => (count <= 2).then_some(value as i8),
        }
    }
}

/// Passes the one or two signs between the parts of a date, as in `March 18, 2003`.
fn skip_divider(cursor: &mut Cursor) -> Option<()> {
    let divider = cursor.take_while(|byte| b"-/., ".contains(byte));
    matches!(divider.len(), 1 | 2).then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::time::{DAY, civil};
    use crate::math::random::Random;

    #[test]
    fn the_fast_paths_agree_with_the_calendar() {
        let mut random = Random::new(1, "times", &[]);
        let mut time = 1e9;
        let mut stamps = Vec::new();
        for _ in 0..2000 {
            time += random.below(30_000) as f64;
            stamps.push((time, civil(time).unwrap().to_string()));
        }
        let mut reader = Reader::new(DateOrder::MonthFirst);
        for (time, text) in &stamps {
            assert_eq!(reader.read(text), Some(*time), "{text}");
            assert_eq!(parse(text), Some(*time), "{text}");
            let clock = &text.as_bytes()["2003-03-18T".len()..];
            assert_eq!(plain_clock(clock), Some(time % DAY), "{text}");
            assert_eq!(clock::any_clock(clock), Some(time % DAY), "{text}");
        }
    }
}
