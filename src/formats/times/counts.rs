//! Times that are numbers: elapsed time, Unix time or a spreadsheet's serial numbers.

use super::{Origin, TimeUnit, Times};
use crate::data::time::{self, DAY, HOUR, MINUTE};
use crate::data::{Concern, Result};
use crate::formats::{Frame, corrected};
use crate::math::statistics::descriptive::{mean, median, present};
use itertools::Itertools;
use std::ops::Range;

/// From 1989 to 2100.
pub const UNIX_SECONDS: Range<f64> = 6e8..4.1e9;
/// A spreadsheet's days from 1982 to 2064.
pub const SERIALS: Range<f64> = 30_000.0..60_000.0;
const SERIAL_OF_1970: f64 = 25_569.0;
/// Workbooks from older Macs count from 1904, which is this many days later than the others do.
const DAYS_TO_1904: f64 = 1462.0;
/// The seconds between samples that devices offer.
const EPOCHS: [f64; 14] = [
    1., 2., 5., 10., 15., 20., 30., 60., 120., 300., 600., 900., 1800., 3600.,
];
/// Rates in hertz that phones and watches offer, besides the nominal ones.
const OTHER_RATES: [f64; 7] = [5., 10., 20., 30., 40., 60., 80.];
/// The rows that show how far apart the times are.
const SAMPLE_ROWS: usize = 2000;

/// Reads a column in the `given` unit, or else in the one that its name or its values suggest.
pub fn read(frame: &Frame, column: usize, given: Option<TimeUnit>) -> Result<Times> {
    let counts = frame.numbers_as_written(column)?;
    let first_row = counts.iter().position(|count| !count.is_nan()).unwrap_or(0);
    let first = counts[first_row];
    let stated = given
        .or_else(|| TimeUnit::parse(frame.unit(column)))
        .or_else(|| TimeUnit::in_name(&frame.names[column]));
    if let (None, Some(unit @ (TimeUnit::Minutes | TimeUnit::Hours))) = (given, stated) {
        frame.guess(format!("{} {}", corrected::LONG_TIME_UNIT, unit.name()));
    }
    let unit = match stated.or_else(|| unit_of_values(&counts, first)) {
        Some(unit @ TimeUnit::Days) => unit,
        Some(unit) if stated.is_some() => unit,
        Some(unit) => checked_unit(frame, &counts, first, unit),
        None => {
            let fault = frame.fault(
                first_row,
                column,
                "could be seconds or a spreadsheet's date",
            );
            return Err(fault.hint("set `time_unit` to `seconds`, `milliseconds` or `days`"));
        }
    };
    Ok(match unit {
        TimeUnit::Days => from_days(frame, counts, first),
        unit => from_fractions(frame, counts, first, unit),
    })
}

/// Wall-clock times from a column of serial numbers and the time of day in each row.
pub fn serial_dates(frame: &Frame, column: usize, clocks: &[f64]) -> Result<Times> {
    let days = frame.numbers_as_written(column)?;
    let origin = serial_of_1970(frame);
    let mut times = Vec::with_capacity(days.len());
    for (row, day) in days.iter().enumerate() {
        if !day.is_nan() && !SERIALS.contains(day) {
            let fault = frame.fault(row, column, "is not a date");
            return Err(fault.hint("write it like `2003-03-18`, or describe it with `time_format`"));
        }
        times.push((day.floor() - origin) * DAY + clocks[row]);
    }
    frame.guess("Dates were read as a spreadsheet's serial numbers");
    Ok(Times::new(times, Origin::Local1970))
}

fn serial_of_1970(frame: &Frame) -> f64 {
    if frame.counts_from_1904 {
        frame.guess(corrected::SERIALS_FROM_1904);
        SERIAL_OF_1970 - DAYS_TO_1904
    } else {
        SERIAL_OF_1970
    }
}

fn is_unix_time(count: f64, unit: TimeUnit) -> bool {
    UNIX_SECONDS.contains(&(count / unit.per_second()))
}

/// `None` if the values could be seconds as well as serial numbers.
fn unit_of_values(counts: &[f64], first: f64) -> Option<TimeUnit> {
    let mut units = TimeUnit::FRACTIONS.into_iter();
    if let Some(unit) = units.find(|&unit| is_unix_time(first, unit)) {
        Some(unit)
    } else if !SERIALS.contains(&first) {
        Some(TimeUnit::Seconds)
    } else if is_usual_epoch(median_step(counts) * DAY) {
        Some(TimeUnit::Days)
    } else {
        None
    }
}

/// The `guessed` unit, unless it puts the samples absurdly far apart and a finer one gives a usual
/// rate. Where either could be meant, the guess stands with a warning.
fn checked_unit(frame: &Frame, counts: &[f64], first: f64, guessed: TimeUnit) -> TimeUnit {
    // In the order of the rows, since those of several subjects may overlap in time.
    let steps = counts
        .windows(2)
        .take(SAMPLE_ROWS)
        .map(|pair| pair[1] - pair[0]);
    let steps = steps.filter(|&step| step > 0.0).collect_vec();
    if steps.is_empty() {
        return guessed;
    }
    let middle = median(&steps);
    let near = steps
        .into_iter()
        .filter(|step| (step / middle - 1.0).abs() < 0.55);
    let step = mean(&near.collect_vec());
    let seconds = step / guessed.per_second();
    let finer = TimeUnit::FRACTIONS.into_iter().find(|unit| {
        unit.per_second() > guessed.per_second() && is_usual_rate(unit.per_second() / step)
    });
    let Some(finer) = finer else {
        return guessed;
    };
    let rate = time::rate(step / finer.per_second());

    let is_dated = is_unix_time(first, guessed);
    let is_odd_step = seconds > 4.0 * HOUR && seconds % HOUR != 0.0;
    let is_absurd =
        is_odd_step && (!is_dated || seconds * counts.len() as f64 > 10.0 * 365.0 * DAY);
    // Several channels are the mark of a motion sensor or an amplifier, which sample fast.
    let has_several_channels = frame.names.len() > 3;
    // At 64 Hz, whole milliseconds are 15 and 16 apart. No device has an epoch of 15.625 s.
    let is_rounded = !is_dated && middle.fract() == 0.0 && (seconds - middle).abs() > 0.05;
    if is_absurd || (is_rounded && has_several_channels && !is_usual_epoch(seconds)) {
        let sentence = format!(
            "{} {} ({rate}), which `time_unit` overrules,",
            corrected::TIME_UNIT,
            finer.name()
        );
        frame.remark(Concern::Data, sentence);
        return finer;
    }
    let could_be_fast = !is_usual_epoch(seconds) || (has_several_channels && seconds > 1.0);
    if is_odd_step || (!is_dated && could_be_fast) {
        let sentence = format!(
            "If the times count {}, which would give {rate}, set `time_unit`. They were read as \
             {}, which gives {},",
            finer.name(),
            guessed.name(),
            time::rate(seconds)
        );
        frame.remark(Concern::Data, sentence);
    }
    guessed
}

fn is_usual_rate(hertz: f64) -> bool {
    let is_other = OTHER_RATES
        .iter()
        .any(|rate| (hertz / rate - 1.0).abs() < 0.01);
    hertz <= 4096.0 && (is_other || time::nominal_rate(hertz).is_some())
}

/// From each distinct value to the next.
fn steps(counts: &[f64]) -> Vec<f64> {
    let mut counts = present(counts).to_vec();
    counts.sort_by(f64::total_cmp);
    counts.dedup();
    counts.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// NaN if there are not two distinct values.
fn median_step(counts: &[f64]) -> f64 {
    let steps = steps(counts);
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

fn from_fractions(frame: &Frame, counts: Vec<f64>, first: f64, unit: TimeUnit) -> Times {
    let (origin, since) = if is_unix_time(first, unit) {
        (Origin::Unix, " since 1970")
    } else {
        (Origin::Unknown, "")
    };
    frame.guess(format!("Times were read as {}{since}", unit.name()));
    let seconds = counts.into_iter().map(|count| match unit {
        // Their reciprocals are not exact.
        TimeUnit::Hours => count * HOUR,
        TimeUnit::Minutes => count * MINUTE,
        _ => count / unit.per_second(),
    });
    Times::new(seconds.collect(), origin)
}

fn from_days(frame: &Frame, days: Vec<f64>, first: f64) -> Times {
    let (origin, day_zero) = if SERIALS.contains(&first) {
        frame.guess("Times were read as a spreadsheet's serial numbers");
        (Origin::Local1970, serial_of_1970(frame))
    } else {
        frame.guess("Times were read as days");
        (Origin::Unknown, 0.0)
    };
    // A fraction of a day is never written exactly, so times are rounded: to seconds, or to
    // milliseconds where samples are less than a second apart.
    let per_second = if median_step(&days) * DAY > 0.98 {
        1.0
    } else {
        1e3
    };
    let seconds = days
        .into_iter()
        .map(|day| ((day - day_zero) * DAY * per_second).round() / per_second);
    Times::new(seconds.collect(), origin)
}
