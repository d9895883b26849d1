//! The interface that every driver offers.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Command, Hertz, Op, ProbeError, ProbeErrorKind};

/// A JTAG adapter with a chip behind it. Dropping it releases the pins.
pub trait Probe: Send {
    /// What the probe is and what it can do.
    fn info(&self) -> ProbeInfo;

    /// Asks for TCK no faster than `limit`, and returns the highest rate that will now occur.
    /// That is above `limit` only if the probe cannot go slow enough.
    fn set_speed(&mut self, limit: Hertz) -> Result<Hertz, ProbeError>;

    /// Runs the steps in order and returns one value for each capturing scan. Every step has
    /// reached the pins when it returns. After an error, a batch must start with [`Op::TapReset`].
    fn run(&mut self, batch: &[Op]) -> Result<Vec<u64>, ProbeError>;

    /// Runs the commands in order, stops at the first that fails, and returns the values that they
    /// read. Needs [`ProbeInfo::debug_commands`].
    fn run_commands(&mut self, _batch: &[Command]) -> Result<Vec<u32>, ProbeError> {
        let message = format!("{} accepts only JTAG scans, not debug commands.", self.info().name);
        Err(ProbeError::new(ProbeErrorKind::BadSpec, message))
    }

    /// How fast scans really go after the last [`set_speed`](Self::set_speed).
    fn shift_rate(&self) -> ShiftRate {
        ShiftRate::AsSet
    }

    /// The probe's clock and counters since it was opened.
    fn usage(&self) -> Usage;

    /// Whether the target has power, or `None` if the probe cannot tell.
    fn target_power(&mut self) -> Result<Option<bool>, ProbeError> {
        Ok(None)
    }

    /// Lets go of the pins at the end of a job. The next batch takes them again.
    fn release(&mut self) -> Result<(), ProbeError> {
        Ok(())
    }

    /// What the user should hear of, gathered since the last call.
    fn take_notices(&mut self) -> Vec<Notice> {
        Vec::new()
    }
}

/// What a probe is and what it can do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ProbeInfo {
    /// A name for the log, such as `Olimex ARM-USB-TINY-H (serial OL1234)`.
    pub name: String,
    /// Whether [`Op::Reset`] reaches the chip.
    pub reset_line: bool,
    /// Whether [`End::Shift`](crate::End::Shift) is supported.
    pub split_scans: bool,
    /// Whether there is no real chip behind it, so that its clock is simulated time.
    pub simulated: bool,
    /// Whether to reach the core by [`Probe::run_commands`]. Scans may then be slow or missing.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub debug_commands: bool,
}

impl ProbeInfo {
    /// A real probe with a reset line and split scans.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), reset_line: true, split_scans: true, ..Self::default() }
    }
}

/// How the real rate of scans relates to the answer of [`Probe::set_speed`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShiftRate {
    /// TCK runs at that rate.
    AsSet,
    /// Single periods reach that rate, but a run of scans is never faster than this.
    Average(Hertz),
    /// The far end ignores the setting, so TCK may be slower or faster.
    Unknown,
}

/// A reading of a probe's clock and counters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// Time on the probe's clock: real time, unless the chip is simulated.
    pub elapsed: Duration,
    /// JTAG clocks sent.
    pub tck: u64,
    /// Times that the host waited for the probe.
    pub round_trips: u64,
}

impl Usage {
    /// What was used between `earlier` and this reading.
    pub fn since(self, earlier: Self) -> Self {
        Self {
            elapsed: self.elapsed.saturating_sub(earlier.elapsed),
            tck: self.tck.saturating_sub(earlier.tck),
            round_trips: self.round_trips.saturating_sub(earlier.round_trips),
        }
    }
}

/// Something that a probe has to say apart from its results.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// A doubt about the set-up that does not stop the job.
    Warning(String),
    /// A rule of the hardware was broken. Only a simulated chip can tell.
    Violation(String),
}
