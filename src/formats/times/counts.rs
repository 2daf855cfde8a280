//! Times that are numbers: elapsed time, Unix time or a spreadsheet's serial numbers.

use super::TimeUnit;
use crate::data::Result;
use crate::data::time::DAY;
use crate::formats::Frame;
use crate::math::statistics::descriptive::{median, present};
use itertools::Itertools;
use std::ops::Range;

/// A second, or a fraction of one.
struct Fraction {
    unit: TimeUnit,
    per_second: f64,
    name: &'static str,
}

const FRACTIONS: [Fraction; 4] = [
    Fraction {
        unit: TimeUnit::Seconds,
        per_second: 1.0,
        name: "seconds",
    },
    Fraction {
        unit: TimeUnit::Milliseconds,
        per_second: 1e3,
        name: "milliseconds",
    },
    Fraction {
        unit: TimeUnit::Microseconds,
        per_second: 1e6,
        name: "microseconds",
    },
    Fraction {
        unit: TimeUnit::Nanoseconds,
        per_second: 1e9,
        name: "nanoseconds",
    },
];
/// Unix seconds from 1989 to 2100.
const UNIX: Range<f64> = 6e8..4.1e9;
/// A spreadsheet's days from 1982 to 2064.
const SERIALS: Range<f64> = 30_000.0..60_000.0;
const SERIAL_OF_1970: f64 = 25_569.0;
/// The seconds between samples that devices offer.
const EPOCHS: [f64; 14] = [
    1., 2., 5., 10., 15., 20., 30., 60., 120., 300., 600., 900., 1800., 3600.,
];

pub struct Times {
    pub seconds: Vec<f64>,
    pub is_wall_clock: bool,
}

impl Fraction {
    fn is_unix_time(&self, count: f64) -> bool {
        UNIX.contains(&(count / self.per_second))
    }
}

/// Reads a column in the `given` unit, or else in the one that its name or its values suggest.
pub fn read(frame: &Frame, column: usize, given: Option<TimeUnit>) -> Result<Times> {
    let counts = frame.numbers(column)?;
    let first_row = counts.iter().position(|count| !count.is_nan()).unwrap_or(0);
    let first = counts[first_row];
    let unit = given
        .or_else(|| unit_in_name(&frame.names[column]))
        .or_else(|| unit_of_values(&counts, first));
    let Some(unit) = unit else {
        let fault = frame.fault(
            first_row,
            column,
            "could be seconds or a spreadsheet's date",
        );
        return Err(fault.hint("set `time_unit` to `seconds` or `days`"));
    };
    Ok(
        match FRACTIONS.iter().find(|fraction| fraction.unit == unit) {
            Some(fraction) => from_fractions(frame, counts, first, fraction),
            None => from_days(frame, counts, first),
        },
    )
}

/// Wall-clock times from a column of serial numbers and the time of day in each row.
pub fn serial_dates(frame: &Frame, column: usize, clocks: &[f64]) -> Result<Vec<f64>> {
    let days = frame.numbers(column)?;
    let mut times = Vec::with_capacity(days.len());
    for (row, day) in days.iter().enumerate() {
        if !day.is_nan() && !SERIALS.contains(day) {
            let fault = frame.fault(row, column, "is not a date");
            return Err(fault.hint("write it like `2003-03-18`"));
        }
        times.push((day.floor() - SERIAL_OF_1970) * DAY + clocks[row]);
    }
    frame.guess("Dates were read as a spreadsheet's serial numbers");
    Ok(times)
}

/// As in `time_ms` or `Time (s)`.
fn unit_in_name(name: &str) -> Option<TimeUnit> {
    let name = name.to_lowercase();
    let words = name
        .split(|letter: char| !letter.is_alphabetic())
        .collect_vec();
    let units = [
        (TimeUnit::Milliseconds, ["ms", "millis", "milliseconds"]),
        (TimeUnit::Seconds, ["s", "sec", "seconds"]),
    ];
    for (unit, spellings) in units {
        if words.iter().any(|word| spellings.contains(word)) {
            return Some(unit);
        }
    }
    None
}

/// `None` if the values could be seconds as well as serial numbers.
fn unit_of_values(counts: &[f64], first: f64) -> Option<TimeUnit> {
    if let Some(fraction) = FRACTIONS
        .iter()
        .find(|fraction| fraction.is_unix_time(first))
    {
        Some(fraction.unit)
    } else if !SERIALS.contains(&first) {
        Some(TimeUnit::Seconds)
    } else if is_usual_epoch(median_step(counts)) {
        Some(TimeUnit::Days)
    } else {
        None
    }
}

/// The median of the seconds between distinct `days`; NaN if there are not two.
fn median_step(days: &[f64]) -> f64 {
    let mut days = present(days).to_vec();
    days.sort_by(f64::total_cmp);
    days.dedup();
    let steps = days
        .windows(2)
        .map(|pair| (pair[1] - pair[0]) * DAY)
        .collect_vec();
    if steps.is_empty() {
        f64::NAN
    } else {
        median(&steps)
    }
}

fn is_usual_epoch(seconds: f64) -> bool {
    seconds < 1.0
        || EPOCHS
            .iter()
            .any(|usual| (seconds / usual - 1.0).abs() < 0.02)
}

fn from_fractions(frame: &Frame, counts: Vec<f64>, first: f64, fraction: &Fraction) -> Times {
    let is_wall_clock = fraction.is_unix_time(first);
    let origin = if is_wall_clock {
        " since 1970, in UTC,"
    } else {
        ""
    };
    frame.guess(format!("Times were read as {}{origin}", fraction.name));
    let seconds = counts.into_iter().map(|count| count / fraction.per_second);
    Times {
        seconds: seconds.collect(),
        is_wall_clock,
    }
}

fn from_days(frame: &Frame, days: Vec<f64>, first: f64) -> Times {
    let is_wall_clock = SERIALS.contains(&first);
    let origin = if is_wall_clock {
        frame.guess("Times were read as a spreadsheet's serial numbers");
        SERIAL_OF_1970
    } else {
        frame.guess("Times were read as days");
        0.0
    };
    // A fraction of a day is never written exactly, so times are rounded: to seconds, or to
    // milliseconds where samples are less than a second apart.
    let per_second = if median_step(&days) > 0.98 { 1.0 } else { 1e3 };
    let seconds = days
        .into_iter()
        .map(|day| ((day - origin) * DAY * per_second).round() / per_second);
    Times {
        seconds: seconds.collect(),
        is_wall_clock,
    }
}
