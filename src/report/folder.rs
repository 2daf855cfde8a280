//! Puts a run's files in place of an earlier run's, and touches nothing else.

use super::manifest::{self, Manifest};
use crate::data::{Error, Result};
use std::collections::HashSet;
use std::fs;
use std::path::{Component, Path};

pub struct File {
    /// Below the result folder, with forward slashes.
    pub path: String,
    pub bytes: Vec<u8>,
}

impl File {
    pub fn new(path: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { path: path.into(), bytes: bytes.into() }
    }
}

/// Makes file names out of users' names: harmless in any file system, and never the same twice.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    pub fn claim(&mut self, name: &str) -> String {
        let harmless = |letter: char| if letter.is_alphanumeric() || "-_".contains(letter) { letter } else { '_' };
        let mut stem: String = name.chars().take(50).map(harmless).collect();
        if stem.is_empty() {
            stem.push('_');
        }
        let mut tries = (1..).map(|copy| if copy == 1 { stem.clone() } else { format!("{stem}-{copy}") });
        tries.find(|name| self.0.insert(name.to_lowercase())).unwrap_or_default()
    }
}

/// Whether a path from a `run.json`, which anyone may have written, stays inside its folder.
pub fn stays_inside(folder: &Path, path: &str) -> bool {
    let plain = Path::new(path).components().all(|component| matches!(component, Component::Normal(_)));
    let parents = Path::new(path).ancestors().skip(1).filter(|parent| !parent.as_os_str().is_empty());
    plain && !parents.into_iter().any(|parent| folder.join(parent).is_symlink())
}

pub struct Folder<'a> {
    path: &'a Path,
    staging: tempfile::TempDir,
}

impl<'a> Folder<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let staging =
            fs::create_dir_all(path).and_then(|()| tempfile::Builder::new().prefix(".foldwise-").tempdir_in(path));
        Ok(Self {
            path,
            staging: staging
                .map_err(|cause| Error::unwritable(path, cause).hint("choose another folder with `--out`"))?,
        })
    }

    /// Nothing of the earlier run goes until every new file is written in full.
    pub fn replace(self, files: &[File]) -> Result<()> {
        let failed = |file: &File, cause| Error::unwritable(&self.path.join(&file.path), cause);
        let staged = |index: usize| self.staging.path().join(index.to_string());
        for (index, file) in files.iter().enumerate() {
            let parent = Path::new(&file.path).parent().unwrap_or(Path::new(""));
            let written =
                fs::create_dir_all(self.path.join(parent)).and_then(|()| fs::write(staged(index), &file.bytes));
            written.map_err(|cause| failed(file, cause))?;
        }
        let earlier = Manifest::read(self.path).map(|manifest| manifest.outputs).unwrap_or_default();
        for stale in
            earlier.iter().filter(|old| old.path != manifest::NAME && files.iter().all(|new| new.path != old.path))
        {
            let path = self.path.join(&stale.path);
            if stays_inside(self.path, &stale.path) && fs::remove_file(&path).is_ok() && stale.path.contains('/') {
                let still_used =
                    files.iter().any(|new| Path::new(&new.path).parent() == Path::new(&stale.path).parent());
                path.parent().filter(|_| !still_used).map(fs::remove_dir);
            }
        }
        for (index, file) in files.iter().enumerate() {
            fs::rename(staged(index), self.path.join(&file.path)).map_err(|cause| failed(file, cause))?;
        }
        Ok(())
    }
}
