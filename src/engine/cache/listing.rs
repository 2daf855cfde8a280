//! Finds the files that the cache wrote, so that they can be counted or deleted, and no others.

use super::{JOBS, PARTS, TAG, TAG_FILE, UNFINISHED, is_negligible};
use crate::data::{Error, Result};
use std::fs::{self, DirEntry, Metadata};
use std::path::{Path, PathBuf};

/// Every file that the cache wrote in `folder`. A folder that is not a cache is an error.
pub fn entries(folder: &Path) -> Result<Vec<(PathBuf, Metadata)>> {
    require_cache(folder)?;
    let parts = folder.join(PARTS);
    let mut found = part_files(&parts);
    found.extend(job_files(&parts.join(JOBS)));

    let mut files = Vec::new();
    for entry in found {
        if let Ok(metadata) = entry.metadata()
            && metadata.is_file()
        {
            files.push((entry.path(), metadata));
        }
    }
    Ok(files)
}

/// An empty or absent folder counts as a cache that has not been used yet.
fn require_cache(folder: &Path) -> Result<()> {
    let is_unused = !folder.is_file() && children(folder).all(|entry| is_negligible(&entry));
    if is_unused || is_tagged(folder) || is_tagged(&folder.join(PARTS)) {
        return Ok(());
    }
    Err(Error::input(format!(
        "{} is not a foldwise cache: it has no {TAG_FILE} of ours",
        folder.display()
    ))
    .hint("name the cache with `--cache`"))
}

fn is_tagged(folder: &Path) -> bool {
    fs::read(folder.join(TAG_FILE)).is_ok_and(|tag| tag == TAG.as_bytes())
}

/// An entry lies in a folder that is named after the first digit of its key.
fn part_files(parts: &Path) -> Vec<DirEntry> {
    let mut files = Vec::new();
    for folder in children(parts) {
        if !is_hex(&name_of(&folder), 1) || !is_real_folder(&folder.path()) {
            continue;
        }
        for file in children(&folder.path()) {
            let name = name_of(&file);
            if is_hex(&name, 2 * blake3::OUT_LEN) || name.starts_with(UNFINISHED) {
                files.push(file);
            }
        }
    }
    files
}

fn job_files(jobs: &Path) -> Vec<DirEntry> {
    if !is_real_folder(jobs) {
        return Vec::new();
    }
    children(jobs)
        .filter(|job| is_real_folder(&job.path()))
        .flat_map(|job| children(&job.path()))
        .collect()
}

/// What cannot be read is passed over.
fn children(folder: &Path) -> impl Iterator<Item = DirEntry> + use<> {
    folder.read_dir().into_iter().flatten().flatten()
}

/// A link is not followed, as it may lead out of the cache.
fn is_real_folder(path: &Path) -> bool {
    path.symlink_metadata()
        .is_ok_and(|metadata| metadata.is_dir())
}

fn name_of(entry: &DirEntry) -> String {
    entry.file_name().to_string_lossy().into_owned()
}

fn is_hex(name: &str, digits: usize) -> bool {
    name.len() == digits && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}
