//! Times that are dates, in the one order of day, month and year that fits the whole column.

use crate::data::time::DAY;
use crate::data::{Error, Result};
use crate::formats::Frame;
use crate::formats::timestamps::{self, DateOrder, Reader};
use crate::formats::typed::Value;
use crate::math::statistics::descriptive::present;
use itertools::Itertools;

/// A column as read in one order.
struct Reading {
    order: DateOrder,
    times: Vec<f64>,
    /// Whether any date needed the order.
    used_order: bool,
}

/// The first row that an order does not fit.
struct Misfit {
    row: usize,
}

/// Wall-clock seconds, NaN where missing. `clocks` replace the time of day of each row.
pub fn read(
    frame: &Frame,
    column: usize,
    given: Option<DateOrder>,
    clocks: Option<&[f64]>,
) -> Result<Vec<f64>> {
    if let Some(times) = frame.convert_typed(column, Value::wall_clock) {
        return Ok(with_clocks(times, clocks));
    }
    let orders = given
        .as_ref()
        .map_or(&DateOrder::ALL[..], std::slice::from_ref);
    let mut readings = Vec::new();
    let mut furthest_misfit = 0;
    for &order in orders {
        match read_in_order(frame, column, order, clocks) {
            Ok(reading) if !reading.used_order && readings.is_empty() => return Ok(reading.times),
            Ok(reading) => readings.push(reading),
            Err(Misfit { row }) => furthest_misfit = furthest_misfit.max(row),
        }
    }
    if readings.is_empty() {
        return Err(misfit_error(frame, furthest_misfit, column, given));
    }
    let reading = choose(frame, column, readings)?;
    if given.is_none() {
        frame.guess(format!("Dates were read {}", reading.order.words()));
    }
    Ok(reading.times)
}

fn read_in_order(
    frame: &Frame,
    column: usize,
    order: DateOrder,
    clocks: Option<&[f64]>,
) -> std::result::Result<Reading, Misfit> {
    let mut reader = Reader::new(order);
    let mut times = Vec::with_capacity(frame.len());
    for (row, cell) in frame.texts(column).enumerate() {
        if cell.is_empty() {
            times.push(f64::NAN);
        } else {
            times.push(reader.read(cell).ok_or(Misfit { row })?);
        }
    }
    Ok(Reading {
        order,
        times: with_clocks(times, clocks),
        used_order: reader.used_order,
    })
}

fn with_clocks(mut times: Vec<f64>, clocks: Option<&[f64]>) -> Vec<f64> {
    if let Some(clocks) = clocks {
        for (time, clock) in times.iter_mut().zip(clocks) {
            *time = (*time / DAY).floor() * DAY + clock;
        }
    }
    times
}

/// Of several orders that fit, the right one is that in which a night leads to the next day. In a
/// wrong one, it leads a month or a year ahead.
fn choose(frame: &Frame, column: usize, mut readings: Vec<Reading>) -> Result<Reading> {
    readings.dedup_by(|a, b| are_identical(&a.times, &b.times));
    let fitting = readings
        .iter()
        .map(|reading| reading.order.words())
        .join(" or ");
    if readings.len() > 1 {
        readings.retain(|reading| runs_past_midnight(&reading.times));
    }
    if readings.len() == 1 {
        return Ok(readings.remove(0));
    }
    let mut cells = frame.texts(column);
    let unclear = cells.position(|cell| !cell.is_empty() && timestamps::parse(cell).is_none());
    let fault = frame.fault(unclear.unwrap_or(0), column, &format!("could be {fitting}"));
    Err(fault.hint("set `date_order` to `day_first`, `month_first` or `year_first`"))
}

/// Unlike `==`, this takes two missing times as equal.
fn are_identical(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.total_cmp(b).is_eq())
}

/// Whether the date changes somewhere between two samples that are less than a day apart.
fn runs_past_midnight(times: &[f64]) -> bool {
    let mut times = present(times).to_vec();
    times.sort_by(f64::total_cmp);
    times.into_iter().tuple_windows().any(|(earlier, later)| {
        later - earlier < DAY && (earlier / DAY).floor() != (later / DAY).floor()
    })
}

fn misfit_error(frame: &Frame, row: usize, column: usize, given: Option<DateOrder>) -> Error {
    let cell = frame.text(row, column);
    if timestamps::clock(cell).is_some() {
        let fault = frame.fault(row, column, "has no date");
        fault.hint("give every line its date")
    } else if !timestamps::is_time(cell) {
        let fault = frame.fault(row, column, "is not a date and time");
        fault.hint("write it like `2003-03-18 15:00:00`, or describe it with `time_format`")
    } else if given.is_some() {
        let fault = frame.fault(row, column, "does not fit `date_order`");
        fault.hint("correct the one or the other")
    } else {
        let what = "has day and month in another order than the lines above";
        frame
            .fault(row, column, what)
            .hint("write all dates one way")
    }
}
