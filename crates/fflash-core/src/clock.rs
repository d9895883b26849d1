//! Frequencies that were measured.
//!
//! A probe cannot time anything exactly: it promises only that a delay is not shorter than asked,
//! and the host sees how long the whole batch took. So a measurement is a pair of bounds.

use std::time::Duration;

use crate::Hertz;

/// Room for the oscillator to drift during a job.
const DRIFT: f64 = 0.01;

/// The core clock out of reset with this oscillator or crystal.
pub(crate) fn core_clock(oscillator: Hertz) -> Hertz {
    Hertz(oscillator.0 / 2)
}

/// A frequency that is known to lie between two others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    low: f64,
    high: f64,
    /// The best guess, which is only for showing.
    likely: f64,
}

impl Bounds {
    pub(crate) fn exactly(frequency: Hertz) -> Self {
        let hertz = frequency.0.into();
        Self { low: hertz, high: hertz, likely: hertz }
    }

    /// From `count` steps of `cycles` each, give or take one, in a time that lies between
    /// the first and the last of `times`, and is likely the middle one.
    pub(crate) fn counted(count: u32, cycles: u32, times: [Duration; 3]) -> Self {
        let [shortest, likely, longest] = times;
        let rate =
            |count: u32, time: Duration| f64::from(count) * f64::from(cycles) / time.as_secs_f64();
        Self {
            low: rate(count.saturating_sub(1), longest.max(shortest)),
            high: rate(count.saturating_add(1), shortest),
            likely: rate(count, likely.min(longest).max(shortest)),
        }
    }

    /// Bounds that hold if either of the two does.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            likely: self.likely.midpoint(other.likely),
        }
    }

    pub(crate) fn likely(self) -> Hertz {
        Hertz(self.likely as u32)
    }

    /// Whether the bounds are less than the fraction `width` apart.
    pub(crate) fn is_within(self, width: f64) -> bool {
        self.high <= self.low * (1.0 + width)
    }

    pub(crate) fn low(self) -> Hertz {
        Hertz(self.low as u32)
    }

    pub(crate) fn high(self) -> Hertz {
        Hertz(self.high as u32)
    }

    /// Whether the frequency may be within the fraction `tolerance` of `nominal`.
    pub(crate) fn allows(self, nominal: Hertz, tolerance: f64) -> bool {
        let nominal = f64::from(nominal.0);
        self.low <= nominal * (1.0 + tolerance) && self.high >= nominal * (1.0 - tolerance)
    }

    /// Whether both can be bounds of one clock that drifts a little.
    pub(crate) fn meets(self, other: Self) -> bool {
        self.low <= other.high * (1.0 + DRIFT) && self.high >= other.low * (1.0 - DRIFT)
    }

    /// Whether the frequency stays between `slowest` and `fastest` even if it drifts.
    pub(crate) fn stays_within(self, slowest: Hertz, fastest: Hertz) -> bool {
        self.low * (1.0 - DRIFT) >= slowest.0.into()
            && self.high * (1.0 + DRIFT) <= fastest.0.into()
    }

    /// How many times faster it is than `divided`, which is derived from it.
    pub(crate) fn over(self, divided: Self) -> f64 {
        self.high / divided.high
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self { low: self.low * factor, high: self.high * factor, likely: self.likely * factor }
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} to {}", self.low(), self.high())
    }
}
