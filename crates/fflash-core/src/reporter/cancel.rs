//! Stopping a job from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A handle that stops a running job. Clones share one state.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<Flags>);

#[derive(Debug, Default)]
struct Flags {
    cancelled: AtomicBool,
    abandoned: AtomicBool,
}

impl Cancel {
    /// A handle on which nothing has been asked yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the job as soon as the flash module is idle. The flash may be left partly written.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Ordering::Relaxed);
    }

    /// Stops the job only if it is still waiting for a board; work that has begun is finished.
    pub fn stop_waiting(&self) {
        self.0.abandoned.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Ordering::Relaxed)
    }

    /// Whether a wait should end: either request was made.
    pub fn ends_waiting(&self) -> bool {
        self.is_cancelled() || self.0.abandoned.load(Ordering::Relaxed)
    }
}
