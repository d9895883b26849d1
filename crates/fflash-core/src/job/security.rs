//! The security word: locking a chip, and writing an image that locks it.

use super::session::Session;
use crate::error::{Error, Result};
use crate::flasher::Flasher;
use crate::image::ERASED;
use crate::port::CoreState;
use crate::reporter::Event;
use crate::{ExitCode, Failure, FailureKind, Image, Range};

pub(super) fn secured() -> Failure {
    Failure::new(ExitCode::Secured, "The device is in secure mode, and cannot proceed.")
        .help(
            "-recover erases all of its flash and unsecures it. If it should not be secured, check \
         first that the chip has a clock: without one it can look the same.",
        )
        .kind(FailureKind::Secured)
}

/// Programs the security word, which must be erased.
///
/// From here on a reset secures the chip, so nothing that fails may start the job over.
pub(super) fn write(flasher: &mut Flasher, word: u16) -> Result<()> {
    let address = flasher.chip.security_word()?;
    let range = Range::at(address, 1);
    let wrong =
        |message: String, help| Error::Fatal(Failure::new(ExitCode::Verify, message).help(help));
    match flasher.read(range)?[0] {
        found if found == word => return Ok(()),
        ERASED => {}
        found => {
            let message =
                format!("The device cannot be locked: {address} holds {found:#06x}, not 0xFFFF.");
            return Err(wrong(message, "program the firmware again together with -lock."));
        }
    }
    let mut image = Image::new();
    image.write(address, &[word]);
    let unit = flasher.chip.device.unit_at(address).unwrap_or_default();
    let steps = flasher.controller.schedule_words(unit, &image, range);
    flasher.start_loader()?;
    flasher.set_clocks()?;

    flasher.reporter.ignore_cancel();
    let found = flasher.write(&steps, &image, &[]).and_then(|()| flasher.read(range));
    match found.map_err(Error::into_failure)?[0] {
        found if found == word => Ok(()),
        found => Err(wrong(
            format!(
                "The security word at {address} reads {found:#06x} after {word:#06x} was programmed."
            ),
            "run again with -recover; if it stays so, the chip is faulty.",
        )),
    }
}

impl Session<'_, '_> {
    /// Resets the chip and checks that it has become secured.
    pub(super) fn confirm_lock(&mut self) -> Result<()> {
        let (_, state) = self.connect()?;
        if state != CoreState::Open {
            self.reporter.report(Event::Locked);
            return Ok(());
        }
        let message = "The security word is written, but the chip is not secured after reset.";
        let help =
            "check the part's marking against the device: its security word may be elsewhere.";
        Err(Failure::new(ExitCode::Verify, message).help(help).into())
    }
}
