//! Puts a run's files in place of an earlier run's, and touches nothing else.
//!
//! A folder that holds only our files is built anew beside itself, and the two are exchanged in one step. Otherwise
//! the files are written to `STAGING` inside it. Renaming that to `READY` commits them: from then on they are moved
//! into place, by this run or, if it is killed, by the next.

use super::file::File;
use super::manifest::{self, Manifest};
use super::system;
use crate::data::{Error, Result};
use crate::engine::{Lock, uninterrupted};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

const STAGING: &str = ".foldwise-staging";
const READY: &str = ".foldwise-ready";

/// Whether a path from a `run.json`, which anyone may have written, stays inside its folder.
pub fn stays_inside(folder: &Path, path: &str) -> bool {
    let plain = Path::new(path)
        .components()
        .all(|component| matches!(component, Component::Normal(_)));
    let parents = Path::new(path)
        .ancestors()
        .skip(1)
        .filter(|parent| !parent.as_os_str().is_empty());
    plain
        && !parents
            .into_iter()
            .any(|parent| folder.join(parent).is_symlink())
}

pub struct Folder<'a> {
    /// As the user wrote it.
    shown: &'a Path,
    path: PathBuf,
    _lock: Lock,
}

impl<'a> Folder<'a> {
    /// Waits for any other run that is writing here, and deals with what a killed one left.
    pub fn open(shown: &'a Path) -> Result<Self> {
        let failed = |cause| unwritable(shown, cause);
        let path = fs::create_dir_all(shown)
            .and_then(|()| shown.canonicalize())
            .map_err(failed)?;
        let folder = Self {
            shown,
            _lock: Lock::folder(&path),
            path,
        };
        folder
            .beside()
            .into_iter()
            .chain([folder.path.join(STAGING)])
            .for_each(|left| _ = fs::remove_dir_all(left));
        folder.move_in().map_err(failed)?;
        Ok(folder)
    }

    /// Nothing of the earlier run goes until every new file is written in full.
    pub fn replace(self, files: &[File]) -> Result<()> {
        if self.exchange(files) {
            return Ok(());
        }
        files
            .iter()
            .try_for_each(|file| self.check_room(&file.path))?;
        let staging = self.path.join(STAGING);
        let commit = || fs::rename(&staging, self.path.join(READY)).and_then(|()| self.move_in());
        let written = fs::create_dir(&staging).and_then(|()| stage(&staging, files));
        written
            .and_then(|()| uninterrupted(|_| commit()))
            .map_err(|cause| {
                _ = fs::remove_dir_all(&staging);
                unwritable(self.shown, cause)
            })
    }

    fn beside(&self) -> Option<PathBuf> {
        Some(
            self.path
                .with_file_name(format!(".{}{STAGING}", self.path.file_name()?.to_str()?)),
        )
    }

    /// False if the folder was left as it is, for whatever reason.
    fn exchange(&self, files: &[File]) -> bool {
        let ours = listed(&self.path);
        let is_current =
            std::env::current_dir().is_ok_and(|current| current.starts_with(&self.path));
        let Some(new) = self
            .beside()
            .filter(|_| !is_current && holds_only(&self.path, "", &ours))
        else {
            return false;
        };
        if fs::create_dir(&new).is_err() {
            return false;
        }
        let _lock = Lock::folder(&new);
        let exchanged = stage(&new, files).is_ok() && system::exchange(&new, &self.path).is_ok();
        // Someone may have saved a file there in the meantime. Then the earlier folder goes back.
        let intruded = exchanged && !holds_only(&new, "", &ours);
        if !intruded || system::exchange(&new, &self.path).is_ok() {
            _ = fs::remove_dir_all(&new);
        }
        exchanged && !intruded
    }

    /// Finds what would stop the move halfway, or be lost to it.
    fn check_room(&self, file: &str) -> Result<()> {
        let path = self.path.join(file);
        let blocked = path.is_dir()
            || !stays_inside(&self.path, file)
            || path.ancestors().skip(1).any(Path::is_file)
            || (path.symlink_metadata().is_ok() && !self.path.join(manifest::NAME).exists());
        if blocked {
            return Err(Error::unwritable(
                &self.shown.join(file),
                "something that no run wrote is in the way",
            )
            .hint("move it, or choose another folder with `--out`"));
        }
        Ok(())
    }

    /// Moves the files that are ready into place. It can be stopped and repeated at any point, as `run.json` goes last.
    fn move_in(&self) -> io::Result<()> {
        let ready = self.path.join(READY);
        if !ready.is_symlink() && Manifest::read(&ready).is_ok() {
            let (old, new) = (listed(&self.path), listed(&ready));
            let inside =
                |file: &&String| stays_inside(&self.path, file) && stays_inside(&ready, file);
            for stale in old.difference(&new).filter(inside) {
                let path = self.path.join(stale);
                _ = fs::remove_file(&path);
                path.parent()
                    .filter(|_| stale.contains('/'))
                    .map(fs::remove_dir);
            }
            let others = new
                .iter()
                .filter(inside)
                .map(String::as_str)
                .filter(|&file| file != manifest::NAME);
            for file in others
                .chain([manifest::NAME])
                .filter(|file| ready.join(file).is_file())
            {
                let path = self.path.join(file);
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                fs::rename(ready.join(file), path)?;
            }
        }
        _ = fs::remove_dir_all(ready);
        Ok(())
    }
}

fn unwritable(folder: &Path, cause: io::Error) -> Error {
    let full = matches!(
        cause.kind(),
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded
    );
    let room = if full {
        "free some space (`foldwise cache clean` may help), or "
    } else {
        ""
    };
    Error::unwritable(folder, cause).hint(format!("{room}choose another folder with `--out`"))
}

fn stage(folder: &Path, files: &[File]) -> io::Result<()> {
    files.par_iter().try_for_each(|file| {
        let path = folder.join(&file.path);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(path, &file.bytes)
    })
}

/// The files that a folder's `run.json` claims, itself among them.
fn listed(folder: &Path) -> BTreeSet<String> {
    let Ok(manifest) = Manifest::read(folder) else {
        return BTreeSet::new();
    };
    manifest
        .outputs
        .into_iter()
        .map(|output| output.path)
        .chain([manifest::NAME.to_owned()])
        .collect()
}

/// Whether everything in `folder`, whose names begin with `prefix`, is one of `files` or a folder of some of them.
fn holds_only(folder: &Path, prefix: &str, files: &BTreeSet<String>) -> bool {
    let is_ours = |entry: fs::DirEntry| {
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        let below = format!("{name}/");
        match entry.file_type() {
            Ok(kind) if kind.is_dir() => {
                files.iter().any(|file| file.starts_with(&below))
                    && holds_only(&entry.path(), &below, files)
            }
            kind => kind.is_ok_and(|kind| kind.is_file()) && files.contains(&name),
        }
    };
    folder
        .read_dir()
        .is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(is_ours)))
}
