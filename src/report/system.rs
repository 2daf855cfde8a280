//! What replacing a folder safely needs from the operating system.

use std::io;
use std::path::Path;

/// Lets two folders trade places in one step. The newcomer takes on the other's permissions.
#[cfg(any(target_os = "linux", target_os = "macos"))]
pub fn exchange(newcomer: &Path, folder: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    use std::os::unix::fs::MetadataExt;
    let (new, old) = (newcomer.metadata()?, folder.metadata()?);
    if (new.uid(), new.gid()) != (old.uid(), old.gid()) || old.permissions().readonly() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    std::fs::set_permissions(newcomer, old.permissions())?;
    Ok(renameat_with(
        CWD,
        newcomer,
        CWD,
        folder,
        RenameFlags::EXCHANGE,
    )?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
pub fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
