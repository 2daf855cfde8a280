//! Columns from a file that stores numbers and times as such, and not as text.

// Only Parquet and Arrow have every kind of value.
#![cfg_attr(not(feature = "polars"), allow(dead_code))]

use super::timestamps;
use jiff::civil::{Date, DateTime, Time};
use std::sync::OnceLock;

pub enum Column {
    Text(Vec<String>),
    Typed(Vec<Value>),
}

impl Column {
    pub fn len(&self) -> usize {
        match self {
            Self::Text(texts) => texts.len(),
            Self::Typed(values) => values.len(),
        }
    }

    /// Empty in a typed column.
    pub fn text(&self, row: usize) -> &str {
        match self {
            Self::Text(texts) => &texts[row],
            Self::Typed(_) => "",
        }
    }
}

#[derive(Clone, Copy)]
pub enum Value {
    Null,
    Float(f64),
    /// Apart from floats, so that a long identifier keeps all its digits.
    Signed(i64),
    Unsigned(u64),
    Date(Date),
    DateTime(DateTime),
    Time(Time),
}

impl Value {
    /// NaN counts as missing, as it does in text.
    pub fn is_missing(self) -> bool {
        match self {
            Self::Null => true,
            Self::Float(number) => number.is_nan(),
            _ => false,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Float(_) | Self::Signed(_) | Self::Unsigned(_))
    }

    pub fn finite_number(self) -> Option<f64> {
        match self {
            Self::Float(number) if number.is_finite() => Some(number),
            Self::Signed(number) => Some(number as f64),
            Self::Unsigned(number) => Some(number as f64),
            _ => None,
        }
    }

    /// Seconds since 1970.
    pub fn wall_clock(self) -> Option<f64> {
        match self {
            Self::Date(date) => Some(timestamps::midnight(date)),
            Self::DateTime(time) => Some(timestamps::midnight(time.date()) + seconds(time.time())),
            _ => None,
        }
    }

    /// Seconds since midnight.
    pub fn clock(self) -> Option<f64> {
        match self {
            Self::Time(time) => Some(seconds(time)),
            _ => None,
        }
    }

    /// Numbers in full, and times as ISO 8601.
    fn spell(self) -> String {
        match self {
            Self::Null => String::new(),
            Self::Float(number) => number.to_string(),
            Self::Signed(number) => number.to_string(),
            Self::Unsigned(number) => number.to_string(),
            Self::Date(date) => date.to_string(),
            Self::DateTime(time) => time.to_string(),
            Self::Time(time) => time.to_string(),
        }
    }
}

/// Adds the parts in the order in which `timestamps::clock` does, so that both round alike.
fn seconds(time: Time) -> f64 {
    let whole_minutes = f64::from(time.hour()) * 3600.0 + f64::from(time.minute()) * 60.0;
    let seconds = f64::from(time.second()) + f64::from(time.subsec_nanosecond()) / 1e9;
    whole_minutes + seconds
}

pub struct TypedColumn {
    pub values: Vec<Value>,
    /// Spelled only if they are needed as labels, as metadata or in a message.
    texts: OnceLock<Vec<String>>,
}

impl TypedColumn {
    pub fn new(values: Vec<Value>) -> Self {
        Self {
            values,
            texts: OnceLock::new(),
        }
    }

    pub fn text(&self, index: usize) -> &str {
        let texts = self
            .texts
            .get_or_init(|| self.values.iter().map(|value| value.spell()).collect());
        &texts[index]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::{Decimal, GUESSED};
    use crate::formats::{Frame, TimeColumns};
    use crate::math::random::Random;
    use jiff::SignedDuration;

    fn random_row(random: &mut Random) -> Vec<Value> {
        let elapsed = SignedDuration::from_nanos(random.below(1 << 30) as i64 * 1_000_003);
        let time = jiff::civil::date(2021, 3, 4).at(0, 0, 0, 0) + elapsed;
        let fraction = random.below(1000) as f64 / 7.0;
        let mut row = vec![
            Value::Float([fraction, -0.0, f64::NAN][random.below(3)]),
            Value::Float([fraction, f64::INFINITY][random.below(2)]),
            Value::Signed(i64::MIN + random.below(5000) as i64),
            Value::Unsigned(u64::MAX - random.below(5000) as u64),
            Value::Date(time.date()),
            Value::DateTime(time),
            Value::Time(time.time()),
        ];
        let nulls = random.below(row.len() + 1);
        row[..nulls].fill(Value::Null);
        row
    }

    /// Everything that a loader can learn about a column.
    fn describe(frame: &Frame, column: usize) -> String {
        let texts: Vec<&str> = frame.texts(column).collect();
        let numbers = (frame.is_numeric(column), frame.numbers(column));
        let times = [None, Some(5), Some(6)].map(|clock| {
            let times = TimeColumns { column, clock }.read(frame, &Default::default());
            times.map(|times| (times.seconds, times.origin))
        });
        let notes = frame.notes("file");
        format!(
            "{texts:?} {numbers:?} {times:?} {notes:?} {:?}",
            frame.empty_lines
        )
    }

    #[test]
    fn typed_columns_read_as_their_text_would() {
        let mut random = Random::new(1, "typed", &[]);
        let names = ["a", "b", "c", "d", "e", "f", "g"];
        for _ in 0..100 {
            let rows: Vec<_> = (0..12).map(|_| random_row(&mut random)).collect();
            let mut columns = Vec::new();
            for (index, name) in names.into_iter().enumerate() {
                let values = rows.iter().map(|row| row[index]).collect();
                columns.push((name.to_owned(), Column::Typed(values)));
            }
            let mut cells = vec![names.map(String::from).to_vec()];
            for row in &rows {
                cells.push(row.iter().map(|value| value.spell()).collect());
            }
            let typed = Frame::from_columns(columns, &[]).unwrap();
            let spelled =
                Frame::from_cells(&cells, &names, &GUESSED, Some(Decimal::Point)).unwrap();
            for column in 0..names.len() {
                assert_eq!(describe(&typed, column), describe(&spelled, column));
            }
        }
    }
}
