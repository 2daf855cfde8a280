//! Reruns, in memory, everything that learns from labels, on tables whose labels are shuffled.

use super::key::{combine, hash_of};
use super::{
    Cache, Done, Event, Mode, NodeResult, Run, Stage, Value, Verdict, blame, bounded, deferred,
    whole,
};
use crate::data::Result;
use crate::plan::{NodeId, Operation};
use crate::steps::{Context, Replay};
use itertools::Itertools;
use std::collections::BTreeSet;
use std::sync::Arc;

/// The shuffles in one cached part.
const BATCH: usize = 20;

pub fn run(run: &Run, id: NodeId, step: &dyn Replay) -> NodeResult<Done> {
    let (plan, node) = (run.plan, &run.plan[id]);
    let (places, rivals): (Vec<usize>, Vec<_>) = whole::rivals(run, id)?.into_iter().unzip();
    let scored = places.iter().map(|&place| node.inputs[place]).collect_vec();

    // The split is stratified, so it too learns from labels.
    let mut replayed = BTreeSet::new();
    for above in scored.iter().flat_map(|&id| plan.lineage(id)) {
        let learns = matches!(
            plan[above].operation,
            Operation::FitAll | Operation::Split | Operation::NoSplit
        );
        if learns
            || plan[above]
                .inputs
                .iter()
                .any(|input| replayed.contains(input))
        {
            replayed.insert(above);
        }
    }
    let tables = replayed
        .iter()
        .flat_map(|&id| &plan[id].inputs)
        .filter(|input| !replayed.contains(input))
        .unique();
    let tables: Vec<(NodeId, &Done)> = tables.map(|&id| Ok((id, run.result(id)?))).try_collect()?;
    let work = combine(scored.iter().map(|&id| description(run, id, &replayed)));

    let shuffle = |index: usize, context: &Context| -> Result<Vec<f64>> {
        let (cache, silent) = (Cache::new(None), |_| {});
        let again = Run {
            recipes: run.recipes.clone(),
            ..Run::empty(plan, &cache, &silent, Mode::Replay(&replayed))
        };
        for &(id, done) in &tables {
            let table = step.relabel(done.table(), &mut context.stream(index));
            again.settle(
                id,
                Ok(Done {
                    value: Value::Table(Arc::new(table)),
                    content: done.content,
                    warnings: Vec::new(),
                }),
            );
        }
        again.advance(
            replayed
                .iter()
                .copied()
                .filter(|&id| plan[id].operation != Operation::Score)
                .collect(),
        );
        Ok(scored
            .iter()
            .map(|&id| whole::value_alone(&again, id).unwrap_or(f64::NAN))
            .collect())
    };
    let batches = (0..step.shuffles())
        .step_by(BATCH)
        .map(|first| first..(first + BATCH).min(step.shuffles()))
        .collect_vec();
    (run.observe)(Event::Expect(batches.len()));
    let done = bounded(&batches, |batch| {
        // The number of shuffles is not in the key, so that asking for more keeps those that are done.
        let key = combine([
            hash_of(&(super::PROGRAM, node.call.kind.name, &node.settings, batch)),
            work,
        ]);
        run.part(id, key, |context| {
            run.claim(Stage::Shuffles, |share| {
                share.owns_from(work, batch.start / BATCH)
            })?;
            batch
                .clone()
                .map(|index| shuffle(index, context))
                .collect::<Result<Vec<_>>>()
        })
    });
    let done: Vec<_> = done.into_iter().try_collect()?;
    if run.share().is_some() {
        return Err(blame(id)(deferred()));
    }

    let inputs = done
        .iter()
        .map(|(head, _)| head.content)
        .chain([whole::content_of(run, id, &places, &rivals)]);
    let key = run.key(id, inputs);
    let null = done
        .into_iter()
        .flat_map(|(_, scores)| scores)
        .collect_vec();
    let (head, findings) = run.part(id, key, |context| step.judge(&rivals, &null, context))?;
    run.finish(
        id,
        Value::Findings(vec![Verdict {
            inputs: places,
            findings,
        }]),
        head.content,
        &head.notes,
    )
}

/// A hash of every replayed step down to `id`, and of the tables that they start from.
fn description(run: &Run, id: NodeId, replayed: &BTreeSet<NodeId>) -> blake3::Hash {
    match run.done(id) {
        Some(table) if !replayed.contains(&id) => table.content,
        _ => run.key(
            id,
            run.plan[id]
                .inputs
                .iter()
                .map(|&input| description(run, input, replayed)),
        ),
    }
}
