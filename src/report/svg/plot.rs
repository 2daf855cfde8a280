//! Lines, points, bands and bars on two scales.

use super::canvas::{Anchor, Canvas, Point};
use super::palette::{self, GUIDE};
use super::scales::Axis;
use super::thinning::thin;
use super::type_setting::{LINE, widest};
use crate::data::figure::{Colour, Mark, Plot, Series};
use itertools::Itertools;

const TOP: f64 = 8.0;
/// More than these cannot be told apart in a panel.
const MOST_POINTS: usize = 2000;
const MOST_BARS: usize = 200;
/// The width of a legend's sample, with the space after it.
const KEY: f64 = 30.0;

pub fn draw(plot: &Plot, width: f64) -> Canvas {
    let mut canvas = Canvas::new(width, 0.0);
    let right = width - 10.0;
    let bottom = TOP + (0.66 * width).min(330.0);
    let corners = plot
        .series
        .iter()
        .flat_map(|series| corners(&series.mark))
        .collect_vec();
    let xs = corners.iter().map(|&(x, _)| x);
    let ys = corners.iter().map(|&(_, y)| y);
    let y = Axis::new(&plot.y, ys, 5.0, (bottom, TOP));
    let left = y.margin();
    let x = Axis::new(&plot.x, xs, width / 75.0, (left, right));
    y.draw_left(&mut canvas, left, right);
    canvas.height = x.draw_below(&mut canvas, TOP, bottom);

    let plane = Plane {
        x,
        y,
        point_count: plot.series.iter().map(point_count).sum(),
    };
    // Areas go first, so that they hide no line.
    for series in plot.series.iter().sorted_by_key(|series| !is_area(series)) {
        plane.draw_series(&mut canvas, series);
    }
    legend(&mut canvas, &plot.series, left);
    canvas
}

fn is_area(series: &Series) -> bool {
    matches!(series.mark, Mark::Band(_) | Mark::Bars(_))
}

fn point_count(series: &Series) -> usize {
    match &series.mark {
        Mark::Points(points) => points.len(),
        _ => 0,
    }
}

/// What the series of a plot are drawn on.
struct Plane {
    x: Axis,
    y: Axis,
    /// Of the scattered points of all series.
    point_count: usize,
}

impl Plane {
    fn pixel(&self, x: f64, y: f64) -> Point {
        (self.x.at(x), self.y.at(y))
    }

    /// Points with a missing value are left out.
    fn pixels(&self, points: &[Point]) -> Vec<Point> {
        points
            .iter()
            .filter(|(x, y)| x.is_finite() && y.is_finite())
            .map(|&(x, y)| self.pixel(x, y))
            .collect()
    }

    fn draw_series(&self, canvas: &mut Canvas, series: &Series) {
        let style = style(series);
        match &series.mark {
            Mark::Line(points) | Mark::Guide(points) => match self.pixels(points).as_slice() {
                [only] => canvas.dots(&[*only], &palette::dot(series.colour, 5.0)),
                pixels => canvas.line(&thin(pixels), &style),
            },
            Mark::Points(points) => self.draw_points(canvas, points, series.colour),
            Mark::Band(band) => self.draw_band(canvas, band, &style),
            Mark::Bars(bars) => self.draw_bars(canvas, bars, &style),
        }
    }

    fn draw_points(&self, canvas: &mut Canvas, points: &[Point], colour: Colour) {
        // Every series keeps its share of the points, and a small one keeps them all.
        let common_stride = self.point_count.div_ceil(MOST_POINTS);
        let stride = common_stride.min(points.len() / 50).max(1);
        let shown = self
            .pixels(points)
            .into_iter()
            .step_by(stride)
            .collect_vec();
        let size = if self.point_count > 300 { 4.0 } else { 6.0 };
        canvas.dots(&shown, &(palette::dot(colour, size) + r#" opacity=".8""#));
    }

    fn draw_band(&self, canvas: &mut Canvas, band: &[(f64, f64, f64)], style: &str) {
        let lower = known(band)
            .map(|(x, low, _)| self.pixel(x, low))
            .collect_vec();
        let upper = known(band)
            .map(|(x, _, high)| self.pixel(x, high))
            .collect_vec();
        let mut outline = thin(&lower);
        outline.extend(thin(&upper).into_iter().rev());
        canvas.area(&outline, style);
    }

    /// Where there are too many, neighbours merge into one bar as tall as the tallest.
    fn draw_bars(&self, canvas: &mut Canvas, bars: &[(f64, f64, f64)], style: &str) {
        let bars = known(bars)
            .filter(|&(_, _, height)| height != 0.0)
            .collect_vec();
        for merged in bars.chunks(bars.len().div_ceil(MOST_BARS).max(1)) {
            let (from, _, _) = merged[0];
            let (_, to, _) = merged[merged.len() - 1];
            let heights = merged.iter().map(|&(_, _, height)| height);
            let tallest = heights.fold(f64::MIN, f64::max);
            canvas.rectangle(self.pixel(from, 0.0), self.pixel(to, tallest), style);
        }
    }
}

/// Those with no missing value.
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
            draw_key(canvas, series, (left + pitch * column as f64, y));
        }
        canvas.height += LINE + 2.0;
    }
    canvas.height += 4.0;
}

/// A sample of a series' mark, and then its name.
fn draw_key(canvas: &mut Canvas, series: &Series, (x, y): Point) {
    let style = style(series);
    let end = x + KEY - 5.0;
    match series.mark {
        Mark::Line(_) | Mark::Guide(_) => canvas.line(&[(x, y), (end, y)], &style),
        Mark::Points(_) => canvas.dots(&[(x + KEY - 11.0, y)], &style),
        Mark::Band(_) | Mark::Bars(_) => {
            canvas.rectangle((x + 9.0, y - 5.0), (end, y + 5.0), &style)
        }
    }
    let room = canvas.width - x - KEY;
    canvas.label((x + KEY, y), Anchor::Start, &series.name, room, "");
}
