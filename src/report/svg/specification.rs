//! Scores in order, over a grid of the choices behind them.

use super::canvas::{Anchor, Canvas};
use super::palette::{self, SOFT};
use super::scales::Axis;
use super::type_setting::{LINE, widest};
use crate::data::figure::{Colour, Specification};
use itertools::Itertools;

const CURVE: f64 = 190.0;
const ROW: f64 = 14.0;
/// With more scores, neighbours share a column, which is as dark as the share of them that made a choice.
const COLUMNS: usize = 240;
const SHADES: usize = 4;

pub fn draw(chart: &Specification, width: f64) -> Canvas {
    let mut canvas = Canvas::new(width, 0.0);
    let reach = chart
        .scores
        .iter()
        .flat_map(|&(score, (low, high))| [score, low, high]);
    let y = Axis::new(&chart.scale, reach, 5.0, (CURVE, 6.0));
    let left = (widest(chart.axes.iter().flat_map(|axis| &axis.values)) + 16.0)
        .min(0.35 * width)
        .max(y.margin());
    y.draw_left(&mut canvas, left, width - 4.0);

    let (count, columns) = (chart.scores.len(), chart.scores.len().min(COLUMNS));
    let members = |column: usize| column * count / columns..(column + 1) * count / columns;
    let pitch = (width - 4.0 - left) / columns as f64;
    let edge = |column: usize| left + pitch * column as f64;
    let mut points = Vec::new();
    let (mut lows, mut highs) = (Vec::new(), Vec::new());
    for column in 0..columns {
        let own = &chart.scores[members(column)];
        let mean =
            |of: fn(&(f64, (f64, f64))) -> f64| own.iter().map(of).sum::<f64>() / own.len() as f64;
        points.push((edge(column) + pitch / 2.0, y.at(mean(|score| score.0))));
        let (low, high) = (mean(|score| score.1.0), mean(|score| score.1.1));
        for x in [edge(column), edge(column + 1)]
            .into_iter()
            .filter(|_| low.is_finite())
        {
            lows.push((x, y.at(low)));
            highs.push((x, y.at(high)));
        }
    }
    canvas.area(
        &highs
            .into_iter()
            .chain(lows.into_iter().rev())
            .collect_vec(),
        &palette::wash(Colour::Neutral, 0.25),
    );
    canvas.dots(
        &points,
        &palette::dot(Colour::Accent, pitch.clamp(3.0, 7.0)),
    );

    let mut top = CURVE + 8.0;
    for axis in &chart.axes {
        canvas.label(
            (0.0, top + LINE / 2.0),
            Anchor::Start,
            &axis.name,
            width,
            r#" font-weight="600""#,
        );
        top += LINE;
        for (value, name) in axis.values.iter().enumerate() {
            canvas.label(
                (left - 6.0, top + ROW / 2.0),
                Anchor::End,
                name,
                left - 8.0,
                SOFT,
            );
            canvas.rectangle(
                (left, top + 1.0),
                (edge(columns), top + ROW - 1.0),
                r#"opacity=".05""#,
            );
            let shade = |column: usize| {
                let made = axis.made[members(column)]
                    .iter()
                    .filter(|&&made| made == Some(value))
                    .count();
                (made * SHADES).div_ceil(members(column).len())
            };
            for level in 1..=SHADES {
                let ticks = (0..columns)
                    .filter(|&column| shade(column) == level)
                    .map(|column| (edge(column) + pitch / 2.0, top + 1.0));
                let style = format!(
                    r#"stroke="currentColor" stroke-width="{:.1}" opacity="{}""#,
                    pitch.min(8.0),
                    level as f64 / 5.0
                );
                canvas.ticks(&ticks.collect_vec(), &style);
            }
            top += ROW;
        }
        top += 4.0;
    }
    canvas.height = top;
    canvas
}
