//! The CSV that ActiGraph's ActiLife exports, of counts or of raw acceleration.
//!
//! A banner between two lines of dashes gives the start, the epoch and a mode. The table below it may have names and
//! times. If it has no names, the bits of the mode say which columns there are.

use super::device;
use super::timestamps::{self, DateOrder};
use crate::data::{Error, Result, text};
use itertools::Itertools;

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

pub struct Export<'a> {
    banner: Vec<&'a str>,
    body: &'a str,
    separator: char,
}

pub fn matches(text: &str) -> bool {
    let first = text.lines().next().unwrap_or("").trim_start_matches('"');
    first.starts_with("---") && first.to_lowercase().contains("created by actigraph")
}

impl<'a> Export<'a> {
    pub fn new(text: &'a str) -> Result<Self> {
        let mut lines = text.split_inclusive('\n');
        let last = lines
            .clone()
            .take(20)
            .skip(1)
            .position(|line| line.trim_start_matches('"').starts_with("---"));
        let last = last.ok_or_else(|| {
            Error::input("the file has no ActiGraph banner").hint("check `format`")
        })?;
        let banner = lines.by_ref().take(last + 2).collect_vec();
        let body = text[banner.iter().map(|line| line.len()).sum()..].trim_end();
        let first = body
            .lines()
            .find(|line| !line.trim().is_empty())
            .unwrap_or("");
        let separator = ['\t', ';']
            .into_iter()
            .find(|&separator| first.contains(separator))
            .unwrap_or(',');
        let banner = banner
            .into_iter()
            .map(|line| line.trim_matches([',', ';', '"', ' ', '\t', '\r', '\n']))
            .collect();
        Ok(Self {
            banner,
            body,
            separator,
        })
    }

    /// What follows `name` on its line.
    fn entry(&self, name: &str) -> Option<&'a str> {
        self.banner
            .iter()
            .find_map(|line| Some(line.split_once(name)?.1.trim_start_matches([' ', '=', ':'])))
    }

    fn lacks(what: &str) -> Error {
        Error::input(format!("the banner has no readable {what}"))
            .hint("export the file from ActiLife again")
    }

    /// The seconds in an epoch. A raw file's are 0.
    pub fn epoch(&self) -> Option<f64> {
        timestamps::clock(self.entry("Period (hh:mm:ss)")?).filter(|&seconds| seconds > 0.0)
    }

    /// Seconds from one row to the next. A raw file's first line has its rate, as in `at 30 Hz`.
    pub fn interval(&self) -> Result<f64> {
        let rate = || {
            self.banner[0]
                .split_once(" Hz")?
                .0
                .rsplit(' ')
                .next()?
                .parse::<std::num::NonZeroU16>()
                .ok()
        };
        self.epoch()
            .or_else(|| Some(1.0 / f64::from(rate()?.get())))
            .ok_or_else(|| Self::lacks("epoch or rate"))
    }

    fn date(&self, name: &str) -> Option<[i16; 3]> {
        self.entry(name)?
            .split(['/', '-', '.'])
            .map(|part| part.trim().parse().ok())
            .collect::<Option<Vec<_>>>()?
            .try_into()
            .ok()
    }

    /// The banner's dates go before the format that it claims, which is not always theirs.
    pub fn date_order(&self) -> Option<DateOrder> {
        let proves = |name| match self.date(name)? {
            [13..=31, _, _] => Some(DateOrder::DayFirst),
            [1..=12, 13..=31, _] => Some(DateOrder::MonthFirst),
            _ => None,
        };
        let claimed = || match self.entry("date format")?.chars().next()? {
            'd' => Some(DateOrder::DayFirst),
            'M' => Some(DateOrder::MonthFirst),
            'y' => Some(DateOrder::YearFirst),
            _ => None,
        };
        proves("Start Date")
            .or_else(|| proves("Download Date"))
            .or_else(claimed)
    }

    pub fn start(&self, order: Option<DateOrder>) -> Result<f64> {
        let date = match (
            self.date("Start Date")
                .ok_or_else(|| Self::lacks("start date"))?,
            order,
        ) {
            ([year @ 100..=9999, month, day], _)
            | ([year, month, day], Some(DateOrder::YearFirst))
            | ([day, month, year], Some(DateOrder::DayFirst))
            | ([month, day, year], Some(DateOrder::MonthFirst)) => [year, month, day],
            ([day, month, year], None) if day == month => [year, month, day],
            _ => {
                return Err(
                    Error::input("the start date could have its day or its month first")
                        .hint("set `date_order`"),
                );
            }
        };
        let clock = self
            .entry("Start Time")
            .and_then(timestamps::clock)
            .ok_or_else(|| Self::lacks("start time"))?;
        let midnight = device::moment([device::full_year(date[0]), date[1], date[2]], [0; 3]);
        Ok(midnight.ok_or_else(|| Self::lacks("start date"))? + clock)
    }

    /// The names of `width` columns of numbers.
    fn names(&self, width: usize) -> Result<Vec<&'static str>> {
        let mode = self
            .entry("Mode")
            .and_then(|mode| mode.parse::<u8>().ok())
            .filter(|&mode| mode < 64);
        let mode = mode.ok_or_else(|| Self::lacks("mode"))?;
        let mut names = vec!["axis1"];
        names.extend(
            MODE_COLUMNS
                .iter()
                .filter(|(bit, _)| mode & bit != 0)
                .map(|&(_, name)| name),
        );
        if mode & INCLINOMETER != 0 {
            names.extend(if width >= names.len() + POSTURES.len() {
                &POSTURES[..]
            } else {
                &["inclinometer"]
            });
        }
        if width == names.len() + 1 && self.banner[0].contains("Data Table") {
            names.push("vector_magnitude");
        }
        if width != names.len() {
            let found = text::count(width, "column");
            return Err(Error::input(format!(
                "mode {mode} means {}, but the file has {found}",
                text::names(&names)
            ))
            .hint("export it from ActiLife with column headers"));
        }
        Ok(names)
    }

    /// The table as delimited text that has names and keeps its line numbers, and the first of those names.
    pub fn table(&self) -> Result<(String, &'a str)> {
        let lines = self
            .body
            .lines()
            .map(|line| line.trim_end().trim_end_matches(self.separator));
        let mut rows = lines
            .map(|line| device::cells(line, self.separator).collect_vec())
            .filter(|row| row != &[""]);
        let first = rows
            .next()
            .ok_or_else(|| Error::input("the file has no rows of data"))?;
        if first[0].starts_with(char::is_alphabetic) {
            return Ok(("\n".repeat(self.banner.len()) + self.body, first[0]));
        }
        let times: &[&'static str] = match first.iter().take(2).rposition(|cell| cell.contains(':'))
        {
            Some(0) => &["timestamp"],
            Some(_) => &["date", "time"],
            None => &[],
        };
        let names = [times, &self.names(first.len() - times.len())?].concat();
        let header = names.iter().join(&self.separator.to_string());
        Ok((
            format!(
                "{}{header}\n{}",
                "\n".repeat(self.banner.len() - 1),
                self.body
            ),
            names[0],
        ))
    }
}
