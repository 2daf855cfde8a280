//! Drops the vertices of a line that would not show, to keep files small.

use super::canvas::Point;
use itertools::Itertools;

/// More than these cannot be told apart in a panel.
const MOST_VERTICES: usize = 600;
/// How far, in pixels, a thinned line may stray.
const TOLERANCE: f64 = 0.3;

pub fn thin(points: &[Point]) -> Vec<Point> {
    if points.len() < 3 {
        return points.to_vec();
    }
    simplify(&extremes(points))
}

/// Both ends, and the lowest and the highest point of each stretch, in their order on the line.
fn extremes(points: &[Point]) -> Vec<Point> {
    let mut kept = vec![points[0]];
    for stretch in points.chunks(points.len().div_ceil(MOST_VERTICES / 2)) {
        let ys = stretch.iter().map(|&(_, y)| y);
        if let Some((a, b)) = ys.position_minmax_by(f64::total_cmp).into_option() {
            kept.push(stretch[a.min(b)]);
            kept.push(stretch[a.max(b)]);
        }
    }
    kept.push(points[points.len() - 1]);
    kept
}

/// Splits a segment at the point furthest from it, until no point is further than the tolerance
/// (Douglas and Peucker, 1973).
fn simplify(points: &[Point]) -> Vec<Point> {
    let mut kept = vec![points[0]];
    // The leftmost segment is on top, so points are kept in order.
    let mut pending = vec![(0, points.len() - 1)];
    while let Some((from, to)) = pending.pop() {
        if let Some(index) = furthest_stray(points, from, to) {
            pending.push((index, to));
            pending.push((from, index));
        } else {
            kept.push(points[to]);
        }
    }
    kept
}

/// The point between two others that is furthest from their segment, if it is too far.
fn furthest_stray(points: &[Point], from: usize, to: usize) -> Option<usize> {
    let (index, squared) = (from + 1..to)
        .map(|index| {
            (
                index,
                squared_distance(points[index], points[from], points[to]),
            )
        })
        .max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    (squared > TOLERANCE * TOLERANCE).then_some(index)
}

/// From a point to a segment.
fn squared_distance(point: Point, from: Point, to: Point) -> f64 {
    let x = point.0 - from.0;
    let y = point.1 - from.1;
    let across = to.0 - from.0;
    let down = to.1 - from.1;
    let squared_length = (across * across + down * down).max(1e-9);
    // How far along the segment its nearest point lies.
    let share = ((x * across + y * down) / squared_length).clamp(0.0, 1.0);
    let off_x = x - share * across;
    let off_y = y - share * down;
    off_x * off_x + off_y * off_y
}
