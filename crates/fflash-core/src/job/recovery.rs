//! `-recover`: getting into a chip that may be secured.

use super::session::Session;
use crate::device::Chip;
use crate::error::{Error, Result};
use crate::flasher::{Flasher, RamUse};
use crate::port::CoreState;
use crate::reporter::{Event, Stage};
use crate::{ExitCode, Failure};

impl Session<'_, '_> {
    /// Erases the chip by lockout recovery, and connects again to see that it worked.
    pub(super) fn recover(&mut self, chip: &Chip, state: CoreState) -> Result<CoreState> {
        // Lockout recovery runs unchecked, so it is left out where erasing by the map does the same.
        if state == CoreState::Open && map_is_whole(chip) {
            self.recovered = true;
            self.reporter
                .note("The device is not secured; -recover erases all of its flash anyway.");
            return Ok(state);
        }
        Flasher::new(self.port, chip, RamUse::Reader, self.job.board_clock)
            .erase_to_unsecure(state == CoreState::Open)?;
        self.reporter.enter(Stage::Init);
        let (_, state) = self.connect()?;
        match state {
            CoreState::Open => {
                self.recovered = true;
                self.reporter.report(Event::Recovered);
            }
            CoreState::Secured => return Err(Error::Suspect(still_secured())),
            CoreState::NotHalted => {}
        }
        Ok(state)
    }
}

/// Whether the map holds all the flash that the chip may have.
fn map_is_whole(chip: &Chip) -> bool {
    let units: Vec<_> = chip.device.units.iter().map(|unit| unit.range).collect();
    chip.blocks.iter().all(|block| block.words_in(&units) == block.words())
}

fn still_secured() -> Failure {
    Failure::new(ExitCode::Secured, "The device is still in secure mode after recovery.")
        .help("check that the chip has a clock, and give its crystal with --clock MHZ.")
}
