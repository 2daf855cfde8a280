//! Grows the trees of a tuning grid together, for two classes. They are the trees that `Sorted::grow` gives.
//!
//! Impurity is strictly concave in the class counts. So of all the splits that send the same number of rows left, the
//! best is one that sends the fewest or the most of the second class. A pass of integer work over the columns finds
//! those two for every size, only they are costed, and the result serves each criterion and leaf size that reaches the
//! node.

use super::tree::{Criterion, Cutoff, MARGIN, Node, TIE, Tree, narrow, times_log};
use crate::data::Matrix;
use crate::math::sort_key;

/// Counts and columns are packed into 16 bits each.
pub const MAX_SIZE: usize = u16::MAX as usize;
const NO_SPLIT: u32 = u32::MAX;

/// What sets one grown tree apart from another.
#[derive(Clone, Copy, PartialEq)]
pub struct Growth {
    pub criterion: Criterion,
    pub min_leaf: usize,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f32,
    row: u16,
    label: u16,
}

/// A node that some of the trees share.
struct Pending {
    /// Its rows, sorted by each column in turn.
    entries: Vec<Entry>,
    counts: [usize; 2],
    depth: usize,
    /// Each tree, with the node's place in it.
    trees: Vec<(usize, usize)>,
    /// The test rows that reach it.
    visitors: Vec<u32>,
}

struct Grower<'a> {
    growths: &'a [Growth],
    weights: [f64; 2],
    cutoff: Cutoff,
    test: Option<&'a Matrix>,
    trees: Vec<Tree>,
    /// `times_log` of the weight of so many rows of each class; empty unless a tree uses entropy.
    logs: [Vec<f64>; 2],
    /// For each size of the left side less one: `count << 16 | column` with the lowest count of the second class, and
    /// the same with the count inverted.
    extremes: Vec<[u32; 2]>,
    goes_left: Vec<bool>,
}

/// A tree for each of `growths`. Given `test`, a node that none of those rows reaches is left unsplit.
pub fn grow(
    values: &Matrix,
    labels: &[u32],
    weights: [f64; 2],
    growths: &[Growth],
    cutoff: Cutoff,
    test: Option<&Matrix>,
) -> Vec<Tree> {
    let second = labels.iter().filter(|&&label| label == 1).count();
    let counts = [labels.len() - second, second];
    let uses_logs = growths
        .iter()
        .any(|growth| growth.criterion == Criterion::Entropy);
    let logs = [0, 1].map(|class| {
        (0..=counts[class])
            .filter(|_| uses_logs)
            .map(|rows| times_log(rows as f64 * weights[class]))
            .collect()
    });
    let tree = |growth: &Growth| Tree {
        nodes: Vec::with_capacity(16),
        weights: Vec::with_capacity(32),
        criterion: growth.criterion,
    };
    let trees = growths.iter().map(tree).collect();
    let mut grower = Grower {
        growths,
        weights,
        cutoff,
        test,
        trees,
        logs,
        extremes: Vec::new(),
        goes_left: vec![false; labels.len()],
    };

    let trees = (0..growths.len())
        .map(|tree| (tree, grower.add(tree, counts)))
        .collect();
    let visitors = (0..test.map_or(0, Matrix::height) as u32).collect();
    let mut pending = Vec::from_iter(grower.may_split(counts, 0).then(|| Pending {
        entries: sorted(values, labels),
        counts,
        depth: 0,
        trees,
        visitors,
    }));
    while let Some(node) = pending.pop() {
        grower.split(&node, &mut pending);
    }
    grower.trees
}

/// The rows sorted by each column in turn.
fn sorted(values: &Matrix, labels: &[u32]) -> Vec<Entry> {
    let mut entries = Vec::with_capacity(values.flat().len());
    let mut keys = Vec::with_capacity(labels.len());
    for column in values.columns() {
        let unsorted = column.iter().zip(labels).zip(0..);
        keys.clear();
        keys.extend(unsorted.map(|((&value, &label), row)| Entry::key(narrow(value), label, row)));
        keys.sort_unstable();
        entries.extend(keys.iter().map(|&key| Entry::from_key(key)));
    }
    entries
}

impl Entry {
    /// A whole entry in one integer that sorts by value, since integers sort faster than structs.
    #[inline(always)]
    fn key(value: f32, label: u32, row: i64) -> i64 {
        sort_key::from_f32(value) | i64::from(label) << 16 | row
    }

    #[inline(always)]
    fn from_key(key: i64) -> Self {
        Self {
            value: sort_key::to_f32(key),
            row: key as u16,
            label: (key >> 16) as u16,
        }
    }
}

impl Grower<'_> {
    fn add(&mut self, tree: usize, counts: [usize; 2]) -> usize {
        let tree = &mut self.trees[tree];
        tree.nodes.push(Node {
            rows: (counts[0] + counts[1]) as u32,
            ..Node::default()
        });
        tree.weights
            .extend([0, 1].map(|class| counts[class] as f64 * self.weights[class]));
        tree.nodes.len() - 1
    }

    fn may_split(&self, counts: [usize; 2], depth: usize) -> bool {
        !counts.contains(&0) && self.cutoff.allows(depth, counts[0] + counts[1])
    }

    #[inline(always)]
    fn cost(&self, criterion: Criterion, counts: [usize; 2]) -> f64 {
        let weights = [0, 1].map(|class| counts[class] as f64 * self.weights[class]);
        if criterion == Criterion::Gini {
            return criterion.cost(weights.into_iter());
        }
        let known = self.logs[0]
            .get(counts[0] + counts[1])
            .filter(|_| self.weights == [1.0; 2])
            .copied();
        known.unwrap_or_else(|| times_log(weights[0] + weights[1]))
            - (self.logs[0][counts[0]] + self.logs[1][counts[1]])
    }

    fn scan(&mut self, entries: &[Entry], rows: usize) {
        self.extremes.clear();
        self.extremes.resize(rows - 1, [NO_SPLIT; 2]);
        for (column, entries) in (0..).zip(entries.chunks_exact(rows)) {
            let mut packed: u32 = column;
            for ((entry, next), extremes) in
                entries.iter().zip(&entries[1..]).zip(&mut self.extremes)
            {
                packed += u32::from(entry.label) << 16;
                let barred = u32::from(next.value > entry.value + TIE).wrapping_sub(1);
                *extremes = [
                    extremes[0].min(packed | barred),
                    extremes[1].min(packed ^ 0xffff_0000 | barred),
                ];
            }
        }
    }

    /// For each tree of the node, its best split as the column and the counts on the left.
    fn choose(&self, node: &Pending) -> Vec<Option<(usize, [usize; 2])>> {
        let Pending { counts, trees, .. } = node;
        let margin =
            MARGIN * (counts[0] as f64 * self.weights[0] + counts[1] as f64 * self.weights[1]);
        let mut best = vec![None; trees.len()];
        let mut lowest = vec![f64::INFINITY; trees.len()];
        for criterion in [Criterion::Gini, Criterion::Entropy] {
            let own = || {
                trees
                    .iter()
                    .enumerate()
                    .filter(|(_, (tree, _))| self.growths[*tree].criterion == criterion)
            };
            let own: Vec<(usize, usize)> = own()
                .map(|(place, (tree, _))| (place, self.growths[*tree].min_leaf))
                .collect();
            let Some(least) = own.iter().map(|(_, min_leaf)| *min_leaf).min() else {
                continue;
            };
            for (size, &[fewest, most]) in (1..).zip(&self.extremes) {
                let smaller = usize::min(size, counts[0] + counts[1] - size);
                if fewest == NO_SPLIT || smaller < least {
                    continue;
                }
                for packed in [fewest, most ^ 0xffff_0000] {
                    let (column, second) = ((packed & 0xffff) as usize, (packed >> 16) as usize);
                    let left = [size - second, second];
                    let cost = self.cost(criterion, left)
                        + self.cost(criterion, [counts[0] - left[0], counts[1] - left[1]]);
                    for &(place, min_leaf) in &own {
                        let wins = || {
                            cost < lowest[place] - margin
                                || best[place].is_some_and(|(first, _)| column < first)
                        };
                        if cost <= lowest[place] + margin && smaller >= min_leaf && wins() {
                            (best[place], lowest[place]) = (Some((column, left)), cost);
                        }
                    }
                }
            }
        }
        best
    }

    fn split(&mut self, node: &Pending, pending: &mut Vec<Pending>) {
        let rows = node.counts[0] + node.counts[1];
        self.scan(&node.entries, rows);
        let chosen = self.choose(node);
        for (first, choice) in chosen.iter().enumerate() {
            let Some((column, left)) = choice.filter(|_| !chosen[..first].contains(choice)) else {
                continue;
            };
            let (ordered, size) = (&node.entries[column * rows..][..rows], left[0] + left[1]);
            let threshold =
                f64::from(ordered[size - 1].value) / 2.0 + f64::from(ordered[size].value) / 2.0;
            ordered
                .iter()
                .enumerate()
                .for_each(|(place, entry)| self.goes_left[entry.row as usize] = place < size);
            let sharers = || {
                node.trees
                    .iter()
                    .zip(&chosen)
                    .filter(|(_, own)| *own == choice)
                    .map(|(tree, _)| *tree)
            };
            for (tree, place) in sharers() {
                let nodes = &mut self.trees[tree].nodes;
                nodes[place] = Node {
                    left: nodes.len() as u32,
                    column: column as u32,
                    threshold,
                    ..nodes[place]
                };
            }
            for (is_left, counts) in [
                (true, left),
                (false, [node.counts[0] - left[0], node.counts[1] - left[1]]),
            ] {
                let mut trees: Vec<(usize, usize)> = sharers()
                    .map(|(tree, _)| (tree, self.add(tree, counts)))
                    .collect();
                trees.retain(|(tree, _)| {
                    (counts[0] + counts[1]) / 2 >= self.growths[*tree].min_leaf
                });
                if trees.is_empty() || !self.may_split(counts, node.depth + 1) {
                    continue;
                }
                let comes = |row: &u32| {
                    self.test.is_some_and(|test| {
                        (f64::from(narrow(test.column(column)[*row as usize])) <= threshold)
                            == is_left
                    })
                };
                let visitors: Vec<u32> = node.visitors.iter().copied().filter(comes).collect();
                if self.test.is_none() || !visitors.is_empty() {
                    let entries = self.side(
                        &node.entries,
                        is_left,
                        node.entries.len() / rows * (counts[0] + counts[1]),
                    );
                    pending.push(Pending {
                        entries,
                        counts,
                        depth: node.depth + 1,
                        trees,
                        visitors,
                    });
                }
            }
        }
    }

    /// The `length` entries that go to one side, without a branch.
    fn side(&self, entries: &[Entry], is_left: bool, length: usize) -> Vec<Entry> {
        let (mut side, mut taken) = (vec![Entry::default(); length + 1], 0);
        for &entry in entries {
            side[taken] = entry;
            taken += usize::from(self.goes_left[entry.row as usize] == is_left);
        }
        side.truncate(length);
        side
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::learners::tree::Sorted;
    use crate::math::random::Random;

    #[test]
    fn the_family_answers_as_trees_grown_alone() {
        for seed in 0..1500 {
            let mut random = Random::new(seed, "family", &[]);
            let (rows, columns, levels) = (
                1 + random.below(70),
                1 + random.below(6),
                [2, 5, 1000][random.below(3)],
            );
            let scale = [1.0, 4e-8][usize::from(seed % 9 == 0)];
            let mut draw = |rows: usize| {
                Matrix::from_flat(
                    rows,
                    columns,
                    (0..rows * columns)
                        .map(|_| (random.below(levels) as f64 - 1.0) * scale)
                        .collect(),
                )
            };
            let (values, test) = (draw(rows), draw(6));
            let labels: Vec<u32> = (0..rows).map(|_| random.below(2) as u32).collect();
            let weights = [[1.0, 1.0], [0.75, 1.5], [0.2 + random.uniform(), 1.0]][random.below(3)];
            let growths: Vec<Growth> =
                itertools::iproduct!([Criterion::Gini, Criterion::Entropy], [1, 2, 5])
                    .map(|(criterion, min_leaf)| Growth {
                        criterion,
                        min_leaf,
                    })
                    .collect();
            let cutoff = Cutoff {
                max_depth: [2, 4, usize::MAX][random.below(3)],
                min_split: 2 + random.below(6),
            };
            let whole = grow(&values, &labels, weights, &growths, cutoff, None);
            let lazy = grow(
                &values,
                &labels,
                weights,
                &growths,
                Cutoff::NONE,
                Some(&test),
            );
            for (growth, whole, lazy) in itertools::izip!(&growths, whole, lazy) {
                let plain = Sorted::new(&values, &labels, &weights).grow(
                    growth.criterion,
                    growth.min_leaf,
                    cutoff,
                );
                assert_eq!(whole.nodes.len(), plain.nodes.len(), "{seed}");
                assert_eq!(
                    whole.predict(&values, Cutoff::NONE),
                    plain.predict(&values, Cutoff::NONE),
                    "{seed}"
                );
                assert_eq!(
                    lazy.predict(&test, cutoff),
                    plain.predict(&test, Cutoff::NONE),
                    "{seed}"
                );
            }
        }
    }
}
