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
    Ok(renameat_with(CWD, newcomer, CWD, folder, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
pub fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A Ctrl-C or a `kill` that comes during `work` takes effect after it. For use once in a process.
#[cfg(unix)]
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::{flag, low_level};
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
    let (done, pending) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicUsize::new(0)));
    for signal in [SIGINT, SIGTERM] {
        _ = flag::register_usize(signal, pending.clone(), signal as usize)
            .and_then(|_| flag::register_conditional_default(signal, done.clone()));
    }
    let result = work();
    done.store(true, SeqCst);
    if let signal @ 1.. = pending.load(SeqCst) {
        _ = low_level::emulate_default_handler(signal as i32);
    }
    result
}

#[cfg(not(unix))]
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    work()
}
