//! `foldwise run --shard`.

use super::progress::Progress;
use super::{StudyError, terminal};
use crate::data::{Fault, text};
use crate::engine::{Cache, Mode, Run, Share};
use crate::plan::Plan;
use indexmap::IndexMap;
use itertools::Itertools;
use std::fmt;
use std::str::FromStr;

/// The most that any release of Slurm allows in an array.
pub const MAX_SHARDS: u32 = 4_000_000;

/// How the closing line ends if a step failed.
pub const FAILED: &str = "a step failed";

#[derive(Clone, Copy)]
pub struct Shard {
    /// From 1.
    pub number: u32,
    pub count: u32,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
        match numbers {
            Some((number @ 1.., count @ ..=MAX_SHARDS)) if number <= count => {
                Ok(Self { number, count })
            }
            _ => Err("write it like `2/8`; shares count from 1".to_owned()),
        }
    }
}

/// How a shard's closing line begins.
impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "shard {}/{}:", self.number, self.count)
    }
}

pub fn run(plan: &Plan, cache: &Cache, shard: Shard, quiet: bool) -> Result<(), StudyError> {
    let (share, progress) = (
        Share::new(shard.number as usize - 1, shard.count as usize),
        Progress::of_share(plan, quiet),
    );
    let observe = |event| progress.observe(event);
    let mut run = Run::execute(plan, cache, &observe, Mode::Share(&share));
    if share.widen() {
        run = Run::execute(plan, cache, &observe, Mode::Share(&share));
    }
    progress.finish();
    if let Some(trouble) = cache.trouble() {
        return Err(trouble
            .clone()
            .hint("a shard's work is lost unless the cache can be written")
            .into());
    }
    let tally = share.tally();
    let mut steps: IndexMap<&str, usize> = IndexMap::new();
    tally
        .ran
        .iter()
        .for_each(|(&id, parts)| *steps.entry(&plan[id].step).or_default() += parts);
    let work = tally
        .stage
        .map_or("had nothing to run".to_owned(), |stage| {
            let each = steps
                .iter()
                .map(|(step, parts)| format!("{step} {parts}"))
                .join(", ");
            format!(
                "ran {} of the stage `{stage}` ({each})",
                text::count(steps.values().sum(), "part")
            )
        });
    let failures = tally
        .failures
        .iter()
        .cloned()
        .chain(run.failures())
        .collect_vec();
    let next = match tally.passed_over || !tally.left.is_empty() {
        _ if !failures.is_empty() => FAILED,
        true => "more remain",
        false => "none remain, so run without `--shard` for the report",
    };
    terminal::print(&format!("{shard} {work}; {next}"))?;
    if failures.is_empty() {
        return Ok(());
    }
    let fault = if failures
        .iter()
        .all(|failure| failure.error.fault == Fault::Input)
    {
        Fault::Input
    } else {
        Fault::Step
    };
    Err(StudyError::of_failures(plan, fault, failures))
}
