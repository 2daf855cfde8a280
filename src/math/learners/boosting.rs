//! Gradient boosting of regression trees on the log loss (Friedman, 2001). Columns are sorted once, and one pass over a
//! column tries its every threshold in all nodes of a level.

use super::ensemble::{Block, apart, halfway, into_shares, sorted_columns};
use super::tree::{MARGIN, Node, narrow};
use crate::data::Matrix;
use crate::math::random::Random;
use itertools::Itertools;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Columns go to a thread in groups of about this many values. The groups depend on the data alone.
const GROUP_VALUES: usize = 1 << 15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Schedule {
    pub learning_rate: f64,
    pub max_depth: usize,
    pub subsample: f64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct RegressionTree {
    pub nodes: Vec<Node>,
    /// For each node, what a row that ends there adds to its score, the learning rate included.
    pub values: Vec<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Boosted {
    /// The scores before any tree: the log-odds of the second of two classes, or else one for each class.
    pub start: Vec<f64>,
    /// Round after round, a tree for each score.
    pub trees: Vec<RegressionTree>,
    /// Each column's share of the squared error that the splits removed.
    pub importance: Vec<f64>,
}

impl Boosted {
    /// `weights` has the weight of a row of each class, and `shares` each class's share of all weight.
    pub fn fit(
        values: &Matrix,
        labels: &[u32],
        (weights, shares): (&[f64], &[f64]),
        rounds: usize,
        schedule: Schedule,
        stream: impl Fn(usize) -> Random,
    ) -> Self {
        let start = match *shares {
            [first, second] => vec![libm::log(second / first)],
            _ => shares.iter().map(|&share| libm::log(share)).collect(),
        };
        let (height, classes, outputs) = (labels.len(), shares.len(), start.len());
        // Friedman's algorithm 6 shortens each class's Newton step, since all classes move at once.
        let rate = schedule.learning_rate
            * if outputs == 1 {
                1.0
            } else {
                (classes - 1) as f64 / classes as f64
            };
        let grower = Grower {
            values,
            columns: sorted_columns(values),
            max_depth: schedule.max_depth,
            rate,
        };
        let (mut scores, mut trees, mut removed) =
            (start.repeat(height), Vec::new(), vec![0.0; values.width()]);
        for round in 0..rounds {
            let mut row_weights = labels
                .iter()
                .map(|&label| weights[label as usize])
                .collect_vec();
            if schedule.subsample < 1.0 {
                let (mut rows, kept) = (
                    (0..height).collect_vec(),
                    (schedule.subsample * height as f64) as usize,
                );
                stream(round).shuffle(&mut rows);
                rows[kept.max(1)..]
                    .iter()
                    .for_each(|&row| row_weights[row] = 0.0);
            }
            let chances = probabilities(&scores, outputs);
            for (output, class) in (classes - outputs..classes).enumerate() {
                let target = |row: usize| {
                    let chance = chances[row * classes + class];
                    let residual = f64::from(labels[row] as usize == class) - chance;
                    Target {
                        weight: row_weights[row],
                        residual,
                        curvature: chance * (1.0 - chance),
                    }
                };
                let (tree, leaves) =
                    grower.tree(&(0..height).map(target).collect_vec(), &mut removed);
                let scores = scores[output..].iter_mut().step_by(outputs);
                scores
                    .zip(leaves)
                    .for_each(|(score, leaf)| *score += tree.values[leaf as usize]);
                trees.push(tree);
            }
        }
        Self {
            start,
            trees,
            importance: into_shares(removed),
        }
    }

    /// The probabilities after each of some ascending numbers of rounds.
    pub fn predict_after(&self, rows: &Matrix, stops: &[usize]) -> Vec<Vec<f64>> {
        let (outputs, mut scores, mut done) =
            (self.start.len(), self.start.repeat(rows.height()), 0);
        let advance = |&stop: &usize| {
            let trees = &self.trees[std::mem::replace(&mut done, stop) * outputs..stop * outputs];
            Block::each(rows, &mut scores, |block, scores| {
                for (tree, output) in trees.iter().zip((0..outputs).cycle()) {
                    let (scores, leaves) = (
                        scores[output..].iter_mut(),
                        block.leaves(&tree.nodes, |_| true),
                    );
                    scores
                        .step_by(outputs)
                        .zip(leaves)
                        .for_each(|(score, &leaf)| *score += tree.values[leaf as usize]);
                }
            });
            probabilities(&scores, outputs)
        };
        stops.iter().map(advance).collect()
    }
}

/// The logistic function of a single score, or the softmax of several.
fn probabilities(scores: &[f64], outputs: usize) -> Vec<f64> {
    if outputs == 1 {
        return scores
            .iter()
            .map(|score| 1.0 / (1.0 + libm::exp(-score)))
            .flat_map(|p| [1.0 - p, p])
            .collect();
    }
    let mut chances = scores.to_vec();
    for row in chances.chunks_exact_mut(outputs) {
        let highest = row.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        row.iter_mut()
            .for_each(|score| *score = libm::exp(*score - highest));
        let total: f64 = row.iter().sum();
        row.iter_mut().for_each(|chance| *chance /= total);
    }
    chances
}

/// What a tree is to fit in one row. A row outside the round's sample has no weight.
struct Target {
    weight: f64,
    residual: f64,
    curvature: f64,
}

/// Weighted sums over the rows of a node.
#[derive(Clone, Copy, Default)]
struct Sums {
    rows: u32,
    weight: f64,
    residual: f64,
    curvature: f64,
    /// Of the residuals about their mean.
    squares: f64,
}

/// A row as the search of one level reads it.
#[derive(Clone, Copy)]
struct Member {
    /// Its node's place in the level, or past the level's end if it takes no part.
    node: u32,
    weight: f64,
    /// The weight times the residual's distance from the node's mean.
    pull: f64,
}

#[derive(Clone, Copy)]
struct Split {
    /// The squared error removed, over the node's weight.
    gain: f64,
    column: u32,
    threshold: f64,
}

/// One node's side of a pass over a column.
#[derive(Clone, Copy)]
struct Sweep {
    total: f64,
    weight: f64,
    pull: f64,
    last: f32,
    /// What the gain of a later split must exceed, and by how much that lies over the best.
    bar: f64,
    margin: f64,
    best: Option<Split>,
}

struct Grower<'a> {
    values: &'a Matrix,
    columns: Vec<Vec<(f32, u32)>>,
    max_depth: usize,
    rate: f64,
}

impl Grower<'_> {
    /// A least-squares tree whose values are Newton steps, and each row's leaf. Adds each split's gain to `removed`.
    fn tree(&self, targets: &[Target], removed: &mut [f64]) -> (RegressionTree, Vec<u32>) {
        let mut tree = RegressionTree {
            nodes: vec![Node::default()],
            values: Vec::new(),
        };
        let (mut places, mut whole) = (vec![0u32; targets.len()], 0.0);
        for depth in 0.. {
            let level = tree.values.len()..tree.nodes.len();
            let mut sums = sum_level(targets, &places, &level);
            for (node, sums) in tree.nodes[level.clone()].iter_mut().zip(&sums) {
                node.rows = sums.rows;
                let flat = sums.curvature < 1e-150 * sums.weight;
                tree.values.push(if flat {
                    0.0
                } else {
                    self.rate * sums.residual / sums.curvature
                });
            }
            if depth == 0 {
                whole = sums[0].weight;
            }
            if depth == self.max_depth || level.is_empty() {
                break;
            }
            let members = centre(targets, &places, level.start, &mut sums);
            for ((node, sums), split) in level.zip(&sums).zip(self.best_splits(&members, &sums)) {
                let Some(Split {
                    gain,
                    column,
                    threshold,
                }) = split
                else {
                    continue;
                };
                removed[column as usize] += gain * sums.weight / whole;
                tree.nodes[node] = Node {
                    left: tree.nodes.len() as u32,
                    column,
                    threshold,
                    rows: sums.rows,
                };
                tree.nodes.extend([Node::default(); 2]);
            }
            let values = self.values.flat();
            for (row, place) in places.iter_mut().enumerate() {
                let node = &tree.nodes[*place as usize];
                if node.left != 0 {
                    let value = narrow(values[node.column as usize * targets.len() + row]);
                    *place = node.left + u32::from(f64::from(value) > node.threshold);
                }
            }
        }
        (tree, places)
    }

    /// For each node of a level. Equal splits go to the earlier column, then the lower threshold.
    fn best_splits(&self, members: &[Member], sums: &[Sums]) -> Vec<Option<Split>> {
        let begin = |sums: &Sums| {
            let variance = sums.squares / sums.weight;
            let bar = if variance > f64::EPSILON {
                -1.0
            } else {
                f64::INFINITY
            };
            Sweep {
                total: sums.weight,
                weight: 0.0,
                pull: 0.0,
                last: 0.0,
                bar,
                margin: MARGIN * variance,
                best: None,
            }
        };
        let size = GROUP_VALUES.div_ceil(members.len());
        let search = |(group, columns): (usize, &[Vec<(f32, u32)>])| {
            let mut sweeps = sums.iter().map(begin).collect_vec();
            for (entries, column) in columns.iter().zip((group * size) as u32..) {
                sweep_column(entries, column, members, &mut sweeps);
            }
            sweeps
        };
        let groups: Vec<_> = self
            .columns
            .par_chunks(size)
            .enumerate()
            .map(search)
            .collect();
        let better = |a: Sweep, b: Sweep| {
            if b.best.is_some_and(|split| split.gain > a.bar) {
                b
            } else {
                a
            }
        };
        (0..sums.len())
            .map(|node| groups.iter().map(|group| group[node]).reduce(better)?.best)
            .collect()
    }
}

fn sum_level(targets: &[Target], places: &[u32], level: &Range<usize>) -> Vec<Sums> {
    let mut sums = vec![Sums::default(); level.len()];
    for (target, &place) in targets.iter().zip(places) {
        if let Some(sums) = sums.get_mut((place as usize).wrapping_sub(level.start)) {
            sums.rows += u32::from(target.weight > 0.0);
            sums.weight += target.weight;
            sums.residual += target.weight * target.residual;
            sums.curvature += target.weight * target.curvature;
        }
    }
    sums
}

/// Takes each node's mean from its residuals, and fills in `squares`. The level starts at the node `first`.
fn centre(targets: &[Target], places: &[u32], first: usize, sums: &mut [Sums]) -> Vec<Member> {
    let member = |(target, place): (&Target, &u32)| {
        let node = if target.weight > 0.0 {
            place.wrapping_sub(first as u32)
        } else {
            u32::MAX
        };
        let pull = sums.get_mut(node as usize).map_or(0.0, |sums| {
            let distance = target.residual - sums.residual / sums.weight;
            sums.squares += target.weight * distance * distance;
            target.weight * distance
        });
        Member {
            node,
            weight: target.weight,
            pull,
        }
    };
    targets.iter().zip(places).map(member).collect()
}

/// With p the pull of the rows on the left, a split's gain is p² / (wₗ wᵣ).
fn sweep_column(entries: &[(f32, u32)], column: u32, members: &[Member], sweeps: &mut [Sweep]) {
    sweeps
        .iter_mut()
        .for_each(|sweep| (sweep.weight, sweep.pull, sweep.last) = (0.0, 0.0, f32::INFINITY));
    for &(value, row) in entries {
        let member = &members[row as usize];
        let Some(sweep) = sweeps.get_mut(member.node as usize) else {
            continue;
        };
        let (above, below) = (
            sweep.pull * sweep.pull,
            sweep.weight * (sweep.total - sweep.weight),
        );
        if above > sweep.bar * below && apart(sweep.last, value) {
            sweep.best = Some(Split {
                gain: above / below,
                column,
                threshold: halfway(sweep.last, value),
            });
            sweep.bar = above / below + sweep.margin;
        }
        sweep.weight += member.weight;
        sweep.pull += member.pull;
        sweep.last = value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::learners::ensemble::samples::{table, thresholds};

    /// Writes the Newton step of each of `rows`, by measuring both sides of every threshold afresh.
    fn plain_steps(
        values: &Matrix,
        targets: &[Target],
        rows: &[usize],
        depth: usize,
        steps: &mut [f64],
    ) {
        let sum = |rows: &[usize], term: &dyn Fn(&Target) -> f64| -> f64 {
            rows.iter()
                .map(|&row| targets[row].weight * term(&targets[row]))
                .sum()
        };
        let error = |rows: &[usize]| {
            let mean = sum(rows, &|target| target.residual) / sum(rows, &|_| 1.0);
            sum(rows, &|target| (target.residual - mean).powi(2))
        };
        let (mut best, mut lowest) = (None, f64::INFINITY);
        for column in values.columns().filter(|_| depth > 0) {
            for threshold in thresholds(
                column,
                rows.iter()
                    .copied()
                    .filter(|&row| targets[row].weight > 0.0),
            ) {
                let (left, right): (Vec<_>, Vec<_>) = rows
                    .iter()
                    .partition(|&&row| f64::from(narrow(column[row])) <= threshold);
                let cost = error(&left) + error(&right);
                if cost < lowest - 1e-11 {
                    (best, lowest) = (Some([left, right]), cost);
                }
            }
        }
        let step = sum(rows, &|target| target.residual) / sum(rows, &|target| target.curvature);
        rows.iter().for_each(|&row| steps[row] = step);
        best.iter()
            .flatten()
            .for_each(|side| plain_steps(values, targets, side, depth - 1, steps));
    }

    #[test]
    fn a_tree_equals_its_plain_twin() {
        for seed in 0..40 {
            let mut random = Random::new(seed, "boosting", &[]);
            // The first table is wide enough for several groups of columns.
            let (rows, columns) = if seed == 0 {
                (60, 1200)
            } else {
                (2 + random.below(150), 1 + random.below(6))
            };
            let (values, max_depth) = (table(&mut random, rows, columns, 2).0, 1 + random.below(6));
            let target = |row: usize| Target {
                weight: [1.0, 0.3, 2.5, 0.0][row % 4],
                residual: random.normal(),
                curvature: 0.1 + random.uniform(),
            };
            let targets = (0..rows).map(target).collect_vec();
            let grower = Grower {
                values: &values,
                columns: sorted_columns(&values),
                max_depth,
                rate: 1.0,
            };
            let (tree, leaves) = grower.tree(&targets, &mut vec![0.0; columns]);
            let mut steps = vec![0.0; rows];
            plain_steps(
                &values,
                &targets,
                &(0..rows).collect_vec(),
                max_depth,
                &mut steps,
            );
            for (leaf, step) in leaves.into_iter().zip(steps) {
                assert!(
                    (tree.values[leaf as usize] - step).abs() < 1e-10,
                    "seed {seed}"
                );
            }
        }
    }
}
