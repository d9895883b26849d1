//! Never resetting a chip whose configuration field would secure it.

use std::time::Duration;

use super::session::Session;
use super::{Preview, Start};
use crate::device::FTFX_FIELD;
use crate::error::{Error, Result};
use crate::flash::{Effect, Security};
use crate::flasher::RamUse;
use crate::image::ERASED;
use crate::port::{CoreState, USUAL_PATIENCE, is_halted, not_halted};
use crate::ranges::covered;
use crate::safeguard::Sabotage;
use crate::{ExitCode, Failure, Hertz};

/// TCK for each try at the repair. A bad link is the likeliest reason why it is needed.
const REPAIR_KHZ: [u32; 12] = [250, 250, 250, 100, 100, 100, 50, 50, 50, 50, 50, 50];
/// Lets a loader that is still running finish the field, and a loose contact close again.
const PAUSE: Duration = Duration::from_millis(200);

/// Corrects the advice for a job that ends with the field at risk.
pub(super) fn with_field_at_risk(mut failure: Failure) -> Failure {
    failure.message +=
        " The configuration field may be erased, and then the next reset secures the chip.";
    failure.help(
        "keep the board powered, fix the cause and run the same command again, which writes the \
         field before any reset. If that gives exit 8, add -recover.",
    )
}

impl Session<'_, '_> {
    pub(super) fn field_is_at_risk(&self) -> bool {
        self.context.as_ref().is_some_and(|context| context.state.field_at_risk.is_some())
    }

    /// Writes the field again if a step has failed while it may have been erased.
    pub(super) fn make_field_safe(&mut self) -> Result<()> {
        if Sabotage::NoFieldRepair.is_active() {
            self.context.iter_mut().for_each(|context| context.state.field_at_risk = None);
        }
        let mut result = Ok(());
        for khz in REPAIR_KHZ {
            if !self.field_is_at_risk() {
                return Ok(());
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
        match self.field_is_at_risk() {
            true => result.map_err(|error| error.into_failure().into()),
            false => Ok(()),
        }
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
                context.state.field_at_risk = None;
                (self.recovered, self.erased_to_unsecure) = (false, false);
                Ok(())
            }
        }
    }

    /// Looks at the field of a chip that an earlier job has left halted, before the first reset.
    pub(super) fn check_field_before_reset(&mut self) -> Result<()> {
        // If the look fails, the field may still be wrong.
        self.look_at_field().map(|()| self.may_reset = true)
    }

    fn look_at_field(&mut self) -> Result<()> {
        let has_field = self
            .job
            .device
            .as_ref()
            .is_some_and(|device| device.erased_is_secured() && device.config_field.is_some());
        if !has_field || self.job.start != Start::Reset || Sabotage::NoFieldRepair.is_active() {
            return Ok(());
        }
        // A chip that does not answer now may do so in reset, which the job tries next.
        let core = self.find_chip(false, false).and_then(|_| self.port.core_id());
        match core {
            Ok((_, status)) if is_halted(status) => self.may_reset = false,
            Err(error) if !self.may_reset => return Err(error),
            _ => return Ok(()),
        }
        let chip_id = self.find_chip(false, false)?;
        let chip = self.identify(chip_id)?;
        self.use_core_tck(&chip)?;
        if self.port.halt(false, USUAL_PATIENCE)? != CoreState::Open {
            return Ok(());
        }
        let (effect, word) = match self.flasher(RamUse::Nothing)?.read_security_word() {
            // Nothing can be read or written before a reset.
            Err(error) if error.is_flash_hang() => return Ok(()),
            found => found?,
        };
        let Preview { plan, mut image, .. } = Preview::on_chip(self.job, &chip)?;
        let address = chip.security_word()?;
        if effect == Effect::Open {
            Ok(())
        } else if covered(FTFX_FIELD, &plan.erased()) {
            self.flasher(RamUse::Nothing)?.check_part()?;
            let open = image.get(address).and_then(|word| Security::of(chip.family).opened(word));
            image.write(address, open.as_slice());
            let page = image.within(chip.field_page());
            self.context
                .iter_mut()
                .for_each(|context| context.state.field_at_risk = Some(page.clone()));
            self.make_field_safe()
        } else if effect == Effect::Secures && word != ERASED {
            // Somebody has meant to lock it.
            Ok(())
        } else {
            let message = format!(
                "The security word at {address} holds {word:#06x}, so a reset could secure the chip. It was not reset."
            );
            let help = "keep the board powered, and program it or give -erase=all; both write the word first.";
            Err(Error::Suspect(Failure::new(ExitCode::Target, message).help(help)))
        }
    }
}
