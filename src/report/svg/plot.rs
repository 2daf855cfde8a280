//! Lines, points, bands and bars on two scales.

use super::canvas::{Anchor, Canvas, Point};
use super::palette::{self, GUIDE};
use super::scales::Axis;
use super::type_setting::{LINE, widest};
use crate::data::figure::{Colour, Mark, Plot, Series};
use itertools::Itertools;

const TOP: f64 = 8.0;
/// More than these cannot be told apart in a panel.
const MOST_POINTS: usize = 2000;
const MOST_VERTICES: usize = 600;
const MOST_BARS: usize = 200;
/// How far, in pixels, a thinned line may stray.
const TOLERANCE: f64 = 0.3;
/// The width of a legend's sample, with the space after it.
const KEY: f64 = 30.0;

pub fn draw(plot: &Plot, width: f64) -> Canvas {
    let mut canvas = Canvas::new(width, 0.0);
    let (right, bottom) = (width - 10.0, TOP + (0.66 * width).min(330.0));
    let corners: Vec<Point> = plot
        .series
        .iter()
        .flat_map(|series| corners(&series.mark))
        .collect();
    let y = Axis::new(
        &plot.y,
        corners.iter().map(|corner| corner.1),
        5.0,
        (bottom, TOP),
    );
    let x = Axis::new(
        &plot.x,
        corners.iter().map(|corner| corner.0),
        width / 75.0,
        (y.margin(), right),
    );
    y.draw_left(&mut canvas, x.ends.0, right);
    canvas.height = x.draw_below(&mut canvas, TOP, bottom);
    let count = |series: &Series| {
        if let Mark::Points(points) = &series.mark {
            points.len()
        } else {
            0
        }
    };
    let crowd: usize = plot.series.iter().map(count).sum();
    let pixels = |points: &[Point]| -> Vec<Point> {
        let known = points
            .iter()
            .filter(|point| point.0.is_finite() && point.1.is_finite());
        known.map(|point| (x.at(point.0), y.at(point.1))).collect()
    };
    // Areas go first, so that they hide no line.
    for series in plot
        .series
        .iter()
        .sorted_by_key(|series| !matches!(series.mark, Mark::Band(_) | Mark::Bars(_)))
    {
        let style = style(series);
        match &series.mark {
            Mark::Line(points) | Mark::Guide(points) => match pixels(points).as_slice() {
                [only] => canvas.dots(&[*only], &palette::dot(series.colour, 5.0)),
                points => canvas.line(&thin(points), &style),
            },
            Mark::Points(points) => {
                // Every series keeps its share of the points, and a small one keeps them all.
                let stride = crowd.div_ceil(MOST_POINTS).min(points.len() / 50).max(1);
                let points = pixels(points).into_iter().step_by(stride).collect_vec();
                let size = if crowd > 300 { 4.0 } else { 6.0 };
                canvas.dots(
                    &points,
                    &(palette::dot(series.colour, size) + r#" opacity=".8""#),
                );
            }
            Mark::Band(band) => {
                let (low, high): (Vec<_>, Vec<_>) = known(band)
                    .map(|(x, low, high)| ((x, low), (x, high)))
                    .unzip();
                let outline = thin(&pixels(&low))
                    .into_iter()
                    .chain(thin(&pixels(&high)).into_iter().rev());
                canvas.area(&outline.collect_vec(), &style);
            }
            Mark::Bars(bars) => {
                let bars = known(bars).filter(|bar| bar.2 != 0.0).collect_vec();
                for run in bars.chunks(bars.len().div_ceil(MOST_BARS).max(1)) {
                    let height = run.iter().map(|bar| bar.2).fold(f64::MIN, f64::max);
                    canvas.rectangle(
                        (x.at(run[0].0), y.at(0.0)),
                        (x.at(run[run.len() - 1].1), y.at(height)),
                        &style,
                    );
                }
            }
        }
    }
    legend(&mut canvas, &plot.series, x.ends.0);
    canvas
}

fn known(triples: &[(f64, f64, f64)]) -> impl Iterator<Item = (f64, f64, f64)> {
    triples
        .iter()
        .copied()
        .filter(|(a, b, c)| a.is_finite() && b.is_finite() && c.is_finite())
}

/// The points that the scales must reach.
fn corners(mark: &Mark) -> Vec<Point> {
    match mark {
        Mark::Line(points) | Mark::Guide(points) | Mark::Points(points) => points.clone(),
        Mark::Band(band) => known(band)
            .flat_map(|(x, low, high)| [(x, low), (x, high)])
            .collect(),
        Mark::Bars(bars) => known(bars)
            .flat_map(|(from, to, height)| [(from, 0.0), (to, height)])
            .collect(),
    }
}

fn style(series: &Series) -> String {
    let hue = palette::hue(series.colour);
    match series.mark {
        Mark::Line(_) => palette::line(series.colour) + r#" stroke-linejoin="round""#,
        Mark::Guide(_) if series.colour == Colour::Neutral => GUIDE.to_owned(),
        Mark::Guide(_) => format!(r#"stroke="{hue}" stroke-dasharray="4 3""#),
        Mark::Points(_) => palette::dot(series.colour, 7.0),
        Mark::Band(_) => palette::wash(series.colour, 0.2),
        Mark::Bars(_) => format!(
            r#"{} stroke="{hue}" stroke-width=".7""#,
            palette::wash(series.colour, 0.4)
        ),
    }
}

/// In as many columns as fit, below what the canvas holds.
fn legend(canvas: &mut Canvas, series: &[Series], indent: f64) {
    let named = series
        .iter()
        .filter(|series| !series.name.is_empty())
        .unique_by(|series| &series.name)
        .collect_vec();
    let pitch = KEY + widest(named.iter().map(|series| &series.name)) + 14.0;
    let left = if indent + pitch > canvas.width {
        0.0
    } else {
        indent
    };
    let columns = (((canvas.width - left) / pitch) as usize).max(1);
    for row in named.chunks(columns) {
        let y = canvas.height + 4.0 + LINE / 2.0;
        for (column, series) in row.iter().enumerate() {
            let (x, style) = (left + pitch * column as f64, style(series));
            match series.mark {
                Mark::Line(_) | Mark::Guide(_) => {
                    canvas.line(&[(x, y), (x + KEY - 5.0, y)], &style)
                }
                Mark::Points(_) => canvas.dots(&[(x + KEY - 11.0, y)], &style),
                Mark::Band(_) | Mark::Bars(_) => {
                    canvas.rectangle((x + 9.0, y - 5.0), (x + KEY - 5.0, y + 5.0), &style)
                }
            }
            canvas.label(
                (x + KEY, y),
                Anchor::Start,
                &series.name,
                canvas.width - x - KEY,
                "",
            );
        }
        canvas.height += LINE + 2.0;
    }
    canvas.height += 4.0;
}

/// Keeps the extremes of each stretch of a long line, and then only the vertices that show (Douglas and Peucker, 1973).
fn thin(points: &[Point]) -> Vec<Point> {
    let [first, _, .., last] = *points else {
        return points.to_vec();
    };
    let extremes = points
        .chunks(points.len().div_ceil(MOST_VERTICES / 2))
        .flat_map(|run| {
            let (a, b) = run
                .iter()
                .position_minmax_by(|a, b| a.1.total_cmp(&b.1))
                .into_option()
                .unwrap_or_default();
            [run[a.min(b)], run[a.max(b)]]
        });
    let points = [first]
        .into_iter()
        .chain(extremes)
        .chain([last])
        .collect_vec();
    let (mut kept, mut pending) = (vec![first], vec![(0, points.len() - 1)]);
    while let Some((from, to)) = pending.pop() {
        let strays = (from + 1..to).map(|index| {
            (
                index,
                squared_distance(points[index], points[from], points[to]),
            )
        });
        match strays.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, squared)) if squared > TOLERANCE * TOLERANCE => {
                pending.extend([(index, to), (from, index)])
            }
            _ => kept.push(points[to]),
        }
    }
    kept
}

/// From a point to a segment.
fn squared_distance(point: Point, from: Point, to: Point) -> f64 {
    let (x, y, across, down) = (
        point.0 - from.0,
        point.1 - from.1,
        to.0 - from.0,
        to.1 - from.1,
    );
    let share =
        ((x * across + y * down) / (across * across + down * down).max(1e-9)).clamp(0.0, 1.0);
    let (x, y) = (x - share * across, y - share * down);
    x * x + y * y
}
