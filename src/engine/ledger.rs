//! Remembers what went into the last run's keys, so that `plan` can say why a step must run again.

use super::cache::Cache;
use super::key::{Recipe, hash_of};
use super::run::Run;
use crate::experiment::difference::{Change, between};
use crate::experiment::paths;
use crate::plan::NodeId;
use blake3::Hash;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

#[derive(Default, Serialize, Deserialize)]
pub struct Ledger(BTreeMap<String, StepRecord>);

#[derive(Default, Serialize, Deserialize)]
struct StepRecord {
    recipes: Vec<Recipe>,
    /// Of its nodes' outputs, in hexadecimal.
    contents: Vec<String>,
    files: BTreeMap<String, String>,
}

/// Why a node is not in the cache.
pub enum Reason {
    NeverRun,
    Program,
    Setting(Change),
    InnerFolds,
    File { name: String, what: &'static str },
    Input(String),
    Evicted,
}

impl fmt::Display for Reason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NeverRun => write!(formatter, "not run before"),
            Self::Program => write!(formatter, "the program changed"),
            Self::Setting(change) => write!(formatter, "{change}"),
            Self::InnerFolds => write!(formatter, "the need for inner folds changed"),
            Self::File { name, what } => write!(formatter, "{name} {what}"),
            Self::Input(step) => write!(formatter, "input from {step}"),
            Self::Evicted => write!(formatter, "not in the cache"),
        }
    }
}

/// The key of this file's ledger, and that of the last run of any file, for a variation that has not been run yet.
fn keys(experiment: &Path) -> [Hash; 2] {
    [
        hash_of(&("ledger", paths::absolute(experiment).to_string_lossy())),
        hash_of("ledger"),
    ]
}

impl Ledger {
    pub fn record(run: &Run, experiment: &Path) {
        let mut ledger = Self::default();
        for used in run
            .plan
            .uses
            .iter()
            .unique_by(|used| (&used.step, run.recipe(used.node)))
        {
            ledger
                .0
                .entry(used.step.clone())
                .or_default()
                .recipes
                .push(Recipe::of(&run.plan[used.node]));
        }
        for id in run.plan.ids() {
            let record = ledger.0.entry(run.plan[id].step.clone()).or_default();
            record
                .contents
                .extend(run.done(id).map(|done| done.content.to_string()));
            record.files.extend(
                run.files(id)
                    .iter()
                    .map(|(file, hash)| (file.name.clone(), hash.to_string())),
            );
        }
        let text = serde_json::to_string(&ledger).unwrap_or_default();
        keys(experiment)
            .into_iter()
            .for_each(|key| run.cache.remember(key, &text));
    }

    pub fn read(cache: &Cache, experiment: &Path) -> Self {
        let read = |key| serde_json::from_str(&cache.get::<(), String>(key)?.1).ok();
        keys(experiment)
            .into_iter()
            .find_map(read)
            .unwrap_or_default()
    }

    /// What has changed for a node of a dry run that did not find all of its parts.
    pub fn reasons(&self, run: &Run, id: NodeId) -> Vec<Reason> {
        let (plan, node) = (run.plan, &run.plan[id]);
        let Some(record) = self.0.get(&node.step) else {
            return vec![Reason::NeverRun];
        };
        let recipe = Recipe::of(node);
        let axis = plan
            .axes
            .iter()
            .position(|axis| axis.name == node.step && !axis.swept);
        let alternative = axis.and_then(|axis| {
            Some(format!(
                ".{}",
                plan.axes[axis].values[node.variant.value(axis)?]
            ))
        });
        let name = format!("{}{}", node.step, alternative.unwrap_or_default());
        let nearest = record
            .recipes
            .iter()
            .map(|old| (old.kind != recipe.kind, changes(&name, old, &recipe)));
        let mut reasons = nearest
            .min_by_key(|(other_kind, reasons)| (*other_kind, reasons.len()))
            .map(|(_, reasons)| reasons)
            .unwrap_or_default();

        let files: BTreeMap<&String, String> = run
            .files(id)
            .iter()
            .map(|(file, hash)| (&file.name, hash.to_string()))
            .collect();
        for name in record
            .files
            .keys()
            .filter(|_| !files.is_empty())
            .merge(files.keys().copied())
            .dedup()
        {
            let what = match (record.files.get(name), files.get(name)) {
                (Some(old), Some(new)) if old == new => continue,
                (Some(_), Some(_)) => "changed",
                (None, _) => "is new",
                (_, None) => "is gone",
            };
            reasons.push(Reason::File {
                name: name.clone(),
                what,
            });
        }
        let is_known = |input: NodeId| {
            let content = run
                .done(input)
                .filter(|_| run.is_cached(input))
                .map(|done| done.content.to_string());
            content.is_some_and(|content| {
                self.0
                    .values()
                    .any(|record| record.contents.contains(&content))
            })
        };
        let changed = node
            .inputs
            .iter()
            .filter(|&&input| !is_known(input))
            .map(|&input| &plan[input].step);
        reasons.extend(
            changed
                .unique()
                .filter(|step| **step != node.step)
                .map(|step| Reason::Input(step.clone())),
        );
        if reasons.is_empty() && run.effort(id).parts_run > 0 {
            reasons.push(Reason::Evicted);
        }
        reasons
    }
}

fn changes(name: &str, old: &Recipe, new: &Recipe) -> Vec<Reason> {
    let changes = match old.kind == new.kind {
        _ if old.program != new.program => return vec![Reason::Program],
        false => between(
            &format!("{name}.use"),
            Some(&json!(old.kind)),
            Some(&json!(new.kind)),
        ),
        true => {
            let settings = between("", Some(&json!(old.settings)), Some(&json!(new.settings)));
            between(
                name,
                Some(&json!(old.parameters)),
                Some(&json!(new.parameters)),
            )
            .into_iter()
            .chain(settings)
            .collect()
        }
    };
    changes
        .into_iter()
        .map(Reason::Setting)
        .chain((old.inner != new.inner).then_some(Reason::InnerFolds))
        .collect()
}
