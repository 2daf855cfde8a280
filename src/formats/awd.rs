//! Actiwatch `.AWD` files.
//!
//! Seven lines give the name, start date, start time, epoch code, age, serial number and sex. Each
//! line after them is an epoch: a count, then a second measure after a comma on watches that have
//! one, then `M` if the marker was pressed.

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
/// One line after the header.
struct Epoch {
    count: f64,
    /// NaN if the line has none.
    second: f64,
    is_marked: bool,
}

pub fn matches(text: &str) -> bool {
    let Some((_name, date, clock, code)) = text.lines().next_tuple() else {
        return false;
    };
    start(date, clock).is_some() && epoch_seconds(code).is_some()
}

/// The `wanted` channels among `activity`, `marker` and the second measure, or else `activity`.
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
    let channels = channels(&epochs, second_measure(lines[5]), wanted)?;
    Ok(Signals::new(Some(start), interval, channels))
}

/// The first letter of the serial number tells the model of the watch.
fn second_measure(serial: &str) -> &'static str {
    match serial.chars().next() {
        Some('T') => "temperature",
        Some('S') => "sound",
        Some('I') => "pressure",
        _ => "light",
    }
}

fn channels(epochs: &[Epoch], second: &str, wanted: Option<&[String]>) -> Result<Vec<Channel>> {
    let mut names = vec!["activity", "marker"];
    if epochs.iter().any(|epoch| !epoch.second.is_nan()) {
        names.push(second);
    }
    let default = ["activity".to_owned()];
    let mut channels = Vec::new();
    for Chosen { index, name } in device::choose(&names, wanted.or(Some(&default)))? {
        let samples = match names[index] {
            "activity" => epochs.iter().map(|epoch| epoch.count).collect(),
            "marker" => epochs
                .iter()
                .map(|epoch| f64::from(epoch.is_marked))
                .collect(),
            _ => epochs.iter().map(|epoch| epoch.second).collect(),
        };
        channels.push(Channel::new(name, samples));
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
    let midnight = device::midnight(year, device::month_number(month)?, day.parse().ok()?)?;
    Some(midnight + timestamps::clock(clock.trim())?)
}

fn parse_epoch(line: &str) -> Option<Epoch> {
    let values = match line.strip_suffix('M') {
        Some(rest) => rest.trim_end_matches([' ', ',']),
        None => line,
    };
    let (count, second) = match values.split_once(',') {
        Some((count, second)) => (count, parse_number(second)?),
        None => (values, f64::NAN),
    };
    Some(Epoch {
        count: parse_number(count)?,
        second,
        is_marked: line.ends_with('M'),
    })
}

fn parse_number(text: &str) -> Option<f64> {
    let number: f64 = text.trim().replace(',', ".").parse().ok()?;
    number.is_finite().then_some(number)
}
