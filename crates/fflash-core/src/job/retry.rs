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
/// Attempts with one method that may erase, so that a bad link does not wear the flash.
const MAX_REWRITES: usize = 3;

impl Session<'_, '_> {
    /// Runs `attempt` until it passes, fails for good, or has been tried often enough.
    pub(super) fn retry(&mut self, attempt: fn(&mut Self) -> Result<()>) -> Result<()> {
        let (mut last_suspect, mut rewrites, mut clocks) = (None, 0, CLOCKS[1..].iter());
        loop {
            let fallbacks = self.fallbacks();
            let (failure, blames_link) = match attempt(self) {
                Err(Error::Transient(failure)) => (failure, true),
                Err(Error::Suspect(failure)) if last_suspect.as_ref() != Some(&failure) => {
                    (failure, false)
                }
                result => return result,
            };
            // A method that was given up is the likely cause, and the next gets a fresh start.
            let has_new_method = self.fallbacks() > fallbacks;
            let is_written = self.reporter.flash() == FlashState::PartlyWritten;
            rewrites = if has_new_method { 0 } else { rewrites + usize::from(is_written) };
            let tck = if has_new_method { Some(&CLOCKS[0]) } else { clocks.next() };
            let Some(&tck) = tck.filter(|_| rewrites < MAX_REWRITES) else {
                return Err(failure.into());
            };
            if is_written {
                self.let_flash_finish()?;
            }
            self.reporter.retrying(failure.message.as_str());
            last_suspect = (!blames_link).then_some(failure);
            if blames_link {
                self.step_down(tck)?;
            }
        }
    }

    fn fallbacks(&self) -> u32 {
        self.context.as_ref().map_or(0, |context| context.state.fallbacks)
    }
}
