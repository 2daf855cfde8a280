//! `foldwise plan`.

use super::{CacheFolder, ExperimentFile, StudyError, terminal};
use crate::data::{Fault, text};
use crate::engine::{Cache, Ledger, Mode, Run};
use crate::report;
use crate::report::manifest::FINAL_MODELS;
use clap::Args;
use itertools::Itertools;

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
    let nodes = plan
        .uses
        .iter()
        .map(|used| (&used.step, used.node))
        .unique()
        .into_group_map();
    let mut rows = Vec::new();
    for name in plan
        .order
        .iter()
        .map(|(place, _)| &plan.experiment.steps[*place].name)
    {
        let own = nodes.get(name).map_or(&[][..], Vec::as_slice);
        let open = own
            .iter()
            .copied()
            .filter(|&id| !run.is_cached(id))
            .collect_vec();
        let (missing, found) = own
            .iter()
            .map(|&id| run.effort(id))
            .fold((0, 0), |sum, effort| {
                (sum.0 + effort.parts_run, sum.1 + effort.parts_cached)
            });
        let status = match missing {
            _ if own.is_empty() => "skipped".to_owned(),
            _ if open.is_empty() => "cached".to_owned(),
            0 => "may run".to_owned(),
            _ => format!(
                "to run ({missing} of {})",
                text::count(missing + found, "part")
            ),
        };
        let reasons = open
            .iter()
            .flat_map(|&id| ledger.reasons(&run, id))
            .map(|reason| reason.to_string())
            .unique()
            .collect_vec();
        let more = (reasons.len() > 5).then(|| format!("and {} more", reasons.len() - 5));
        rows.push(vec![
            name.clone(),
            status,
            reasons.iter().take(5).chain(&more).join("; "),
        ]);
    }
    if plan.is_swept() {
        let known = plan.ids().all(|id| run.is_cached(id));
        known.then(|| report::results(&run).refit());
        let status = match run.refit_effort() {
            _ if !known => "may run",
            Some(effort) if effort.parts_run > 0 => "to run",
            _ => "cached",
        };
        rows.push(vec![
            FINAL_MODELS.to_owned(),
            status.to_owned(),
            String::new(),
        ]);
    }
    terminal::print(&terminal::columns(&rows))
}
