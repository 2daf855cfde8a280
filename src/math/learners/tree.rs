//! Classification trees, as scikit-learn grows them: on values rounded to single precision, with thresholds halfway
//! between neighbours.

use crate::data::Matrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Neighbours closer than this are not told apart.
pub const TIE: f32 = 1e-7;
/// A later split must be better by this share of the node's weight, so that rounding does not break ties.
pub const MARGIN: f64 = 1e-12;
/// The index of a tree's first node.
pub const ROOT: usize = 0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Criterion {
    #[default]
    Gini,
    Entropy,
}

#[inline]
pub fn times_log(weight: f64) -> f64 {
    if weight > 0.0 {
        weight * libm::log2(weight)
    } else {
        0.0
    }
}

impl Criterion {
    /// Impurity times weight, for a node with these weights of each class.
    #[inline]
    pub fn cost(self, weights: impl Iterator<Item = f64>) -> f64 {
        let term = |weight: f64| {
            if self == Self::Gini {
                weight * weight
            } else {
                times_log(weight)
            }
        };
        let (total, terms) = weights.fold((0.0, 0.0), |(total, terms), weight| {
            (total + weight, terms + term(weight))
        });
        if self == Self::Gini {
            total - terms / total
        } else {
            times_log(total) - terms
        }
    }
}

/// Limits that only cut a tree short, so that one grown tree can be read under many of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cutoff {
    pub max_depth: usize,
    pub min_split: usize,
}

impl Cutoff {
    pub const NONE: Self = Self {
        max_depth: usize::MAX,
        min_split: 0,
    };

    pub fn allows(self, depth: usize, rows: usize) -> bool {
        depth < self.max_depth && rows >= self.min_split
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Node {
    /// The child for values up to the threshold; the other child follows it. 0 in a leaf.
    pub left: u32,
    pub column: u32,
    pub threshold: f64,
    pub rows: u32,
}

impl Node {
    /// Where a row goes from here, given its value in each column.
    #[inline(always)]
    fn child(&self, value: impl Fn(usize) -> f64) -> usize {
        self.left as usize
            + usize::from(f64::from(narrow(value(self.column as usize))) > self.threshold)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tree {
    /// The root comes first.
    pub nodes: Vec<Node>,
    /// Node after node, the weight of each class.
    pub weights: Vec<f64>,
    pub criterion: Criterion,
}

/// A value as a tree sees it.
#[inline]
pub fn narrow(value: f64) -> f32 {
    (value as f32).clamp(f32::MIN, f32::MAX) + 0.0
}

impl Tree {
    pub fn class_weights(&self, node: usize) -> &[f64] {
        let classes = self.weights.len() / self.nodes.len();
        &self.weights[node * classes..][..classes]
    }

    pub fn shares(&self, node: usize) -> impl Iterator<Item = f64> {
        let total: f64 = self.class_weights(node).iter().sum();
        self.class_weights(node)
            .iter()
            .map(move |weight| weight / total)
    }

    /// Each column's share of the impurity that the splits removed; all 0 for a single leaf.
    pub fn importance(&self, columns: usize) -> Vec<f64> {
        let cost = |node: usize| {
            self.criterion
                .cost(self.class_weights(node).iter().copied())
        };
        let mut removed = vec![0.0; columns];
        for (index, node) in self
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.left != 0)
        {
            removed[node.column as usize] +=
                (cost(index) - cost(node.left as usize) - cost(node.left as usize + 1)).max(0.0);
        }
        let total = removed.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        removed.into_iter().map(|removed| removed / total).collect()
    }

    /// The node in which a row ends.
    #[inline]
    pub fn leaf(&self, value: impl Fn(usize) -> f64, cutoff: Cutoff) -> usize {
        self.descend(value, cutoff).last().unwrap_or(ROOT)
    }

    /// The nodes that a row passes, from the root to its leaf.
    pub fn path(&self, value: impl Fn(usize) -> f64) -> impl Iterator<Item = usize> {
        self.descend(value, Cutoff::NONE)
    }

    /// The nodes that a row passes, from the root to a leaf or to where `cutoff` stops it.
    #[inline(always)]
    fn descend(&self, value: impl Fn(usize) -> f64, cutoff: Cutoff) -> impl Iterator<Item = usize> {
        let mut depth = 0;
        std::iter::successors(Some(ROOT), move |&index| {
            let node = &self.nodes[index];
            if node.left == 0 || !cutoff.allows(depth, node.rows as usize) {
                return None;
            }
            depth += 1;
            Some(node.child(&value))
        })
    }

    pub fn predict(&self, rows: &Matrix, cutoff: Cutoff) -> Vec<f64> {
        let (values, height) = (rows.flat(), rows.height());
        let mut answers = Vec::with_capacity(height * self.class_weights(0).len());
        (0..height).for_each(|row| {
            answers.extend(self.shares(self.leaf(|column| values[column * height + row], cutoff)))
        });
        answers
    }
}

#[derive(Clone, Copy)]
struct Entry {
    value: f32,
    row: u32,
}

/// Training rows with each column sorted once, for any number of trees.
pub struct Sorted<'a> {
    /// Column after column.
    entries: Vec<Entry>,
    labels: &'a [u32],
    /// The weight of a row of each class.
    weights: &'a [f64],
}

impl<'a> Sorted<'a> {
    pub fn new(values: &Matrix, labels: &'a [u32], weights: &'a [f64]) -> Self {
        let mut entries = Vec::with_capacity(values.flat().len());
        for column in values.columns() {
            let start = entries.len();
            entries.extend(column.iter().zip(0..).map(|(&value, row)| Entry {
                value: narrow(value),
                row,
            }));
            entries[start..].sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
        }
        Self {
            entries,
            labels,
            weights,
        }
    }

    pub fn grow(&self, criterion: Criterion, min_leaf: usize, cutoff: Cutoff) -> Tree {
        let (height, classes) = (self.labels.len(), self.weights.len());
        let mut entries = self.entries.clone();
        let mut tree = Tree {
            nodes: vec![Node::default()],
            weights: vec![0.0; classes],
            criterion,
        };
        let (mut counts, mut goes_left, mut spare) = (
            vec![0u32; classes],
            vec![false; height],
            entries[..height].to_vec(),
        );
        let mut pending = vec![(0, 0..height, 0)];
        while let Some((node, range, depth)) = pending.pop() {
            counts.fill(0);
            entries[range.clone()]
                .iter()
                .for_each(|entry| counts[self.labels[entry.row as usize] as usize] += 1);
            tree.nodes[node].rows = range.len() as u32;
            tree.weights[node * classes..]
                .iter_mut()
                .zip(self.weigh(&counts))
                .for_each(|(slot, weight)| *slot = weight);
            if !cutoff.allows(depth, range.len()) || counts.contains(&(range.len() as u32)) {
                continue;
            }
            let columns = entries
                .chunks_exact(height)
                .map(|column| &column[range.clone()]);
            let Some((column, left_rows)) = self.best_split(columns, &counts, criterion, min_leaf)
            else {
                continue;
            };

            let chosen = &entries[column * height..][range.clone()];
            let threshold = f64::from(chosen[left_rows - 1].value) / 2.0
                + f64::from(chosen[left_rows].value) / 2.0;
            chosen
                .iter()
                .enumerate()
                .for_each(|(place, entry)| goes_left[entry.row as usize] = place < left_rows);
            for column in entries.chunks_exact_mut(height) {
                divide(&mut column[range.clone()], &goes_left, &mut spare);
            }
            let left = tree.nodes.len();
            tree.nodes[node] = Node {
                left: left as u32,
                column: column as u32,
                threshold,
                ..tree.nodes[node]
            };
            tree.nodes.extend([Node::default(); 2]);
            tree.weights.resize(tree.nodes.len() * classes, 0.0);
            let middle = range.start + left_rows;
            pending.extend([
                (left + 1, middle..range.end, depth + 1),
                (left, range.start..middle, depth + 1),
            ]);
        }
        tree
    }

    fn weigh(&self, counts: &[u32]) -> impl Iterator<Item = f64> {
        counts
            .iter()
            .zip(self.weights)
            .map(|(&count, weight)| f64::from(count) * weight)
    }

    /// The column, and the number of rows that go left. Equal splits go to the earlier column, then the lower threshold.
    fn best_split<'e>(
        &self,
        columns: impl Iterator<Item = &'e [Entry]>,
        counts: &[u32],
        criterion: Criterion,
        min_leaf: usize,
    ) -> Option<(usize, usize)> {
        let margin = MARGIN * self.weigh(counts).sum::<f64>();
        let (mut best, mut lowest) = (None, f64::INFINITY);
        let (mut left, mut right) = (counts.to_vec(), counts.to_vec());
        for (column, entries) in columns.enumerate() {
            left.fill(0);
            right.copy_from_slice(counts);
            for (place, pair) in entries
                .windows(2)
                .enumerate()
                .take(entries.len().saturating_sub(min_leaf))
            {
                let label = self.labels[pair[0].row as usize] as usize;
                left[label] += 1;
                right[label] -= 1;
                if place + 1 >= min_leaf && pair[1].value > pair[0].value + TIE {
                    let cost =
                        criterion.cost(self.weigh(&left)) + criterion.cost(self.weigh(&right));
                    if cost < lowest - margin {
                        (best, lowest) = (Some((column, place + 1)), cost);
                    }
                }
            }
        }
        best
    }
}

/// Moves the rows that go left to the front, keeping the order on both sides.
fn divide(entries: &mut [Entry], goes_left: &[bool], spare: &mut [Entry]) {
    let (mut left, mut right) = (0, 0);
    for place in 0..entries.len() {
        let entry = entries[place];
        let is_left = usize::from(goes_left[entry.row as usize]);
        (entries[left], spare[right]) = (entry, entry);
        left += is_left;
        right += 1 - is_left;
    }
    entries[left..].copy_from_slice(&spare[..right]);
}
