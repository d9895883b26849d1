//! Getting hold of the chip at the start of an attempt, and letting go of it at the end of a job.

use std::time::Duration;

use fflash_probe::Op;

use super::{Action, Event, FlashState, Job, Outcome, Preview, Selection, Start, preview};
use crate::device::{self, Chip};
use crate::plan::EraseMode;
use crate::target::access::{self, Access};
use crate::target::fault::{Fault, Result};
use crate::target::halt;
use crate::target::link::Link;
use crate::target::script::Script;
use crate::target::tap;
use crate::{ExitCode, Failure};

/// Outlasts a mass erase at the slowest flash clock.
const LONGEST_FLASH_COMMAND: Duration = Duration::from_millis(150);

/// Where a job expects a secured chip, which may never halt, `-w` waits no longer than this.
const LONGEST_HELD_RESET: Duration = Duration::from_secs(10);

/// One job on one probe, across its attempts.
pub(super) struct Session<'a> {
    pub(super) job: &'a Job,
    pub(super) link: Link<'a>,
    pub(super) outcome: Outcome,
    /// The chip, once it has been identified.
    pub(super) chip: Option<Chip>,
    /// Whether the chip is known to need no lockout recovery any more.
    pub(super) recovered: bool,
    /// What was said of the job before the chip was found.
    pub(super) announced: Vec<Event>,
}

/// What came of halting the core.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Entry {
    Halted(Access),
    NotHalted,
}

impl Session<'_> {
    /// Identifies the chip and halts its core.
    pub(super) fn connect(&mut self) -> Result<(Chip, Entry)> {
        let reset = self.job.start == Start::Reset;
        // A board that comes back after its flash was touched may be another board.
        let wait = self.job.wait_for_power && self.link.flash == FlashState::Untouched;
        let chip_id = halt::find_chip(&mut self.link, reset, wait)?;
        let chip = self.identify(chip_id)?;
        Ok((chip.clone(), self.enter_debug(&chip)?))
    }

    /// Selects the core TAP and matches the chip with the job's device.
    pub(super) fn identify(&mut self, chip_id: u32) -> Result<Chip> {
        let (core_id, core_status) = tap::select_core(&mut self.link, chip_id)?;
        if let Some(chip) = &self.chip {
            return match self.outcome.chip_id == Some(chip_id) {
                true => Ok(chip.clone()),
                false => Err(Fault::link(format!("the chip ID has changed to {chip_id:#010x}"))),
            };
        }
        (self.outcome.chip_id, self.outcome.core_id) = (Some(chip_id), Some(core_id));
        self.link.report(Event::Identified { chip_id, core_id, core_status });
        let chip = resolve(self.job, chip_id)?;
        self.outcome.parts = chip.parts.iter().map(|&part| part.into()).collect();
        chip.warnings.iter().for_each(|warning| self.link.warn(warning));

        // The map may only now be known, or differ from the one that was expected.
        let found = Preview::on_chip(self.job, &chip)?;
        let has_listed = self.announced.iter().any(|event| matches!(event, Event::Ignored { .. }));
        for event in &found.events {
            // Skipped words are listed once, even if this map divides them differently.
            let repeats = has_listed && matches!(event, Event::Ignored { .. });
            if !repeats && !self.announced.contains(event) {
                self.link.report(event.clone());
            }
        }
        if self.job.device.is_some() {
            found.check_within(&preview(self.job)?)?;
        }
        self.link.report(Event::Halting);
        Ok(self.chip.insert(chip).clone())
    }

    /// Halts the core, from reset unless the job attaches, and tests the link.
    pub(super) fn enter_debug(&mut self, chip: &Chip) -> Result<Entry> {
        let reset = self.job.start == Start::Reset;
        let (halt, patience) =
            (if reset { halt::halt_from_reset } else { halt::halt }, self.patience());
        if !halt(&mut self.link, patience)? {
            return Ok(Entry::NotHalted);
        }
        let access = access::test_access(&mut self.link)?;
        if access == Access::Secured || !reset || self.link.info.reset_line {
            return Ok(Entry::Halted(access));
        }
        // Only a reset is sure to undo the application's clock, watchdog and protection.
        if !halt::software_reset(&mut self.link, chip.family.sim_control)? {
            return Ok(Entry::NotHalted);
        }
        Ok(Entry::Halted(access::test_access(&mut self.link)?))
    }

    /// How long the core may take to halt.
    fn patience(&self) -> Duration {
        let may_be_secured = self.job.recover || self.link.flash != FlashState::Untouched;
        match (self.job.wait_for_power, may_be_secured) {
            (false, _) => halt::USUAL_PATIENCE,
            (true, true) => LONGEST_HELD_RESET,
            (true, false) => Duration::MAX,
        }
    }

    /// Stops whatever the loader is doing and lets the flash module finish, so that no reset cuts
    /// a command short.
    pub(super) fn let_flash_finish(&mut self) -> Result<()> {
        self.link.uninterrupted(|link| {
            halt::request(link)?;
            link.pause(LONGEST_FLASH_COMMAND)
        })
    }

    /// Starts the application, or leaves the core halted at its reset vector.
    pub(super) fn leave(&mut self, secured: bool) -> Result<()> {
        if self.job.leave_in_debug {
            if self.job.start == Start::Reset && !secured {
                self.connect()?;
            }
            self.link.report(Event::LeftInDebug);
            return Ok(());
        }
        self.link.report(Event::Resetting);
        if !self.start_application(secured)? {
            self.link
                .note("The chip cannot be reset through this probe; cycle its power to start it.");
        }
        Ok(())
    }

    /// Leaves the chip in a safe state after a failure, as far as it still answers.
    pub(super) fn abandon(&mut self, code: ExitCode) -> Result<()> {
        if self.link.flash == FlashState::PartlyWritten {
            // Half a program must not run: it may drive a motor or a power stage.
            self.let_flash_finish()?;
        } else if !self.job.leave_in_debug && self.start_application(code == ExitCode::Secured)? {
            return Ok(());
        }
        self.link.run(Script::new().push(Op::Reset(false))).map(drop)
    }

    /// Returns whether there was a way to.
    fn start_application(&mut self, secured: bool) -> Result<bool> {
        let control = self.chip.as_ref().map(|chip| chip.family.sim_control);
        match control {
            _ if self.link.info.reset_line => halt::reset_to_run(&mut self.link)?,
            Some(control) if !secured && halt::software_reset(&mut self.link, control)? => {
                halt::resume(&mut self.link)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

/// Whether `job` looks at no page but those that its image has words in.
fn stays_in_its_pages(job: &Job) -> bool {
    match job.action {
        Action::Program => job.erase == EraseMode::Page && !job.recover,
        Action::Verify => job.erase == EraseMode::Page || job.verify_programmed_only,
        _ => true,
    }
}

/// The chip as the job needs to know it: many jobs need no more than its family.
fn resolve(job: &Job, chip_id: u32) -> std::result::Result<Chip, Failure> {
    let by_image = job.uses_image() || job.read.contains(&Selection::ImagePages);
    let chip = match &job.device {
        None if !by_image => Chip::from_id(chip_id)?,
        None if stays_in_its_pages(job) => device::resolve_pages(chip_id, &job.image)?,
        device => device::resolve(device.as_ref(), chip_id, &job.image)?,
    };
    let all_units = by_image && job.erase == EraseMode::All;
    if all_units || job.action == Action::EraseAll || job.read.contains(&Selection::AllFlash) {
        chip.require_whole_map()?;
    }
    if job.lock && chip.device.config_field.is_none() {
        chip.require_whole_map()?;
    }
    Ok(chip)
}
