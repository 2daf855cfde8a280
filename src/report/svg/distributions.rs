//! For each group a row: half a violin, a box, and a strip of points below them.

use super::canvas::{Anchor, Canvas, Point};
use super::largest;
use super::palette::{self, INK, PAPER};
use super::scales::Axis;
use super::type_setting::widest;
use crate::data::figure::{Colour, Group, Scale};
use itertools::Itertools;

const MOST_POINTS: usize = 120;
/// The number of straight pieces in a violin's curve.
const OUTLINE: usize = 40;

pub fn draw(scale: &Scale, groups: &[Group], width: f64) -> Canvas {
    let mut canvas = Canvas::new(width, 0.0);
    let name_room = widest(groups.iter().map(|group| &group.name)).min(0.3 * width);
    let pitch = if groups.len() > 3 { 44.0 } else { 62.0 };
    let values = groups.iter().flat_map(|group| group.values.iter().copied());
    let x = Axis::new(
        scale,
        values,
        width / 80.0,
        (name_room + 10.0, width - 10.0),
    );
    canvas.height = x.draw_below(&mut canvas, 0.0, pitch * groups.len() as f64);
    for (index, group) in groups.iter().enumerate() {
        let y = pitch * (index as f64 + 0.55);
        canvas.label((name_room, y), Anchor::End, &group.name, name_room, "");
        // From here on, the values are in pixels.
        let sorted = group
            .values
            .iter()
            .filter(|value| value.is_finite())
            .map(|&value| x.at(value))
            .sorted_by(f64::total_cmp)
            .collect_vec();
        if sorted.is_empty() {
            continue;
        }
        let outline = violin(&sorted, y, 0.48 * pitch);
        canvas.area(&outline, &palette::wash(group.colour, 0.45));
        draw_box(&mut canvas, &sorted, y);
        draw_strip(
            &mut canvas,
            &sorted,
            y + 9.0,
            0.45 * pitch - 13.0,
            group.colour,
        );
    }
    canvas
}

fn draw_box(canvas: &mut Canvas, sorted: &[f64], y: f64) {
    let [lower, median, upper] = [0.25, 0.5, 0.75].map(|share| quantile(sorted, share));
    // Whiskers reach the furthest values within 1.5 box lengths (Tukey).
    let reach = 1.5 * (upper - lower);
    let fences = lower - reach..=upper + reach;
    let within = sorted
        .iter()
        .copied()
        .filter(|value| fences.contains(value));
    let left = within.clone().fold(lower, f64::min);
    let right = within.fold(upper, f64::max);
    canvas.line(&[(left, y), (right, y)], INK);
    canvas.rectangle(
        (lower, y - 4.0),
        (upper, y + 4.0),
        &format!("{PAPER} {INK}"),
    );
    let thick = format!(r#"{INK} stroke-width="2.5""#);
    canvas.line(&[(median, y - 4.0), (median, y + 4.0)], &thick);
}

fn draw_strip(canvas: &mut Canvas, sorted: &[f64], top: f64, height: f64, colour: Colour) {
    let shown = sorted.len().min(MOST_POINTS);
    let mut points = Vec::new();
    for index in 0..shown {
        // Evenly spaced ranks keep the shape and both ends.
        let rank = index * (sorted.len() - 1) / (shown - 1).max(1);
        // Multiples of the golden ratio spread the points out.
        let jitter = (index as f64 * 0.618_034).fract() * height;
        points.push((sorted[rank], top + jitter));
    }
    canvas.dots(&points, &(palette::dot(colour, 3.5) + r#" opacity=".8""#));
}

fn quantile(sorted: &[f64], share: f64) -> f64 {
    let rank = share * (sorted.len() - 1) as f64;
    let below = sorted[rank.floor() as usize];
    let above = sorted[rank.ceil() as usize];
    below + rank.fract() * (above - below)
}

/// A Gaussian kernel density between the extremes, with Silverman's bandwidth from the
/// interquartile range.
fn violin(sorted: &[f64], base: f64, height: f64) -> Vec<Point> {
    let first = sorted[0];
    let last = sorted[sorted.len() - 1];
    let pitch = (last - first) / OUTLINE as f64;
    if pitch == 0.0 {
        return Vec::new();
    }
    let spread = quantile(sorted, 0.75) - quantile(sorted, 0.25);
    let silverman = 0.9 * spread / 1.34 * libm::pow(sorted.len() as f64, -0.2);
    let bandwidth = silverman.max(pitch).max(1.0);
    let bins = sorted
        .iter()
        .map(|pixel| pixel.round())
        .dedup_with_count()
        .collect_vec();

    let xs = (0..=OUTLINE)
        .map(|index| first + pitch * index as f64)
        .collect_vec();
    let densities = xs
        .iter()
        .map(|&x| density(&bins, bandwidth, x))
        .collect_vec();
    let peak = largest(densities.iter().copied());
    let mut outline = Vec::new();
    for (x, density) in xs.into_iter().zip(densities) {
        outline.push((x, base - height * density / peak));
    }
    outline.extend([(last, base), (first, base)]);
    outline
}

/// Up to a constant factor. Each of the `bins` is a number of values and their pixel.
fn density(bins: &[(usize, f64)], bandwidth: f64, x: f64) -> f64 {
    let mut sum = 0.0;
    for &(count, pixel) in bins {
        let distance = (x - pixel) / bandwidth;
        sum += count as f64 * libm::exp(-0.5 * distance * distance);
    }
    sum
}
