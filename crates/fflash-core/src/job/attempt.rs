//! One try at a job, from reset to the last check.

use super::session::Session;
use super::verify::Verifier;
use super::{Action, Checksum, Job, Preview, Start, inspect, program, security};
use crate::device::Chip;
use crate::error::{Error, Result};
use crate::flash::Security;
use crate::flasher::{Flasher, RamUse};
use crate::port::{CoreState, not_halted};
use crate::reporter::{FlashState, Stage};

impl Session<'_, '_> {
    /// Does all of the job but letting go of the chip.
    pub(super) fn attempt(&mut self) -> Result<()> {
        let job = self.job;
        self.reporter.enter(Stage::Init);
        let chip = self.open_chip()?;
        let mut flasher = Flasher::new(self.port, &chip, ram_use(job), job.board_clock);
        if flasher.reporter.flash() == FlashState::Untouched {
            inspect::expect(&mut flasher, &job.expect)?;
        }
        self.outcome.verified = act(&mut flasher, job)?;
        let (memory, checksums) = inspect::read(&mut flasher, job)?;
        if job.lock {
            flasher.reporter.enter(Stage::Exit);
            security::write(&mut flasher, Security::of(chip.family).lock_word)?;
            flasher.reporter.flash_verified();
        }
        (self.outcome.memory, self.outcome.checksums) = (memory, checksums);
        Ok(())
    }

    /// Connects, recovers if the job says so, and fails unless the core is then halted and open.
    fn open_chip(&mut self) -> Result<Chip> {
        let (chip, mut state) = self.connect()?;
        if self.job.recover && !self.recovered {
            state = self.recover(&chip, state)?;
        }
        match state {
            CoreState::NotHalted => Err(Error::Suspect(not_halted())),
            CoreState::Secured => Err(security::secured().into()),
            CoreState::Open => Ok(chip),
        }
    }
}

fn ram_use(job: &Job) -> RamUse {
    match job.start {
        Start::Attach => RamUse::Nothing,
        Start::Reset if job.writes() => RamUse::Writer,
        Start::Reset => RamUse::Reader,
    }
}

/// Does the job's main piece of work, and returns the CRCs that verified its image.
fn act(flasher: &mut Flasher, job: &Job) -> Result<Vec<Checksum>> {
    let Preview { plan, compared, .. } = Preview::on_chip(job, flasher.chip)?;
    match job.action {
        Action::Program => program::program(flasher, job, &plan),
        Action::Verify => {
            let programmed_only = job.verify_programmed_only;
            let verifier =
                Verifier { image: &job.image, programmed_only, after_programming: false };
            verifier.check(flasher, &compared.units)?;
            Ok(verifier.report(flasher, &compared.units))
        }
        // Recovery runs on a clock that could not be measured, and reports nothing. Erasing again
        // makes sure of both.
        _ if job.erases_all() => program::erase(flasher, &plan).map(|()| Vec::new()),
        _ => Ok(Vec::new()),
    }
}
