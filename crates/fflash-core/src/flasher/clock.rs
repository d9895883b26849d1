//! Measuring the chip's clock, and setting the flash clock from it.

use std::time::Duration;

use super::Flasher;
use crate::clock::{Bounds, core_clock};
use crate::error::{Error, Result};
use crate::flash::Clocks;
use crate::{ExitCode, Failure, FailureKind};

/// The pauses to measure over. The first is enough unless the probe or the host is slow.
const WINDOWS: [Duration; 4] = [
    Duration::from_millis(8),
    Duration::from_millis(40),
    Duration::from_millis(200),
    Duration::from_millis(1_000),
];

impl Flasher<'_, '_> {
    /// Measures the core clock over `window`; `None` if this chip cannot.
    fn measure_clock(&mut self, window: Duration) -> Result<Option<Bounds>> {
        self.retry_step(|flasher| {
            let (port, method) = flasher.method()?;
            method.measure_clock(port, window)
        })
    }

    /// Measures over ever longer pauses, until the bounds are close enough for the flash clock.
    fn measure_well_enough(&mut self) -> Result<Option<Bounds>> {
        let mut measured = None;
        for window in WINDOWS {
            measured = self.measure_clock(window)?.or(measured);
            if measured.is_some_and(|core| self.controller.can_use(core)) {
                break;
            }
        }
        Ok(measured)
    }

    /// Fails unless the core clock is still the `known` one.
    fn confirm_clock(&mut self, known: Bounds) -> Result<()> {
        let measured = self.measure_well_enough()?;
        if !measured.is_some_and(|core| self.controller.can_use(core) && core.meets(known)) {
            return Err(Error::link("the core clock has changed during the job"));
        }
        self.clock_in_doubt = false;
        Ok(())
    }

    /// Finds the core clock and the flash clock for it, without setting that.
    pub(crate) fn choose_clocks(&mut self) -> Result<Clocks> {
        self.controller.trim_oscillator(self.port)?;
        let measured = self.measure_well_enough()?;
        let given = self.board_clock.map(|clock| Bounds::exactly(core_clock(clock)));
        let Some(core) = measured.or(given) else {
            return Err(Failure::new(ExitCode::Usage, "The core clock cannot be measured.")
                .help("give the board's crystal with --clock MHZ.")
                .kind(FailureKind::NeedsClock)
                .into());
        };
        self.controller.choose_clocks(core, self.board_clock, self.reporter)
    }

    /// Like [`Flasher::choose_clocks`], with closer bounds for the user to read.
    pub(crate) fn exact_clocks(&mut self) -> Result<Clocks> {
        let rough = self.choose_clocks()?;
        Ok(self.measure_clock(WINDOWS[2])?.map_or(rough, |core| rough.measured_again(core)))
    }

    /// Sets the flash clock once, and checks it again after a glitch.
    pub(crate) fn set_clocks(&mut self) -> Result<Clocks> {
        if let Some(known) = self.clocks {
            if self.clock_in_doubt {
                self.confirm_clock(known.core)?;
            }
            return Ok(known);
        }
        let wanted = self.choose_clocks()?;
        Ok(*self.clocks.insert(self.controller.set_clocks(self.port, wanted)?))
    }
}
