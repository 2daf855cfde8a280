//! The outer folds that make one part together, and the shard that owns them.

use crate::data::{Fold, Folds};
use crate::engine::share::Share;
use crate::plan::NodeId;
use blake3::Hash;
use itertools::Itertools;

/// A table with no more values than this is so cheap to learn from that a cache entry for each fold
/// would cost more than the fits.
const SMALL_TABLE: usize = 20_000;
const FOLDS_OF_A_SMALL_TABLE: usize = 10;

/// Consecutive folds of one repeat. No group spans two, so adding repeats keeps the earlier parts.
pub struct Group<'a> {
    pub split: NodeId,
    pub all: &'a Folds,
    pub folds: &'a [Fold],
    /// Its index among the groups of its split.
    index: usize,
    /// The number of those groups.
    count: usize,
    /// The number of folds in the groups before it.
    folds_before: usize,
}

impl<'a> Group<'a> {
    /// The groups of a split. With `with_final`, a final fold that is none of the tested ones comes
    /// last, by itself.
    pub fn all(split: NodeId, all: &'a Folds, with_final: bool) -> Vec<Self> {
        let is_small = all.cohort.table.values.flat().len() <= SMALL_TABLE;
        let size = if is_small { FOLDS_OF_A_SMALL_TABLE } else { 1 };
        let repeats = all.by_repeat().map(|repeat| &all.splits.folds[repeat]);
        let mut slices = repeats.flat_map(|repeat| repeat.chunks(size)).collect_vec();
        if with_final && let Some(whole) = &all.splits.whole {
            slices.push(std::slice::from_ref(whole));
        }

        let mut groups = Vec::with_capacity(slices.len());
        let mut folds_before = 0;
        for (index, &folds) in slices.iter().enumerate() {
            groups.push(Self {
                split,
                all,
                folds,
                index,
                count: slices.len(),
                folds_before,
            });
            folds_before += folds.len();
        }
        groups
    }

    pub fn of_final_fold(split: NodeId, all: &'a Folds) -> Self {
        Self {
            split,
            all,
            folds: std::slice::from_ref(all.final_fold()),
            index: 0,
            count: 1,
            folds_before: 0,
        }
    }

    /// False for the fold that trains on every row.
    pub fn is_tested(&self) -> bool {
        self.folds[0].repeat > 0
    }

    /// Whether a share owns the whole group, starting the deal at a share that `table` picks. That
    /// way one process prepares its partitions. None where there are too few groups to go round, so
    /// that each part must go by its own key.
    pub fn is_owned_by(&self, share: &Share, table: Hash) -> Option<bool> {
        (self.count >= share.count).then(|| share.owns_from(table, self.index))
    }

    /// Whether a share owns one fold of a costly learner. Those are dealt out one by one, starting
    /// at a share that `learner` picks.
    pub fn fold_is_owned_by(&self, share: &Share, learner: Hash, fold: usize) -> bool {
        share.owns_from(learner, self.folds_before + fold)
    }
}
