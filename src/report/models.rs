//! The folder `models/`.

use super::folder::{File, Names};
use super::results::in_order;
use super::{Results, records};
use crate::model::{self, Listed, Pipeline};
use crate::plan::{Type, Use};
use itertools::Itertools;

/// The learners whose models are saved, the best first: all of them, or under a sweep the best that has one.
fn saved<'a>(results: &Results<'a>) -> Vec<&'a Use> {
    let plan = results.run.plan;
    let ranked = results.ranked();
    let rank = |used: &&Use| {
        ranked.iter().position(|entry| {
            plan[entry.used.node].inputs[0] == used.node
                && entry.used.variant.agrees_with(&used.variant)
        })
    };
    let learners = plan
        .uses
        .iter()
        .filter(|used| used.output == Type::Predictions && results.run.done(used.node).is_some());
    let learners = in_order(learners).sorted_by_cached_key(|used| rank(used).unwrap_or(usize::MAX));
    let is_outside = |used: &&Use| {
        plan.lineage(used.node)
            .into_iter()
            .any(|id| plan[id].call.kind.outside)
    };
    match plan.is_swept() {
        true => learners
            .filter(|used| rank(used).is_some())
            .take_while_inclusive(is_outside)
            .collect(),
        false => learners.collect(),
    }
}

pub fn files(results: &Results) -> Vec<File> {
    let (run, plan, saved) = (results.run, results.run.plan, saved(results));
    let several_steps = !saved.iter().map(|used| &used.step).all_equal();
    let (mut names, mut files, mut listed) = (Names::default(), Vec::new(), Vec::new());
    for (used, done) in saved
        .into_iter()
        .filter_map(|used| Some((used, run.done(used.node)?)))
    {
        let choices = used.variant.name(&plan.axes);
        let step = (several_steps || choices.is_empty()).then_some(&used.step);
        let name = step
            .into_iter()
            .chain(Some(&choices).filter(|choices| !choices.is_empty()))
            .join("/");
        let axes = used.variant.choices().iter().map(|&(axis, value)| {
            (
                plan.axes[axis].name.clone(),
                plan.axes[axis].values[value].clone(),
            )
        });
        let variant = [("step".to_owned(), used.step.clone())]
            .into_iter()
            .chain(axes)
            .collect();
        let rule = records::rule(results, used.node, done.predictions());
        let (file, unsaved) = match Pipeline::capture(run, used.node, name.clone(), rule) {
            Ok(pipeline) => {
                let file = format!("{}.{}", names.claim(&name), model::EXTENSION);
                files.push(File::new(
                    format!("{}/{file}", model::FOLDER),
                    pipeline.to_bytes(),
                ));
                (Some(file), None)
            }
            Err(why) => (None, Some(why.message)),
        };
        listed.push(Listed {
            name,
            variant,
            file,
            unsaved,
        });
    }
    if !listed.is_empty() {
        let (name, content) = model::index(listed);
        files.push(File::new(format!("{}/{name}", model::FOLDER), content));
    }
    files
}
