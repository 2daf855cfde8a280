//! Tells the columns that keep the books, such as ids, clocks and counters, from those that
//! measure.
//!
//! A name alone never decides: the values must behave as that name suggests.

use crate::formats::times::{SERIALS, UNIX_SECONDS};
use crate::formats::{Frame, TimeColumns, timestamps};
use crate::math::statistics::descriptive::{median, present};
use itertools::Itertools;

const PERSONS: [&str; 12] = [
    "subject",
    "subj",
    "sub",
    "participant",
    "patient",
    "person",
    "user",
    "pid",
    "userid",
    "subjectid",
    "patientid",
    "participantid",
];
const IDS: [&str; 7] = ["id", "no", "nr", "num", "number", "code", "name"];
const CLOCKS: [&str; 6] = [
    "time",
    "times",
    "timestamp",
    "timestamps",
    "datetime",
    "elapsed",
];
const COUNTERS: [&str; 17] = [
    "ms", "sec", "seconds", "index", "idx", "sample", "samples", "line", "row", "obs", "frame",
    "packet", "counter", "epoch", "seq", "record", "case",
];
const DATES: [&str; 6] = ["date", "dob", "birthdate", "birthday", "datum", "dato"];
const OCCASIONS: [&str; 8] = [
    "visit",
    "day",
    "onset",
    "admission",
    "enrolled",
    "recorded",
    "start",
    "end",
];
const MEASURES: [&str; 8] = [
    "type",
    "measure",
    "measurement",
    "variable",
    "metric",
    "signal",
    "channel",
    "parameter",
];
/// Words for variables whose numbers are only names.
pub const PLACES: [&str; 8] = [
    "site", "centre", "center", "hospital", "clinic", "scanner", "device", "batch",
];
/// A count that is this large and only rises is a clock.
const LEAST_CLOCK: f64 = 1e8;

/// The words of a name in lower case: `subjectID_2` has `subject` and `id`.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut was_lowercase = false;
    for letter in name.chars() {
        if !letter.is_alphabetic() || (was_lowercase && letter.is_uppercase()) {
            spaced.push(' ');
        }
        if letter.is_alphabetic() {
            spaced.extend(letter.to_lowercase());
        }
        was_lowercase = letter.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Whether one of a name's words is in the list.
pub fn mentions(name: &str, list: &[&str]) -> bool {
    words(name).iter().any(|word| list.contains(&word.as_str()))
}

/// Whether a name has only words of the list, and those for an id: `Subject ID`, or just `ID`.
fn consists_of(name: &str, list: &[&str]) -> bool {
    let words = words(name);
    let mut words = words.iter().map(String::as_str).peekable();
    words.peek().is_some() && words.all(|word| list.contains(&word) || IDS.contains(&word))
}

pub fn is_named_like_subject(name: &str) -> bool {
    // `PID1` is an item of a questionnaire.
    if name.contains(|letter: char| letter.is_ascii_digit()) {
        return false;
    }
    match &words(name).iter().map(String::as_str).collect_vec()[..] {
        ["id"] | ["record" | "study", "id"] => true,
        [first, ..] => (PERSONS.contains(first) || *first == "id") && consists_of(name, &PERSONS),
        [] => false,
    }
}

pub fn is_named_like_measure(name: &str) -> bool {
    consists_of(name, &MEASURES) && mentions(name, &MEASURES)
}

/// The first column that is named like a subject and has more than two values, of which some
/// repeat. With two, `patient` would more likely be the class.
pub fn repeating_subjects(frame: &Frame, taken: &[usize]) -> Option<usize> {
    frame.named().find(|&column| {
        is_named_like_subject(&frame.names[column])
            && !taken.contains(&column)
            && frame.texts(column).all(|cell| !cell.is_empty())
            && (3..frame.len()).contains(&frame.texts(column).unique().count())
    })
}

/// The values that are present, or none if the column is not all numbers.
fn values(frame: &Frame, column: usize) -> Vec<f64> {
    present(&frame.numbers(column).unwrap_or_default()).into_owned()
}

fn first_value(frame: &Frame, column: usize) -> f64 {
    frame.first_cell(column).parse().unwrap_or(f64::NAN)
}

/// A counter may start again now and then, and a coarse clock repeats itself.
fn rises(values: &[f64]) -> bool {
    let ups = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let downs = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    ups > 0 && downs * 10 <= ups
}

/// Whether nearly every step is near the usual one, which a running total's are not.
fn rises_evenly(values: &[f64]) -> bool {
    let steps = values
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .collect_vec();
    if steps.is_empty() {
        return false;
    }
    let usual = median(&steps);
    let near = steps
        .iter()
        .filter(|&step| (step / usual - 1.0).abs() < 0.55);
    usual > 0.0 && near.count() * 10 >= steps.len() * 9
}

fn is_clock(frame: &Frame, column: usize) -> bool {
    let name = &frame.names[column];
    let begins_like_clock = words(name)
        .first()
        .is_some_and(|word| CLOCKS.contains(&word.as_str()));
    if begins_like_clock || first_value(frame, column) >= LEAST_CLOCK {
        return rises(&values(frame, column));
    }
    // `Sleep time` is a measure, and `T` a temperature.
    (mentions(name, &CLOCKS) || name == "t") && rises_evenly(&values(frame, column))
}

/// Whether a numeric column of a recording is a clock, a counter or an id.
pub fn is_id_or_clock(frame: &Frame, column: usize) -> bool {
    let name = &frame.names[column];
    if is_named_like_subject(name) {
        return frame.texts(column).dedup().count() <= frame.len().div_ceil(10);
    }
    is_clock(frame, column)
        || (consists_of(name, &COUNTERS) && rises_evenly(&values(frame, column)))
}

/// Whether a numeric column of a table is an id, a row number or a date.
pub fn is_id_or_date(frame: &Frame, column: usize) -> bool {
    let name = &frame.names[column];
    if is_named_like_subject(name) {
        let values = values(frame, column);
        let distinct = values.iter().map(|value| value.to_bits()).unique().count();
        return distinct > 2 && values.iter().all(|value| value.fract() == 0.0);
    }
    if mentions(name, &DATES) || mentions(name, &CLOCKS) {
        let values = values(frame, column);
        let is_date = mentions(name, &DATES);
        return !values.is_empty() && values.iter().all(|&value| is_moment(value, is_date));
    }
    if mentions(name, &OCCASIONS) {
        return are_serial_dates(&values(frame, column));
    }
    // R calls a column with no name `X`, and readr `...1`.
    let is_counter =
        matches!(name.as_str(), "X" | "X.1" | "V1" | "...1" | "#") || consists_of(name, &COUNTERS);
    is_counter && counts_rows(&values(frame, column))
}

/// A Unix time in seconds or milliseconds, or for a date also a serial number or one like 20240115.
fn is_moment(value: f64, is_date: bool) -> bool {
    let is_unix = UNIX_SECONDS.contains(&value) || UNIX_SECONDS.contains(&(value / 1e3));
    // From 1927, for dates of birth. Fewer days are more likely a duration.
    let is_serial = (10_000.0..SERIALS.end).contains(&value);
    is_unix || (is_date && (is_serial || (19e6..21e6).contains(&value)))
}

/// Whether all values are days from 2000 to 2035, as a spreadsheet counts them. Few measures keep
/// within so narrow a range.
pub fn are_serial_dates(values: &[f64]) -> bool {
    let mut days = values.iter().filter(|value| !value.is_nan());
    days.clone().nth(3).is_some() && days.all(|day| (36_526.0..49_675.0).contains(day))
}

/// Whether all values are dates that are written as 20240115 is.
pub fn are_compact_dates(values: &[f64]) -> bool {
    let is_date = |&value: &f64| {
        let (month, day) = (value as u32 / 100 % 100, value as u32 % 100);
        (19e6..21e6).contains(&value)
            && value.fract() == 0.0
            && (1..=12).contains(&month)
            && (1..=31).contains(&day)
    };
    let mut dates = values.iter().filter(|value| !value.is_nan());
    dates.clone().nth(3).is_some() && dates.all(is_date)
}

/// Whether the values are whole and each is greater than the last, mostly by 1.
pub fn counts_rows(values: &[f64]) -> bool {
    let mut steps = values.windows(2).map(|pair| pair[1] - pair[0]);
    let ones = steps.clone().filter(|&step| step == 1.0).count();
    ones >= 3 && ones * 2 > values.len() && steps.all(|step| step > 0.0 && step.fract() == 0.0)
}

/// The columns that most likely hold a recording's times.
pub fn find_time(frame: &Frame) -> Option<TimeColumns> {
    let mut date = None;
    let mut clock = None;
    for column in frame.named() {
        let cell = frame.first_cell(column);
        if timestamps::clock(cell).is_some() {
            clock.get_or_insert(column);
        } else if timestamps::is_time(cell) && cell.contains(':') {
            return Some(TimeColumns::single(column));
        } else if timestamps::is_time(cell) {
            date.get_or_insert(column);
        }
    }
    if let (Some(column), Some(_)) = (date, clock) {
        return Some(TimeColumns { column, clock });
    }
    let column = clock.or_else(|| frame.named().find(|&column| holds_times(frame, column)));
    column.or(date).map(TimeColumns::single)
}

fn holds_times(frame: &Frame, column: usize) -> bool {
    let name = &frame.names[column];
    if !frame.is_numeric(column) {
        return mentions(name, &CLOCKS)
            && frame
                .first_cell(column)
                .contains(|letter: char| letter.is_ascii_digit());
    }
    if is_clock(frame, column) {
        return true;
    }
    let is_named_so = matches!(name.to_lowercase().as_str(), "t" | "ms" | "sec" | "seconds");
    let is_first_of_several = !frame.has_header && column == 0 && frame.names.len() > 1;
    (is_named_so || is_first_of_several) && {
        let values = values(frame, column);
        values.is_sorted_by(|a, b| a < b) && !counts_rows(&values)
    }
}

/// As `time` is written in an experiment.
pub fn time_setting(frame: &Frame, time: TimeColumns) -> String {
    match time.clock {
        Some(clock) => format!("[{}, {}]", frame.name(time.column), frame.name(clock)),
        None => frame.name(time.column),
    }
}
