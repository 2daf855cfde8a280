//! A support vector machine for each pair of classes, with probabilities.

use super::logistic::{Plane, Regression};
use super::points::Points;
use super::smo::{self, Kernel, Solution};
use crate::data::Matrix;
use crate::math::statistics::descriptive::{dot, mean, sum_pairs};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub const MAX_LOG_ODDS: f64 = 80.0;

/// Pairs come in the order (0, 1), (0, 2), … (1, 2), …, and a positive decision value favours the first of the two.
#[derive(Deserialize, Serialize)]
pub struct Machines {
    classes: usize,
    pub boundaries: Boundaries,
    /// For each pair, the slope and intercept that turn its decision value into log odds.
    pub sigmoids: Vec<(f64, f64)>,
}

#[derive(Deserialize, Serialize)]
pub enum Boundaries {
    Linear(Vec<Plane>),
    Radial(Radial),
}

#[derive(Deserialize, Serialize)]
pub struct Radial {
    pub gamma: f64,
    /// Class after class.
    pub support: Points,
    pairs: Vec<Expansion>,
}

#[derive(Deserialize, Serialize)]
struct Expansion {
    /// For each of the two classes, where its support vectors start, and their coefficients.
    sides: [(usize, Vec<f64>); 2],
    intercept: f64,
}

pub fn pairs(classes: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..classes).flat_map(move |first| (first + 1..classes).map(move |second| [first, second]))
}

impl Machines {
    /// A row's cost is `c` times its class's weight. Also says whether every machine converged.
    pub fn fit(
        values: &Matrix,
        labels: &[u32],
        weights: &[f64],
        c: f64,
        kernel: Kernel,
        tolerance: f64,
    ) -> (Self, bool) {
        let classes = weights.len();
        let mut members = vec![Vec::new(); classes];
        (0..)
            .zip(labels)
            .for_each(|(row, &label)| members[label as usize].push(row));
        let (mut solved, mut sigmoids) = (Vec::new(), Vec::new());
        for pair in pairs(classes) {
            let rows = pair.map(|class| &members[class][..]).concat();
            let side = |class: usize, sign: f64| {
                vec![sign * (c * weights[class]).clamp(1e-300, 1e300); members[class].len()]
            };
            let limits = [side(pair[0], 1.0), side(pair[1], -1.0)].concat();
            let solution = smo::solve(values, &rows, &limits, kernel, tolerance);
            sigmoids.push(platt(
                &solution.decisions,
                members[pair[0]].len(),
                pair.map(|class| weights[class]),
            ));
            solved.push((rows, solution));
        }
        let boundaries = match kernel {
            Kernel::Linear => Boundaries::Linear(
                solved
                    .iter()
                    .map(|(rows, own)| plane(&values.take_rows(rows), own))
                    .collect(),
            ),
            Kernel::Radial(gamma) => {
                Boundaries::Radial(Radial::new(gamma, values, members, &solved))
            }
        };
        (
            Self {
                classes,
                boundaries,
                sigmoids,
            },
            solved.iter().all(|(_, solution)| solution.converged),
        )
    }

    /// Row after row, a decision value for each pair.
    fn decisions(&self, rows: &Matrix) -> Vec<f64> {
        match &self.boundaries {
            Boundaries::Linear(planes) => {
                let values = planes.iter().map(|plane| plane.at(rows)).collect_vec();
                (0..rows.height())
                    .flat_map(|row| values.iter().map(move |values| values[row]))
                    .collect()
            }
            Boundaries::Radial(own) => own
                .support
                .answer(rows, own.pairs.len(), |from, to| own.decide(from, to)),
        }
    }

    /// Row after row, a probability for each class.
    pub fn probabilities(&self, rows: &Matrix) -> Vec<f64> {
        self.couple(&self.decisions(rows))
    }

    /// The same with each column in turn replaced. None for a linear kernel, which has no distances to reuse.
    pub fn probabilities_replacing(
        &self,
        rows: &Matrix,
        replacements: &Matrix,
    ) -> Option<Vec<Vec<f64>>> {
        let Boundaries::Radial(own) = &self.boundaries else {
            return None;
        };
        let decisions =
            own.support
                .answer_replacing(rows, replacements, own.pairs.len(), |from, to| {
                    own.decide(from, to)
                });
        Some(
            decisions
                .iter()
                .map(|decisions| self.couple(decisions))
                .collect(),
        )
    }

    /// Price, Knerr, Personnaz and Dreyfus (1994): a class gets 1 / (1 + the sum of the odds against it), normalized.
    fn couple(&self, decisions: &[f64]) -> Vec<f64> {
        let mut answers = vec![1.0; decisions.len() / self.sigmoids.len() * self.classes];
        for (answer, decisions) in answers
            .chunks_exact_mut(self.classes)
            .zip(decisions.chunks_exact(self.sigmoids.len()))
        {
            for (([first, second], decision), (slope, intercept)) in
                pairs(self.classes).zip(decisions).zip(&self.sigmoids)
            {
                let odds =
                    libm::exp((slope * decision + intercept).clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS));
                answer[first] += 1.0 / odds;
                answer[second] += odds;
            }
            answer.iter_mut().for_each(|value| *value = 1.0 / *value);
            let total: f64 = answer.iter().sum();
            answer.iter_mut().for_each(|value| *value /= total);
        }
        answers
    }
}

impl Radial {
    fn new(
        gamma: f64,
        values: &Matrix,
        mut members: Vec<Vec<u32>>,
        solved: &[(Vec<u32>, Solution)],
    ) -> Self {
        let mut supports = vec![false; values.height()];
        for (rows, solution) in solved {
            rows.iter()
                .zip(&solution.coefficients)
                .for_each(|(&row, &own)| supports[row as usize] |= own != 0.0);
        }
        members
            .iter_mut()
            .for_each(|rows| rows.retain(|&row| supports[row as usize]));
        let expansion = |(pair, (rows, solution)): ([usize; 2], &(Vec<u32>, Solution))| {
            let mut kept = rows
                .iter()
                .zip(&solution.coefficients)
                .filter(|(row, _)| supports[**row as usize]);
            let sides = pair.map(|class| {
                let start = members[..class].iter().map(Vec::len).sum();
                (
                    start,
                    kept.by_ref()
                        .take(members[class].len())
                        .map(|(_, &own)| own)
                        .collect(),
                )
            });
            Expansion {
                sides,
                intercept: solution.intercept,
            }
        };
        let pairs = pairs(members.len()).zip(solved).map(expansion).collect();
        Self {
            gamma,
            support: Points::new(values, &members.concat()),
            pairs,
        }
    }

    /// Each pair's decision value as a plane over the kernel's values at the support vectors.
    pub fn planes(&self) -> Vec<Plane> {
        let plane = |pair: &Expansion| {
            let mut weights = vec![0.0; self.support.count()];
            pair.sides
                .iter()
                .for_each(|(start, own)| weights[*start..][..own.len()].copy_from_slice(own));
            Plane {
                weights,
                intercept: pair.intercept,
            }
        };
        self.pairs.iter().map(plane).collect()
    }

    fn decide(&self, distances: &mut [f64], decisions: &mut [f64]) {
        Kernel::Radial(self.gamma).apply(distances);
        let side = |(start, coefficients): &(usize, Vec<f64>)| {
            dot(coefficients, &distances[*start..][..coefficients.len()])
        };
        for (decision, pair) in decisions.iter_mut().zip(&self.pairs) {
            *decision = side(&pair.sides[0]) + side(&pair.sides[1]) + pair.intercept;
        }
    }
}

/// The plane of a linear machine. At the mean of the rows it has the mean of their decision values.
fn plane(values: &Matrix, solution: &Solution) -> Plane {
    let centre = values.columns().map(mean).collect_vec();
    let weight = |(column, centre)| {
        sum_pairs(column, &solution.coefficients, |value, own| {
            (value - centre) * own
        })
    };
    let weights = values
        .columns()
        .zip(centre.iter().copied())
        .map(weight)
        .collect_vec();
    Plane {
        intercept: mean(&solution.decisions) - dot(&weights, &centre),
        weights,
    }
}

/// Platt (1999). The first `split` rows are of the first class. A soft target is a row that counts for both classes.
fn platt(decisions: &[f64], split: usize, weights: [f64; 2]) -> (f64, f64) {
    /// Just enough of a penalty that decision values which differ only by rounding get no slope.
    const C: f64 = 1e12;
    let counts = [split, decisions.len() - split];
    let (mut labels, mut masses) = (Vec::new(), Vec::new());
    for side in 0..2 {
        let doubt = 1.0 / (counts[side] + 2) as f64;
        for _ in 0..counts[side] {
            labels.extend([1 - side as u32, side as u32]);
            masses.extend([weights[side] * (1.0 - doubt), weights[side] * doubt]);
        }
    }
    let values = Matrix::from_columns(
        labels.len(),
        [decisions.iter().flat_map(|&decision| [decision; 2])],
    );
    let (model, _) = Regression::fit(&values, &labels, &masses, 2, C);
    (model.planes[0].weights[0], model.planes[0].intercept)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Deserialize)]
    struct Reference {
        machines: Vec<Problem>,
    }

    #[derive(Deserialize)]
    struct Problem {
        train: Vec<Vec<f64>>,
        labels: Vec<u32>,
        test: Vec<Vec<f64>>,
        cases: Vec<Case>,
    }

    #[derive(Deserialize)]
    struct Case {
        weights: Vec<f64>,
        c: f64,
        gamma: Option<f64>,
        decisions: Vec<f64>,
    }

    /// `SVC` was run to convergence, but holds its kernel in single precision.
    #[test]
    fn decision_values_are_scikit_learns() {
        let reference: Reference =
            serde_json::from_str(include_str!("../../../tests/reference/linear.json")).unwrap();
        assert_eq!(reference.machines.len(), 2);
        for problem in reference.machines {
            let [train, test] =
                [&problem.train, &problem.test].map(|rows| Matrix::from_rows(rows[0].len(), rows));
            for (case, (tolerance, within)) in problem
                .cases
                .iter()
                .cartesian_product([(1e-9, 1e-4), (1e-3, 1e-2)])
            {
                let kernel = case.gamma.map_or(Kernel::Linear, Kernel::Radial);
                let (model, converged) = Machines::fit(
                    &train,
                    &problem.labels,
                    &case.weights,
                    case.c,
                    kernel,
                    tolerance,
                );
                assert!(converged);
                for (ours, expected) in model.decisions(&test).iter().zip_eq(&case.decisions) {
                    assert!(
                        (ours - expected).abs() < within,
                        "{ours} against {expected} at {tolerance}"
                    );
                }
            }
        }
    }
}
