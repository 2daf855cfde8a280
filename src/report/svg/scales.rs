//! From values to pixels, with round ticks.

use super::canvas::{Anchor, Canvas, Point};
use super::palette::{GRID, SOFT};
use super::type_setting::{LINE, widest, width};
use crate::data::figure::Scale;

/// Differences of values up to this do not overflow.
const LIMIT: f64 = 1e300;
/// The height of the ticks' labels under a chart.
const TICKS: f64 = 20.0;

pub struct Axis {
    title: String,
    low: f64,
    high: f64,
    ticks: Vec<f64>,
    labels: Vec<String>,
    /// The pixel of `low`.
    start: f64,
    /// The pixel of `high`.
    end: f64,
}

impl Axis {
    /// With about `intervals` between ticks. The pair has the pixels of the low and the high end.
    pub fn new(
        scale: &Scale,
        values: impl IntoIterator<Item = f64>,
        intervals: f64,
        (start, end): (f64, f64),
    ) -> Self {
        let given = scale
            .range
            .filter(|&(low, high)| low < high && low > -LIMIT && high < LIMIT);
        let (mut low, mut high) = widened(given.unwrap_or_else(|| extent(values)));
        let span = high - low;
        let step = match scale.step {
            Some(step) if (1.0..=50.0).contains(&(span / step)) => step,
            _ => round_step(span / intervals.max(2.0)),
        };
        if given.is_none() {
            // A margin keeps the data off the edges, but a scale from 0 still starts there.
            if low != 0.0 {
                low -= 0.03 * span;
            }
            high += 0.03 * span;
        }
        let ticks = multiples_between(low, high, step);
        let largest = low.abs().max(high.abs());
        let labels = ticks
            .iter()
            .map(|&tick| tick_label(tick, step, largest))
            .collect();
        Self {
            title: scale.title.clone(),
            low,
            high,
            ticks,
            labels,
            start,
            end,
        }
    }

    /// A value beyond the range lies on its edge.
    pub fn at(&self, value: f64) -> f64 {
        let share = (value.clamp(self.low, self.high) - self.low) / (self.high - self.low);
        self.start + share * (self.end - self.start)
    }

    /// The room that `draw_left` needs.
    pub fn margin(&self) -> f64 {
        widest(&self.labels) + 8.0 + self.title_height()
    }

    fn title_height(&self) -> f64 {
        if self.title.is_empty() {
            0.0
        } else {
            LINE + 3.0
        }
    }

    /// As an upright axis, with grid lines from `left` to `right`.
    pub fn draw_left(&self, canvas: &mut Canvas, left: f64, right: f64) {
        let length = self.start - self.end;
        for (y, label) in self.spaced_ticks(LINE) {
            canvas.line(&[(left, y), (right, y)], GRID);
            canvas.label((left - 6.0, y), Anchor::End, label, left, SOFT);
        }
        let middle = (LINE / 2.0, self.end + length / 2.0);
        canvas.upright_label(middle, Anchor::Middle, &self.title, length + LINE, "");
    }

    /// As a level axis, with grid lines from `top` to `bottom`. Gives the height at which it ends.
    pub fn draw_below(&self, canvas: &mut Canvas, top: f64, bottom: f64) -> f64 {
        for (x, label) in self.spaced_ticks(widest(&self.labels) + 8.0) {
            canvas.line(&[(x, top), (x, bottom + 3.0)], GRID);
            label_within(canvas, (x, bottom + 12.0), label, SOFT);
        }
        let middle = self.start + (self.end - self.start) / 2.0;
        label_within(canvas, (middle, bottom + TICKS + 9.0), &self.title, "");
        bottom + TICKS + self.title_height()
    }

    /// The pixels and labels of as many ticks as leave each this much room.
    fn spaced_ticks(&self, room: f64) -> impl Iterator<Item = (f64, &String)> {
        let pitch = match self.ticks[..] {
            [first, second, ..] => self.at(second) - self.at(first),
            _ => self.end - self.start,
        };
        let stride = (room / pitch.abs().max(1.0)).ceil().max(1.0) as usize;
        let pixels = self.ticks.iter().map(|&tick| self.at(tick));
        pixels.zip(&self.labels).step_by(stride)
    }
}

/// A centred label, moved sideways if it would stick out of the canvas.
fn label_within(canvas: &mut Canvas, (x, y): Point, text: &str, style: &str) {
    let room = canvas.width;
    let leftmost = width(text).min(room) / 2.0;
    let rightmost = room - width(text) / 2.0;
    let x = x.min(rightmost).max(leftmost);
    canvas.label((x, y), Anchor::Middle, text, room, style);
}

/// The least and the greatest of the finite values, or with none, 0 and 1.
fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for value in values {
        if value.is_finite() {
            let value = value.clamp(-LIMIT, LIMIT);
            low = low.min(value);
            high = high.max(value);
        }
    }
    if low <= high { (low, high) } else { (0.0, 1.0) }
}

/// Opens up a range whose ends are too close for ticks to lie between them.
fn widened((low, high): (f64, f64)) -> (f64, f64) {
    if high - low > (1e-12 * high.abs()).max(1.0 / LIMIT) {
        return (low, high);
    }
    let margin = if high.abs() < 1e-100 {
        1.0
    } else {
        0.1 * high.abs()
    };
    (low - margin, high + margin)
}

/// The nearest of 1, 2 and 5 times a power of ten.
fn round_step(rough: f64) -> f64 {
    let power = libm::pow(10.0, libm::log10(rough).floor());
    let factor = match rough / power {
        ..1.5 => 1.0,
        1.5..3.2 => 2.0,
        3.2..7.1 => 5.0,
        _ => 10.0,
    };
    power * factor
}

/// A multiple that misses an end only by rounding counts too.
fn multiples_between(low: f64, high: f64, step: f64) -> Vec<f64> {
    let first = (low / step - 1e-9).ceil() as i64;
    let last = (high / step + 1e-9).floor() as i64;
    (first..=last)
        .map(|multiple| multiple as f64 * step)
        .collect()
}

/// With the digits that tell ticks a `step` apart, on an axis that reaches `largest`.
fn tick_label(tick: f64, step: f64, largest: f64) -> String {
    let text = if tick == 0.0 {
        "0".to_owned()
    } else if (1e-3..1e6).contains(&largest) {
        let decimals = decimals_of(step);
        format!("{tick:.decimals$}")
    } else {
        let decimals = (exponent(tick) - exponent(step)) as usize;
        format!("{tick:.decimals$e}")
    };
    text.replace('-', "−")
}

/// The fewest decimals that write a step almost exactly.
fn decimals_of(step: f64) -> usize {
    const MOST: usize = 16;
    for decimals in 0..MOST {
        let scaled = step * libm::pow(10.0, decimals as f64);
        if scaled > 0.5 && (scaled - scaled.round()).abs() < 0.01 {
            return decimals;
        }
    }
    MOST
}

/// The power of ten of a value's first digit.
fn exponent(value: f64) -> f64 {
    (libm::log10(value.abs()) + 1e-9).floor()
}
