//! `foldwise plan`.

use super::{CacheFolder, ExperimentFile, StudyError, terminal};
use crate::data::{Fault, text};
use crate::engine::{Cache, Ledger, Mode, Run};
use crate::plan::NodeId;
use crate::report;
use crate::report::manifest::FINAL_MODELS;
use clap::Args;
use itertools::Itertools;

/// The most reasons that are given for one step.
const SHOWN_REASONS: usize = 5;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    experiment: ExperimentFile,
    #[command(flatten)]
    cache: CacheFolder,
}

pub fn run(arguments: &Arguments) -> Result<(), StudyError> {
    let plan = arguments.experiment.plan()?;
    let cache = Cache::at(&arguments.cache.path);
    let run = Run::execute(&plan, &cache, &|_| {}, Mode::Dry);
    if run.failures().next().is_some() {
        return Err(StudyError::of_failures(&plan, Fault::Input, run.failures()));
    }
    let ledger = Ledger::read(&cache, &arguments.experiment.file);
    let nodes_by_step = plan
        .uses
        .iter()
        .map(|used| (&used.step, used.node))
        .unique()
        .into_group_map();
    let mut rows = Vec::new();
    for (index, _) in &plan.order {
        let name = &plan.experiment.steps[*index].name;
        let nodes = nodes_by_step.get(name).map_or(&[][..], Vec::as_slice);
        rows.push(vec![
            name.clone(),
            step_status(&run, nodes),
            reasons_to_run(&run, &ledger, nodes),
        ]);
    }
    if plan.is_swept() {
        let status = if plan.ids().all(|id| run.is_cached(id)) {
            final_models_status(&run)
        } else {
            "may run"
        };
        rows.push(vec![
            FINAL_MODELS.to_owned(),
            status.to_owned(),
            String::new(),
        ]);
    }
    terminal::print(&terminal::columns(&rows))
}

/// What a run would do about the step that has these nodes.
fn step_status(run: &Run, nodes: &[NodeId]) -> String {
    if nodes.is_empty() {
        return "skipped".to_owned();
    }
    if nodes.iter().all(|&id| run.is_cached(id)) {
        return "cached".to_owned();
    }
    let mut missing = 0;
    let mut cached = 0;
    for &id in nodes {
        let effort = run.effort(id);
        missing += effort.parts_run;
        cached += effort.parts_cached;
    }
    if missing == 0 {
        return "may run".to_owned();
    }
    let all = text::count(missing + cached, "part");
    format!("to run ({missing} of {all})")
}

/// Why those of `nodes` that are not cached have to run.
fn reasons_to_run(run: &Run, ledger: &Ledger, nodes: &[NodeId]) -> String {
    let mut reasons = nodes
        .iter()
        .filter(|&&id| !run.is_cached(id))
        .flat_map(|&id| ledger.reasons(run, id))
        .map(|reason| reason.to_string())
        .unique()
        .collect_vec();
    if reasons.len() > SHOWN_REASONS {
        let more = reasons.len() - SHOWN_REASONS;
        reasons.truncate(SHOWN_REASONS);
        reasons.push(format!("and {more} more"));
    }
    reasons.join("; ")
}

/// Every node must be cached, since the scores decide which variants get a final model.
fn final_models_status(run: &Run) -> &'static str {
    // In a dry run this fits nothing, and only counts the parts that are missing.
    report::results(run).refit();
    match run.refit_effort() {
        Some(effort) if effort.parts_run > 0 => "to run",
        _ => "cached",
    }
}
