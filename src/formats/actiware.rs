//! The CSV that Philips Actiware exports, in any language.
//!
//! Sections open with a line of dashes. The last one holds a row for each epoch, with a date and
//! then a clock time. Its position and shape are the same in every language, and its names are not.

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

/// The values follow the date and the time.
const FIRST_VALUE: usize = 2;

pub struct Epochs {
    /// A row for each line of the file; those above the names are empty. The first two columns are
    /// the date and the time.
    pub rows: Vec<Vec<String>>,
    /// The name of the first column.
    pub date: String,
    /// The file's name for the activity, if only its values told which column that is.
    pub guessed: Option<String>,
}

/// Where the table of epochs is in the file.
struct Layout {
    /// The index of the line of names.
    header: usize,
    separator: char,
    date_column: usize,
}

pub fn matches(text: &str) -> bool {
    let first = text.lines().next().unwrap_or("").to_lowercase();
    first.contains("actiware") && text.lines().take(50).any(opens_section)
}

/// The activity's column is renamed `activity`, unless it is `wanted` by its own name.
pub fn read(text: &str, wanted: &[String]) -> Result<Epochs> {
    let lines = text.lines().collect_vec();
    let layout = find_table(&lines).ok_or_else(no_epochs)?;
    let mut rows = vec![Vec::new(); layout.header];
    for line in &lines[layout.header..] {
        // The columns before the date hold line numbers.
        let cells = device::cells(line, layout.separator).skip(layout.date_column);
        rows.push(cells.map(str::to_owned).collect_vec());
    }
    let (names, data) = rows[layout.header..]
        .split_first_mut()
        .ok_or_else(no_epochs)?;
    use_decimal_points(data);

    let named = activity_by_name(names);
    let Some(activity) = named.or_else(|| activity_by_values(names.len(), data)) else {
        let message = format!("line {}: no column holds the activity", layout.header + 1);
        let hint = "export it with the epoch-by-epoch data, or rename that column `Activity`";
        return Err(Error::input(message).hint(hint));
    };
    let guessed = named.is_none().then(|| names[activity].clone());
    if !wanted.contains(&names[activity]) {
        names[activity] = "activity".to_owned();
    }
    let date = names[0].clone();
    clear_missing(data, activity);
    Ok(Epochs {
        rows,
        date,
        guessed,
    })
}

fn no_epochs() -> Error {
    Error::input("the export has no table of epochs")
        .hint("export it from Actiware with the epoch-by-epoch data")
}

fn opens_section(line: &str) -> bool {
    line.trim_start_matches('"').starts_with("-----")
}

/// The table is in the last section, and its names are the last text above the first epoch.
fn find_table(lines: &[&str]) -> Option<Layout> {
    let section = lines.iter().rposition(|line| opens_section(line))?;
    for (index, line) in lines.iter().enumerate().skip(section) {
        for separator in [',', ';', '\t'] {
            if let Some(date_column) = date_column(line, separator) {
                let mut above = section + 1..index;
                let header = above.rfind(|&above| has_text(lines[above], separator))?;
                return Some(Layout {
                    header,
                    separator,
                    date_column,
                });
            }
        }
    }
    None
}

fn has_text(line: &str, separator: char) -> bool {
    device::cells(line, separator).any(|cell| !cell.is_empty())
}

/// The column of the date, in a line that has one followed by a clock time.
fn date_column(line: &str, separator: char) -> Option<usize> {
    let mut pairs = device::cells(line, separator).tuple_windows();
    pairs.position(|(date, clock)| timestamps::is_time(date) && !is_clock(date) && is_clock(clock))
}

fn is_clock(cell: &str) -> bool {
    timestamps::clock(cell).is_some()
}

/// Actiware groups no digits, so a comma in a number is its decimal mark.
fn use_decimal_points(data: &mut [Vec<String>]) {
    for row in data {
        for cell in row.iter_mut().skip(FIRST_VALUE) {
            if !cell.contains(',') {
                continue;
            }
            let with_point = cell.replace(',', ".");
            if with_point.parse::<f64>().is_ok() {
                *cell = with_point;
            }
        }
    }
}

fn activity_by_name(names: &[String]) -> Option<usize> {
    (FIRST_VALUE..names.len()).find(|&column| {
        let name = names[column].to_lowercase();
        ACTIVITY.iter().any(|stem| name.starts_with(stem))
    })
}

/// The first column that counts past 1. Only a flag for the watch being off can come before it.
fn activity_by_values(width: usize, data: &[Vec<String>]) -> Option<usize> {
    (FIRST_VALUE..width.min(FIRST_VALUE + 2)).find(|&column| {
        let mut cells = data.iter().filter_map(|row| row.get(column));
        cells.any(|cell| cell.parse().is_ok_and(|count: u32| count > 1))
    })
}

/// The word for a missing value is translated too: `NaN`, `kZ`, `NeuN`. It is known as the only
/// word among the activity's counts.
fn clear_missing(data: &mut [Vec<String>], activity: usize) {
    let counts = data.iter().filter_map(|row| row.get(activity));
    let words = counts.filter(|cell| is_word(cell));
    let Ok(word) = words.cloned().all_equal_value() else {
        return;
    };
    for cell in data.iter_mut().flatten() {
        if *cell == word {
            cell.clear();
        }
    }
}

fn is_word(cell: &str) -> bool {
    !cell.is_empty() && !cell.contains(|letter: char| letter.is_ascii_digit())
}
