//! `foldwise run`.

use super::progress::Progress;
use super::shard::{self, Shard};
use super::slurm::{self, Cluster};
use super::{CacheFolder, ExperimentFile, Permission, Stop, Work, fetch, terminal};
use crate::data::{Fault, text};
use crate::engine::{Cache, Failure, Ledger, Mode, Run};
use crate::experiment::Diagnostic;
use crate::plan::Plan;
use crate::report::{self, ALERTS_SHOWN, Headline, Results};
use clap::Args;
use itertools::Itertools;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    experiment: ExperimentFile,
    /// The result folder [default: reports/<file stem>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    cache: CacheFolder,
    #[command(flatten)]
    work: Work,
    /// Download the data that a loader's `download` names, if its folder is missing or empty
    #[arg(long)]
    fetch: bool,
    /// Open the report in a browser
    #[arg(long)]
    open: bool,
    #[command(flatten)]
    permission: Permission,
    /// Compute one share of the earliest unfinished stage into the cache, and write no report
    #[arg(long, value_name = "I/N", conflicts_with_all = ["slurm", "open", "fetch"])]
    shard: Option<Shard>,
    /// Compute on a Slurm cluster, with this many tasks for each stage
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(shard::MAX_SHARDS)))]
    slurm: Option<u32>,
    /// Options for sbatch, as in `--sbatch "--time=2:00:00 --mem=4G"`
    #[arg(
        long,
        value_name = "OPTIONS",
        requires = "slurm",
        allow_hyphen_values = true
    )]
    sbatch: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<(), Stop> {
    let plan = arguments.experiment.plan()?;
    arguments.permission.check(&plan)?;
    let (cache, quiet) = (
        Cache::new(Some(&arguments.cache.path)),
        arguments.work.quiet,
    );
    if let Some(shard) = arguments.shard {
        return arguments
            .work
            .install(|| shard::run(&plan, &cache, shard, quiet));
    }
    let options = slurm::options(&arguments.sbatch)?;
    let stem = arguments.experiment.file.file_stem().unwrap_or_default();
    let out = arguments
        .out
        .clone()
        .unwrap_or_else(|| Path::new("reports").join(stem));
    report::recover(&out)?;
    if arguments.fetch {
        fetch::missing_data(&plan, quiet)?;
    }
    arguments.work.install(|| {
        if let Some(tasks) = arguments.slurm {
            let allow_commands = arguments.permission.allow_commands;
            Cluster { tasks, options, cache: &arguments.cache.path, allow_commands, quiet }.fill(&plan, &cache)?;
        }
        let progress = Progress::new(&plan, quiet);
        let observe = |event| progress.observe(event);
        let run = Run::execute(&plan, &cache, &observe, Mode::Full);
        let results = Results::new(&run);
        results.refit();
        if !results.entries.is_empty() || run.failures().next().is_none() {
            Ledger::record(&run, &arguments.experiment.file);
        }
        progress.finish();
        if let Some(trouble) = cache.trouble() {
            terminal::say(&format!(
                "warning: {trouble}; the results are whole, but the next run will compute them again"
            ));
        }
        let failures = describe(&plan, run.failures());
        if results.entries.is_empty() && run.failures().any(|failure| failure.error.fault == Fault::Input) {
            return Err(Stop { fault: Fault::Input, mistakes: failures });
        }
        report::write(&results, &out)?;
        terminal::print(&summary(&results, &out))?;
        if arguments.open
            && let Err(cause) = std::path::absolute(out.join(report::PAGE)).and_then(open::that_detached)
        {
            terminal::say(&format!("warning: cannot start a browser: {cause}; open the report by hand"));
        }
        // The process is about to end, which frees it all at once.
        drop(results);
        std::mem::forget(run);
        if failures.is_empty() { Ok(()) } else { Err(Stop { fault: Fault::Step, mistakes: failures }) }
    })
}

/// Each distinct error once, at its step, with the variants that met it.
pub fn describe(plan: &Plan, failures: impl IntoIterator<Item = Failure>) -> Vec<Diagnostic> {
    let mut groups: indexmap::IndexMap<_, Vec<_>> = indexmap::IndexMap::new();
    failures.into_iter().for_each(|failure| {
        groups
            .entry((&plan[failure.node].step, failure.error.to_string()))
            .or_default()
            .push(failure)
    });
    let describe = |((step, _), failures): ((&String, String), Vec<Failure>)| {
        let variants = failures
            .iter()
            .map(|failure| plan[failure.node].variant.name(&plan.axes))
            .filter(|name| !name.is_empty());
        let label = match text::some(variants.unique(), 3) {
            variants if variants.is_empty() => format!("in the step `{step}`"),
            variants => format!("in the step `{step}`, for {variants}"),
        };
        Diagnostic::from((*failures[0].error).clone())
            .at(&plan[failures[0].node].call.span)
            .label(label)
    };
    groups.into_iter().map(describe).collect()
}

/// What the report's first screen says.
fn summary(results: &Results, out: &Path) -> String {
    let headline = Headline::new(results);
    let mut parts = Vec::new();
    if let Some(headline) = &headline {
        let mut rows = vec![
            ["", results.metric.name(), "95% interval"]
                .map(str::to_owned)
                .to_vec(),
        ];
        for estimate in &headline.estimates {
            let interval = estimate.interval.map(text::interval).unwrap_or_default();
            rows.push(vec![estimate.name.clone(), estimate.text.clone(), interval]);
        }
        rows.push(vec!["chance".to_owned(), text::score(headline.chance)]);
        parts.extend([headline.sentence.clone(), terminal::columns(&rows)]);
    }
    let alerts = results.alerts();
    let (shown, folded) = alerts.split_at(alerts.len().min(ALERTS_SHOWN));
    let warnings = shown
        .iter()
        .map(|alert| format!("warning: {}. {}", alert.title, alert.text));
    let more =
        (!folded.is_empty()).then(|| format!("The report has {}.", report::more_warnings(folded)));
    parts.push(warnings.chain(more).join("\n"));
    parts.extend(report::details(results, headline.as_ref()));
    parts.push(format!("report: {}", out.join(report::PAGE).display()));
    parts
        .iter()
        .map(|part| part.trim_end())
        .filter(|part| !part.is_empty())
        .join("\n\n")
}
