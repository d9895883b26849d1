//! One try at a job, from reset to the last check.

use super::session::{Entry, Session};
use super::verify::Verifier;
use super::{Action, Checksum, FlashState, Job, Preview, Start, inspect, program, security};
use crate::device::Chip;
use crate::target::access::Access;
use crate::target::fault::{Fault, Result};
use crate::target::link::Stage;
use crate::target::{Permit, Target, halt};

impl Session<'_> {
    /// Does all of the job but letting go of the chip.
    pub(super) fn attempt(&mut self) -> Result<()> {
        let job = self.job;
        self.link.enter(Stage::Init);
        let chip = self.open_chip()?;
        let mut target = Target::new(&mut self.link, &chip, permit(job), job.board_clock);
        if target.link.flash == FlashState::Untouched {
            inspect::expect(&mut target, &job.expect)?;
        }
        self.outcome.verified = act(&mut target, job)?;
        let (memory, checksums) = inspect::read(&mut target, job)?;
        if job.lock {
            target.link.enter(Stage::Exit);
            security::write(&mut target, security::LOCK_WORD)?;
            target.link.flash_verified();
        }
        (self.outcome.memory, self.outcome.checksums) = (memory, checksums);
        Ok(())
    }

    /// Connects, recovers if the job says so, and fails unless the core is then halted and open.
    fn open_chip(&mut self) -> Result<Chip> {
        let (chip, mut entry) = self.connect()?;
        if self.job.recover && !self.recovered {
            entry = self.recover(&chip, entry)?;
        }
        match entry {
            Entry::NotHalted => Err(Fault::Doubtful(halt::not_halted())),
            Entry::Halted(Access::Secured) => Err(security::secured().into()),
            Entry::Halted(Access::Open) => Ok(chip),
        }
    }
}

fn permit(job: &Job) -> Permit {
    match job.start {
        Start::Attach => Permit::Look,
        Start::Reset if job.writes() => Permit::Write,
        Start::Reset => Permit::Read,
    }
}

/// Does the job's main piece of work, and returns the CRCs that verified its image.
fn act(target: &mut Target, job: &Job) -> Result<Vec<Checksum>> {
    let Preview { plan, compared, .. } = Preview::on_chip(job, target.chip)?;
    match job.action {
        Action::Program => program::program(target, job, &plan),
        Action::Verify => {
            let programmed_only = job.verify_programmed_only;
            let verifier =
                Verifier { image: &job.image, programmed_only, after_programming: false };
            verifier.check(target, &compared.units)?;
            Ok(verifier.report(target, &compared.units))
        }
        // Recovery runs on a clock that could not be measured, and reports nothing. Erasing again
        // makes sure of both.
        _ if job.erases_all() => program::erase(target, &plan).map(|()| Vec::new()),
        _ => Ok(Vec::new()),
    }
}
