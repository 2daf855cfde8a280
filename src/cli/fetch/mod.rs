//! `foldwise run --fetch`: fills a loader's folder from the archive that its `download` names.

mod address;
mod archive;
mod transfer;

use super::{StudyError, terminal};
use crate::data::{Error, Result, text};
use crate::engine::Lock;
use crate::experiment::Diagnostic;
use crate::plan::Plan;
use crate::steps::Action;
use crate::steps::load::{Download, Pattern};
use std::fs;
use std::path::Path;

pub fn missing_data(plan: &Plan, quiet: bool) -> std::result::Result<(), StudyError> {
    for id in plan.ids() {
        if let Action::Loader(loader) = plan[id].action()
            && let Some((folder, files, download)) = loader.fetches()
            && is_vacant(folder)
        {
            fetch(folder, files, download, quiet).map_err(|error| StudyError {
                fault: error.fault,
                mistakes: vec![Diagnostic::from(error).at(&plan[id].call.span)],
            })?;
        }
    }
    Ok(())
}

/// Whether the folder is missing or empty.
fn is_vacant(folder: &Path) -> bool {
    match folder.read_dir() {
        Ok(mut entries) => entries.next().is_none(),
        Err(_) => !folder.exists(),
    }
}

/// The archive is unpacked beside the folder and then renamed, so the folder is never half full.
fn fetch(folder: &Path, files: &str, download: &Download, quiet: bool) -> Result<()> {
    let address = address::allowed(&download.url)?;
    let pattern = Pattern::new(files).map_err(Error::input)?;
    let unwritable = |cause| Error::unwritable(folder, cause);
    let target = folder
        .canonicalize()
        .or_else(|_| std::path::absolute(folder))
        .map_err(unwritable)?;
    let parent = target.parent().unwrap_or(&target);
    fs::create_dir_all(parent).map_err(unwritable)?;

    let _lock = Lock::folder(parent);
    // Another run may have filled the folder while this one waited for the lock.
    if !is_vacant(folder) {
        return Ok(());
    }
    let name = target.file_name().unwrap_or_default();
    let staging = parent.join(format!(".{}.foldwise-fetch", name.display()));
    // A run that was killed may have left one.
    _ = fs::remove_dir_all(&staging);

    // It has no name, so it vanishes however the run ends.
    let mut file = tempfile::tempfile_in(parent).map_err(unwritable)?;
    let sha256 = transfer::download(address, &mut file, quiet)?;
    check_sha256(download, &sha256)?;
    let count = archive::unpack(file, &download.url, files, &pattern, &staging).and_then(|count| {
        replace_empty(&target, &staging).map_err(unwritable)?;
        Ok(count)
    });
    if count.is_err() {
        _ = fs::remove_dir_all(&staging);
    }
    terminal::say(&format!(
        "fetched {} into {}; cite the data's authors, and keep to the terms published with it",
        text::count(count?, "file"),
        folder.display()
    ));
    Ok(())
}

/// If the experiment pins no checksum, this says how to.
fn check_sha256(download: &Download, found: &str) -> Result<()> {
    let Download { url, sha256 } = download;
    let Some(expected) = sha256 else {
        terminal::say(&format!(
            "to pin this archive, add to `download`: sha256: \"{found}\""
        ));
        return Ok(());
    };
    if expected.trim().eq_ignore_ascii_case(found) {
        return Ok(());
    }
    let message = format!("the SHA-256 of {url} is {found}, but `sha256` says {expected}");
    Err(Error::input(message).hint(
        "nothing was unpacked; if its publisher changed the archive and you trust it, update \
         `sha256`",
    ))
}

/// Moves `staging` to `target`, which is missing or an empty folder.
fn replace_empty(target: &Path, staging: &Path) -> std::io::Result<()> {
    _ = fs::remove_dir(target);
    fs::rename(staging, target)
}
