//! Sets a result folder against its own record, and against a fresh run.

mod corrections;
mod numbers;

pub use numbers::compare as numbers;

use super::file::Hashed;
use super::folder::stays_inside;
use super::manifest::Manifest;
use super::results::Results;
use crate::formats::corrected;
use corrections::Release;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const TREES: [&str; 4] = [
    "decision_tree",
    "random_forest",
    "gradient_boosting",
    "select_by_forest",
];

/// A file that `run.json` lists, unless it is missing or the path leads out of the folder.
pub fn recorded(folder: &Path, path: &str) -> Option<Vec<u8>> {
    let file = folder.join(path);
    if !stays_inside(folder, path) || file.is_symlink() || !file.is_file() {
        return None;
    }
    std::fs::read(file).ok()
}

/// The folder's files that are not as the run wrote them.
pub fn own_files(folder: &Path, manifest: &Manifest) -> Vec<String> {
    let mut problems = Vec::new();
    for Hashed { path, hash, .. } in &manifest.outputs {
        match recorded(folder, path) {
            None => problems.push(format!("{path} is missing")),
            Some(bytes) if blake3::hash(&bytes).to_string() != *hash => {
                problems.push(format!("{path} was changed after the run"));
            }
            Some(_) => {}
        }
    }
    problems
}

/// How the input files of one run differ from another's.
pub fn inputs(before: &[Hashed], after: &[Hashed]) -> Vec<String> {
    let before = hashes_by_path(before);
    let after = hashes_by_path(after);
    let mut changes = Vec::new();
    for path in before.keys().merge(after.keys()).dedup() {
        match (before.get(path), after.get(path)) {
            (None, _) => changes.push(format!("{path} is new")),
            (_, None) => changes.push(format!("{path} is gone")),
            (old, new) if old != new => changes.push(format!("{path} changed")),
            _ => {}
        }
    }
    changes
}

/// A path may have several hashes, as each loader names files from its own folder.
fn hashes_by_path(files: &[Hashed]) -> BTreeMap<&str, BTreeSet<&str>> {
    let mut hashes: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for file in files {
        hashes.entry(&file.path).or_default().insert(&file.hash);
    }
    hashes
}

/// Where the folder is from 0.1.0, the ways in which its files are now read otherwise. Its numbers
/// are then wrong, so this explains a difference and does not excuse it.
pub fn corrected_readings(manifest: &Manifest, results: &Results) -> Vec<String> {
    if Release::of_program(&manifest.program) != Some(Release::FIRST) {
        return Vec::new();
    }
    let run = results.run;
    let done = run.plan.ids().filter_map(|id| run.done(id));
    let messages = done
        .flat_map(|done| &done.warnings)
        .map(|warning| &warning.message);
    let mut lines = Vec::new();
    for message in messages
        .filter(|message| corrected::is_correction(message))
        .unique()
    {
        lines.push(format!(
            "0.1.0 misread the data, so run the study again. {message}"
        ));
    }
    let plan = run.plan;
    if run
        .failures()
        .into_iter()
        .any(|failure| plan[failure.node].operation.loads())
    {
        lines.push(
            "0.2.0 refuses some files that 0.1.0 misread. If the data is unchanged, the error \
             says what to set"
                .to_owned(),
        );
    }
    if plan
        .ids()
        .any(|id| TREES.contains(&plan[id].call.kind.name))
    {
        lines.push(
            "0.2.0 lets trees split features whose values are under 0.001, such as powers in \
             volts. If this study has such, run it again"
                .to_owned(),
        );
    }
    lines
}
