//! Holds off Ctrl-C and `kill`.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

static OWNS_SIGNALS: AtomicBool = AtomicBool::new(false);

/// Lets `uninterrupted` install handlers, which stay for as long as the process. A program that
/// only uses the library may have its own, so the command line alone calls this.
pub fn claim_signals() {
    OWNS_SIGNALS.store(true, SeqCst);
}

/// A signal that comes during `work` takes effect after it. `work` can ask whether one has come.
pub fn uninterrupted<T>(work: impl FnOnce(&dyn Fn() -> bool) -> T) -> T {
    #[cfg(unix)]
    if OWNS_SIGNALS.load(SeqCst) {
        return unix::hold_signals(work);
    }
    work(&|| false)
}

#[cfg(unix)]
mod unix {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::{flag, low_level};
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
    use std::sync::{Arc, LazyLock};

    struct Handlers {
        /// While this is set, a signal ends the process as it would without a handler.
        idle: Arc<AtomicBool>,
        /// The signal that has come, or 0.
        pending: Arc<AtomicUsize>,
    }

    static HANDLERS: LazyLock<Handlers> = LazyLock::new(|| {
        let idle = Arc::new(AtomicBool::new(true));
        let pending = Arc::new(AtomicUsize::new(0));
        for signal in [SIGINT, SIGTERM] {
            // If a handler cannot be installed, the signal keeps its default effect.
            if flag::register_usize(signal, pending.clone(), signal as usize).is_ok() {
                _ = flag::register_conditional_default(signal, idle.clone());
            }
        }
        Handlers { idle, pending }
    });

    pub fn hold_signals<T>(work: impl FnOnce(&dyn Fn() -> bool) -> T) -> T {
        let Handlers { idle, pending } = &*HANDLERS;
        idle.store(false, SeqCst);
        let result = work(&|| pending.load(SeqCst) != 0);
        idle.store(true, SeqCst);
        let signal = pending.load(SeqCst);
        if signal != 0 {
            _ = low_level::emulate_default_handler(signal as i32);
        }
        result
    }
}
