//! Actiwatch `.AWD` files.
//!
//! Seven lines give the name, start date, start time, epoch code, age, serial number and sex. Each line after them is
//! an epoch: a count, then the light after a comma on watches that measure it, then `M` if the marker was pressed.

use super::device::{self, Signals};
use super::timestamps;
use crate::data::{Channel, Error, Result, text};
use itertools::Itertools;

const HEADER_LINES: usize = 7;
/// Each code with its seconds.
const EPOCHS: [(&str, f64); 8] = [
    ("81", 2.0),
    ("C1", 5.0),
    ("C2", 10.0),
    ("1", 15.0),
    ("2", 30.0),
    ("4", 60.0),
    ("8", 120.0),
    ("20", 300.0),
];
/// How each month begins in English, Dutch, French, German, Italian, Portuguese, Spanish and the Nordic languages.
const MONTHS: [&str; 12] = [
    "jan ene gen",
    "feb fev fév",
    "mar mär mrz mrt maa",
    "apr abr avr",
    "may mai mei mag maj",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou aoû",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec déc dez dic des",
];

pub fn matches(text: &str) -> bool {
    let header = text.lines().take(4).collect_tuple();
    header
        .is_some_and(|(_, date, clock, code)| start(date, clock).is_some() && epoch(code).is_some())
}

fn epoch(code: &str) -> Option<f64> {
    let code = code.trim().trim_start_matches('0');
    EPOCHS
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(code))
        .map(|&(_, seconds)| seconds)
}

/// From `01-Oct-2009` and `17:00`.
fn start(date: &str, clock: &str) -> Option<f64> {
    let date = date.trim().to_lowercase();
    let (day, month, year) = date.split(['-', '/', ' ']).collect_tuple()?;
    let month = MONTHS
        .iter()
        .position(|stems| stems.split(' ').any(|stem| month.starts_with(stem)))?
        as i16
        + 1;
    let midnight = device::moment(
        [
            device::full_year(year.parse().ok()?),
            month,
            day.parse().ok()?,
        ],
        [0; 3],
    )?;
    Some(midnight + timestamps::clock(clock.trim())?)
}

/// The count, the light if there is any, and the marker.
fn values(line: &str) -> Option<(f64, Option<f64>, f64)> {
    let number = |text: &str| {
        text.trim()
            .replace(',', ".")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
    };
    let (rest, marker) = line
        .strip_suffix('M')
        .map_or((line, 0.0), |rest| (rest.trim_end_matches([' ', ',']), 1.0));
    Some(match rest.split_once(',') {
        Some((count, light)) => (number(count)?, Some(number(light)?), marker),
        None => (number(rest)?, None, marker),
    })
}

/// The `wanted` channels among `activity`, `light` and `marker`, or else `activity`.
pub fn read(text: &str, wanted: Option<&[String]>) -> Result<Signals> {
    // DOS ended a file with byte 26.
    let lines = text.trim_end_matches(|letter: char| letter.is_whitespace() || letter == '\x1a');
    let lines = lines.lines().map(str::trim).collect_vec();
    if lines.len() <= HEADER_LINES {
        return Err(
            Error::input("the file has no counts after the seven lines of an AWD header")
                .hint("export it again"),
        );
    }
    let start = start(lines[1], lines[2]).ok_or_else(|| {
        Error::input(format!(
            "lines 2 and 3: `{} {}` is not a start",
            lines[1], lines[2]
        ))
        .hint("write them like `01-Oct-2009` and `17:00`")
    })?;
    let interval = epoch(lines[3]).ok_or_else(|| {
        let codes = text::list(EPOCHS.map(|(code, seconds)| format!("{code} ({seconds} s)")));
        Error::input(format!("line 4: `{}` is not an epoch code", lines[3]))
            .hint(format!("the codes are {codes}"))
    })?;
    let (mut activity, mut light, mut marker) = (Vec::new(), Vec::new(), Vec::new());
    for (line, number) in lines[HEADER_LINES..].iter().zip(HEADER_LINES + 1..) {
        let (count, lux, pressed) = values(line).ok_or_else(|| {
            Error::input(format!("line {number}: `{line}` is not a count"))
                .hint("correct it, or export the file again")
        })?;
        activity.push(count);
        light.push(lux.unwrap_or(f64::NAN));
        marker.push(pressed);
    }
    let mut columns = vec![("activity", activity), ("marker", marker)];
    if light.iter().any(|lux| !lux.is_nan()) {
        columns.push(("light", light));
    }
    let usual = ["activity".to_owned()];
    let chosen = device::choose(
        &columns.iter().map(|&(name, _)| name).collect_vec(),
        wanted.or(Some(&usual)),
    )?;
    let channels = chosen
        .into_iter()
        .map(|(index, name)| Channel {
            name,
            samples: columns[index].1.clone(),
        })
        .collect();
    Ok(Signals {
        start: Some(start),
        interval,
        channels,
        repairs: Vec::new(),
        guess: None,
    })
}
