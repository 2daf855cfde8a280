//! Puts timed rows on an even grid.

use crate::data::time;
use crate::math::stats::median;
use crate::steps::prelude::*;

pub struct TimeAxis {
    pub start: f64,
    pub interval: f64,
    /// For each sample, the row that holds it; None in a gap.
    pub rows: Vec<Option<u32>>,
}

impl TimeAxis {
    /// `line` gives a row's line in the file, and `file` names it in warnings.
    pub fn new(times: &[f64], line: impl Fn(usize) -> u64, file: &str, context: &mut Context) -> Result<Self> {
        let steps = times.windows(2).map(|pair| pair[1] - pair[0]).collect_vec();
        if let Some(row) = times.iter().position(|time| time.is_nan()) {
            return Err(Error::input(format!("line {} has no time", line(row))).hint("fill it in, or remove the line"));
        }
        if let Some(row) = steps.iter().position(|&step| step <= 0.0) {
            return Err(Error::input(format!("line {}: the time does not advance", line(row + 1)))
                .hint("sort the rows by time"));
        }
        if steps.is_empty() {
            return Err(Error::input("one row does not tell the sampling rate").hint("give `rate` in place of `time`"));
        }
        let (start, interval) = (times[0], median(&steps));
        let place = |time: f64| ((time - start) / interval).round() as usize;
        let length = place(times[times.len() - 1]).saturating_add(1);
        if length / 100 > times.len() {
            let span = time::span(length as f64 * interval);
            return Err(Error::input(format!("{} span {span}", text::count(times.len(), "row")))
                .hint("look for a mistyped date"));
        }
        let mut rows = vec![None; length];
        times.iter().enumerate().rev().for_each(|(row, &time)| rows[place(time)] = Some(row as u32));
        if length > times.len() {
            context.note(Concern::Data, "Gaps in time became missing samples in {n:file}", file);
        }
        Ok(Self { start, interval, rows })
    }

    pub fn samples(&self, values: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| row.map_or(f64::NAN, |row| values[row as usize])).collect()
    }
}
