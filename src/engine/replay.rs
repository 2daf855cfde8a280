//! Reruns, in memory, everything that learns from labels, on tables whose labels are shuffled.
//!
//! Each shuffle is a run of its own with no cache, and only its scores are kept. Those are cached
//! in batches, so that a test resumes, extends and can be shared out.

use super::bounded::bounded;
use super::comparison::Compared;
use super::event::Event;
use super::key::{PROGRAM, combine, hash_of};
use super::part::Part;
use super::results::{Done, GroupFindings, NodeResult, Value, blame, deferred};
use super::run::Run;
use super::share::Stage;
use crate::data::Table;
use crate::plan::{NodeId, Operation, Plan};
use crate::steps::{Context, Replay};
use blake3::Hash;
use itertools::Itertools;
use std::collections::BTreeSet;
use std::ops::Range;

const SHUFFLES_IN_A_PART: usize = 20;

/// Runs a set of nodes again, with other tables as the results of the nodes that feed them. It
/// gives the study's metric for each of the nodes that are listed last, missing where that failed.
pub type Rerun =
    dyn Fn(&Run, &BTreeSet<NodeId>, Vec<(NodeId, Table)>, &[NodeId]) -> Vec<f64> + Sync;

/// What every shuffle of one node does.
struct Shuffles<'r> {
    run: &'r Run<'r>,
    id: NodeId,
    step: &'r dyn Replay,
    rerun: &'r Rerun,
    /// The nodes whose scores are tested.
    scored: Vec<NodeId>,
    /// Those and all nodes above them that depend on the labels.
    replayed: BTreeSet<NodeId>,
    /// The tables that the replayed nodes start from.
    tables: Vec<(NodeId, &'r Table)>,
    /// A hash of those tables, and of every replayed step.
    work: Hash,
}

pub fn run(run: &Run, id: NodeId, step: &dyn Replay, rerun: &Rerun) -> NodeResult<Done> {
    let compared = Compared::of(run, id)?;
    let scored = compared
        .inputs
        .iter()
        .map(|&input| run.plan[id].inputs[input]);
    let scored = scored.collect_vec();
    let replayed = depending_on_labels(run.plan, &scored);
    let shuffles = Shuffles {
        run,
        id,
        step,
        rerun,
        tables: starting_tables(run, &replayed)?,
        work: combine(scored.iter().map(|&id| description(run, id, &replayed))),
        scored,
        replayed,
    };

    let batches = (0..step.shuffles())
        .step_by(SHUFFLES_IN_A_PART)
        .map(|first| first..step.shuffles().min(first + SHUFFLES_IN_A_PART))
        .collect_vec();
    (run.observe)(Event::Expect(batches.len()));
    let batches: Vec<_> = bounded(&batches, |batch| shuffles.batch(batch))
        .into_iter()
        .try_collect()?;
    // What follows is one part, which is left to the run that writes the report.
    if run.share().is_some() {
        return Err(blame(id)(deferred()));
    }

    let contents = batches.iter().map(|batch| batch.content);
    let key = run.key(id, contents.chain([compared.content(run, id)]));
    let null = batches
        .into_iter()
        .flat_map(|batch| batch.value)
        .collect_vec();
    let part = run.part(id, key, |context| {
        step.judge(&compared.variants, &null, context)
    })?;
    let findings = Value::Findings(vec![GroupFindings {
        inputs: compared.inputs,
        findings: part.value,
    }]);
    run.finish(id, findings, part.content, &part.remarks)
}

impl Shuffles<'_> {
    /// For each of these shuffles, the score of each variant.
    fn batch(&self, batch: &Range<usize>) -> NodeResult<Part<Vec<Vec<f64>>>> {
        let node = &self.run.plan[self.id];
        // The recipe holds the number of shuffles. It is left out of this key, so that asking for
        // more keeps those that are done.
        let recipe = hash_of(&(
            PROGRAM,
            node.call.kind.name,
            &node.settings,
            self.step.scheme(),
            batch,
        ));
        let turn = batch.start / SHUFFLES_IN_A_PART;
        self.run
            .part(self.id, combine([recipe, self.work]), |context| {
                self.run
                    .claim(Stage::Shuffles, |share| share.owns_from(self.work, turn))?;
                let tables = self.tables.iter();
                let strata: Vec<_> = tables
                    .map(|(_, table)| self.step.strata(table))
                    .collect::<crate::data::Result<_>>()?;
                Ok(batch
                    .clone()
                    .map(|shuffle| self.scores(shuffle, &strata, context))
                    .collect())
            })
    }

    /// `strata` has those of each table.
    fn scores(&self, shuffle: usize, strata: &[Vec<Vec<usize>>], context: &Context) -> Vec<f64> {
        let mut shuffled = Vec::new();
        for (&(id, table), strata) in self.tables.iter().zip(strata) {
            // Each table starts the same stream, so tables of the same rows get the same labels.
            shuffled.push((
                id,
                self.step
                    .relabel(table, strata, &mut context.stream(shuffle)),
            ));
        }
        (self.rerun)(self.run, &self.replayed, shuffled, &self.scored)
    }
}

/// The nodes at or above `scored` that learn from the labels, or lie below one that does.
fn depending_on_labels(plan: &Plan, scored: &[NodeId]) -> BTreeSet<NodeId> {
    let mut replayed = BTreeSet::new();
    for id in scored.iter().flat_map(|&id| plan.lineage(id)) {
        // The split is stratified, so it too learns from the labels.
        let learns = matches!(
            plan[id].operation,
            Operation::FitAll | Operation::Split | Operation::NoSplit
        );
        if learns || plan[id].inputs.iter().any(|input| replayed.contains(input)) {
            replayed.insert(id);
        }
    }
    replayed
}

fn starting_tables<'r>(
    run: &'r Run,
    replayed: &BTreeSet<NodeId>,
) -> NodeResult<Vec<(NodeId, &'r Table)>> {
    let inputs = replayed.iter().flat_map(|&id| &run.plan[id].inputs);
    let mut tables = Vec::new();
    for &id in inputs.filter(|input| !replayed.contains(input)).unique() {
        tables.push((id, &**run.result(id)?.table()));
    }
    Ok(tables)
}

/// A hash of every replayed step down to `id`, and of the tables that they start from.
fn description(run: &Run, id: NodeId, replayed: &BTreeSet<NodeId>) -> Hash {
    match run.done(id) {
        Some(table) if !replayed.contains(&id) => table.content,
        _ => {
            let inputs = run.plan[id].inputs.iter();
            run.key(id, inputs.map(|&input| description(run, input, replayed)))
        }
    }
}
