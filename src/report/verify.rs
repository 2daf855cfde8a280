//! Sets a result folder against its own record, and against a fresh run.

use super::folder::stays_inside;
use super::manifest::{self, Hashed, Manifest};
use super::{Results, records};
use crate::data::text;
use itertools::Itertools;
use std::collections::BTreeMap;
use std::path::Path;

/// A file that `run.json` lists, unless it is missing or the path leads out of the folder.
pub fn recorded(folder: &Path, path: &str) -> Option<Vec<u8>> {
    let file =
        Some(folder.join(path)).filter(|file| stays_inside(folder, path) && !file.is_symlink() && file.is_file());
    std::fs::read(file?).ok()
}

/// The folder's files that are not as the run wrote them.
pub fn own_files(folder: &Path, manifest: &Manifest) -> Vec<String> {
    let check = |Hashed { path, hash, .. }: &Hashed| match recorded(folder, path) {
        None => Some(format!("{path} is missing")),
        Some(bytes) => (blake3::hash(&bytes).to_string() != *hash).then(|| format!("{path} was changed after the run")),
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
            .for_each(|file| hashes.entry(file.path.clone()).or_default().push(file.hash.clone()));
        hashes.values_mut().for_each(Vec::dedup);
        hashes
    };
    let (before, after) = (by_path(before), by_path(after));
    let change = |path: &String| match (before.get(path), after.get(path)) {
        (None, _) => Some(format!("{path} is new")),
        (_, None) => Some(format!("{path} is gone")),
        (old, new) => (old != new).then(|| format!("{path} changed")),
    };
    before.keys().merge(after.keys()).dedup().filter_map(change).collect()
}

/// The first difference in each CSV from what `results` give, and how many files were compared.
pub fn numbers(folder: &Path, manifest: &Manifest, results: &Results) -> (Vec<String>, usize) {
    let fresh = records(results);
    let mut differences = Vec::new();
    let listed = manifest.outputs.iter().map(|file| &file.path).filter(|path| path.ends_with(".csv"));
    differences.extend(
        listed
            .filter(|path| fresh.iter().all(|file| file.path != **path))
            .map(|path| format!("{path} is not made again")),
    );
    for file in &fresh {
        match recorded(folder, &file.path) {
            Some(old) if old != file.bytes => {
                differences.extend(first_difference(&old, &file.bytes).map(|place| format!("{}{place}", file.path)))
            }
            // A later release may write more files.
            None if manifest.program == manifest::program() => {
                differences.push(format!("{} is made again, but is not in the folder", file.path))
            }
            _ => {}
        }
    }
    (differences, fresh.len())
}

/// Columns are matched by name, since a later release may add some.
fn first_difference(recorded: &[u8], fresh: &[u8]) -> Option<String> {
    let read = |bytes| {
        csv::ReaderBuilder::new().has_headers(false).from_reader(bytes).into_records().collect::<Result<Vec<_>, _>>()
    };
    let (Ok(old), Ok(new)) = (read(recorded), read(fresh)) else { return Some(" is not a well-formed CSV".to_owned()) };
    if old.len() != new.len() || old.is_empty() {
        return Some(format!(" has {}, and recomputing gives {}", text::count(old.len(), "line"), new.len()));
    }
    let mut different = Vec::new();
    for (column, name) in old[0].iter().enumerate() {
        let copy = old[0].iter().take(column).filter(|other| *other == name).count();
        let Some(place) = new[0].iter().positions(|other| other == name).nth(copy) else {
            return Some(format!(" has a column `{name}` that recomputing does not give"));
        };
        different.extend(
            (1..old.len()).filter(|&line| old[line][column] != new[line][place]).map(|line| (line, column, place)),
        );
    }
    let &(line, column, place) = different.iter().min()?;
    let row = old[line]
        .iter()
        .take(column)
        .filter(|cell| !cell.is_empty() && cell.parse::<f64>().is_err())
        .take(8)
        .join(", ");
    Some(format!(
        " line {} ({row}): `{}` is {}, and recomputing gives {} ({} in all)",
        line + 1,
        &old[0][column],
        &old[line][column],
        &new[line][place],
        text::count(different.len(), "differing value"),
    ))
}
