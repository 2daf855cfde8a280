//! Actiwatch `.AWD` files.
//!
//! Seven lines give the name, start date, start time, epoch code, age, serial number and sex. Each
//! line after them is an epoch: a count, then the light after a comma on watches that measure it,
//! then `M` if the marker was pressed.

use super::device::{self, Chosen, Signals};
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
/// How each month begins in English, Dutch, French, German, Italian, Portuguese, Spanish and the
/// Nordic languages.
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

/// One line after the header.
struct Epoch {
    count: f64,
    /// NaN if the line has none.
    light: f64,
    is_marked: bool,
}

pub fn matches(text: &str) -> bool {
    let Some((_name, date, clock, code)) = text.lines().next_tuple() else {
        return false;
    };
    start(date, clock).is_some() && epoch_seconds(code).is_some()
}

/// The `wanted` channels among `activity`, `light` and `marker`, or else `activity`.
pub fn read(text: &str, wanted: Option<&[String]>) -> Result<Signals> {
    // DOS ended a file with byte 26.
    let text = text.trim_end_matches(|letter: char| letter.is_whitespace() || letter == '\x1a');
    let lines = text.lines().map(str::trim).collect_vec();
    if lines.len() <= HEADER_LINES {
        let message = "the file has no counts after the seven lines of an AWD header";
        return Err(Error::input(message).hint("export it again"));
    }
    let date = lines[1];
    let clock = lines[2];
    let code = lines[3];
    let Some(start) = start(date, clock) else {
        let message = format!("lines 2 and 3: `{date} {clock}` is not a start");
        return Err(Error::input(message).hint("write them like `01-Oct-2009` and `17:00`"));
    };
    let Some(interval) = epoch_seconds(code) else {
        let codes = text::list(EPOCHS.map(|(code, seconds)| format!("{code} ({seconds} s)")));
        let message = format!("line 4: `{code}` is not an epoch code");
        return Err(Error::input(message).hint(format!("the codes are {codes}")));
    };
    let mut epochs = Vec::new();
    for (line, number) in lines.iter().zip(1usize..).skip(HEADER_LINES) {
        let Some(epoch) = parse_epoch(line) else {
            let message = format!("line {number}: `{line}` is not a count");
            return Err(Error::input(message).hint("correct it, or export the file again"));
        };
        epochs.push(epoch);
    }
    Ok(Signals {
        start: Some(start),
        interval,
        channels: channels(&epochs, wanted)?,
        repairs: Vec::new(),
        guess: None,
    })
}

fn channels(epochs: &[Epoch], wanted: Option<&[String]>) -> Result<Vec<Channel>> {
    let mut names = vec!["activity", "marker"];
    if epochs.iter().any(|epoch| !epoch.light.is_nan()) {
        names.push("light");
    }
    let default = ["activity".to_owned()];
    let mut channels = Vec::new();
    for Chosen { index, name } in device::choose(&names, wanted.or(Some(&default)))? {
        let samples = match names[index] {
            "activity" => epochs.iter().map(|epoch| epoch.count).collect(),
            "light" => epochs.iter().map(|epoch| epoch.light).collect(),
            _ => epochs
                .iter()
                .map(|epoch| f64::from(epoch.is_marked))
                .collect(),
        };
        channels.push(Channel { name, samples });
    }
    Ok(channels)
}

fn epoch_seconds(code: &str) -> Option<f64> {
    let code = code.trim().trim_start_matches('0');
    let (_, seconds) = EPOCHS
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(code))?;
    Some(*seconds)
}

/// From `01-Oct-2009` and `17:00`.
fn start(date: &str, clock: &str) -> Option<f64> {
    let date = date.trim().to_lowercase();
    let (day, month, year) = date.split(['-', '/', ' ']).collect_tuple()?;
    let year = device::full_year(year.parse().ok()?);
    let midnight = device::midnight(year, month_number(month)?, day.parse().ok()?)?;
    Some(midnight + timestamps::clock(clock.trim())?)
}

fn month_number(name: &str) -> Option<i16> {
    for (stems, number) in MONTHS.iter().zip(1..) {
        if stems.split(' ').any(|stem| name.starts_with(stem)) {
            return Some(number);
        }
    }
    None
}

fn parse_epoch(line: &str) -> Option<Epoch> {
    let values = match line.strip_suffix('M') {
        Some(rest) => rest.trim_end_matches([' ', ',']),
        None => line,
    };
    let (count, light) = match values.split_once(',') {
        Some((count, light)) => (count, parse_number(light)?),
        None => (values, f64::NAN),
    };
    Some(Epoch {
        count: parse_number(count)?,
        light,
        is_marked: line.ends_with('M'),
    })
}

fn parse_number(text: &str) -> Option<f64> {
    let number: f64 = text.trim().replace(',', ".").parse().ok()?;
    number.is_finite().then_some(number)
}
