//! A closed terminal or console window.
//!
//! That is not a request to stop, so the current board is finished. Only the waiting for a board
//! ends, since no one is left to see the result.

use std::sync::OnceLock;

use fflash_core::job::Cancel;

static CANCEL: OnceLock<Cancel> = OnceLock::new();

/// Calls `install`, which sets one handler for all requests to terminate. Then sets a handler of
/// its own for a closed terminal.
pub fn with_own_handler<T>(cancel: &Cancel, install: impl FnOnce() -> T) -> T {
    CANCEL.get_or_init(|| cancel.clone());
    install_then_override(install)
}

/// It only loads and stores atomics, which is safe in a signal handler.
fn stop_waiting() {
    if let Some(cancel) = CANCEL.get() {
        cancel.stop_waiting();
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn install_then_override<T>(install: impl FnOnce() -> T) -> T {
    use libc::{SIG_IGN, SIGHUP, c_int, sighandler_t};

    extern "C" fn on_hangup(_: c_int) {
        stop_waiting();
    }
    // SAFETY: ignoring a signal runs no code.
    let is_under_nohup = unsafe { libc::signal(SIGHUP, SIG_IGN) } == SIG_IGN;
    let installed = install();
    let handler = on_hangup as extern "C" fn(c_int) as sighandler_t;
    // SAFETY: the handler has the signature of one, and is async-signal-safe.
    unsafe { libc::signal(SIGHUP, if is_under_nohup { SIG_IGN } else { handler }) };
    installed
}

#[cfg(windows)]
#[allow(unsafe_code)]
fn install_then_override<T>(install: impl FnOnce() -> T) -> T {
    use windows_sys::Win32::System::Console::{CTRL_CLOSE_EVENT, SetConsoleCtrlHandler};
    use windows_sys::core::BOOL;

    extern "system" fn on_event(event: u32) -> BOOL {
        if event != CTRL_CLOSE_EVENT {
            return false.into();
        }
        stop_waiting();
        // Windows ends the program when this returns, or else after five seconds.
        loop {
            std::thread::park();
        }
    }
    let installed = install();
    // SAFETY: the handler has the signature of one. Being the last added, it is called first.
    unsafe { SetConsoleCtrlHandler(Some(on_event), true.into()) };
    installed
}
