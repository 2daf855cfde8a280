//! Nodes that are a single part.

use super::key::{combine, hash_of};
use super::results::Piece;
use super::{Done, NodeResult, Run, Value, Verdict, blame, deferred, files, replay};
use crate::data::{Cohort, Concern, Folds, Predictions, Table};
use crate::plan::{NodeId, Operation};
use crate::steps::learn::ensemble;
use crate::steps::{Action, Comparison, ScoredVariant, fitting, split};
use blake3::Hash;
use itertools::Itertools;
use std::sync::Arc;

pub fn run(run: &Run, id: NodeId) -> NodeResult<Done> {
    let node = &run.plan[id];
    if run.share().is_some() && !leads_to_shared_parts(run, id) {
        return Err(blame(id)(deferred()));
    }
    match (node.operation, node.action()) {
        (Operation::Compare, Action::Comparison(step)) => return compare(run, id, &**step),
        (Operation::Compare, Action::Evaluation(step)) => return compare(run, id, &**step),
        (Operation::Compare, Action::Replay(step)) => return replay::run(run, id, &**step),
        _ => {}
    }
    let inputs: Vec<&Done> = node
        .inputs
        .iter()
        .map(|&input| run.result(input))
        .try_collect()?;
    let key = run.key(id, inputs.iter().map(|input| input.content));
    let table = |table: Table| Value::Table(Arc::new(table));
    match (node.operation, node.action()) {
        (Operation::LoadTable, Action::TableLoader(loader)) => {
            let file = loader.file();
            let bytes = files::read(&file).map_err(blame(id))?;
            let hash = blake3::hash(&bytes);
            run.read(id, vec![(file.clone(), hash)]);
            let (head, value) =
                run.part(id, run.key(id, [hash_of(&file.name), hash]), |context| {
                    loader
                        .read(&bytes, context)
                        .map_err(|error| error.within(file.path.display()))
                })?;
            run.finish(id, table(value), head.content, &head.notes)
        }
        (Operation::Reshape, step) => {
            let tables = inputs.iter().map(|input| &**input.table()).collect_vec();
            let (head, value) = run.part(id, key, |context| {
                context.inputs = &node.input_names;
                step.reshape()
                    .expect("the plan has checked the types")
                    .reshape(&tables, context)
            })?;
            let done = run.finish(id, table(value), head.content, &head.notes)?;
            if done.table().rows.is_empty() {
                Err(blame(id)(files::nothing_left("row", done)))
            } else {
                Ok(done)
            }
        }
        (Operation::Combine, Action::Ensemble(step)) => {
            let members = inputs
                .iter()
                .map(|input| &**input.predictions())
                .collect_vec();
            let (head, outcomes) = run.part(id, key, |context| {
                ensemble::combine(&**step, &members, context)
            })?;
            let predictions = Predictions {
                folds: members[0].folds.clone(),
                outcomes,
            };
            run.finish(
                id,
                Value::Predictions(Arc::new(predictions)),
                combine([inputs[0].content, head.content]),
                &head.notes,
            )
        }
        (Operation::FitAll, step) => {
            let (head, (value, learned)) = run.part(id, key, |context| {
                context.warn(
                    Concern::Leak,
                    format!(
                        "`{}` learned from all rows, the test subjects included",
                        node.call.kind.name
                    ),
                );
                fitting::fit_all(step, inputs[0].table(), context)
            })?;
            run.slots[id.index()]
                .piece
                .get_or_init(|| Ok(Piece::Learned(vec![learned])));
            run.finish(id, table(value), head.content, &head.notes)
        }
        (Operation::Split | Operation::NoSplit, step) => {
            let cohort = Cohort::new(inputs[0].table().clone()).map_err(blame(id))?;
            let (head, splits) = run.part(id, key, |context| {
                let splits = match step {
                    Action::Splitter(splitter) => split::split(&**splitter, &cohort, context)?,
                    _ => split::no_split(&cohort)?,
                };
                splits
                    .leak
                    .iter()
                    .for_each(|leak| context.warn(Concern::Leak, leak));
                Ok(splits)
            })?;
            if let Some(leak) = splits.leak.as_ref().filter(|_| !node.call.allow_leakage) {
                return Err(blame(id)(split::refuse(leak)));
            }
            let content = combine([inputs[0].content, head.content]);
            run.finish(
                id,
                Value::Folds(Arc::new(Folds { cohort, splits })),
                content,
                &head.notes,
            )
        }
        (Operation::Score, Action::Evaluation(step)) => {
            let predictions = inputs[0].predictions();
            let (head, scores) = run.part(id, key, |context| step.score(predictions, context))?;
            run.finish(
                id,
                Value::Scores(predictions.clone(), Box::new(scores)),
                combine([inputs[0].content, head.content]),
                &head.notes,
            )
        }
        (_, step) => {
            let (head, findings) = run.part(id, key, |context| match step {
                Action::Exploration(step) => step.explore(inputs[0].table(), context),
                Action::Survey(step) => step.explore(inputs[0].table(), context),
                Action::Monitor(step) => step.monitor(inputs[0].predictions(), context),
                Action::Probe(step) => step.probe(inputs[0].folds(), context),
                _ => unreachable!("files and folds run the other roles"),
            })?;
            run.finish(
                id,
                Value::Findings(vec![Verdict {
                    inputs: vec![0],
                    findings,
                }]),
                head.content,
                &head.notes,
            )
        }
    }
}

fn leads_to_shared_parts(run: &Run, id: NodeId) -> bool {
    match run.plan[id].operation {
        Operation::Compare => matches!(run.plan[id].action(), Action::Replay(_)),
        Operation::Score | Operation::Combine => run
            .plan
            .children(id)
            .into_iter()
            .any(|child| leads_to_shared_parts(run, child)),
        Operation::Explore | Operation::Probe | Operation::Monitor => false,
        _ => true,
    }
}

/// The study's metric for a node that scores, with none of its other work.
pub fn value_alone(run: &Run, id: NodeId) -> Option<f64> {
    let Action::Evaluation(step) = run.plan[id].action() else {
        return None;
    };
    step.value(
        run.done(run.plan[id].inputs[0])?.predictions(),
        &mut run.context(id),
    )
    .ok()
}

/// The variants that a node compares, each with its place among the inputs. One that failed is left out.
pub fn rivals<'a>(run: &'a Run, id: NodeId) -> NodeResult<Vec<(usize, ScoredVariant<'a>)>> {
    let node = &run.plan[id];
    let mut rivals = Vec::new();
    for (place, (&input, (_, name))) in node.inputs.iter().zip(&node.rivals).enumerate() {
        match run.result(input) {
            Ok(done) => rivals.push((
                place,
                ScoredVariant {
                    name,
                    predictions: done.predictions(),
                    scores: done.scores(),
                    leaky: run.is_leaky(input),
                },
            )),
            Err(failure)
                if failure.is_deferred()
                    || (rivals.is_empty() && place + 1 == node.inputs.len()) =>
            {
                return Err(failure);
            }
            Err(_) => {}
        }
    }
    Ok(rivals)
}

/// A hash of all that a step can see of its rivals.
pub fn content_of(run: &Run, id: NodeId, places: &[usize], rivals: &[ScoredVariant]) -> Hash {
    let names = hash_of(&(
        places,
        rivals
            .iter()
            .map(|rival| (rival.name, rival.leaky))
            .collect_vec(),
    ));
    combine(
        places
            .iter()
            .filter_map(|&place| Some(run.done(run.plan[id].inputs[place])?.content))
            .chain([names]),
    )
}

/// Compares each group of variants that share their folds.
fn compare(run: &Run, id: NodeId, step: &dyn Comparison) -> NodeResult<Done> {
    let (places, rivals): (Vec<usize>, Vec<ScoredVariant>) = rivals(run, id)?.into_iter().unzip();
    let key = run.key(id, [content_of(run, id, &places, &rivals)]);
    let (head, verdicts) = run.part(id, key, |context| {
        let mut groups: Vec<(Vec<usize>, Vec<ScoredVariant>)> = Vec::new();
        for (&place, &rival) in places.iter().zip(&rivals) {
            match groups.iter_mut().find(|(_, group)| {
                group[0]
                    .predictions
                    .folds
                    .pairs_with(&rival.predictions.folds)
            }) {
                Some(group) => group.extend([(place, rival)]),
                None => groups.push((vec![place], vec![rival])),
            }
        }
        groups
            .into_iter()
            .map(|(inputs, group)| {
                Ok(Verdict {
                    inputs,
                    findings: step.compare(&group, context)?,
                })
            })
            .collect()
    })?;
    run.finish(id, Value::Findings(verdicts), head.content, &head.notes)
}
