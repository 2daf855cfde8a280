//! The options that several commands share.

use super::{Stop, terminal};
use crate::data::Error;
use crate::experiment::Diagnostic;
use crate::model::{self, Pipeline};
use crate::plan::{Node, Plan};
use clap::Args;
use itertools::Itertools;
use std::path::PathBuf;

#[derive(Args)]
pub struct ExperimentFile {
    /// The experiment's YAML file
    pub file: PathBuf,
    /// Change a setting or a parameter, as in `--set best.k=10`
    #[arg(long = "set", value_name = "K=V")]
    sets: Vec<String>,
}

impl ExperimentFile {
    pub fn plan(&self) -> Result<Plan, Stop> {
        Ok(Plan::read(&self.file, &self.sets)?)
    }
}

#[derive(Args)]
pub struct CacheFolder {
    /// The cache folder
    #[arg(long = "cache", value_name = "DIR", default_value = "cache")]
    pub path: PathBuf,
}

/// The options of every command that computes.
#[derive(Args)]
pub struct Work {
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Show no progress
    #[arg(long)]
    pub quiet: bool,
}

impl Work {
    pub fn install<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T, Stop> + Send,
    ) -> Result<T, Stop> {
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(self.jobs.map_or(0, usize::from))
            .stack_size(16 << 20);
        threads
            .build()
            .map_err(|cause| {
                Error::step(format!("cannot start threads: {cause}")).hint("lower `--jobs`")
            })?
            .install(work)
    }
}

#[derive(Args)]
pub struct SavedModel {
    /// A result folder, its `models` folder, or one file of that
    #[arg(value_name = "DIR")]
    path: PathBuf,
    /// Choose a variant, as in `--variant model=tree` [default: the best]
    #[arg(long, value_name = "AXIS=VALUE", value_parser = assignment)]
    variant: Vec<(String, String)>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(axis, value)| (axis.to_owned(), value.to_owned()))
        .ok_or("write it like `model=tree`")
}

impl SavedModel {
    pub fn open(&self, quiet: bool) -> Result<Pipeline, Stop> {
        let pipeline = model::open(&self.path, &self.variant)?;
        if !quiet {
            terminal::say(&format!("model: {}", pipeline.name));
        }
        if pipeline.leaky {
            terminal::say(
                "warning: This variant is leaky, so its scores overstate how it does on new subjects.",
            );
        }
        Ok(pipeline)
    }
}

#[derive(Args)]
pub struct Permission {
    /// Let `command` steps start the programs that they name
    #[arg(long)]
    pub allow_commands: bool,
}

impl Permission {
    pub fn check(&self, plan: &Plan) -> Result<(), Stop> {
        let outside = plan
            .ids()
            .map(|id| &plan[id])
            .filter(|node| node.call.kind.outside && !self.allow_commands);
        let refuse = |node: &Node| {
            Diagnostic::new(&node.call.span, format!("the step `{}` starts an outside program", node.step)).hint(
                "it can do anything that you can; if you trust this experiment and its files, add `--allow-commands`",
            )
        };
        let mistakes = outside
            .unique_by(|node| &node.step)
            .map(refuse)
            .collect_vec();
        if mistakes.is_empty() {
            Ok(())
        } else {
            Err(mistakes.into())
        }
    }
}
