//! Columns of times, whose form only the whole column settles.

mod counts;
mod dates;
mod formatted;
mod units;
pub mod zones;

pub use counts::{SERIALS, UNIX_SECONDS};
pub use units::TimeUnit;

use super::Frame;
use super::timestamps::{self, DateOrder};
use super::typed::Value;
use crate::data::Result;
use crate::data::time::DAY;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What a user may say about a file's times.
#[derive(Clone, Default, Deserialize, Serialize, JsonSchema)]
pub struct TimeSettings {
    /// How to read a date such as `7/5/2003`, where the file does not show it.
    pub date_order: Option<DateOrder>,
    /// What a `time` column of numbers counts, where the file does not show it.
    pub time_unit: Option<TimeUnit>,
    /// How times are written, as for strftime: `"%d.%m.%Y %H:%M:%S:%3f"`. A date and a clock in two
    /// columns are joined by a space.
    pub time_format: Option<String>,
    /// Where the data was recorded, such as `Europe/Oslo`. It gives Unix times a local clock, and
    /// tells apart the two hours that share their times when summer time ends.
    pub time_zone: Option<String>,
}

/// Where a file keeps its times.
#[derive(Clone, Copy)]
pub struct TimeColumns {
    pub column: usize,
    /// The time of day, where `column` has only the date.
    pub clock: Option<usize>,
}

/// What a file's times count from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// Any moment, so that they tell no time of day.
    Unknown,
    /// The midnight of a day that is not known.
    Midnight,
    /// The start of 1970 on the local clock.
    Local1970,
    /// The start of 1970 in UTC.
    Unix,
}

pub struct Times {
    /// For each row; NaN where missing.
    pub seconds: Vec<f64>,
    pub origin: Origin,
    /// For each row, the seconds by which its clock is ahead of UTC, if that is known.
    pub offsets: Option<Vec<f64>>,
}

impl Times {
    fn new(seconds: Vec<f64>, origin: Origin) -> Self {
        Self {
            seconds,
            origin,
            offsets: None,
        }
    }
}

impl TimeColumns {
    pub fn single(column: usize) -> Self {
        Self {
            column,
            clock: None,
        }
    }

    pub fn read(self, frame: &Frame, settings: &TimeSettings) -> Result<Times> {
        let mut times = self.read_as_written(frame, settings)?;
        if let Some(zone) = settings.zone()? {
            zones::localize(&mut times, &zone);
        } else if times.origin == Origin::Unix {
            frame.guess("With no `time_zone`, the clock is that of UTC");
        }
        Ok(times)
    }

    fn read_as_written(self, frame: &Frame, settings: &TimeSettings) -> Result<Times> {
        if let Some(format) = &settings.time_format {
            return formatted::read(frame, self, format);
        }
        if settings.time_unit.is_none()
            && let Some(times) = formatted::guess(frame, self)
        {
            return Ok(times);
        }
        let clocks = match self.clock {
            Some(column) => Some(read_clocks(frame, column)?),
            None => None,
        };
        if frame.starts_with_number(self.column) {
            return match clocks {
                Some(clocks) => counts::serial_dates(frame, self.column, &clocks),
                None => counts::read(frame, self.column, settings.time_unit),
            };
        }
        if clocks.is_none() && timestamps::clock(frame.first_cell(self.column)).is_some() {
            return Ok(undated(frame, read_clocks(frame, self.column)?));
        }
        let seconds = dates::read(frame, self.column, settings.date_order, clocks.as_deref())?;
        Ok(Times {
            offsets: read_offsets(frame, self.clock.unwrap_or(self.column)),
            ..Times::new(seconds, Origin::Local1970)
        })
    }
}

/// Times of day with no date, which go on into the next day at midnight.
fn undated(frame: &Frame, mut seconds: Vec<f64>) -> Times {
    // A stopwatch starts at zero, and a recording that is this fine seldom starts at midnight.
    if let [0.0, next, ..] = seconds[..]
        && next < 1.0
    {
        frame.guess("Times were read as the time since the start");
        return Times::new(seconds, Origin::Unknown);
    }
    let mut midnight = 0.0;
    let mut previous = f64::NAN;
    for time in seconds.iter_mut().filter(|time| !time.is_nan()) {
        if previous - *time > DAY / 2.0 {
            midnight += DAY;
        }
        previous = *time;
        *time += midnight;
    }
    frame.guess("The times have no date, so each pass through midnight began the next day");
    Times::new(seconds, Origin::Midnight)
}

/// Seconds since midnight, NaN where missing.
fn read_clocks(frame: &Frame, column: usize) -> Result<Vec<f64>> {
    if let Some(clocks) = frame.convert_typed(column, Value::clock) {
        return Ok(clocks);
    }
    let mut clocks = Vec::with_capacity(frame.len());
    for (row, cell) in frame.texts(column).enumerate() {
        let seconds = if cell.is_empty() {
            f64::NAN
        } else if let Some(seconds) = timestamps::clock(cell) {
            seconds
        } else if let Some(time) = timestamps::parse(cell) {
            // A workbook keeps a time of day with a date of no meaning.
            time.rem_euclid(DAY)
        } else {
            let fault = frame.fault(row, column, "is not a time of day");
            return Err(fault.hint("write it like `15:00:00`, or describe it with `time_format`"));
        };
        clocks.push(seconds);
    }
    Ok(clocks)
}

/// None unless every time has an offset.
fn read_offsets(frame: &Frame, column: usize) -> Option<Vec<f64>> {
    if frame.is_typed(column) {
        return None;
    }
    let offsets = frame.texts(column).map(|cell| match cell {
        "" => Some(f64::NAN),
        _ => timestamps::offset(cell),
    });
    offsets.collect()
}
