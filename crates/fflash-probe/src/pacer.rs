//! The timing of TCK for drivers that move the pins one change at a time.

use std::time::Duration;

use crate::Hertz;
use crate::host_clock::SharedClock;

/// Keeps changes of the pins half a period apart, however fast the computer is.
pub(crate) struct Pacer {
    clock: SharedClock,
    half_period: Duration,
    /// A time no earlier than the last change of the pins.
    last_change: Duration,
}

impl Pacer {
    pub(crate) fn new(clock: SharedClock) -> Self {
        Self { clock, half_period: Duration::ZERO, last_change: Duration::ZERO }
    }

    pub(crate) fn set_speed(&mut self, limit: Hertz) {
        const HALF_A_SECOND_IN_NANOSECONDS: u32 = 500_000_000;
        self.half_period = Duration::new(0, HALF_A_SECOND_IN_NANOSECONDS.div_ceil(limit.0));
    }

    /// Waits until the pins have been steady for half a period.
    pub(crate) fn wait(&self) {
        let steady = self.clock.now().saturating_sub(self.last_change);
        if steady < self.half_period {
            self.clock.sleep(self.half_period - steady);
        }
    }

    pub(crate) fn pins_changed(&mut self) {
        self.last_change = self.clock.now();
    }
}
