//! The command line: one file for each command.

mod check;
mod progress;
mod run;
mod steps;
mod terminal;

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
