//! Scores in order, over a grid of the choices behind them.

use super::canvas::{Anchor, Canvas};
use super::palette::{self, SOFT};
use super::scales::Axis;
use super::type_setting::{LINE, widest};
use crate::data::figure::{Choices, Colour, Specification};
use itertools::Itertools;
use std::ops::Range;

/// The bottom of the curve of scores.
const CURVE: f64 = 190.0;
const ROW: f64 = 14.0;
/// With more scores, neighbours share a column, which is as dark as the share of them that made a
/// choice.
const COLUMNS: usize = 240;
const SHADES: usize = 4;

pub fn draw(chart: &Specification, width: f64) -> Canvas {
    let mut canvas = Canvas::new(width, 0.0);
    let reach = chart
        .scores
        .iter()
        .flat_map(|&(score, (low, high))| [score, low, high]);
    let y = Axis::new(&chart.scale, reach, 5.0, (CURVE, 6.0));
    let widest_name = widest(chart.axes.iter().flat_map(|axis| &axis.values));
    let left = (widest_name + 16.0).min(0.35 * width).max(y.margin());
    let right = width - 4.0;
    y.draw_left(&mut canvas, left, right);

    let columns = Columns::new(chart.scores.len(), left, right);
    draw_curve(&mut canvas, chart, &columns, &y);
    canvas.height = CURVE + 8.0;
    for choices in &chart.axes {
        draw_choices(&mut canvas, choices, &columns);
    }
    canvas
}

/// The columns that the curve and the grid share.
struct Columns {
    scores: usize,
    count: usize,
    left: f64,
    pitch: f64,
}

impl Columns {
    fn new(scores: usize, left: f64, right: f64) -> Self {
        let count = scores.min(COLUMNS);
        Self {
            scores,
            count,
            left,
            pitch: (right - left) / count as f64,
        }
    }

    /// The indices of the scores in a column.
    fn members(&self, column: usize) -> Range<usize> {
        let start = column * self.scores / self.count;
        let end = (column + 1) * self.scores / self.count;
        start..end
    }

    fn left_edge(&self, column: usize) -> f64 {
        self.left + self.pitch * column as f64
    }

    fn middle(&self, column: usize) -> f64 {
        self.left_edge(column) + self.pitch / 2.0
    }
}

/// A dot for the mean score of each column, over a band through the means of the intervals.
fn draw_curve(canvas: &mut Canvas, chart: &Specification, columns: &Columns, y: &Axis) {
    let mut dots = Vec::new();
    let mut upper = Vec::new();
    let mut lower = Vec::new();
    for column in 0..columns.count {
        let members = &chart.scores[columns.members(column)];
        let score = mean(members.iter().map(|&(score, _)| score));
        let low = mean(members.iter().map(|&(_, (low, _))| low));
        let high = mean(members.iter().map(|&(_, (_, high))| high));
        dots.push((columns.middle(column), y.at(score)));
        if low.is_finite() {
            for x in [columns.left_edge(column), columns.left_edge(column + 1)] {
                upper.push((x, y.at(high)));
                lower.push((x, y.at(low)));
            }
        }
    }
    let band = upper
        .into_iter()
        .chain(lower.into_iter().rev())
        .collect_vec();
    canvas.area(&band, &palette::wash(Colour::Neutral, 0.25));
    let size = columns.pitch.clamp(3.0, 7.0);
    canvas.dots(&dots, &palette::dot(Colour::Accent, size));
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len();
    values.sum::<f64>() / count as f64
}

/// A heading and a row for each value, below what the canvas holds.
fn draw_choices(canvas: &mut Canvas, choices: &Choices, columns: &Columns) {
    let heading = (0.0, canvas.height + LINE / 2.0);
    let bold = r#" font-weight="600""#;
    canvas.label(heading, Anchor::Start, &choices.name, canvas.width, bold);
    canvas.height += LINE;
    let left = columns.left;
    let right = columns.left_edge(columns.count);
    for (value, name) in choices.values.iter().enumerate() {
        let top = canvas.height;
        let middle = top + ROW / 2.0;
        canvas.label((left - 6.0, middle), Anchor::End, name, left - 8.0, SOFT);
        canvas.rectangle(
            (left, top + 1.0),
            (right, top + ROW - 1.0),
            r#"opacity=".05""#,
        );
        let shades = (0..columns.count)
            .map(|column| shade(&choices.made[columns.members(column)], value))
            .collect_vec();
        draw_ticks(canvas, &shades, columns, top + 1.0);
        canvas.height += ROW;
    }
    canvas.height += 4.0;
}

/// From 0 if none of these choices is `value`, up to `SHADES` if all are.
fn shade(made: &[Option<usize>], value: usize) -> usize {
    let count = made.iter().filter(|&&made| made == Some(value)).count();
    (count * SHADES).div_ceil(made.len())
}

/// A tick in each column that has a shade. Those of one shade share a path.
fn draw_ticks(canvas: &mut Canvas, shades: &[usize], columns: &Columns, top: f64) {
    for level in 1..=SHADES {
        let ticks = shades
            .iter()
            .positions(|&shade| shade == level)
            .map(|column| (columns.middle(column), top))
            .collect_vec();
        let style = format!(
            r#"stroke="currentColor" stroke-width="{:.1}" opacity="{}""#,
            columns.pitch.min(8.0),
            level as f64 / 5.0
        );
        canvas.ticks(&ticks, &style);
    }
}
