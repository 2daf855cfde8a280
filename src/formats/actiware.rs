//! The CSV that Philips Actiware exports, in any language.
//!
//! Sections open with a line of dashes. The last one holds a row for each epoch, with a date and then a clock time.
//! Its place and shape are the same in every language, and its names are not.

use super::{device, timestamps};
use crate::data::{Error, Result};
use itertools::Itertools;

/// How the word for activity begins in the languages that we know it in.
const ACTIVITY: [&str; 9] = [
    "activ",
    "aktiv",
    "attiv",
    "ativ",
    "aktyw",
    "актив",
    "活動",
    "活动",
    "활동",
];

pub struct Epochs {
    /// A row for each line of the file; those above the names are empty. The first two columns are the date
    /// and the time.
    pub rows: Vec<Vec<String>>,
    /// The name of the first column.
    pub date: String,
    /// The file's name for the activity, if only its values told which column that is.
    pub guessed: Option<String>,
}

pub fn matches(text: &str) -> bool {
    let first = text.lines().next().unwrap_or("").to_lowercase();
    first.contains("actiware") && text.lines().take(50).any(opens_section)
}

fn opens_section(line: &str) -> bool {
    line.trim_start_matches('"').starts_with("-----")
}

/// The column of the date, in a row that has one followed by a clock time.
fn date_column(row: &[String]) -> Option<usize> {
    let is_clock = |cell: &str| timestamps::clock(cell).is_some();
    row.windows(2)
        .position(|pair| timestamps::is_time(&pair[0]) && !is_clock(&pair[0]) && is_clock(&pair[1]))
}

fn split(line: &str, separator: char) -> Vec<String> {
    device::cells(line, separator).map(str::to_owned).collect()
}

/// The activity's column is renamed `activity`, unless it is `wanted` by its own name.
pub fn read(text: &str, wanted: &[String]) -> Result<Epochs> {
    let none = || {
        Error::input("the export has no table of epochs")
            .hint("export it from Actiware with the epoch-by-epoch data")
    };
    let lines = text.lines().collect_vec();
    let section = lines
        .iter()
        .rposition(|line| opens_section(line))
        .ok_or_else(none)?;
    let starts = (section..lines.len()).cartesian_product([',', ';', '\t']);
    let mut starts = starts.filter_map(|(line, separator)| {
        Some((
            line,
            separator,
            date_column(&split(lines[line], separator))?,
        ))
    });
    let (first, separator, date) = starts.next().ok_or_else(none)?;
    let is_filled = |line: &usize| {
        split(lines[*line], separator)
            .iter()
            .any(|cell| !cell.is_empty())
    };
    let header = (section + 1..first).rfind(is_filled).ok_or_else(none)?;

    // Line numbers come before the date.
    let mut rows = vec![Vec::new(); header];
    rows.extend(
        lines[header..]
            .iter()
            .map(|line| split(line, separator).into_iter().skip(date).collect_vec()),
    );
    let (names, data) = rows[header..].split_first_mut().ok_or_else(none)?;
    for cell in data.iter_mut().flat_map(|row| row.iter_mut().skip(2)) {
        // Actiware groups no digits, so a comma in a number is its decimal mark.
        if cell.contains(',') && cell.replace(',', ".").parse::<f64>().is_ok() {
            *cell = cell.replace(',', ".");
        }
    }
    let is_activity = |&column: &usize| {
        ACTIVITY
            .iter()
            .any(|stem| names[column].to_lowercase().starts_with(stem))
    };
    let named = (2..names.len()).find(is_activity);
    // Only a flag for the watch being off can come before the counts.
    let counts = |&column: &usize| {
        data.iter().any(|row| {
            row.get(column)
                .is_some_and(|cell| cell.parse().is_ok_and(|count: u32| count > 1))
        })
    };
    let activity = named
        .or_else(|| (2..names.len().min(4)).find(counts))
        .ok_or_else(|| {
            Error::input(format!("line {}: no column holds the activity", header + 1))
                .hint("export it with the epoch-by-epoch data, or rename that column `Activity`")
        })?;
    let guessed = named.is_none().then(|| names[activity].clone());
    if !wanted.contains(&names[activity]) {
        names[activity] = "activity".to_owned();
    }
    let date = names[0].clone();
    // The word for a missing value is translated too: `NaN`, `kZ`, `NeuN`.
    let words = data.iter().filter_map(|row| row.get(activity));
    let words = words
        .filter(|cell| !cell.is_empty() && !cell.contains(|letter: char| letter.is_ascii_digit()));
    if let Ok(word) = words.cloned().all_equal_value() {
        data.iter_mut()
            .flatten()
            .filter(|cell| **cell == word)
            .for_each(String::clear);
    }
    Ok(Epochs {
        rows,
        date,
        guessed,
    })
}
