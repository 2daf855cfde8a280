//! The minimum of a smooth convex function that is never negative.

use crate::math::statistics::descriptive::dot;
use std::collections::VecDeque;

const NEWTON_STEPS: usize = 200;
const LIMITED_MEMORY_STEPS: usize = 5000;
/// The steps that L-BFGS remembers.
const MEMORY: usize = 20;

pub trait Objective {
    /// The value at `point`. Fills in the gradient there.
    fn evaluate(&mut self, point: &[f64], gradient: &mut [f64]) -> f64;

    /// Fills in the lower triangle of the Hessian, row after row, at the point last evaluated.
    fn hessian(&self, lower: &mut [f64]);
}

/// Moves `point` to the minimum by Newton's method, and says whether it got there.
pub fn newton(objective: &mut dyn Objective, point: &mut Vec<f64>) -> bool {
    let mut hessian = vec![0.0; point.len() * point.len()];
    descend(objective, point, NEWTON_STEPS, |objective, _, gradient| {
        objective.hessian(&mut hessian);
        solve(&mut hessian, gradient)
    })
}

/// The same by L-BFGS: Nocedal and Wright (2006), algorithm 7.4.
pub fn limited_memory(objective: &mut dyn Objective, point: &mut Vec<f64>) -> bool {
    let difference = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>();
    let add = |sums: &mut [f64], factor: f64, terms: &[f64]| {
        sums.iter_mut()
            .zip(terms)
            .for_each(|(sum, term)| *sum += factor * term);
    };
    let mut history = VecDeque::new();
    let mut last: Option<(Vec<f64>, Vec<f64>)> = None;
    descend(
        objective,
        point,
        LIMITED_MEMORY_STEPS,
        |_, point, gradient| {
            if let Some((old_point, old_gradient)) =
                last.replace((point.to_vec(), gradient.to_vec()))
            {
                let (step, change) = (
                    difference(point, &old_point),
                    difference(gradient, &old_gradient),
                );
                let curvature = dot(&step, &change);
                if curvature > 0.0 {
                    history.truncate(MEMORY - 1);
                    history.push_front((step, change, curvature));
                }
            }
            let (mut direction, mut factors) = (gradient.to_vec(), [0.0; MEMORY]);
            for ((step, change, curvature), factor) in history.iter().zip(&mut factors) {
                *factor = dot(step, &direction) / curvature;
                add(&mut direction, -*factor, change);
            }
            let scale = history.front().map_or(1.0, |(_, change, curvature)| {
                curvature / dot(change, change)
            });
            direction.iter_mut().for_each(|value| *value *= scale);
            for ((step, change, curvature), factor) in history.iter().zip(factors).rev() {
                let correction = factor - dot(change, &direction) / curvature;
                add(&mut direction, correction, step);
            }
            direction
        },
    )
}

/// Steps against what `uphill` makes of the point and its gradient, halving a step until the value falls enough.
fn descend(
    objective: &mut dyn Objective,
    point: &mut Vec<f64>,
    steps: usize,
    mut uphill: impl FnMut(&dyn Objective, &[f64], &[f64]) -> Vec<f64>,
) -> bool {
    let (mut gradient, mut trial) = (vec![0.0; point.len()], point.clone());
    let mut value = objective.evaluate(point, &mut gradient);
    for _ in 0..steps {
        let direction = uphill(objective, point, &gradient);
        let promise = dot(&direction, &gradient);
        if promise.abs() <= 1e-14 * value + 1e-30 {
            // Rounding would hide so small a gain from the search below.
            point
                .iter_mut()
                .zip(&direction)
                .for_each(|(value, step)| *value -= step);
            return true;
        }
        let mut lengths = std::iter::successors(Some(1.0), |length| Some(0.5 * length)).take(60);
        let lower = lengths.find_map(|length| {
            itertools::izip!(&mut trial, &*point, &direction)
                .for_each(|(to, from, step)| *to = from - length * step);
            let next = objective.evaluate(&trial, &mut gradient);
            (next < value && next <= value - 1e-4 * length * promise).then_some(next)
        });
        let Some(lower) = lower else {
            return promise.abs() <= 1e-9 * value + 1e-15;
        };
        value = lower;
        std::mem::swap(point, &mut trial);
    }
    false
}

/// Solves a positive semidefinite system by Cholesky's method, in place of its lower triangle. An unknown that the
/// earlier ones make redundant is 0.
fn solve(lower: &mut [f64], right: &[f64]) -> Vec<f64> {
    let size = right.len();
    let mut solution = right.to_vec();
    for row in 0..size {
        let (above, own) = lower.split_at_mut(row * size);
        for (column, other) in above.chunks_exact(size).enumerate() {
            own[column] = (own[column] - dot(&own[..column], &other[..column])) / other[column];
        }
        let pivot = own[row] - dot(&own[..row], &own[..row]);
        own[row] = if pivot > 1e-13 * own[row] {
            pivot.sqrt()
        } else {
            f64::INFINITY
        };
        solution[row] = (solution[row] - dot(&own[..row], &solution[..row])) / own[row];
    }
    for (row, own) in lower.chunks_exact(size).enumerate().rev() {
        let value = solution[row] / own[row];
        solution[row] = value;
        solution[..row]
            .iter_mut()
            .zip(own)
            .for_each(|(other, factor)| *other -= factor * value);
    }
    solution
}
