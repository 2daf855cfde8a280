//! `foldwise run`.

use super::progress::Progress;
use super::shard::{self, Shard};
use super::slurm::{self, Cluster};
use super::{CacheFolder, ExperimentFile, Permission, Stop, Work, fetch, terminal};
use crate::data::{Fault, text};
use crate::engine::{Cache, Failure, Ledger, Mode, Run};
use crate::experiment::Diagnostic;
use crate::plan::Plan;
use crate::report::{self, Results};
use clap::Args;
use itertools::Itertools;
use std::path::{Path, PathBuf};

const RANKS_SHOWN: usize = 10;
const ALERTS_SHOWN: usize = 5;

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
    #[arg(long, value_name = "OPTIONS", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<(), Stop> {
    let plan = arguments.experiment.plan()?;
    arguments.permission.check(&plan)?;
    let (cache, quiet) = (Cache::new(Some(&arguments.cache.path)), arguments.work.quiet);
    if let Some(shard) = arguments.shard {
        return arguments.work.install(|| shard::run(&plan, &cache, shard, quiet));
    }
    let options = slurm::options(&arguments.sbatch)?;
    let stem = arguments.experiment.file.file_stem().unwrap_or_default();
    let out = arguments.out.clone().unwrap_or_else(|| Path::new("reports").join(stem));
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
        groups.entry((&plan[failure.node].step, failure.error.to_string())).or_default().push(failure)
    });
    let describe = |((step, _), failures): ((&String, String), Vec<Failure>)| {
        let variants =
            failures.iter().map(|failure| plan[failure.node].variant.name(&plan.axes)).filter(|name| !name.is_empty());
        let label = match text::some(variants.unique(), 3) {
            variants if variants.is_empty() => format!("in the step `{step}`"),
            variants => format!("in the step `{step}`, for {variants}"),
        };
        Diagnostic::from((*failures[0].error).clone()).at(&plan[failures[0].node].call.span).label(label)
    };
    groups.into_iter().map(describe).collect()
}

fn summary(results: &Results, out: &Path) -> String {
    let (ranked, alerts) = (results.ranked_in_all_cells(), results.alerts());
    let mut rows = vec![["", "variant", results.metric.name(), "95% interval"].map(str::to_owned).to_vec()];
    for (rank, entry) in (1..=RANKS_SHOWN).zip(&ranked) {
        let name = [entry.cell.name(&results.run.plan.axes), entry.marked_name()]
            .into_iter()
            .filter(|part| !part.is_empty())
            .join("/");
        rows.push(vec![rank.to_string(), name, text::score(entry.value), text::interval(entry.interval)]);
    }
    let more = |count: usize, shown: usize, noun: &str| {
        (count > shown).then(|| format!("and {} in the report\n", text::count(count - shown, noun)))
    };
    let ranking = (!ranked.is_empty())
        .then(|| terminal::columns(&rows) + &more(ranked.len(), RANKS_SHOWN, "more variant").unwrap_or_default());
    let warnings = alerts.iter().take(ALERTS_SHOWN).map(|alert| format!("warning: {}. {}\n", alert.title, alert.text));
    let parts = [
        ranking.unwrap_or_default(),
        results.headlines().iter().map(|sentence| format!("{sentence}\n")).collect(),
        warnings.chain(more(alerts.len(), ALERTS_SHOWN, "more warning")).collect(),
        format!("report: {}", out.join(report::PAGE).display()),
    ];
    parts.iter().filter(|part| !part.is_empty()).join("\n")
}
