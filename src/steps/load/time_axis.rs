//! Puts timed rows on an even grid.

use crate::data::time;
use crate::math::statistics::descriptive::{mean, median};
use crate::steps::prelude::*;

/// The most samples that an axis may have for each row.
const MAX_STRETCH: f64 = 100.0;
/// The share of a sample's distance from the grid by which the grid follows it: enough to keep up with a clock that
/// drifts, and too little to pass on its jitter.
const FOLLOWING: f64 = 0.125;
/// Times that are off the grid by less than this share of the interval are not worth a warning.
const JITTER: f64 = 0.01;

pub struct TimeAxis {
    pub start: f64,
    pub interval: f64,
    /// For each sample, the row that holds it; None in a gap.
    pub rows: Vec<Option<u32>>,
}

impl TimeAxis {
    /// `line` gives a row's line in the file, and `file` names it in warnings.
    pub fn new(
        times: &[f64],
        line: impl Fn(usize) -> u64,
        file: &str,
        context: &mut Context,
    ) -> Result<Self> {
        if let [start, second, ..] = *times
            && let interval @ 1.0..=1e9 = second - start
            && times
                .iter()
                .zip(&times[1..])
                .fold(true, |even, (early, late)| {
                    even & (late - early == interval)
                })
        {
            return Ok(Self {
                start,
                interval,
                rows: (0..times.len() as u32).map(Some).collect(),
            });
        }
        if let Some(row) = times.iter().position(|time| !time.is_finite()) {
            return Err(Error::input(format!("line {} has no time", line(row)))
                .hint("fill it in, or remove the line"));
        }
        let stalled = times
            .windows(2)
            .positions(|pair| pair[0] == pair[1])
            .collect_vec();
        if stalled.len() > 2 && stalled.len() * 3 > times.len() {
            let (line, count) = (
                line(stalled[0] + 1),
                text::count(stalled.len() - 1, "other line"),
            );
            return Err(Error::input(format!("line {line} and {count} repeat the time of the line before"))
                .hint("if the times lost their seconds or the clock is missing, use `time: [date, clock]` or `rate`"));
        }
        let mut warn =
            |sentence: &str| context.note(Concern::Data, format!("{sentence} in {{n:file}}"), file);
        let mut order = (0..times.len()).collect_vec();
        if !stalled.is_empty() || !times.is_sorted() {
            order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
            order.dedup_by_key(|row| times[*row]);
        }
        if !order.is_sorted() {
            warn("Rows out of order were sorted by time");
        }
        let steps = order
            .windows(2)
            .map(|pair| times[pair[1]] - times[pair[0]])
            .collect_vec();
        if steps.is_empty() {
            return Err(Error::input("one time does not tell the sampling rate")
                .hint("give `rate` in place of `time`"));
        }
        let (start, usual) = (times[order[0]], usual_step(&steps));
        let span = times[order[steps.len()]] - start;
        if !(..=MAX_STRETCH * times.len() as f64).contains(&(span / usual)) {
            let jump = steps
                .iter()
                .position_max_by(|a, b| a.total_cmp(b))
                .unwrap_or(0);
            let (odd, other) = if jump * 2 < steps.len() - 1 {
                (jump, jump + 1)
            } else {
                (jump + 1, jump)
            };
            return Err(Error::input(format!(
                "line {}: the time is {} from that of line {}, so {} would span over {MAX_STRETCH} times as many samples",
                line(order[odd]),
                time::span(steps[jump]),
                line(order[other]),
                text::count(times.len(), "row"),
            ))
            .hint("correct a mistyped date, or split the file at the jump"));
        }

        let (mut rows, mut tick) = (vec![Some(order[0] as u32)], start);
        let (mut placed, mut last, mut worst) = (1, start, 0.0f64);
        for &row in &order[1..] {
            let ticks = if times[row] - tick == usual {
                1.0
            } else {
                ((times[row] - tick) / usual).round()
            };
            if ticks < 1.0 {
                continue;
            }
            rows.resize(rows.len() + ticks as usize - 1, None);
            rows.push(Some(row as u32));
            let off = times[row] - (tick + ticks * usual);
            // After a long gap, the clock may tick anywhere between the old ticks.
            tick = if ticks > 3.0 || off == 0.0 {
                times[row]
            } else {
                times[row] - (1.0 - FOLLOWING) * off
            };
            (placed, last, worst) = (placed + 1, times[row], worst.max(off.abs()));
        }
        if placed < times.len() {
            warn("A repeated time kept only its first row");
        }
        if placed < rows.len() {
            warn("Gaps in time became missing samples");
        }
        if worst > JITTER * usual {
            warn("Uneven times were moved to the nearest even step");
        }
        let ticks = (rows.len() - 1) as f64;
        let measured = if ticks > 0.0 {
            (last - start) / ticks
        } else {
            usual
        };
        // A round interval or rate is the true one if the times cannot tell it from the one measured.
        let round = [
            measured.round(),
            1.0 / (1.0 / measured).round(),
            (measured * 1e3).round() / 1e3,
        ];
        let slack = (2.0 * worst + 1e-6).min(JITTER * measured * ticks);
        let interval = round
            .into_iter()
            .find(|round| (round - measured).abs() * ticks <= slack)
            .unwrap_or(measured);
        if !(1e-9..=1e9).contains(&interval) {
            return Err(
                Error::input(format!("the times are {} s apart", text::number(interval)))
                    .hint("check `time` and `time_unit`"),
            );
        }
        Ok(Self {
            start,
            interval,
            rows,
        })
    }

    pub fn samples(&self, values: &[f64]) -> Vec<f64> {
        self.rows
            .iter()
            .map(|row| row.map_or(f64::NAN, |row| values[row as usize]))
            .collect()
    }
}

/// The mean of the steps near the median. The median alone is off where times are rounded in print: 7.8125 ms would be 8.
fn usual_step(steps: &[f64]) -> f64 {
    // With an even number of steps, the median could fall between a step and a gap.
    let middle = median(
        &[
            steps,
            if steps.len().is_multiple_of(2) {
                &[0.0]
            } else {
                &[]
            },
        ]
        .concat(),
    );
    let near = steps
        .iter()
        .copied()
        .filter(|step| (step / middle - 1.0).abs() <= 0.55)
        .collect_vec();
    if near.is_empty() { middle } else { mean(&near) }
}
