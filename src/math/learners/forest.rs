//! Random forests (Breiman, 2001). Every row's rank in every column is found once, so that a node puts its rows in
//! order by marking their ranks in a bit set.

use super::ensemble::{Block, apart, halfway, into_shares, sorted_columns};
use super::tree::{Criterion, Cutoff, MARGIN, Node, Tree};
use crate::data::Matrix;
use crate::math::random::Random;
use itertools::Itertools;
use rayon::prelude::*;

/// How each tree grows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Growth {
    pub criterion: Criterion,
    pub cutoff: Cutoff,
    pub min_leaf: usize,
    /// The number of columns that a node draws.
    pub tried: usize,
}

/// A row of a bootstrap sample.
#[derive(Clone, Copy, Default)]
struct Drawn {
    row: u32,
    label: u32,
    times: u32,
}

/// Training rows, ready for any number of trees.
pub struct Ranked<'a> {
    /// For each column, each row's place in its order. Equal values have places of their own.
    ranks: Vec<Vec<u32>>,
    /// For each column, its values by rank.
    values: Vec<Vec<f32>>,
    labels: &'a [u32],
    /// The rows of each class, with the chance that a draw falls in it or an earlier one.
    classes: Vec<(Vec<u32>, f64)>,
    /// n log₂ n for every count that a node can hold.
    times_log: Vec<f64>,
}

impl<'a> Ranked<'a> {
    /// `shares` is each class's share of the rows' weight. Every class has a row.
    pub fn new(values: &Matrix, labels: &'a [u32], shares: &[f64]) -> Self {
        let rank = |entries: Vec<(f32, u32)>| {
            let mut ranks = vec![0; entries.len()];
            entries
                .iter()
                .zip(0..)
                .for_each(|(entry, rank)| ranks[entry.1 as usize] = rank);
            (ranks, entries.iter().map(|entry| entry.0).collect_vec())
        };
        let (ranks, values) = sorted_columns(values).into_iter().map(rank).unzip();
        let mut reached = 0.0;
        let class = |share: &f64| {
            reached += share;
            (Vec::new(), reached)
        };
        let mut classes = shares.iter().map(class).collect_vec();
        labels
            .iter()
            .zip(0..)
            .for_each(|(&label, row)| classes[label as usize].0.push(row));
        let times_log = (0..=labels.len())
            .map(|count| count as f64 * libm::log2(count.max(1) as f64))
            .collect();
        Self {
            ranks,
            values,
            labels,
            classes,
            times_log,
        }
    }

    /// Each tree, with whether each row was left out of its sample. A tree depends only on its own stream.
    pub fn grow(
        &self,
        trees: usize,
        growth: Growth,
        stream: impl Fn(usize) -> Random + Sync,
    ) -> (Vec<Tree>, Vec<Vec<bool>>) {
        let grow = |grower: &mut Grower, tree: usize| {
            let mut random = stream(tree);
            let times = self.bootstrap(&mut random);
            (
                grower.tree(&times, &mut random),
                times.iter().map(|&times| times == 0).collect_vec(),
            )
        };
        (0..trees)
            .into_par_iter()
            .map_init(|| Grower::new(self, growth), grow)
            .unzip()
    }

    /// How often each row comes up in as many draws as there are rows, with chances in proportion to weight.
    fn bootstrap(&self, random: &mut Random) -> Vec<u32> {
        let mut times = vec![0; self.labels.len()];
        for _ in 0..times.len() {
            let chance = random.uniform();
            let class =
                self.classes[..self.classes.len() - 1].partition_point(|class| class.1 <= chance);
            let rows = &self.classes[class].0;
            times[rows[random.below(rows.len())] as usize] += 1;
        }
        times
    }
}

/// The best split of a node so far.
struct Best {
    /// What the merit of a later split must exceed.
    bar: f64,
    margin: f64,
    /// The column, and the ranks on either side of the threshold.
    split: Option<(usize, u32, u32)>,
}

/// Working memory for one tree after another.
struct Grower<'a> {
    data: &'a Ranked<'a>,
    growth: Growth,
    /// A bit for each rank; all clear between uses.
    marks: Vec<u64>,
    /// The label and the times drawn of the row at each rank of the column at hand.
    at_rank: Vec<(u32, u32)>,
    /// The node's ranks in that column, ascending.
    order: Vec<u32>,
    /// The draws of each class in the node, and to the left of a threshold.
    counts: Vec<u32>,
    left: Vec<u32>,
}

impl<'a> Grower<'a> {
    fn new(data: &'a Ranked<'a>, growth: Growth) -> Self {
        let (rows, counts) = (data.labels.len(), vec![0; data.classes.len()]);
        let (marks, at_rank, order) = (
            vec![0; rows.div_ceil(64)],
            vec![(0, 0); rows],
            vec![0; rows],
        );
        Self {
            data,
            growth,
            marks,
            at_rank,
            order,
            left: counts.clone(),
            counts,
        }
    }

    fn tree(&mut self, times: &[u32], random: &mut Random) -> Tree {
        let Growth {
            criterion,
            cutoff,
            min_leaf,
            ..
        } = self.growth;
        let (data, classes) = (self.data, self.counts.len());
        let drawn = (0..)
            .zip(data.labels)
            .zip(times)
            .map(|((row, &label), &times)| Drawn { row, label, times });
        let mut sample = drawn.filter(|drawn| drawn.times > 0).collect_vec();
        let (mut spare, mut columns) = (sample.clone(), (0..data.ranks.len()).collect_vec());
        let mut tree = Tree {
            nodes: vec![Node::default()],
            weights: vec![0.0; classes],
            criterion,
        };
        let mut pending = vec![(0, 0..sample.len(), 0)];
        while let Some((node, range, depth)) = pending.pop() {
            let rows = &mut sample[range.clone()];
            self.counts.fill(0);
            rows.iter()
                .for_each(|drawn| self.counts[drawn.label as usize] += drawn.times);
            tree.nodes[node].rows = rows.len() as u32;
            let weights = tree.weights[node * classes..].iter_mut();
            weights
                .zip(&self.counts)
                .for_each(|(weight, &count)| *weight = f64::from(count));
            let pure = self.counts.iter().filter(|&&count| count > 0).count() < 2;
            if pure || !cutoff.allows(depth, rows.len()) || rows.len() / 2 < min_leaf {
                continue;
            }
            let Some((column, low, high)) = self.best_split(rows, &mut columns, random) else {
                continue;
            };

            let middle = range.start + divide(rows, &data.ranks[column], low, &mut spare);
            let threshold = halfway(
                data.values[column][low as usize],
                data.values[column][high as usize],
            );
            let left = tree.nodes.len();
            tree.nodes[node] = Node {
                left: left as u32,
                column: column as u32,
                threshold,
                ..tree.nodes[node]
            };
            tree.nodes.extend([Node::default(); 2]);
            tree.weights.resize(tree.nodes.len() * classes, 0.0);
            pending.extend([
                (left + 1, middle..range.end, depth + 1),
                (left, range.start..middle, depth + 1),
            ]);
        }
        tree.nodes.shrink_to_fit();
        tree.weights.shrink_to_fit();
        tree
    }

    /// Draws columns without replacement, and goes on past `tried` while all of them were constant in the node.
    fn best_split(
        &mut self,
        rows: &[Drawn],
        columns: &mut [usize],
        random: &mut Random,
    ) -> Option<(usize, u32, u32)> {
        let total = f64::from(self.counts.iter().sum::<u32>());
        let (mut best, mut varied) = (
            Best {
                bar: f64::NEG_INFINITY,
                margin: MARGIN * total,
                split: None,
            },
            false,
        );
        for place in 0..columns.len() {
            if varied && place >= self.growth.tried {
                break;
            }
            columns.swap(place, place + random.below(columns.len() - place));
            let column = columns[place];
            self.sort(rows, &self.data.ranks[column]);
            let (order, values) = (&self.order[..rows.len()], &self.data.values[column][..]);
            varied = varied
                || apart(
                    values[order[0] as usize],
                    values[order[rows.len() - 1] as usize],
                );
            let scan = Scan {
                column,
                order,
                values,
                at_rank: &self.at_rank,
                min_leaf: self.growth.min_leaf,
            };
            self.left.fill(0);
            match (self.growth.criterion, &self.counts[..]) {
                (Criterion::Gini, &[_, second]) => {
                    scan.gini_of_two(f64::from(second), total, &mut best)
                }
                (Criterion::Gini, counts) => scan.gini(counts, &mut self.left, total, &mut best),
                (Criterion::Entropy, counts) => {
                    scan.entropy(counts, &mut self.left, &self.data.times_log, &mut best)
                }
            }
        }
        best.split
    }

    /// Fills `order` and `at_rank`. Reading the bit set pays only where it has no more words than the node has rows.
    fn sort(&mut self, rows: &[Drawn], ranks: &[u32]) {
        let (order, marks, at_rank) = (
            &mut self.order[..rows.len()],
            &mut self.marks[..],
            &mut self.at_rank[..],
        );
        for (slot, drawn) in order.iter_mut().zip(rows) {
            *slot = ranks[drawn.row as usize];
            at_rank[*slot as usize] = (drawn.label, drawn.times);
        }
        if rows.len() < marks.len() {
            return order.sort_unstable();
        }
        order
            .iter()
            .for_each(|&rank| marks[rank as usize / 64] |= 1 << (rank % 64));
        let mut filled = 0;
        for (index, word) in marks.iter_mut().enumerate() {
            let mut bits = std::mem::take(word);
            while bits != 0 {
                order[filled] = 64 * index as u32 + bits.trailing_zeros();
                filled += 1;
                bits &= bits - 1;
            }
        }
    }
}

/// A node's rows in the order of one column.
struct Scan<'a> {
    column: usize,
    order: &'a [u32],
    values: &'a [f32],
    at_rank: &'a [(u32, u32)],
    min_leaf: usize,
}

impl Scan<'_> {
    /// `move_left` takes a row's label and times drawn, and gives the merit of a split after it: the cost that it
    /// removes, plus any constant of the node. That comes as a fraction, so that only a new best is divided out.
    #[inline]
    fn run(&self, best: &mut Best, mut move_left: impl FnMut(usize, u32) -> (f64, f64)) {
        let mut bar = best.bar;
        for (place, pair) in self.order[..=self.order.len() - self.min_leaf]
            .windows(2)
            .enumerate()
        {
            let (label, times) = self.at_rank[pair[0] as usize];
            let (above, below) = move_left(label as usize, times);
            if above > bar * below
                && place + 1 >= self.min_leaf
                && apart(self.values[pair[0] as usize], self.values[pair[1] as usize])
            {
                bar = above / below + best.margin;
                best.split = Some((self.column, pair[0], pair[1]));
            }
        }
        best.bar = bar;
    }

    /// With s of a node's n draws in the second class, and sₗ of the nₗ on the left, a split removes
    /// 2 (n sₗ − s nₗ)² / (n nₗ nᵣ).
    fn gini_of_two(&self, second: f64, total: f64, best: &mut Best) {
        let (pulls, mut lead, mut left) = ([-second, total - second], 0.0, 0.0);
        self.run(best, |label, times| {
            lead += pulls[label & 1] * f64::from(times);
            left += f64::from(times);
            (lead * lead, 0.5 * total * left * (total - left))
        });
    }

    /// The merit is Σ count² / n on the left plus the same on the right.
    fn gini(&self, counts: &[u32], on_left: &mut [u32], total: f64, best: &mut Best) {
        let (mut left, mut left_squares) = (0.0, 0.0);
        let mut right_squares: f64 = counts
            .iter()
            .map(|&count| f64::from(count) * f64::from(count))
            .sum();
        self.run(best, |label, times| {
            let (before, moved) = (f64::from(on_left[label]), f64::from(times));
            on_left[label] += times;
            left += moved;
            left_squares += moved * (2.0 * before + moved);
            right_squares -= moved * (2.0 * (f64::from(counts[label]) - before) - moved);
            (
                left_squares * (total - left) + right_squares * left,
                left * (total - left),
            )
        });
    }

    fn entropy(&self, counts: &[u32], on_left: &mut [u32], times_log: &[f64], best: &mut Best) {
        let (total, mut left) = (counts.iter().sum::<u32>(), 0);
        let sides =
            |left: u32, all: u32| times_log[left as usize] + times_log[(all - left) as usize];
        self.run(best, |label, times| {
            on_left[label] += times;
            left += times;
            (
                on_left
                    .iter()
                    .zip(counts)
                    .map(|(&left, &all)| sides(left, all))
                    .sum::<f64>()
                    - sides(left, total),
                1.0,
            )
        });
    }
}

/// Moves the rows ranked up to `last` to the front, keeping the order on both sides, and counts them.
fn divide(rows: &mut [Drawn], ranks: &[u32], last: u32, spare: &mut [Drawn]) -> usize {
    let mut left = 0;
    for place in 0..rows.len() {
        let drawn = rows[place];
        (rows[left], spare[place - left]) = (drawn, drawn);
        left += usize::from(ranks[drawn.row as usize] <= last);
    }
    let right = rows.len() - left;
    rows[left..].copy_from_slice(&spare[..right]);
    left
}

/// Adds to `votes`, row after row, the class shares of the leaf in each tree for which `counts(tree, row)`.
pub fn add_votes(
    trees: &[Tree],
    rows: &Matrix,
    votes: &mut [f64],
    counts: impl Fn(usize, usize) -> bool + Sync,
) {
    let classes = votes.len() / rows.height().max(1);
    Block::each(rows, votes, |block, votes| {
        let start = block.start;
        for (index, tree) in trees.iter().enumerate() {
            let leaves = block.leaves(&tree.nodes, |row| counts(index, start + row));
            for (row, (votes, &leaf)) in votes.chunks_exact_mut(classes).zip(leaves).enumerate() {
                let weights = &tree.weights[leaf as usize * classes..][..classes];
                let total: f64 = weights.iter().sum();
                let say = f64::from(counts(index, start + row));
                votes
                    .iter_mut()
                    .zip(weights)
                    .for_each(|(vote, weight)| *vote += say * weight / total);
            }
        }
    });
}

/// The mean over the trees of each column's share of the impurity removed; all 0 if no tree has a split.
pub fn importance(trees: &[Tree], columns: usize) -> Vec<f64> {
    let mut sums = vec![0.0; columns];
    for tree in trees {
        sums.iter_mut()
            .zip(tree.importance(columns))
            .for_each(|(sum, share)| *sum += share);
    }
    into_shares(sums)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::learners::ensemble::samples::{table, thresholds};
    use crate::math::learners::tree::narrow;

    /// Grows a tree by counting both sides of every threshold afresh.
    fn plain_tree(
        values: &Matrix,
        labels: &[u32],
        times: &[u32],
        growth: Growth,
        random: &mut Random,
    ) -> Tree {
        let classes = labels.iter().unique().count();
        let weigh = |rows: &[usize]| {
            let mut weights = vec![0.0; classes];
            rows.iter()
                .for_each(|&row| weights[labels[row] as usize] += f64::from(times[row]));
            weights
        };
        let (mut nodes, mut weights) = (vec![Node::default()], vec![Vec::new()]);
        let mut columns = (0..values.width()).collect_vec();
        let mut pending = vec![(
            0,
            times.iter().positions(|&times| times > 0).collect_vec(),
            0,
        )];
        while let Some((node, rows, depth)) = pending.pop() {
            (nodes[node].rows, weights[node]) = (rows.len() as u32, weigh(&rows));
            let pure = rows.iter().map(|&row| labels[row]).all_equal();
            if pure || !growth.cutoff.allows(depth, rows.len()) || rows.len() < 2 * growth.min_leaf
            {
                continue;
            }
            let (mut best, mut lowest, mut varied) = (None, f64::INFINITY, false);
            for place in 0..columns.len() {
                if varied && place >= growth.tried {
                    break;
                }
                columns.swap(place, place + random.below(values.width() - place));
                let column = values.column(columns[place]);
                for threshold in thresholds(column, rows.iter().copied()) {
                    varied = true;
                    let (left, right): (Vec<_>, Vec<_>) = rows
                        .iter()
                        .partition(|&&row| f64::from(narrow(column[row])) <= threshold);
                    let cost =
                        [&left, &right].map(|side| growth.criterion.cost(weigh(side).into_iter()));
                    if left.len().min(right.len()) >= growth.min_leaf
                        && cost[0] + cost[1] < lowest - 1e-10
                    {
                        (best, lowest) = (
                            Some((columns[place] as u32, threshold, left, right)),
                            cost[0] + cost[1],
                        );
                    }
                }
            }
            let Some((column, threshold, left, right)) = best else {
                continue;
            };
            pending.extend([
                (nodes.len() + 1, right, depth + 1),
                (nodes.len(), left, depth + 1),
            ]);
            nodes[node] = Node {
                left: nodes.len() as u32,
                column,
                threshold,
                ..nodes[node]
            };
            nodes.extend([Node::default(); 2]);
            weights.extend([Vec::new(), Vec::new()]);
        }
        Tree {
            nodes,
            weights: weights.concat(),
            criterion: growth.criterion,
        }
    }

    #[test]
    fn trees_and_votes_equal_their_plain_twins() {
        for seed in 0..60 {
            let mut random = Random::new(seed, "forest", &[]);
            let (classes, columns) = (2 + random.below(3), 1 + random.below(6));
            let rows = classes + random.below(400);
            let (values, labels) = table(&mut random, rows, columns, classes);
            let growth = Growth {
                criterion: [Criterion::Gini, Criterion::Entropy][random.below(2)],
                cutoff: Cutoff {
                    max_depth: 1 + random.below(30),
                    min_split: 2 + random.below(4),
                },
                min_leaf: 1 + random.below(3),
                tried: 1 + random.below(columns),
            };
            let shares = into_shares((0..classes).map(|_| 0.2 + random.uniform()).collect());
            let (ranked, stream) = (Ranked::new(&values, &labels, &shares), |tree| {
                Random::new(seed, "", &[tree as u8])
            });
            let (trees, _) = ranked.grow(3, growth, stream);

            let test = table(&mut random, 1500, columns, classes).0;
            let (mut votes, mut expected) = (vec![0.0; 1500 * classes], vec![0.0; 1500 * classes]);
            let counts = |tree: usize, row: usize| !(tree + row).is_multiple_of(3);
            add_votes(&trees, &test, &mut votes, counts);
            for (index, tree) in trees.iter().enumerate() {
                let mut random = stream(index);
                let times = ranked.bootstrap(&mut random);
                assert_eq!(
                    *tree,
                    plain_tree(&values, &labels, &times, growth, &mut random),
                    "seed {seed}"
                );
                for (place, share) in tree.predict(&test, Cutoff::NONE).into_iter().enumerate() {
                    expected[place] += if counts(index, place / classes) {
                        share
                    } else {
                        0.0
                    };
                }
            }
            assert_eq!(votes, expected, "seed {seed}");
        }
    }
}
