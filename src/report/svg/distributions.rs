//! For each group a row: half a violin, a box, and a strip of points below them.

use super::canvas::{Anchor, Canvas, Point};
use super::largest;
use super::palette::{self, INK, PAPER};
use super::scales::Axis;
use super::type_setting::widest;
use crate::data::figure::{Group, Scale};
use itertools::Itertools;

const MOST_POINTS: usize = 120;
const OUTLINE: usize = 40;

pub fn draw(scale: &Scale, groups: &[Group], width: f64) -> Canvas {
    let mut canvas = Canvas::new(width, 0.0);
    let names = widest(groups.iter().map(|group| &group.name)).min(0.3 * width);
    let pitch = if groups.len() > 3 { 44.0 } else { 62.0 };
    let values = groups.iter().flat_map(|group| group.values.iter().copied());
    let x = Axis::new(scale, values, width / 80.0, (names + 10.0, width - 10.0));
    canvas.height = x.draw_below(&mut canvas, 0.0, pitch * groups.len() as f64);
    for (index, group) in groups.iter().enumerate() {
        let y = pitch * (index as f64 + 0.55);
        canvas.label((names, y), Anchor::End, &group.name, names, "");
        let known = group.values.iter().filter(|value| value.is_finite());
        let sorted = known
            .map(|&value| x.at(value))
            .sorted_by(f64::total_cmp)
            .collect_vec();
        if sorted.is_empty() {
            continue;
        }
        let [lower, median, upper] = [0.25, 0.5, 0.75].map(|share| quantile(&sorted, share));
        canvas.area(
            &violin(&sorted, upper - lower, y, 0.48 * pitch),
            &palette::wash(group.colour, 0.45),
        );
        // Whiskers reach the furthest values within 1.5 box lengths (Tukey).
        let fences = lower - 1.5 * (upper - lower)..=upper + 1.5 * (upper - lower);
        let within = sorted
            .iter()
            .copied()
            .filter(|value| fences.contains(value));
        let (first, last) = within.fold((lower, upper), |(first, last), value| {
            (first.min(value), last.max(value))
        });
        canvas.line(&[(first, y), (last, y)], INK);
        canvas.rectangle(
            (lower, y - 4.0),
            (upper, y + 4.0),
            &format!("{PAPER} {INK}"),
        );
        canvas.line(
            &[(median, y - 4.0), (median, y + 4.0)],
            &format!(r#"{INK} stroke-width="2.5""#),
        );
        // Evenly spaced ranks keep the shape and both ends. Multiples of the golden ratio spread them out.
        let shown = sorted.len().min(MOST_POINTS);
        let point = |rank: usize| {
            let jitter = (rank as f64 * 0.618_034).fract() * (0.45 * pitch - 13.0);
            (
                sorted[rank * (sorted.len() - 1) / (shown - 1).max(1)],
                y + 9.0 + jitter,
            )
        };
        canvas.dots(
            &(0..shown).map(point).collect_vec(),
            &(palette::dot(group.colour, 3.5) + r#" opacity=".8""#),
        );
    }
    canvas
}

fn quantile(sorted: &[f64], share: f64) -> f64 {
    let rank = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    below + rank.fract() * (above - below)
}

/// A Gaussian kernel density between the extremes, with Silverman's bandwidth from the interquartile range.
fn violin(sorted: &[f64], spread: f64, base: f64, height: f64) -> Vec<Point> {
    let (first, last) = (sorted[0], sorted[sorted.len() - 1]);
    let pitch = (last - first) / OUTLINE as f64;
    if pitch == 0.0 {
        return Vec::new();
    }
    let bandwidth = (0.9 * spread / 1.34 * libm::pow(sorted.len() as f64, -0.2)).max(pitch);
    let bins = sorted
        .iter()
        .map(|pixel| pixel.round())
        .dedup_with_count()
        .collect_vec();
    let density = |x: f64| {
        let weight = |distance: f64| libm::exp(-0.5 * distance * distance);
        bins.iter()
            .map(|&(count, pixel)| count as f64 * weight((x - pixel) / bandwidth.max(1.0)))
            .sum::<f64>()
    };
    let curve = (0..=OUTLINE)
        .map(|index| first + pitch * index as f64)
        .map(|x| (x, density(x)))
        .collect_vec();
    let peak = largest(curve.iter().map(|point| point.1));
    curve
        .iter()
        .map(|&(x, density)| (x, base - height * density / peak))
        .chain([(last, base), (first, base)])
        .collect()
}
