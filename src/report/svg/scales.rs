//! From values to pixels, with round ticks.

use super::canvas::{Anchor, Canvas};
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
    /// The pixels of `low` and of `high`.
    pub ends: (f64, f64),
}

impl Axis {
    /// With about `count` intervals between ticks.
    pub fn new(
        scale: &Scale,
        values: impl IntoIterator<Item = f64>,
        count: f64,
        ends: (f64, f64),
    ) -> Self {
        let given = scale
            .range
            .filter(|&(low, high)| low < high && low > -LIMIT && high < LIMIT);
        let (mut low, mut high) = given.unwrap_or_else(|| extent(values));
        if high - low <= (1e-12 * high.abs()).max(1.0 / LIMIT) {
            let margin = if high.abs() < 1e-100 {
                1.0
            } else {
                0.1 * high.abs()
            };
            (low, high) = (low - margin, high + margin);
        }
        let usable = |step: &f64| (1.0..=50.0).contains(&((high - low) / step));
        let step = scale
            .step
            .filter(usable)
            .unwrap_or_else(|| round_step((high - low) / count.max(2.0)));
        if given.is_none() {
            let margin = 0.03 * (high - low);
            (low, high) = (if low == 0.0 { low } else { low - margin }, high + margin);
        }
        let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let ticks: Vec<f64> = multiples.map(|multiple| multiple as f64 * step).collect();
        let labels = ticks
            .iter()
            .map(|&tick| spell(tick, step, low.abs().max(high.abs())))
            .collect();
        Self {
            title: scale.title.clone(),
            low,
            high,
            ticks,
            labels,
            ends,
        }
    }

    /// A value beyond the range lies on its edge.
    pub fn at(&self, value: f64) -> f64 {
        let share = (value.clamp(self.low, self.high) - self.low) / (self.high - self.low);
        self.ends.0 + share * (self.ends.1 - self.ends.0)
    }

    /// The room that `draw_left` needs.
    pub fn margin(&self) -> f64 {
        widest(&self.labels)
            + 8.0
            + if self.title.is_empty() {
                0.0
            } else {
                LINE + 3.0
            }
    }

    pub fn draw_left(&self, canvas: &mut Canvas, left: f64, right: f64) {
        let length = self.ends.0 - self.ends.1;
        for (tick, label) in self.spaced(length, LINE) {
            canvas.line(&[(left, tick), (right, tick)], GRID);
            canvas.label((left - 6.0, tick), Anchor::End, label, left, SOFT);
        }
        canvas.upright_label(
            (LINE / 2.0, self.ends.1 + length / 2.0),
            Anchor::Middle,
            &self.title,
            length + LINE,
            "",
        );
    }

    /// Gives the height at which it ends.
    pub fn draw_below(&self, canvas: &mut Canvas, top: f64, bottom: f64) -> f64 {
        let (length, whole) = (self.ends.1 - self.ends.0, canvas.width);
        let inside = |x: f64, text: &str| {
            x.min(whole - width(text) / 2.0)
                .max(width(text).min(whole) / 2.0)
        };
        for (tick, label) in self.spaced(length, widest(&self.labels) + 8.0) {
            canvas.line(&[(tick, top), (tick, bottom + 3.0)], GRID);
            canvas.label(
                (inside(tick, label), bottom + 12.0),
                Anchor::Middle,
                label,
                whole,
                SOFT,
            );
        }
        let middle = inside(self.ends.0 + length / 2.0, &self.title);
        canvas.label(
            (middle, bottom + TICKS + 9.0),
            Anchor::Middle,
            &self.title,
            whole,
            "",
        );
        bottom
            + TICKS
            + if self.title.is_empty() {
                0.0
            } else {
                LINE + 3.0
            }
    }

    /// The pixels and labels of as many ticks as leave each the room that it needs.
    fn spaced(&self, length: f64, need: f64) -> impl Iterator<Item = (f64, &String)> {
        let pitch = if let [first, second, ..] = self.ticks[..] {
            self.at(second) - self.at(first)
        } else {
            length
        };
        let stride = (need / pitch.abs().max(1.0)).ceil().max(1.0) as usize;
        self.ticks
            .iter()
            .map(|&tick| self.at(tick))
            .zip(&self.labels)
            .step_by(stride)
    }
}

fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values = values
        .into_iter()
        .filter(|value| value.is_finite())
        .map(|value| value.clamp(-LIMIT, LIMIT));
    values
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        .unwrap_or((0.0, 1.0))
}

/// The nearest of 1, 2 and 5 times a power of ten.
fn round_step(rough: f64) -> f64 {
    let power = libm::pow(10.0, libm::log10(rough).floor());
    let choices = [(1.5, 1.0), (3.2, 2.0), (7.1, 5.0)];
    power
        * choices
            .iter()
            .find(|(below, _)| rough / power < *below)
            .map_or(10.0, |choice| choice.1)
}

/// With the digits that tell ticks a `step` apart, on an axis that reaches `largest`.
fn spell(tick: f64, step: f64, largest: f64) -> String {
    let exponent = |value: f64| (libm::log10(value.abs()) + 1e-9).floor();
    let text = if tick == 0.0 {
        "0".to_owned()
    } else if (1e-3..1e6).contains(&largest) {
        let is_whole = |scaled: f64| scaled > 0.5 && (scaled - scaled.round()).abs() < 0.01;
        let decimals = (0..16)
            .find(|&decimals| is_whole(step * libm::pow(10.0, decimals as f64)))
            .unwrap_or(16);
        format!("{tick:.decimals$}")
    } else {
        format!("{tick:.*e}", (exponent(tick) - exponent(step)) as usize)
    };
    text.replace('-', "−")
}
