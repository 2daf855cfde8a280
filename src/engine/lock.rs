//! Takes turns at a folder with other processes.

use std::fs::File;
use std::path::Path;

/// Held until it is dropped or the process ends, however it ends. It leaves no file behind.
pub struct Lock {
    _folder: Option<File>,
}

impl Lock {
    /// Waits for whoever holds the folder. Where folders cannot be locked, the work goes on
    /// without.
    pub fn folder(path: &Path) -> Self {
        loop {
            let folder = File::open(path).ok().filter(|folder| folder.lock().is_ok());
            // The last holder may have put another folder in its place.
            if !folder
                .as_ref()
                .is_some_and(|folder| was_replaced(folder, path))
            {
                return Self { _folder: folder };
            }
        }
    }
}

#[cfg(unix)]
fn was_replaced(folder: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    match (folder.metadata(), path.metadata()) {
        (Ok(held), Ok(named)) => held.ino() != named.ino(),
        _ => false,
    }
}

#[cfg(not(unix))]
fn was_replaced(_: &File, _: &Path) -> bool {
    false
}
