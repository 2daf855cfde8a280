//! Logistic regression with an L2 penalty, solved to convergence.

use super::minimize::{Objective, limited_memory, newton};
use crate::data::Matrix;
use crate::math::statistics::descriptive::{dot, moments, sum};
use multiversion::multiversion;
use serde::{Deserialize, Serialize};

/// With more unknowns, forming the Hessian costs more than the steps that it saves.
const MAX_NEWTON_UNKNOWNS: usize = 200;
/// Past this many terms in the Hessian, Newton's method is only the second try.
const MAX_NEWTON_TERMS: usize = 10_000_000;

/// A weighted sum of the columns, plus a constant.
#[derive(Deserialize, Serialize)]
pub struct Plane {
    pub weights: Vec<f64>,
    pub intercept: f64,
}

impl Plane {
    /// Its value at each row.
    pub fn at(&self, rows: &Matrix) -> Vec<f64> {
        let mut values = vec![self.intercept; rows.height()];
        combine(rows.flat(), &self.weights, &mut values);
        values
    }
}

/// Probabilities are the softmax of a plane for each class. Of two classes, the first has none, and scores 0.
#[derive(Deserialize, Serialize)]
pub struct Regression {
    pub planes: Vec<Plane>,
}

impl Regression {
    /// Minimizes `c` × Σ weight × log loss + ½ Σ coefficient², with a weight for each row. Also says whether it converged.
    pub fn fit(
        values: &Matrix,
        labels: &[u32],
        weights: &[f64],
        classes: usize,
        c: f64,
    ) -> (Self, bool) {
        let planes = if classes == 2 { 1 } else { classes };
        let unknowns = planes * (values.width() + 1);
        let few = unknowns <= MAX_NEWTON_UNKNOWNS;
        let cheap = few && labels.len() * unknowns * unknowns <= MAX_NEWTON_TERMS;
        match Self::fit_by(
            if cheap { newton } else { limited_memory },
            values,
            labels,
            weights,
            planes,
            c,
        ) {
            (_, false) if few && !cheap => Self::fit_by(newton, values, labels, weights, planes, c),
            fitted => fitted,
        }
    }

    fn fit_by(
        solve: fn(&mut dyn Objective, &mut Vec<f64>) -> bool,
        values: &Matrix,
        labels: &[u32],
        weights: &[f64],
        planes: usize,
        c: f64,
    ) -> (Self, bool) {
        let total = sum(weights);
        let penalty = (1.0 / (c * total)).clamp(1e-300, 1e300);
        // A change of variables that leaves the optimum alone and gives each unknown a like curvature at the start.
        let scales: Vec<(f64, f64)> = values
            .columns()
            .map(moments)
            .map(|(mean, variance)| (mean, (variance + 4.0 * penalty).sqrt()))
            .collect();
        let mut design = Vec::with_capacity(values.flat().len() + labels.len());
        for (column, &(mean, scale)) in values.columns().zip(&scales) {
            design.extend(column.iter().map(|value| (value - mean) / scale));
        }
        design.resize(design.len() + labels.len(), 1.0);
        let mut loss = Loss {
            design,
            labels,
            shares: weights.iter().map(|weight| weight / total).collect(),
            penalties: scales
                .iter()
                .map(|(_, scale)| penalty / (scale * scale))
                .chain([0.0])
                .collect(),
            probabilities: vec![0.0; planes * labels.len()],
            residuals: vec![0.0; planes * labels.len()],
        };
        let mut unknowns = vec![0.0; planes * (scales.len() + 1)];
        let converged = solve(&mut loss, &mut unknowns);
        let plane = |own: &[f64]| {
            let weights: Vec<f64> = own
                .iter()
                .zip(&scales)
                .map(|(weight, (_, scale))| weight / scale)
                .collect();
            let shift: f64 = weights
                .iter()
                .zip(&scales)
                .map(|(weight, (mean, _))| weight * mean)
                .sum();
            Plane {
                weights,
                intercept: own[scales.len()] - shift,
            }
        };
        (
            Self {
                planes: unknowns.chunks_exact(scales.len() + 1).map(plane).collect(),
            },
            converged,
        )
    }

    /// Row after row, a probability for each class.
    pub fn probabilities(&self, rows: &Matrix) -> Vec<f64> {
        let classes = self.planes.len().max(2);
        let mut answers = vec![0.0; rows.height() * classes];
        for (class, plane) in (classes - self.planes.len()..).zip(&self.planes) {
            answers
                .chunks_exact_mut(classes)
                .zip(plane.at(rows))
                .for_each(|(answer, score)| answer[class] = score);
        }
        for answer in answers.chunks_exact_mut(classes) {
            softmax(answer);
        }
        answers
    }
}

/// Turns scores into probabilities. Gives the highest score, and the sum of exp(score − highest) over the others.
fn softmax(scores: &mut [f64]) -> (f64, f64) {
    let best = (1..scores.len()).fold(0, |best, class| {
        if scores[class] > scores[best] {
            class
        } else {
            best
        }
    });
    let (highest, mut others) = (scores[best], 0.0);
    for (class, score) in scores.iter_mut().enumerate() {
        if class == best {
            *score = 1.0;
        } else {
            *score = libm::exp(*score - highest);
            others += *score;
        }
    }
    scores.iter_mut().for_each(|score| *score /= 1.0 + others);
    (highest, others)
}

/// The objective over the total weight. Unknowns come plane after plane.
struct Loss<'a> {
    /// The scaled columns, and then one of ones.
    design: Vec<f64>,
    labels: &'a [u32],
    shares: Vec<f64>,
    /// For each column of `design`.
    penalties: Vec<f64>,
    /// Plane after plane, one for each row, at the point last evaluated.
    probabilities: Vec<f64>,
    residuals: Vec<f64>,
}

impl Objective for Loss<'_> {
    fn evaluate(&mut self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let (height, width) = (self.labels.len(), self.penalties.len());
        let planes = point.len() / width;
        self.probabilities.fill(0.0);
        for (own, scores) in point
            .chunks_exact(width)
            .zip(self.probabilities.chunks_exact_mut(height))
        {
            combine(&self.design, own, scores);
        }
        let mut scores = vec![0.0; planes.max(2)];
        let (first, mut value) = (scores.len() - planes, 0.0);
        for (row, (&label, share)) in self.labels.iter().zip(&self.shares).enumerate() {
            let label = label as usize;
            scores[0] = 0.0;
            (0..planes)
                .for_each(|plane| scores[first + plane] = self.probabilities[plane * height + row]);
            let own = scores[label];
            let (highest, others) = softmax(&mut scores);
            value += share * (highest - own + libm::log1p(others));
            // 1 − p would lose its digits on separable data.
            let miss = if own == highest {
                others / (1.0 + others)
            } else {
                1.0 - scores[label]
            };
            for (plane, &probability) in scores[first..].iter().enumerate() {
                self.probabilities[plane * height + row] = probability;
                self.residuals[plane * height + row] = share
                    * if first + plane == label {
                        -miss
                    } else {
                        probability
                    };
            }
        }
        for (gradient, residuals) in gradient
            .chunks_exact_mut(width)
            .zip(self.residuals.chunks_exact(height))
        {
            project(&self.design, residuals, gradient);
        }
        for ((slope, unknown), penalty) in gradient
            .iter_mut()
            .zip(point)
            .zip(self.penalties.iter().cycle())
        {
            *slope += penalty * unknown;
            value += 0.5 * penalty * unknown * unknown;
        }
        value
    }

    fn hessian(&self, lower: &mut [f64]) {
        let (height, width) = (self.labels.len(), self.penalties.len());
        let planes: Vec<&[f64]> = self.probabilities.chunks_exact(height).collect();
        let (size, mut weighted) = (planes.len() * width, vec![0.0; height]);
        for (a, b) in (0..planes.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let curvature = |row: usize| {
                self.shares[row] * planes[a][row] * (f64::from(a == b) - planes[b][row])
            };
            let curvatures: Vec<f64> = (0..height).map(curvature).collect();
            for (index, column) in self.design.chunks_exact(height).enumerate() {
                itertools::izip!(&mut weighted, column, &curvatures)
                    .for_each(|(product, x, y)| *product = x * y);
                let start = (a * width + index) * size + b * width;
                project(&self.design, &weighted, &mut lower[start..=start + index]);
                if a == b {
                    lower[start + index] += self.penalties[index];
                } else {
                    (0..index).for_each(|other| {
                        lower[(a * width + other) * size + b * width + index] = lower[start + other]
                    });
                }
            }
        }
    }
}

/// Adds each of `columns`, times its weight, to `sums`.
#[multiversion(targets("x86_64+avx2"))]
fn combine(columns: &[f64], weights: &[f64], sums: &mut [f64]) {
    for (column, weight) in columns.chunks_exact(sums.len().max(1)).zip(weights) {
        sums.iter_mut()
            .zip(column)
            .for_each(|(sum, value)| *sum += weight * value);
    }
}

/// The product of `vector` with as many of `columns` as `products` has room for.
#[multiversion(targets("x86_64+avx2"))]
fn project(columns: &[f64], vector: &[f64], products: &mut [f64]) {
    for (product, column) in products.iter_mut().zip(columns.chunks_exact(vector.len())) {
        *product = dot(column, vector);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn both_solvers_find_one_optimum() {
        let mut random = Random::new(0, "logistic", &[]);
        for round in 0..40 {
            let (height, width, classes) =
                (12 + random.below(60), 1 + random.below(12), 2 + round % 3);
            let labels: Vec<u32> = (0..height).map(|row| (row % classes) as u32).collect();
            let value = |place: usize| {
                (random.normal() + f64::from(labels[place % height]))
                    * [0.01, 1.0, 30.0][place / height % 3]
            };
            let values = Matrix::from_flat(height, width, (0..height * width).map(value).collect());
            let (weights, planes) = (vec![1.0; height], if classes == 2 { 1 } else { classes });
            let [exact, limited] = [newton, limited_memory].map(|solve| {
                let (model, converged) =
                    Regression::fit_by(solve, &values, &labels, &weights, planes, 1.0);
                assert!(converged);
                model.probabilities(&values)
            });
            exact
                .iter()
                .zip(limited)
                .for_each(|(a, b)| assert!((a - b).abs() < 1e-5, "{a} against {b}"));
        }
    }
}
