//! The security word: locking a chip, and writing an image that locks it.

use super::Event;
use super::session::{Entry, Session};
use crate::device::Chip;
use crate::image::ERASED;
use crate::target::access::Access;
use crate::target::fault::{Fault, Result};
use crate::target::{Target, schedule};
use crate::{Address, ExitCode, Failure, FailureKind, Image, Range};

/// The value of the security word that secures every part.
pub(super) const LOCK_WORD: u16 = 0xE70A;

/// Whether `word` in the security word secures any part: some look only at its two low bits.
pub(super) fn may_secure(word: u16) -> bool {
    word & 0b11 == LOCK_WORD & 0b11
}

pub(super) fn secured() -> Failure {
    Failure::new(ExitCode::Secured, "The device is in secure mode, and cannot proceed.")
        .help(
            "-recover erases all of its flash and unsecures it. If it should not be secured, check \
         first that the chip has a clock: without one it can look the same.",
        )
        .kind(FailureKind::Secured)
}

/// Where the security word is.
pub(super) fn field(chip: &Chip) -> std::result::Result<Address, Failure> {
    chip.device.config_field.ok_or_else(|| {
        Failure::new(
            ExitCode::Config,
            "The device cannot be locked: its security word is not in the flash map.",
        )
        .help("use --device, or a .cfg file with set_hfm_config_base and all of program flash.")
    })
}

/// Programs the security word, which must be erased.
///
/// From here on a reset secures the chip, so nothing that fails may start the job over.
pub(super) fn write(target: &mut Target, word: u16) -> Result<()> {
    let address = field(target.chip)?;
    let range = Range::at(address, 1);
    let wrong =
        |message: String, help| Fault::Final(Failure::new(ExitCode::Verify, message).help(help));
    match target.read(range)?[0] {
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
    let unit = target.chip.device.unit_at(address).unwrap_or_default();
    let steps = schedule::program(target.chip, unit, &image, range);
    target.start_loader()?;
    target.set_flash_clock()?;

    target.link.cancellable = false;
    let found = target.write(&steps, &image, &[]).and_then(|()| target.read(range));
    match found.map_err(Fault::into_failure)?[0] {
        found if found == word => Ok(()),
        found => Err(wrong(
            format!(
                "The security word at {address} reads {found:#06x} after {word:#06x} was programmed."
            ),
            "run again with -recover; if it stays so, the chip is faulty.",
        )),
    }
}

impl Session<'_> {
    /// Resets the chip and checks that it has become secured.
    pub(super) fn confirm_lock(&mut self) -> Result<()> {
        let (_, entry) = self.connect()?;
        if entry != Entry::Halted(Access::Open) {
            self.link.report(Event::Locked);
            return Ok(());
        }
        let message = "The security word is written, but the chip is not secured after reset.";
        let help =
            "check the part's marking against the device: its security word may be elsewhere.";
        Err(Failure::new(ExitCode::Verify, message).help(help).into())
    }
}
