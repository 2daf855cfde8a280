//! The command line: one file for each command.

mod cache;
mod check;
mod diff;
mod fetch;
mod forecast;
mod graph;
mod plan;
mod progress;
mod run;
mod steps;
mod terminal;
mod verify;

use crate::data::{Error, Fault};
use crate::experiment::{Diagnostic, schema};
use crate::plan::Plan;
use clap::{Args, Parser};
use std::path::PathBuf;
use std::process::ExitCode;

/// Runs a classification study from one YAML file, without leaks.
#[derive(Parser)]
#[command(
    name = "foldwise",
    version,
    after_help = "Exit status: 0 done, 1 a step or a verification failed, 2 bad usage, experiment or data."
)]
enum Command {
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
    /// Measure or clean the cache
    #[command(subcommand)]
    Cache(cache::Command),
    /// List the steps, or describe one
    Steps(steps::Arguments),
    /// Print the JSON Schema of experiment files
    Schema,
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
