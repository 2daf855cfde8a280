//! The CSV that ActiGraph's ActiLife exports, of counts or of raw acceleration.
//!
//! A banner between two lines of dashes gives the start, the epoch and a mode. The table below it
//! may have names and times. If it has no names, the bits of the mode say which columns there are.

use super::timestamps::{self, DateOrder};
use super::{Frame, TimeColumns, device};
use crate::data::{Error, Result, text};
use itertools::Itertools;
use std::num::NonZeroU16;

/// The columns after `axis1`, in their order, each with its bit in the mode.
const MODE_COLUMNS: [(u8, &str); 5] = [
    (4, "axis2"),
    (8, "axis3"),
    (1, "steps"),
    (2, "heart_rate"),
    (16, "lux"),
];
const INCLINOMETER: u8 = 32;
/// Later versions of ActiLife give the seconds in each posture in place of one code.
const POSTURES: [&str; 4] = [
    "inclinometer_off",
    "inclinometer_standing",
    "inclinometer_sitting",
    "inclinometer_lying",
];

const MAX_BANNER_LINES: usize = 20;

pub struct Export<'a> {
    banner: Vec<&'a str>,
    body: &'a str,
    separator: char,
}

/// The rows below the banner.
pub struct Table<'a> {
    /// Delimited text with a header, in which each row has the line number that it has in the file.
    pub text: String,
    pub first_name: &'a str,
}

pub fn matches(text: &str) -> bool {
    let first = text.lines().next().unwrap_or("");
    is_dashed(first) && first.to_lowercase().contains("created by actigraph")
}

/// The columns that give each row a date and a time. One of the two alone does not do.
pub fn time_columns(frame: &Frame) -> Option<TimeColumns> {
    let names = ["timestamp", "date", "time"];
    let mut columns = names.iter().filter_map(|name| frame.find(name));
    let column = columns.next()?;
    let clock = columns.next();
    let first = frame.first_cell(column);
    let is_whole = first.contains(':') && timestamps::clock(first).is_none();
    (clock.is_some() || is_whole || frame.is_numeric(column))
        .then_some(TimeColumns { column, clock })
}

/// The rows of a raw file with 0 on all three axes, which ActiLife writes where the device slept.
pub fn idle_rows(frame: &Frame) -> Vec<usize> {
    let axes = frame.named().filter(|&column| {
        let name = frame.names[column].to_lowercase();
        name.starts_with("accelerometer") || name.starts_with("axis")
    });
    let Some(axes) = axes.collect_array::<3>() else {
        return Vec::new();
    };
    let rows = (0..frame.len()).filter(|&row| {
        let mut cells = axes.iter().map(|&column| frame.text(row, column));
        cells.all(|cell| !cell.is_empty() && cell.bytes().all(|byte| b"0.,-".contains(&byte)))
    });
    rows.collect()
}

fn is_dashed(line: &str) -> bool {
    line.trim_start_matches('"').starts_with("---")
}

fn unreadable(what: &str) -> Error {
    Error::input(format!("the banner has no readable {what}"))
        .hint("export the file from ActiLife again")
}

fn separator_of(body: &str) -> char {
    let first = body
        .lines()
        .find(|line| !line.trim().is_empty())
        .unwrap_or("");
    if first.contains('\t') {
        '\t'
    } else if first.contains(';') {
        ';'
    } else {
        ','
    }
}

impl<'a> Export<'a> {
    pub fn new(text: &'a str) -> Result<Self> {
        let mut banner = Vec::new();
        let mut banner_bytes = 0;
        for line in text.split_inclusive('\n').take(MAX_BANNER_LINES) {
            banner.push(line.trim_matches([',', ';', '"', ' ', '\t', '\r', '\n']));
            banner_bytes += line.len();
            if banner.len() > 1 && is_dashed(line) {
                let body = text[banner_bytes..].trim_end();
                return Ok(Self {
                    banner,
                    body,
                    separator: separator_of(body),
                });
            }
        }
        Err(Error::input("the file has no ActiGraph banner").hint("check `format`"))
    }

    /// What follows `name` on its line of the banner.
    fn entry(&self, name: &str) -> Option<&'a str> {
        let (_, value) = self.banner.iter().find_map(|line| line.split_once(name))?;
        Some(value.trim_start_matches([' ', '=', ':']))
    }

    /// The seconds in an epoch. A raw file has none, which its banner gives as 0.
    pub fn epoch(&self) -> Option<f64> {
        timestamps::clock(self.entry("Period (hh:mm:ss)")?).filter(|&seconds| seconds > 0.0)
    }

    /// A raw file's first line has its rate, as in `at 30 Hz`.
    fn rate(&self) -> Option<f64> {
        let (before_unit, _) = self.banner[0].split_once(" Hz")?;
        let rate: NonZeroU16 = before_unit.rsplit(' ').next()?.parse().ok()?;
        Some(f64::from(rate.get()))
    }

    /// Seconds from one row to the next.
    pub fn interval(&self) -> Result<f64> {
        if let Some(epoch) = self.epoch() {
            return Ok(epoch);
        }
        let rate = self.rate().ok_or_else(|| unreadable("epoch or rate"))?;
        Ok(1.0 / rate)
    }

    /// The three numbers of a date, in the order in which they are written. Where the month has a
    /// name, the year comes first, with four digits.
    fn date(&self, name: &str) -> Option<[i16; 3]> {
        let parts = self.entry(name)?.split(['/', '-', '.', ' ', ',']);
        let [first, second, third] = parts.filter(|part| !part.is_empty()).collect_array()?;
        let (year, month, day) = match (device::month_number(first), device::month_number(second)) {
            (None, None) => {
                return Some([
                    first.parse().ok()?,
                    second.parse().ok()?,
                    third.parse().ok()?,
                ]);
            }
            (Some(month), _) => (third, month, second),
            (_, Some(month)) if first.len() == 4 || self.claims_year_first() => {
                (first, month, third)
            }
            (_, Some(month)) => (third, month, first),
        };
        Some([
            device::full_year(year.parse().ok()?),
            month,
            day.parse().ok()?,
        ])
    }

    fn claims_year_first(&self) -> bool {
        self.claimed_order() == Some(DateOrder::YearFirst)
    }

    /// Whether the start's year has two digits, so that it could be taken for a day.
    pub fn has_short_year(&self) -> bool {
        let date = self.date("Start Date");
        date.is_some_and(|[first, _, third]| first < 100 && third < 100)
    }

    /// The banner's dates go before the format that it claims, which is not always theirs.
    pub fn date_order(&self) -> Option<DateOrder> {
        if self.claims_year_first() && self.has_short_year() {
            return Some(DateOrder::YearFirst);
        }
        self.order_proven_by("Start Date")
            .or_else(|| self.order_proven_by("Download Date"))
            .or_else(|| self.claimed_order())
    }

    fn order_proven_by(&self, name: &str) -> Option<DateOrder> {
        match self.date(name)? {
            [13..=31, _, _] => Some(DateOrder::DayFirst),
            [1..=12, 13..=31, _] => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    fn claimed_order(&self) -> Option<DateOrder> {
        match self.entry("date format")?.chars().next()? {
            'd' => Some(DateOrder::DayFirst),
            'M' => Some(DateOrder::MonthFirst),
            'y' => Some(DateOrder::YearFirst),
            _ => None,
        }
    }

    /// The wall-clock time of the first row.
    pub fn start(&self, order: Option<DateOrder>) -> Result<f64> {
        let written = self
            .date("Start Date")
            .ok_or_else(|| unreadable("start date"))?;
        let [year, month, day] = match (written, order) {
            ([year @ 100..=9999, month, day], _)
            | ([year, month, day], Some(DateOrder::YearFirst))
            | ([day, month, year], Some(DateOrder::DayFirst))
            | ([month, day, year], Some(DateOrder::MonthFirst)) => [year, month, day],
            ([day, month, year], None) if day == month => [year, month, day],
            _ => {
                let message = "the start date could have its day or its month first";
                return Err(Error::input(message).hint("set `date_order`"));
            }
        };
        let Some(clock) = self.entry("Start Time").and_then(timestamps::clock) else {
            return Err(unreadable("start time"));
        };
        let Some(midnight) = device::midnight(device::full_year(year), month, day) else {
            return Err(unreadable("start date"));
        };
        Ok(midnight + clock)
    }

    fn mode(&self) -> Option<u8> {
        self.entry("Mode")?.parse().ok().filter(|&mode| mode < 64)
    }

    /// The names of `width` columns of numbers.
    fn names(&self, width: usize) -> Result<Vec<&'static str>> {
        let mode = self.mode().ok_or_else(|| unreadable("mode"))?;
        let mut names = vec!["axis1"];
        for (bit, name) in MODE_COLUMNS {
            if mode & bit != 0 {
                names.push(name);
            }
        }
        if mode & INCLINOMETER != 0 {
            if width >= names.len() + POSTURES.len() {
                names.extend(POSTURES);
            } else {
                names.push("inclinometer");
            }
        }
        if width == names.len() + 1 && self.banner[0].contains("Data Table") {
            names.push("vector_magnitude");
        }
        if width != names.len() {
            let meant = text::names(&names);
            let found = text::count(width, "column");
            let message = format!("mode {mode} means {meant}, but the file has {found}");
            return Err(Error::input(message).hint("export it from ActiLife with column headers"));
        }
        Ok(names)
    }

    /// The cells of the first line below the banner that has any.
    fn first_row(&self) -> Result<Vec<&'a str>> {
        for line in self.body.lines() {
            let line = line.trim_end().trim_end_matches(self.separator);
            let cells = device::cells(line, self.separator).collect_vec();
            if cells != [""] {
                return Ok(cells);
            }
        }
        Err(Error::input("the file has no rows of data"))
    }

    pub fn table(&self) -> Result<Table<'a>> {
        let first_row = self.first_row()?;
        let has_header = first_row[0].starts_with(char::is_alphabetic);
        if has_header {
            let text = "\n".repeat(self.banner.len()) + self.body;
            return Ok(Table {
                text,
                first_name: first_row[0],
            });
        }
        let clock_column = first_row
            .iter()
            .take(2)
            .rposition(|cell| cell.contains(':'));
        let mut names = match clock_column {
            Some(0) => vec!["timestamp"],
            Some(_) => vec!["date", "time"],
            None => Vec::new(),
        };
        names.extend(self.names(first_row.len() - names.len())?);

        // The header stands where the banner's last line did.
        let blank_lines = "\n".repeat(self.banner.len() - 1);
        let header = names.join(&self.separator.to_string());
        let text = format!("{blank_lines}{header}\n{}", self.body);
        Ok(Table {
            text,
            first_name: names[0],
        })
    }
}
