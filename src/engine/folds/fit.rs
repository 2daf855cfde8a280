//! A fitted step's part of one group: a state for each fold, partition and candidate.

use super::by_partition::ByPartition;
use super::level::{Descent, Level, NodePart, below};
use crate::data::{PartitionId, Result};
use crate::engine::key::{combine, hash_of};
use crate::engine::results::{FinalPiece, NodeResult};
use crate::engine::share::{Share, Stage};
use crate::plan::NodeId;
use crate::steps::Context;
use crate::steps::fitting::{AnyFitted, State};
use blake3::Hash;
use itertools::Itertools;
use rayon::prelude::*;
use serde_bytes::ByteBuf;

/// Gives the level that the step leaves, for the nodes below it, and the step's own part.
pub fn run<'l, 'a>(above: &'l Level<'l, 'a>, id: NodeId) -> NodeResult<(Level<'l, 'a>, NodePart)> {
    let descent = above.descent;
    let run = descent.run;
    let steps = run.plan[id].call.candidates.iter();
    let steps = steps.filter_map(|step| step.fitted()).collect_vec();

    // The cached value is each fold's states as bytes. States that were just fitted are used as
    // they are, and not read back from those.
    let mut fresh = None;
    let key = run.key(id, above.contents.iter().copied());
    let part = run.part(id, key, |context| {
        run.claim(Stage::Folds, |share| is_needed_by(share, descent, id))?;
        let folds = (0..descent.group.folds.len()).into_par_iter();
        let states = context.each(folds, |fold, context| {
            fit_fold(above, id, &steps, fold, context)
        })?;
        let encoded = states.iter().map(|states| run.for_cache(|| encode(states)));
        let encoded = encoded.collect_vec();
        fresh = Some(states);
        Ok(encoded)
    })?;
    let states = fresh.unwrap_or_else(|| {
        let encoded = part.value.iter().enumerate();
        encoded
            .map(|(fold, bytes)| decode(above, id, steps[0], fold, bytes))
            .collect()
    });
    descent.keep_if_final(id, || Ok(FinalPiece::States(states[0].outer().to_vec())));

    // The same bytes would mean something else under another type of state or size of grid.
    let layout = hash_of(&(states[0].items()[0].type_name(), steps.len()));
    let contents: Vec<Hash> = (above.contents.iter().zip(&part.value))
        .map(|(&before, bytes)| combine([before, layout, blake3::hash(bytes)]))
        .collect();
    let level = above.after(id, states, contents.clone());
    let columns = level.columns.iter().map(|candidates| {
        candidates
            .iter()
            .map(|columns| columns.ids().clone())
            .collect()
    });
    let own = NodePart {
        contents,
        remarks: part.remarks,
        columns: columns.collect(),
        predictions: Vec::new(),
    };
    Ok((level, own))
}

/// `steps` has the step with each combination of its own tuned values.
fn fit_fold(
    above: &Level,
    id: NodeId,
    steps: &[&dyn AnyFitted],
    index: usize,
    context: &mut Context,
) -> Result<ByPartition<State>> {
    let descent = above.descent;
    let fold = &descent.group.folds[index];
    let grid = descent.run.plan[id].grid();
    let mut states = Vec::new();
    for partition in PartitionId::all(descent.inner_folds(id, fold)) {
        context.move_to(&fold.stream_name(partition));
        for candidate in grid.candidates_above() {
            let prepared = above.prepared(index, partition, candidate)?;
            for step in steps {
                let state = step.fit(&prepared.train, context)?;
                if partition == PartitionId::Outer {
                    context.notes.extend(state.caveats(&prepared.test));
                }
                states.push(state);
            }
        }
    }
    Ok(ByPartition::new(grid.len(), states))
}

fn encode(states: &ByPartition<State>) -> ByteBuf {
    let mut bytes = Vec::new();
    for state in states.items() {
        state.encode(&mut bytes);
    }
    ByteBuf::from(bytes)
}

fn decode(
    above: &Level,
    id: NodeId,
    step: &dyn AnyFitted,
    fold: usize,
    mut bytes: &[u8],
) -> ByPartition<State> {
    let descent = above.descent;
    let candidates = descent.run.plan[id].candidates;
    let partitions = 1 + descent.inner_folds(id, &descent.group.folds[fold]);
    let states = (0..partitions * candidates).map(|_| {
        step.decode(&mut bytes)
            .expect("this program wrote the entry")
    });
    ByPartition::new(candidates, states.collect())
}

/// Whether a share may own a part of a learner below this step, and so needs the step's states.
fn is_needed_by(share: &Share, descent: Descent, id: NodeId) -> bool {
    let Descent {
        run,
        scope,
        group,
        table,
    } = descent;
    // A costly learner's folds are dealt out one by one, so any share may get some of this group.
    let mut nodes = below(run, scope, id).into_iter();
    if nodes.any(|id| run.plan[id].call.kind.costly) {
        return true;
    }
    // With too few groups to go round, none has an owner, and any share may get a learner's part.
    group.is_owned_by(share, table) != Some(false)
}
