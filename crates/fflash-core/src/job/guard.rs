//! Never resetting a chip whose configuration field would secure it.

use std::time::Duration;

use super::session::Session;
use super::{Action, Job, Preview, Start, field, inspect, preview};
use crate::device::FTFX_FIELD;
use crate::error::{Error, Result};
use crate::flash::{Effect, Security};
use crate::flasher::{ChipContext, RamUse};
use crate::image::ERASED;
use crate::port::{CoreState, USUAL_PATIENCE, is_56800e, is_halted, not_halted};
use crate::ranges::covered;
use crate::reporter::FlashState;
use crate::safeguard::Sabotage;
use crate::{ExitCode, Failure, FailureKind, Hertz};

/// TCK for each try at the repair. A bad link is the likeliest reason why it is needed.
const REPAIR_KHZ: [u32; 12] = [250, 250, 250, 100, 100, 100, 50, 50, 50, 50, 50, 50];
/// The tries at a field that was right when it was last read.
const LOOKS: usize = 4;
/// Lets a loader that is still running finish the field, and a loose contact close again.
const PAUSE: Duration = Duration::from_millis(200);

const PROGRAM_THE_FIELD: &str = "keep the board powered, and program it with -erase=page and files that have words \
     in the field's sector, such as the file that an interrupted job has saved. That writes the \
     field before any reset, and so does -erase=all.";

/// Corrects the advice for a `job` that ends with the field at risk.
pub(super) fn with_field_at_risk(job: &Job, mut failure: Failure) -> Failure {
    failure.message +=
        " The configuration field may be erased, and then the next reset secures the chip.";
    if preview(job).is_ok_and(|preview| !preview.rewritten.is_empty()) {
        return failure.help(PROGRAM_THE_FIELD);
    }
    failure.help(
        "keep the board powered, fix the cause and run the same command again, which writes the \
         field before any reset. If that gives exit 8, add -recover.",
    )
}

impl Session<'_, '_> {
    pub(super) fn field_is_at_risk(&self) -> bool {
        self.context.as_ref().is_some_and(|context| context.state.field_at_risk.is_some())
    }

    /// Writes the field again if a step has failed while it may have been erased, or if it has not
    /// stayed as it was written.
    pub(super) fn make_field_safe(&mut self) -> Result<()> {
        let may_be_spoilt = self.reporter.flash() == FlashState::PartlyWritten;
        let Some(ChipContext { state, .. }) = &mut self.context else { return Ok(()) };
        if state.field_at_risk.is_none() && may_be_spoilt {
            state.field_at_risk = state.field_written.clone();
        }
        if Sabotage::NoFieldRepair.is_active() {
            state.field_at_risk = None;
        }
        let mut result = Ok(());
        for (tries, khz) in REPAIR_KHZ.into_iter().enumerate() {
            if !self.field_is_at_risk() || tries == LOOKS && self.field_was_right() {
                break;
            }
            let limit = self.job.jtag_clock.unwrap_or(Hertz::khz(khz).min(self.link_tck));
            result = self.reporter.uninterrupted(|| {
                self.port.link_mut().set_speed(limit).and_then(|()| self.repair_field())
            });
            if matches!(&result, Err(Error::Fatal(failure)) if failure.code == ExitCode::Probe)
                || result.as_ref().is_err_and(Error::is_flash_hang)
            {
                break;
            }
        }
        // Nothing speaks against a field that was read back and now cannot be reached.
        if self.field_was_right() {
            self.context.iter_mut().for_each(|context| context.state.field_at_risk = None);
        }
        match self.field_is_at_risk() {
            true => result.map_err(|error| error.into_failure().into()),
            false => Ok(()),
        }
    }

    fn field_was_right(&self) -> bool {
        self.context.as_ref().is_some_and(|context| context.state.field_written.is_some())
    }

    fn repair_field(&mut self) -> Result<()> {
        self.port.pause(PAUSE)?;
        self.port.request_halt()?;
        let state = self.port.halt(false, USUAL_PATIENCE)?;
        let Some(context) = &mut self.context else { return Ok(()) };
        context.forget_pll();
        match (state, context.state.field_at_risk.clone()) {
            (CoreState::Open, Some(page)) => self.flasher(RamUse::Writer)?.repair_field(&page),
            (CoreState::NotHalted, _) => Err(Error::Transient(not_halted())),
            // It has lost its power meanwhile, so there is nothing left to guard.
            _ => {
                (context.state.field_at_risk, context.state.field_written) = (None, None);
                (self.recovered, self.erased_to_unsecure) = (false, false);
                Ok(())
            }
        }
    }

    /// Looks at the field of a chip that an earlier job has left halted, before the first reset.
    pub(super) fn check_field_before_reset(&mut self) -> Result<()> {
        // If the look fails, the field may still be wrong.
        let looked = self
            .retry(|session| session.look_at_field().map(|is_safe| session.may_reset = is_safe));
        match looked.map_err(Error::into_failure) {
            // What only a reset clears must not stand in the way of a recovery.
            Err(failure)
                if self.job.recover
                    && matches!(failure.code, ExitCode::Target | ExitCode::Verify)
                    && ![FailureKind::WrongDevice, FailureKind::Link, FailureKind::Cancelled]
                        .contains(&failure.kind) =>
            {
                self.reporter.warn(format!("{} Going on with the recovery.", failure.message));
                self.context.iter_mut().for_each(|context| context.state.field_at_risk = None);
                self.may_reset = true;
                Ok(())
            }
            looked => Ok(looked?),
        }
    }

    /// Does a job that only reads, on a chip that must not be reset. A backup then does not stand
    /// in the way of the job that follows it, and writes the field.
    pub(super) fn read_without_reset(&mut self) -> Result<()> {
        let job = self.job;
        let read = inspect::read(&mut self.flasher(RamUse::Reader)?, job)?;
        (self.outcome.memory, self.outcome.checksums) = read;
        Ok(())
    }

    /// Returns whether the chip may be reset.
    fn look_at_field(&mut self) -> Result<bool> {
        let device = self.job.device.as_ref();
        let has_field =
            device.is_none_or(|device| device.erased_is_secured() && device.config_field.is_some());
        if !has_field || self.job.start != Start::Reset || Sabotage::NoFieldRepair.is_active() {
            return Ok(true);
        }
        // A chip that does not answer now may do so in reset, which the job tries next.
        let core = self.find_chip(false, false).and_then(|_| self.port.core_id());
        match core {
            Ok((id, status)) if is_halted(status) && !is_56800e(id) => self.may_reset = false,
            Err(error) if !self.may_reset => return Err(error),
            _ => return Ok(true),
        }
        let chip_id = self.find_chip(false, false)?;
        let chip = self.identify(chip_id)?;
        self.use_core_tck(&chip)?;
        if self.port.halt(false, USUAL_PATIENCE)? != CoreState::Open {
            return Ok(true);
        }
        let field = match self.flasher(RamUse::Nothing)?.read_field() {
            // Nothing can be read or written before a reset.
            Err(error) if error.is_flash_hang() => return Ok(true),
            found => found?,
        };
        let Preview { plan, image, .. } = Preview::on_chip(self.job, &chip)?;
        let address = chip.security_word()?;
        let word = field.and_then(|field| field.get(address)).unwrap_or(ERASED);
        let effect = Security::of(chip.family).effect(word);
        if effect == Effect::Open {
            Ok(true)
        } else if covered(FTFX_FIELD, &plan.erased()) {
            self.flasher(RamUse::Nothing)?.check_part()?;
            let mut image = image.without(field::protection(&chip, &image).ranges());
            let open = image.get(address).and_then(|word| Security::of(chip.family).opened(word));
            image.write(address, open.as_slice());
            let page = image.within(chip.field_page());
            self.context
                .iter_mut()
                .for_each(|context| context.state.field_at_risk = Some(page.clone()));
            self.make_field_safe().map(|()| true)
        } else if effect == Effect::Secures && word != ERASED {
            // Somebody has meant to lock it.
            Ok(true)
        } else {
            let message = format!(
                "The security word at {address} holds {word:#06x}, so a reset could secure the chip. It was not reset."
            );
            if self.job.action == Action::Connect && !self.job.writes() && !self.job.read.is_empty()
            {
                self.reporter.warn(format!("{message} To keep it open, {PROGRAM_THE_FIELD}"));
                return Ok(false);
            }
            Err(Error::Suspect(Failure::new(ExitCode::Target, message).help(PROGRAM_THE_FIELD)))
        }
    }
}
