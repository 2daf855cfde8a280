//! The command line: one file for each command.

mod cache;
mod check;
mod diff;
mod export;
mod fetch;
mod forecast;
mod graph;
mod init;
mod plan;
mod predict;
mod progress;
mod run;
mod shard;
mod slurm;
mod steps;
mod terminal;
mod verify;

use crate::data::{Error, Fault};
use crate::engine;
use crate::experiment::{Diagnostic, schema};
use crate::model::{self, Pipeline};
use crate::plan::{Node, Plan};
use clap::{Args, CommandFactory, Parser};
use itertools::Itertools;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Runs a classification study from one YAML file, without leaks.
#[derive(Parser)]
#[command(
    name = "foldwise",
    version,
    after_help = "Exit status: 0 done, 1 a step or a verification failed, 2 bad usage, experiment or data."
)]
enum Command {
    /// Write a shipped study, its bases and the schema into a folder
    Init(init::Arguments),
    /// Run an experiment and write its result folder
    Run(run::Arguments),
    /// Check an experiment without reading its data
    Check(ExperimentFile),
    /// Say which steps are cached, which would run, and why
    Plan(plan::Arguments),
    /// Print an experiment's graph as Mermaid or DOT
    Graph(graph::Arguments),
    /// Show what differs between two experiments or two result folders
    Diff(diff::Arguments),
    /// Check a result folder's hashes, and recompute it with no cache
    Verify(verify::Arguments),
    /// Apply a saved model to new, unlabelled files
    Predict(predict::Arguments),
    /// Write a saved model as ONNX, from features to probabilities
    Export(export::Arguments),
    /// Measure or clean the cache
    #[command(subcommand)]
    Cache(cache::Command),
    /// List the steps, or describe one
    Steps(steps::Arguments),
    /// Print the JSON Schema of experiment files
    Schema,
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
struct SavedModel {
    /// A result folder, its `models` folder, or one file of that
    #[arg(value_name = "DIR")]
    path: PathBuf,
    /// Choose a variant, as in `--variant model=tree` [default: the best]
    #[arg(long, value_name = "AXIS=VALUE", value_parser = assignment)]
    variant: Vec<(String, String)>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(axis, value)| (axis.to_owned(), value.to_owned())).ok_or("write it like `model=tree`")
}

impl SavedModel {
    fn open(&self, quiet: bool) -> Result<Pipeline, Stop> {
        let pipeline = model::open(&self.path, &self.variant)?;
        if !quiet {
            terminal::say(&format!("model: {}", pipeline.name));
        }
        if pipeline.leaky {
            terminal::say("warning: This variant is leaky, so its scores overstate how it does on new subjects.");
        }
        Ok(pipeline)
    }
}

#[derive(Args)]
struct Permission {
    /// Let `command` steps start the programs that they name
    #[arg(long)]
    allow_commands: bool,
}

impl Permission {
    fn check(&self, plan: &Plan) -> Result<(), Stop> {
        let outside = plan.ids().map(|id| &plan[id]).filter(|node| node.call.kind.outside && !self.allow_commands);
        let refuse = |node: &Node| {
            Diagnostic::new(&node.call.span, format!("the step `{}` starts an outside program", node.step)).hint(
                "it can do anything that you can; if you trust this experiment and its files, add `--allow-commands`",
            )
        };
        let mistakes = outside.unique_by(|node| &node.step).map(refuse).collect_vec();
        if mistakes.is_empty() { Ok(()) } else { Err(mistakes.into()) }
    }
}

/// Writes a file whole or not at all. A link, a pipe or a device is written through.
fn save(path: &Path, bytes: &[u8]) -> Result<(), Stop> {
    let is_special = path.symlink_metadata().is_ok_and(|facts| !facts.is_file());
    let written = if is_special { std::fs::write(path, bytes) } else { engine::write_whole(path, &[bytes]) };
    Ok(written.map_err(|cause| Error::unwritable(path, cause))?)
}

fn completions(shell: clap_complete::Shell) -> Result<(), Stop> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "foldwise", &mut script);
    terminal::write(&script)
}

#[derive(Args)]
struct ExperimentFile {
    /// The experiment's YAML file
    file: PathBuf,
    /// Change a setting or a parameter, as in `--set best.k=10`
    #[arg(long = "set", value_name = "K=V")]
    sets: Vec<String>,
}

impl ExperimentFile {
    fn plan(&self) -> Result<Plan, Stop> {
        Ok(Plan::read(&self.file, &self.sets)?)
    }
}

#[derive(Args)]
struct CacheFolder {
    /// The cache folder
    #[arg(long = "cache", value_name = "DIR", default_value = "cache")]
    path: PathBuf,
}

/// The options of every command that computes.
#[derive(Args)]
struct Work {
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Show no progress
    #[arg(long)]
    quiet: bool,
}

impl Work {
    fn install<T: Send>(&self, work: impl FnOnce() -> Result<T, Stop> + Send) -> Result<T, Stop> {
        let threads =
            rayon::ThreadPoolBuilder::new().num_threads(self.jobs.map_or(0, usize::from)).stack_size(16 << 20);
        threads
            .build()
            .map_err(|cause| Error::step(format!("cannot start threads: {cause}")).hint("lower `--jobs`"))?
            .install(work)
    }
}

/// Why a command did not succeed.
struct Stop {
    fault: Fault,
    mistakes: Vec<Diagnostic>,
}

impl From<Vec<Diagnostic>> for Stop {
    fn from(mistakes: Vec<Diagnostic>) -> Self {
        Self { fault: Fault::Input, mistakes }
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self { fault: error.fault, mistakes: vec![error.into()] }
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Init(arguments) => init::run(&arguments),
        Command::Predict(arguments) => predict::run(&arguments),
        Command::Export(arguments) => export::run(&arguments),
        Command::Completions { shell } => completions(shell),
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(experiment) => check::run(&experiment),
        Command::Plan(arguments) => plan::run(&arguments),
        Command::Graph(arguments) => graph::run(&arguments),
        Command::Diff(arguments) => diff::run(&arguments),
        Command::Verify(arguments) => verify::run(&arguments),
        Command::Cache(command) => cache::run(&command),
        Command::Steps(arguments) => steps::run(&arguments),
        Command::Schema => terminal::print(&format!("{:#}", schema::schema())),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Stop { fault, mistakes }) => {
            terminal::show_mistakes(&mistakes);
            ExitCode::from(if fault == Fault::Input { 2 } else { 1 })
        }
    }
}
