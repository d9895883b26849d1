//! The host's time, behind a seam so that an emulated probe can count time instead of waiting.

use std::sync::Arc;
use std::time::{Duration, Instant};

/// The source of every wait and every time reading in a driver.
pub trait HostClock: Send + Sync {
    /// The time since the clock was made.
    fn now(&self) -> Duration;

    /// Waits at least this long.
    fn sleep(&self, time: Duration);

    /// Whether time is counted rather than waited for.
    fn is_simulated(&self) -> bool;
}

/// A clock that a driver shares with whatever else lets time pass.
pub type SharedClock = Arc<dyn HostClock>;

/// Real time, starting now.
pub(crate) fn real_clock() -> SharedClock {
    Arc::new(RealClock(Instant::now()))
}

struct RealClock(Instant);

impl RealClock {
    /// Waits shorter than this are busy loops, as the scheduler would make them many times longer.
    const SHORTEST_SLEEP: Duration = Duration::from_micros(100);
}

impl HostClock for RealClock {
    fn now(&self) -> Duration {
        self.0.elapsed()
    }

    fn sleep(&self, time: Duration) {
        let start = Instant::now();
        if time >= Self::SHORTEST_SLEEP {
            std::thread::sleep(time);
        }
        while start.elapsed() < time {
            std::hint::spin_loop();
        }
    }

    fn is_simulated(&self) -> bool {
        false
    }
}
