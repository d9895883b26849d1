//! Systems that have no GPIO character device.

use super::header::GpioLines;
use super::wiring::Wiring;
use crate::{Attached, ProbeError, Spec};

pub(crate) fn list() -> Vec<Attached> {
    Vec::new()
}

pub(super) fn open(spec: &Spec, _: Wiring) -> Result<Box<dyn GpioLines>, ProbeError> {
    Err(spec
        .not_found("GPIO lines can be used only on Linux")
        .help("use a USB probe, or run `fflash serve` on the computer that has the lines."))
}
