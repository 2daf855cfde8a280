//! Columns of times, whose form only the whole column settles.

mod counts;
mod dates;

use super::Frame;
use super::timestamps::{self, DateOrder};
use super::typed::Value;
use crate::data::Result;
use crate::data::time::DAY;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum TimeUnit {
    Days,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

/// Where a file keeps its times, and what the user said about them.
#[derive(Clone, Copy)]
pub struct TimeColumns {
    pub column: usize,
    /// The time of day, where `column` has only the date.
    pub clock: Option<usize>,
    pub order: Option<DateOrder>,
    pub unit: Option<TimeUnit>,
}

impl TimeColumns {
    /// Seconds, NaN where missing, and whether they are wall-clock times.
    pub fn read(&self, frame: &Frame) -> Result<(Vec<f64>, bool)> {
        let clocks = match self.clock {
            Some(column) => Some(read_clocks(frame, column)?),
            None => None,
        };
        if !frame.starts_with_number(self.column) {
            let times = dates::read(frame, self.column, self.order, clocks.as_deref())?;
            return Ok((times, true));
        }
        if let Some(clocks) = clocks {
            return Ok((counts::serial_dates(frame, self.column, &clocks)?, true));
        }
        let times = counts::read(frame, self.column, self.unit)?;
        Ok((times.seconds, times.is_wall_clock))
    }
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
            return Err(fault.hint("write it like `15:00:00`"));
        };
        clocks.push(seconds);
    }
    Ok(clocks)
}
