//! Puts timed rows on an even grid.
//!
//! The rows are sorted by time, and the usual step between them is estimated. Each row then goes to
//! the nearest tick of a grid with that step, which follows a clock that drifts. A tick with no row
//! is a gap. Last, the interval is measured over the whole grid.
//!
//! `nominal` takes the place of this where the rate is given, and `binned` for irregular events.

mod binned;
mod nominal;

pub use binned::{Binned, Pooling};

use crate::data::time;
use crate::math::statistics::descriptive::{mean, median};
use crate::steps::prelude::*;

/// The most samples that an axis may have for each row.
pub const MAX_STRETCH: f64 = 100.0;
/// The share of a sample's distance from the grid by which the grid follows it: enough to keep up
/// with a clock that drifts, and too little to pass on its jitter.
const FOLLOWING: f64 = 0.125;
/// Times that are off the grid by less than this share of the interval are not worth a warning.
const JITTER: f64 = 0.01;

pub struct TimeAxis {
    pub start: f64,
    pub interval: f64,
    /// For each sample, the row that holds it; None in a gap.
    pub rows: Vec<Option<u32>>,
}

/// What was done to the rows of a file, over all its recordings.
#[derive(Default)]
pub struct Repairs {
    /// The rows that were lost because an earlier one has the same time.
    pub repeated: usize,
    /// The rows that were lost because an earlier one has nearly the same time.
    pub crowded: usize,
    pub first_lost_line: Option<u64>,
    /// The samples in gaps.
    pub missing: usize,
    /// The rows that stay on the clock that ran before it was put back.
    pub on_earlier_clock: usize,
    /// The bins with no row, whose sum is 0.
    pub empty_bins: usize,
    /// The places where the time goes back, among rows that are kept in their order.
    pub steps_back: usize,
    pub was_unsorted: bool,
    pub was_uneven: bool,
    pub took_nominal_rate: bool,
}

impl TimeAxis {
    /// `line` gives a row's line in the file. For a saved model, `trained` are the intervals of its
    /// training files.
    pub fn measured(
        times: &[f64],
        trained: &[f64],
        line: impl Fn(usize) -> u64,
        repairs: &mut Repairs,
    ) -> Result<Self> {
        if let Some(axis) = Self::exactly_even(times) {
            return Ok(axis);
        }
        require_times(times, &line)?;
        let order = time_order(times);
        repairs.was_unsorted |= !order.is_sorted();
        let steps = order
            .windows(2)
            .map(|pair| times[pair[1]] - times[pair[0]])
            .collect_vec();
        if steps.is_empty() {
            let message = format!("line {}: one time does not tell the sampling rate", line(0));
            return Err(Error::input(message).hint(
                "give `rate` in place of `time`, or name a date and a clock as `time: \
                     [date, clock]`",
            ));
        }
        let step = usual_step(&steps);
        let start = times[order[0]];
        let span = times[order[order.len() - 1]] - start;
        let is_compact = span / step <= MAX_STRETCH * times.len() as f64;
        if !is_compact {
            return Err(jump_error(times.len(), &order, &steps, &line));
        }

        let ticks = Ticks::fit(times, &order, step);
        repairs.repeated += times.len() - order.len();
        repairs.crowded += order.len() - ticks.filled;
        repairs.missing += ticks.rows.len() - ticks.filled;
        if ticks.filled < times.len() && repairs.first_lost_line.is_none() {
            repairs.first_lost_line = ticks.first_lost(times.len()).map(&line);
        }
        let is_uneven = ticks.worst_offset > JITTER * step;
        repairs.was_uneven |= is_uneven;

        let round = ticks.round_interval(step);
        let mut interval = round.unwrap_or_else(|| ticks.mean_interval(step));
        if !(1e-9..=1e9).contains(&interval) {
            let interval = text::number(interval);
            return Err(Error::input(format!("the times are {interval} s apart"))
                .hint("check `time` and `time_unit`"));
        }
        if (is_uneven || round.is_none())
            && let Some(nominal) = time::nominal_rate(1.0 / interval).map(f64::recip)
            // A model that was trained on measured rates must go on getting them.
            && (trained.is_empty() || trained.contains(&nominal))
        {
            repairs.took_nominal_rate |= interval != nominal;
            interval = nominal;
        }
        Ok(Self {
            start,
            interval,
            rows: ticks.rows,
        })
    }

    /// The fast path, for times that are all the same step of a second or more apart.
    fn exactly_even(times: &[f64]) -> Option<Self> {
        let [start, second, ..] = *times else {
            return None;
        };
        let interval = second - start;
        if !(1.0..=1e9).contains(&interval) {
            return None;
        }
        // With no early exit, the compiler can vectorize the loop.
        let mut is_even = true;
        for (early, late) in times.iter().zip(&times[1..]) {
            is_even &= late - early == interval;
        }
        is_even.then(|| Self {
            start,
            interval,
            rows: (0..times.len() as u32).map(Some).collect(),
        })
    }

    /// A column of the file as samples on this axis.
    pub fn samples(&self, values: &[f64]) -> Vec<f64> {
        self.rows
            .iter()
            .map(|row| row.map_or(f64::NAN, |row| values[row as usize]))
            .collect()
    }
}

fn require_times(times: &[f64], line: impl Fn(usize) -> u64) -> Result<()> {
    match times.iter().position(|time| !time.is_finite()) {
        Some(row) => Err(Error::input(format!("line {} has no time", line(row)))
            .hint("fill it in, or remove the line")),
        None => Ok(()),
    }
}

/// The rows in the order of their times, with only the first row of a repeated time.
fn time_order(times: &[f64]) -> Vec<usize> {
    let mut order = (0..times.len()).collect_vec();
    if !times.is_sorted_by(|early, late| early < late) {
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        order.dedup_by_key(|row| times[*row]);
    }
    order
}

/// The mean of the steps near the median. The median alone is off where times are rounded in
/// print: 7.8125 ms would be 8.
fn usual_step(steps: &[f64]) -> f64 {
    // The median of an even number could fall between a step and a gap, so a 0 makes it odd.
    let padding: &[f64] = if steps.len().is_multiple_of(2) {
        &[0.0]
    } else {
        &[]
    };
    let middle = median(&[steps, padding].concat());
    let near = steps
        .iter()
        .copied()
        .filter(|step| (step / middle - 1.0).abs() <= 0.55)
        .collect_vec();
    if near.is_empty() { middle } else { mean(&near) }
}

/// Points at the longest step, and blames the row on the side of it that has fewer rows.
fn jump_error(rows: usize, order: &[usize], steps: &[f64], line: impl Fn(usize) -> u64) -> Error {
    let jump = steps
        .iter()
        .position_max_by(|a, b| a.total_cmp(b))
        .unwrap_or(0);
    let before = line(order[jump]);
    let after = line(order[jump + 1]);
    let is_early = jump * 2 < steps.len() - 1;
    let (suspect, other) = if is_early {
        (before, after)
    } else {
        (after, before)
    };
    Error::input(format!(
        "line {suspect}: the time is {} from that of line {other}, so {} would span over \
         {MAX_STRETCH} times as many samples",
        time::span(steps[jump]),
        text::count(rows, "row"),
    ))
    .hint("correct a mistyped date, or split the file at the jump")
    .hint("for events that come at any time, set `every`")
}

/// Rows on the ticks that are nearest to their times.
struct Ticks {
    /// For each tick, its row; None in a gap.
    rows: Vec<Option<u32>>,
    /// How many ticks have a row.
    filled: usize,
    /// Seconds from the first row on the grid to the last.
    span: f64,
    /// The furthest that a time lay from its tick, in seconds.
    worst_offset: f64,
}

impl Ticks {
    /// `order` has the rows by time, and `step` is the time from one tick to the next.
    fn fit(times: &[f64], order: &[usize], step: f64) -> Self {
        let start = times[order[0]];
        let mut ticks = Self {
            rows: vec![Some(order[0] as u32)],
            filled: 1,
            span: 0.0,
            worst_offset: 0.0,
        };
        let mut last_tick = start;
        for &row in &order[1..] {
            let time = times[row];
            let elapsed = time - last_tick;
            let advance = if elapsed == step {
                1.0
            } else {
                (elapsed / step).round()
            };
            if advance < 1.0 {
                // The nearest tick has a row already.
                continue;
            }
            ticks
                .rows
                .resize(ticks.rows.len() + advance as usize - 1, None);
            ticks.rows.push(Some(row as u32));
            let offset = time - (last_tick + advance * step);
            // After a long gap, the clock may tick anywhere between the old ticks.
            last_tick = if advance > 3.0 || offset == 0.0 {
                time
            } else {
                time - (1.0 - FOLLOWING) * offset
            };
            ticks.filled += 1;
            ticks.span = time - start;
            ticks.worst_offset = ticks.worst_offset.max(offset.abs());
        }
        ticks
    }

    /// The first of so many rows that is on no tick.
    fn first_lost(&self, rows: usize) -> Option<usize> {
        let mut is_kept = vec![false; rows];
        for &row in self.rows.iter().flatten() {
            is_kept[row as usize] = true;
        }
        is_kept.iter().position(|is_kept| !is_kept)
    }

    fn mean_interval(&self, step: f64) -> f64 {
        let ticks = (self.rows.len() - 1) as f64;
        if ticks > 0.0 { self.span / ticks } else { step }
    }

    /// A round interval, or that of a round rate, which the times cannot tell from the mean one.
    fn round_interval(&self, step: f64) -> Option<f64> {
        let ticks = (self.rows.len() - 1) as f64;
        let measured = self.mean_interval(step);
        let whole_seconds = measured.round();
        let whole_hertz = 1.0 / (1.0 / measured).round();
        let whole_milliseconds = (measured * 1e3).round() / 1e3;
        // How far the rounding may move the last tick, in seconds.
        let slack = (2.0 * self.worst_offset + 1e-6).min(JITTER * measured * ticks);
        [whole_seconds, whole_hertz, whole_milliseconds]
            .into_iter()
            .find(|round| (round - measured).abs() * ticks <= slack)
    }
}
