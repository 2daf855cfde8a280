//! A group of folds as it leaves one node: the split, or a fitted step below it.

use super::by_partition::ByPartition;
use super::group::Group;
use crate::data::{Candidate, ColumnSet, Fold, FoldPredictions, PartitionId, Remarks, Result};
use crate::engine::key::{combine, hash_of};
use crate::engine::results::{ColumnsByCandidate, FinalPiece, NodeResult};
use crate::engine::run::{Run, Scope};
use crate::plan::NodeId;
use crate::steps::fitting::{Prepared, State};
use blake3::Hash;
use std::sync::OnceLock;

/// A level keeps its prepared partitions in memory only if they hold no more values than this.
const MOST_KEPT_VALUES: usize = 2_000_000;

/// One node's work on one group. Each list is empty, or has an item for each fold.
#[derive(Default)]
pub struct NodePart {
    pub contents: Vec<Hash>,
    pub remarks: Remarks,
    /// Of a fitted step.
    pub columns: Vec<ColumnsByCandidate>,
    /// Of a learner.
    pub predictions: Vec<FoldPredictions>,
}

/// What is the same at every level of one group.
#[derive(Clone, Copy)]
pub struct Descent<'a> {
    pub run: &'a Run<'a>,
    pub scope: Scope<'a>,
    pub group: &'a Group<'a>,
    /// A hash of the table and its units.
    pub table: Hash,
}

impl Descent<'_> {
    /// The number of inner folds that a node runs in an outer fold.
    pub fn inner_folds(&self, id: NodeId, fold: &Fold) -> usize {
        if self.run.plan[id].inner {
            fold.inner
        } else {
            0
        }
    }

    /// Whether the group starts with the final fold. That never stands anywhere else in one.
    pub fn is_final(&self) -> bool {
        let final_fold = self.scope.final_fold(self.group.all);
        final_fold.is_some_and(|fold| std::ptr::eq(fold, &self.group.folds[0]))
    }

    /// Hands the run a node's share of the final model, if this is the group for that.
    pub fn keep_if_final(&self, id: NodeId, piece: impl FnOnce() -> NodeResult<FinalPiece>) {
        if self.is_final() {
            self.run.keep_final_piece(id, piece());
        }
    }
}

pub struct Level<'l, 'a> {
    pub descent: Descent<'a>,
    pub id: NodeId,
    /// None at the split.
    fitted: Option<FittedStep<'l, 'a>>,
    /// For each fold, a hash of the table, the partitions and all that was learned on the way here.
    pub contents: Vec<Hash>,
    /// For each fold and each candidate, the columns of the outer partition.
    pub columns: Vec<Vec<ColumnSet<'a>>>,
    /// For each fold, the partitions that have been prepared. None if they would take too much
    /// room.
    prepared: OnceLock<Option<Vec<KeptPartitions<'a>>>>,
}

type KeptPartitions<'a> = ByPartition<OnceLock<Result<Prepared<'a>>>>;

struct FittedStep<'l, 'a> {
    above: &'l Level<'l, 'a>,
    /// For each fold.
    states: Vec<ByPartition<State>>,
}

impl<'l, 'a> Level<'l, 'a> {
    pub fn of_split(descent: Descent<'a>) -> Self {
        let group = descent.group;
        let folds = group.folds.iter();
        let all_columns = vec![ColumnSet::of(&group.all.cohort.table)];
        Self {
            descent,
            id: group.split,
            fitted: None,
            contents: folds
                .map(|fold| combine([descent.table, hash_of(fold)]))
                .collect(),
            columns: vec![all_columns; group.folds.len()],
            prepared: OnceLock::new(),
        }
    }

    /// The level below this one, after the fitted step `id` has learned these `states`.
    pub fn after(
        &'l self,
        id: NodeId,
        states: Vec<ByPartition<State>>,
        contents: Vec<Hash>,
    ) -> Self {
        let grid = self.descent.run.plan[id].grid();
        let mut columns = Vec::with_capacity(states.len());
        for (states, incoming) in states.iter().zip(&self.columns) {
            let outgoing = grid.candidates().map(|candidate| {
                let state = states.get(PartitionId::Outer, candidate);
                state.columns(&incoming[grid.above(candidate).index()])
            });
            columns.push(outgoing.collect());
        }
        Self {
            descent: self.descent,
            id,
            fitted: Some(FittedStep {
                above: self,
                states,
            }),
            contents,
            columns,
            prepared: OnceLock::new(),
        }
    }

    /// One partition of the group's `fold`, as it leaves this node for one of its candidates.
    pub fn prepared(
        &self,
        fold: usize,
        partition: PartitionId,
        candidate: Candidate,
    ) -> Result<Prepared<'a>> {
        match self.prepared.get_or_init(|| self.room_for_partitions()) {
            Some(folds) => folds[fold]
                .get(partition, candidate)
                .get_or_init(|| self.prepare(fold, partition, candidate))
                .clone(),
            None => self.prepare(fold, partition, candidate),
        }
    }

    fn prepare(
        &self,
        fold: usize,
        partition: PartitionId,
        candidate: Candidate,
    ) -> Result<Prepared<'a>> {
        let Descent { run, group, .. } = self.descent;
        let Some(FittedStep { above, states }) = &self.fitted else {
            return Ok(Prepared::new(group.all, &group.folds[fold], partition));
        };
        let candidate_above = run.plan[self.id].grid().above(candidate);
        let incoming = above.prepared(fold, partition, candidate_above)?;
        // This runs within the part of a step below, which would otherwise take the blame.
        let name = &run.plan[self.id].step;
        incoming
            .after(states[fold].get(partition, candidate))
            .map_err(|error| error.within(format_args!("applying `{name}`")))
    }

    fn room_for_partitions(&self) -> Option<Vec<KeptPartitions<'a>>> {
        let Descent { run, group, .. } = self.descent;
        let candidates = run.plan[self.id].candidates;
        let mut sizes = Vec::new();
        for fold in group.folds {
            sizes.push((1 + self.descent.inner_folds(self.id, fold)) * candidates);
        }
        let table_size = group.all.cohort.table.values.flat().len();
        if sizes.iter().sum::<usize>().saturating_mul(table_size) > MOST_KEPT_VALUES {
            return None;
        }
        let empty = |size| ByPartition::new(candidates, vec![OnceLock::new(); size]);
        Some(sizes.into_iter().map(empty).collect())
    }
}

/// The children of a node that run inside folds, as far as they are wanted.
pub fn children(run: &Run, scope: Scope, id: NodeId) -> Vec<NodeId> {
    let mut children = run.plan.children(id);
    children.retain(|&child| run.plan[child].operation.is_inside_folds() && scope.includes(child));
    children
}

/// Those children and all of theirs, each before its own.
pub fn below(run: &Run, scope: Scope, id: NodeId) -> Vec<NodeId> {
    let mut found = Vec::new();
    for child in children(run, scope, id) {
        found.push(child);
        found.extend(below(run, scope, child));
    }
    found
}
