//! Trying a job again after a glitch, more slowly if that may help.

use super::session::Session;
use crate::Hertz;
use crate::error::{Error, Result};
use crate::port::Link;
use crate::reporter::FlashState;

/// TCK for each attempt when the user gave none. One glitch does not yet cost any speed.
const CLOCKS: [Hertz; 6] = [
    Link::DEFAULT_TCK,
    Link::DEFAULT_TCK,
    Hertz::khz(400),
    Hertz::khz(200),
    Hertz::khz(100),
    Hertz::khz(50),
];
/// Attempts that may erase, so that a bad link does not wear the flash.
const MAX_REWRITES: usize = 3;

impl Session<'_, '_> {
    /// Sets TCK for the first attempt.
    pub(super) fn set_first_speed(&mut self) -> Result<()> {
        let asked = self.job.jtag_clock.unwrap_or(Link::DEFAULT_TCK);
        self.port.link_mut().set_speed(asked)?;
        if self.port.tck() > asked {
            self.reporter.warn(format!(
                "This probe cannot go as slow as {asked}; TCK is {}.",
                self.port.tck()
            ));
        }
        Ok(())
    }

    /// Runs `attempt` until it passes, fails for good, or has been tried often enough.
    pub(super) fn retry(&mut self, attempt: fn(&mut Self) -> Result<()>) -> Result<()> {
        let mut last_suspect = None;
        let mut rewrites = 0;
        for slower in &CLOCKS[1..] {
            let (failure, blames_link) = match attempt(self) {
                Err(Error::Transient(failure)) => (failure, true),
                Err(Error::Suspect(failure)) if last_suspect.as_ref() != Some(&failure) => {
                    (failure, false)
                }
                result => return result,
            };
            if self.reporter.flash() == FlashState::PartlyWritten {
                rewrites += 1;
                if rewrites == MAX_REWRITES {
                    return Err(failure.into());
                }
                self.let_flash_finish()?;
            }
            self.reporter.retrying(failure.message.as_str());
            last_suspect = (!blames_link).then_some(failure);
            if blames_link && self.job.jtag_clock.is_none() {
                self.step_down(*slower)?;
            }
        }
        attempt(self)
    }

    fn step_down(&mut self, limit: Hertz) -> Result<()> {
        let before = self.port.tck();
        self.port.link_mut().set_speed(limit.min(before))?;
        if self.port.tck() < before {
            self.reporter
                .warn(format!("The link fails at {before}; stepping down to {}.", self.port.tck()));
        }
        Ok(())
    }
}
