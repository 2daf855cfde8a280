//! Sets a result folder against its own record, and against a fresh run.

mod corrections;
mod numbers;

pub use numbers::compare as numbers;

use super::folder::stays_inside;
use super::manifest::{Hashed, Manifest};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::path::Path;

/// A file that `run.json` lists, unless it is missing or the path leads out of the folder.
pub fn recorded(folder: &Path, path: &str) -> Option<Vec<u8>> {
    let file = Some(folder.join(path))
        .filter(|file| stays_inside(folder, path) && !file.is_symlink() && file.is_file());
    std::fs::read(file?).ok()
}

/// The folder's files that are not as the run wrote them.
pub fn own_files(folder: &Path, manifest: &Manifest) -> Vec<String> {
    let check = |Hashed { path, hash, .. }: &Hashed| match recorded(folder, path) {
        None => Some(format!("{path} is missing")),
        Some(bytes) => (blake3::hash(&bytes).to_string() != *hash)
            .then(|| format!("{path} was changed after the run")),
    };
    manifest.outputs.iter().filter_map(check).collect()
}

/// How the input files of one run differ from another's.
pub fn inputs(before: &[Hashed], after: &[Hashed]) -> Vec<String> {
    let by_path = |files: &[Hashed]| {
        let mut hashes: BTreeMap<String, Vec<String>> = BTreeMap::new();
        files
            .iter()
            .sorted_by_key(|file| &file.hash)
            .for_each(|file| {
                hashes
                    .entry(file.path.clone())
                    .or_default()
                    .push(file.hash.clone())
            });
        hashes.values_mut().for_each(Vec::dedup);
        hashes
    };
    let (before, after) = (by_path(before), by_path(after));
    let change = |path: &String| match (before.get(path), after.get(path)) {
        (None, _) => Some(format!("{path} is new")),
        (_, None) => Some(format!("{path} is gone")),
        (old, new) => (old != new).then(|| format!("{path} changed")),
    };
    before
        .keys()
        .merge(after.keys())
        .dedup()
        .filter_map(change)
        .collect()
}
