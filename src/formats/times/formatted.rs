//! Times that a format in the manner of strftime describes.

use super::{Origin, TimeColumns, Times};
use crate::data::Result;
use crate::data::time::{HOUR, MINUTE};
use crate::formats::{Frame, timestamps};
use jiff::fmt::strtime::BrokenDownTime;
use std::ops::Range;

/// Spellings that the usual reader does not take, and that cannot be mistaken.
const KNOWN_FORMATS: [&str; 10] = [
    "%Y%m%d%H%M%S",
    "%Y%m%d%H%M",
    "%Y%m%dT%H%M%S%.f",
    "%Y%m%d_%H%M%S",
    "%Y%m%d %H:%M:%S%.f",
    "%Y-%m-%d %H.%M.%S%.f",
    "%Y-%m-%d-%H-%M-%S",
    "%Y-%m-%d_%H-%M-%S",
    "%a %b %d %H:%M:%S %Y",
    "%M:%S.%f",
];
/// From 1990 to 2100. Other digits are more likely a count than a date.
const LIKELY_DATES: Range<f64> = 6.3e8..4.1e9;

struct Stamp {
    seconds: f64,
    origin: Origin,
    offset: Option<f64>,
}

pub fn read(frame: &Frame, columns: TimeColumns, format: &str) -> Result<Times> {
    let mut seconds = Vec::with_capacity(frame.len());
    let mut offsets = Some(Vec::with_capacity(frame.len()));
    let mut origin = Origin::Unknown;
    for row in 0..frame.len() {
        let mut cell = frame.written(row, columns.column).to_owned();
        if let Some(clock) = columns.clock {
            cell = format!("{cell} {}", frame.written(row, clock));
        }
        let mut offset = Some(f64::NAN);
        if cell.trim().is_empty() {
            seconds.push(f64::NAN);
        } else {
            let stamp = parse(&cell, format).map_err(|cause| {
                let fault = frame.fault(row, columns.column, &format!("does not fit `{format}`"));
                fault.hint(format!("correct `time_format`: {cause}"))
            })?;
            seconds.push(stamp.seconds);
            origin = stamp.origin;
            offset = stamp.offset;
        }
        match (&mut offsets, offset) {
            (Some(offsets), Some(offset)) => offsets.push(offset),
            _ => offsets = None,
        }
    }
    if origin == Origin::Midnight {
        return Ok(super::undated(frame, seconds));
    }
    Ok(Times {
        seconds,
        origin,
        offsets,
    })
}

/// The column in the first of the known formats that fits all of it.
pub fn guess(frame: &Frame, columns: TimeColumns) -> Option<Times> {
    if columns.clock.is_some() || frame.is_typed(columns.column) {
        return None;
    }
    let first = frame.first_cell(columns.column);
    let is_digits = first.bytes().all(|byte| byte.is_ascii_digit());
    if timestamps::is_time(first) {
        return None;
    }
    for format in KNOWN_FORMATS {
        // Every field has two digits, and the year four.
        let fits_length = !is_digits || first.len() == format.len() + 2;
        let is_likely = parse(first, format).is_ok_and(|stamp| {
            stamp.origin == Origin::Unknown || LIKELY_DATES.contains(&stamp.seconds)
        });
        if fits_length
            && is_likely
            && let Ok(times) = read(frame, columns, format)
        {
            frame.guess(format!("Times were read as `{format}`"));
            return Some(times);
        }
    }
    None
}

fn parse(text: &str, format: &str) -> std::result::Result<Stamp, jiff::Error> {
    let parts = BrokenDownTime::parse(format, text)?;
    let mut seconds = f64::from(parts.subsec_nanosecond().unwrap_or(0)) / 1e9;
    if format.contains("%s") {
        return Ok(Stamp {
            seconds: seconds + parts.to_timestamp()?.as_second() as f64,
            origin: Origin::Unix,
            offset: None,
        });
    }
    seconds += f64::from(parts.second().unwrap_or(0));
    seconds += MINUTE * f64::from(parts.minute().unwrap_or(0));
    let mut origin = Origin::Unknown;
    if parts.hour().is_some() {
        // This applies AM and PM.
        seconds += HOUR * f64::from(parts.to_time()?.hour());
        origin = Origin::Midnight;
    }
    if parts.year().is_some() || parts.month().is_some() || parts.day().is_some() {
        seconds += timestamps::midnight(parts.to_date()?);
        origin = Origin::Local1970;
    }
    Ok(Stamp {
        seconds,
        origin,
        offset: parts.offset().map(|offset| offset.seconds().into()),
    })
}
