//! Holds off Ctrl-C and `kill`.

/// A signal that comes during `work` takes effect after it. `work` can ask whether one has come.
#[cfg(unix)]
pub fn uninterrupted<T>(work: impl FnOnce(&dyn Fn() -> bool) -> T) -> T {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::{flag, low_level};
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
    use std::sync::{Arc, LazyLock};
    static FLAGS: LazyLock<(Arc<AtomicBool>, Arc<AtomicUsize>)> = LazyLock::new(|| {
        let (idle, pending) = (
            Arc::new(AtomicBool::new(true)),
            Arc::new(AtomicUsize::new(0)),
        );
        for signal in [SIGINT, SIGTERM] {
            _ = flag::register_usize(signal, pending.clone(), signal as usize)
                .and_then(|_| flag::register_conditional_default(signal, idle.clone()));
        }
        (idle, pending)
    });
    let (idle, pending) = &*FLAGS;
    idle.store(false, SeqCst);
    let result = work(&|| pending.load(SeqCst) != 0);
    idle.store(true, SeqCst);
    if let signal @ 1.. = pending.load(SeqCst) {
        _ = low_level::emulate_default_handler(signal as i32);
    }
    result
}

#[cfg(not(unix))]
pub fn uninterrupted<T>(work: impl FnOnce(&dyn Fn() -> bool) -> T) -> T {
    work(&|| false)
}
