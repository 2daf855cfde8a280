//! Columns of times, whose form only the whole column settles.

use super::Frame;
use super::numbers;
use super::timestamps::{self, DateOrder, Reader};
use crate::data::time::DAY;
use crate::data::{Error, Result};
use crate::math::statistics::descriptive::{median, present};
use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::Range;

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

const FRACTIONS: [(TimeUnit, f64, &str); 4] = [
    (TimeUnit::Seconds, 1.0, "seconds"),
    (TimeUnit::Milliseconds, 1e3, "milliseconds"),
    (TimeUnit::Microseconds, 1e6, "microseconds"),
    (TimeUnit::Nanoseconds, 1e9, "nanoseconds"),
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
        let clocks = self.clock.map(|column| clocks(frame, column)).transpose()?;
        let first = frame.texts(self.column).find(|cell| !cell.is_empty());
        match (first.is_some_and(numbers::is_number), clocks) {
            (false, clocks) => Ok((self.dates(frame, clocks.as_deref())?, true)),
            (true, None) => self.counts(frame),
            (true, Some(clocks)) => {
                let days = frame.numbers(self.column)?;
                if let Some(row) = days
                    .iter()
                    .position(|day| !day.is_nan() && !SERIALS.contains(day))
                {
                    return Err(frame
                        .fault(row, self.column, "is not a date")
                        .hint("write it like `2003-03-18`"));
                }
                frame.guess("Dates were read as a spreadsheet's serial numbers");
                Ok((
                    days.iter()
                        .zip(clocks)
                        .map(|(day, clock)| (day.floor() - SERIAL_OF_1970) * DAY + clock)
                        .collect(),
                    true,
                ))
            }
        }
    }

    fn counts(&self, frame: &Frame) -> Result<(Vec<f64>, bool)> {
        let mut times = frame.numbers(self.column)?;
        let row = times.iter().position(|time| !time.is_nan()).unwrap_or(0);
        let (first, name) = (times[row], frame.names[self.column].to_lowercase());
        let says = |words: &[&str]| {
            name.split(|letter: char| !letter.is_alphabetic())
                .any(|word| words.contains(&word))
        };
        let unix = || {
            FRACTIONS
                .iter()
                .find(|(_, parts, _)| UNIX.contains(&(first / parts)))
                .map(|(unit, ..)| *unit)
        };
        let epoch = || {
            let steps = present(&times)
                .iter()
                .copied()
                .sorted_by(f64::total_cmp)
                .dedup()
                .tuple_windows();
            let steps = steps
                .map(|(earlier, later)| (later - earlier) * DAY)
                .collect_vec();
            if steps.is_empty() {
                f64::NAN
            } else {
                median(&steps)
            }
        };
        let is_usual = |epoch: f64| {
            epoch < 1.0
                || EPOCHS
                    .iter()
                    .any(|usual| (epoch / usual - 1.0).abs() < 0.02)
        };
        let named = || {
            let units = [
                (["ms", "millis", "milliseconds"], TimeUnit::Milliseconds),
                (["s", "sec", "seconds"], TimeUnit::Seconds),
            ];
            units
                .iter()
                .find(|(words, _)| says(words))
                .map(|(_, unit)| *unit)
        };
        let unit = match self.unit.or_else(named).or_else(unix) {
            Some(unit) => unit,
            None if !SERIALS.contains(&first) => TimeUnit::Seconds,
            None if is_usual(epoch()) => TimeUnit::Days,
            None => {
                return Err(frame
                    .fault(row, self.column, "could be seconds or a spreadsheet's date")
                    .hint("set `time_unit` to `seconds` or `days`"));
            }
        };
        if let Some((_, parts, words)) = FRACTIONS.iter().find(|(own, ..)| *own == unit) {
            let is_clock = UNIX.contains(&(first / parts));
            frame.guess(format!(
                "Times were read as {words}{}",
                if is_clock { " since 1970, in UTC," } else { "" }
            ));
            times.iter_mut().for_each(|time| *time /= parts);
            return Ok((times, is_clock));
        }
        let is_clock = SERIALS.contains(&first);
        frame.guess(format!(
            "Times were read as {}",
            if is_clock {
                "a spreadsheet's serial numbers"
            } else {
                "days"
            }
        ));
        // A fraction of a day is never written exactly.
        let (origin, parts) = (
            if is_clock { SERIAL_OF_1970 } else { 0.0 },
            if epoch() > 0.98 { 1.0 } else { 1e3 },
        );
        Ok((
            times
                .iter()
                .map(|day| ((day - origin) * DAY * parts).round() / parts)
                .collect(),
            is_clock,
        ))
    }

    /// The times in one order, and whether the order mattered. An error is the first row that it does not fit.
    fn reading(&self, frame: &Frame, clocks: Option<&[f64]>, order: DateOrder) -> Reading {
        let (mut reader, mut times) = (Reader::new(order), Vec::with_capacity(frame.len()));
        for (row, cell) in frame.texts(self.column).enumerate() {
            let time = if cell.is_empty() {
                f64::NAN
            } else {
                reader.read(cell).ok_or(row)?
            };
            times.push(clocks.map_or(time, |clocks| (time / DAY).floor() * DAY + clocks[row]));
        }
        Ok((times, reader.used_order))
    }

    fn dates(&self, frame: &Frame, clocks: Option<&[f64]>) -> Result<Vec<f64>> {
        let (mut readings, mut furthest) = (Vec::new(), 0);
        for order in DateOrder::ALL
            .into_iter()
            .filter(|&order| self.order.is_none_or(|set| set == order))
        {
            match self.reading(frame, clocks, order) {
                Ok((times, false)) if readings.is_empty() => return Ok(times),
                Ok((times, _)) => readings.push((order, times)),
                Err(row) => furthest = furthest.max(row),
            }
        }
        readings.dedup_by(|a, b| a.1.iter().zip(&b.1).all(|(a, b)| a.total_cmp(b).is_eq()));
        let fitting = readings.iter().map(|(order, _)| order.words()).join(" or ");
        if readings.len() > 1 {
            readings.retain(|(_, times)| runs_past_midnight(times));
        }
        match readings.into_iter().exactly_one() {
            Ok((order, times)) => {
                if self.order.is_none() {
                    frame.guess(format!("Dates were read {}", order.words()));
                }
                Ok(times)
            }
            Err(_) if fitting.is_empty() => Err(self.misfit(frame, furthest)),
            Err(_) => {
                let row = frame
                    .texts(self.column)
                    .position(|cell| !cell.is_empty() && timestamps::parse(cell).is_none());
                Err(frame
                    .fault(
                        row.unwrap_or(0),
                        self.column,
                        &format!("could be {fitting}"),
                    )
                    .hint("set `date_order` to `day_first`, `month_first` or `year_first`"))
            }
        }
    }

    fn misfit(&self, frame: &Frame, row: usize) -> Error {
        let cell = frame.text(row, self.column);
        let (what, hint) = match (
            timestamps::clock(cell),
            timestamps::is_time(cell),
            self.order,
        ) {
            (Some(_), ..) => (
                "has no date",
                "name the columns of both, as in `time: [date, clock]`, or give `rate`",
            ),
            (_, true, Some(_)) => ("does not fit `date_order`", "correct the one or the other"),
            (_, true, None) => (
                "has day and month in another order than the lines above",
                "write all dates one way",
            ),
            _ => (
                "is not a date and time",
                "write it like `2003-03-18 15:00:00`",
            ),
        };
        frame.fault(row, self.column, what).hint(hint)
    }
}

type Reading = std::result::Result<(Vec<f64>, bool), usize>;

/// Whether the date changes somewhere between two samples that are less than a day apart.
fn runs_past_midnight(times: &[f64]) -> bool {
    let mut pairs = present(times)
        .iter()
        .copied()
        .sorted_by(f64::total_cmp)
        .tuple_windows();
    pairs.any(|(earlier, later)| {
        later - earlier < DAY && (earlier / DAY).floor() != (later / DAY).floor()
    })
}

/// Seconds since midnight. A workbook keeps a time of day with a date of no meaning.
fn clocks(frame: &Frame, column: usize) -> Result<Vec<f64>> {
    let clock = |(row, cell): (usize, &str)| {
        let seconds =
            timestamps::clock(cell).or_else(|| Some(timestamps::parse(cell)?.rem_euclid(DAY)));
        let fault = || {
            frame
                .fault(row, column, "is not a time of day")
                .hint("write it like `15:00:00`")
        };
        seconds
            .or(cell.is_empty().then_some(f64::NAN))
            .ok_or_else(fault)
    };
    frame.texts(column).enumerate().map(clock).collect()
}
