//! Sets a result folder against its own record, and against a fresh run.

mod corrections;
mod numbers;

pub use numbers::compare as numbers;

use super::file::Hashed;
use super::folder::stays_inside;
use super::manifest::Manifest;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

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
