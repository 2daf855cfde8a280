//! `foldwise run --fetch`: fills a loader's folder from the archive that its `download` names.

mod address;
mod archive;
mod transfer;

use super::{Stop, terminal};
use crate::data::{Error, Result, text};
use crate::engine::Lock;
use crate::experiment::Diagnostic;
use crate::plan::Plan;
use crate::steps::Action;
use crate::steps::load::{Download, Pattern};
use std::fs;
use std::path::Path;

pub fn missing_data(plan: &Plan, quiet: bool) -> std::result::Result<(), Stop> {
    for id in plan.ids() {
        if let Action::Loader(loader) = plan[id].action()
            && let Some((folder, files, download)) = loader.fetches()
            && is_vacant(folder)
        {
            fetch(folder, files, download, quiet).map_err(|error| Stop {
                fault: error.fault,
                mistakes: vec![Diagnostic::from(error).at(&plan[id].call.span)],
            })?;
        }
    }
    Ok(())
}

fn is_vacant(folder: &Path) -> bool {
    !folder.exists()
        || folder
            .read_dir()
            .is_ok_and(|mut entries| entries.next().is_none())
}

fn fetch(folder: &Path, files: &str, download: &Download, quiet: bool) -> Result<()> {
    let Download { url, sha256 } = download;
    let (address, pattern) = (
        address::allowed(url)?,
        Pattern::new(files).map_err(Error::input)?,
    );
    let failed = |cause| Error::unwritable(folder, cause);
    let place = folder
        .canonicalize()
        .or_else(|_| std::path::absolute(folder))
        .map_err(failed)?;
    let parent = place.parent().unwrap_or(&place);
    fs::create_dir_all(parent).map_err(failed)?;
    let _lock = Lock::folder(parent);
    if !is_vacant(folder) {
        return Ok(());
    }
    let staging = parent.join(format!(
        ".{}.foldwise-fetch",
        place.file_name().unwrap_or_default().display()
    ));
    _ = fs::remove_dir_all(&staging);

    // It has no name, so it vanishes however the run ends.
    let mut file = tempfile::tempfile_in(parent).map_err(failed)?;
    let found = transfer::download(address, &mut file, quiet)?;
    match sha256 {
        Some(expected) if !expected.trim().eq_ignore_ascii_case(&found) => {
            return Err(Error::input(format!("the SHA-256 of {url} is {found}, but `sha256` says {expected}"))
                .hint("nothing was unpacked; if its publisher changed the archive and you trust it, update `sha256`"));
        }
        Some(_) => {}
        None => terminal::say(&format!(
            "to pin this archive, add to `download`: sha256: \"{found}\""
        )),
    }
    let unpacked = archive::unpack(file, url, files, &pattern, &staging).and_then(|count| {
        _ = fs::remove_dir(&place);
        fs::rename(&staging, &place).map(|()| count).map_err(failed)
    });
    let count = unpacked.inspect_err(|_| _ = fs::remove_dir_all(&staging))?;
    terminal::say(&format!(
        "fetched {} into {}; cite the data's authors, and keep to the terms published with it",
        text::count(count, "file"),
        folder.display()
    ));
    Ok(())
}
