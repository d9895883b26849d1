//! One try at a job, from reset to the last check.

use super::session::Session;
use super::verify::Verifier;
use super::{Action, Checksum, Job, Preview, Start, inspect, program, security};
use crate::Image;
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
        let mut flasher = self.flasher(ram_use(job))?;
        if flasher.reporter.flash() == FlashState::Untouched {
            inspect::expect(&mut flasher, &job.expect)?;
        }
        let verified = act(&mut flasher, job)?;
        let result = finish(&mut flasher, job, &chip);
        drop(flasher);
        self.outcome.verified = verified;
        (self.outcome.memory, self.outcome.checksums) = result?;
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

/// Reads and locks, and returns what was read.
fn finish(flasher: &mut Flasher, job: &Job, chip: &Chip) -> Result<(Image, Vec<Checksum>)> {
    let read = inspect::read(flasher, job)?;
    if job.lock {
        flasher.reporter.enter(Stage::Exit);
        security::write(flasher, Security::of(chip.family).lock_word)?;
        flasher.reporter.flash_verified();
    }
    Ok(read)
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
        _ if job.erases_all() => program::erase(flasher, job, &plan).map(|()| Vec::new()),
        _ => Ok(Vec::new()),
    }
}
