//! ORX and OTX while the core runs.

use crate::clock::Bounds;
use crate::error::Result;
use crate::port::script::{EonceRegister, Script};
use crate::port::{Port, Scans};
use crate::{ExitCode, Failure, Hertz};

/// The longest that any routine leaves a value in ORX or OTX unattended, in core cycles. It is 126
/// by the cycle counts of the DSP56800E/EX Core Reference Manual, appendix A; the rest allows for
/// a wait state on each access to RAM that P and X share. With TCK at a quarter of the core clock,
/// the most that EOnCE allows, a long takes 192.
const SERVICE_CYCLES: u64 = 160;

/// Pads scans so that the running routine keeps up with them.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    /// [`SERVICE_CYCLES`] in clocks of TCK.
    pub(super) service_tck: u32,
}

impl Channel {
    pub(super) fn new(tck: Hertz, core_clock: Bounds) -> Self {
        let clocks = (SERVICE_CYCLES * u64::from(tck.0)).div_ceil(core_clock.low().0.max(1).into());
        Self { service_tck: clocks as u32 }
    }

    /// Writes a long to ORX, late enough for the routine to have taken the one before.
    pub(super) fn send(self, script: &mut Script, long: u32) {
        script.pad(self.service_tck.saturating_sub(EonceRegister::ORX.access_tck()));
        script.write(EonceRegister::ORX, long);
    }

    /// Captures OTX, late enough for the routine to have answered what went before.
    pub(super) fn receive(self, script: &mut Script) {
        script
            .pad(self.service_tck.saturating_sub(EonceRegister::COMMAND_TCK))
            .read(EonceRegister::OTX);
    }
}

pub(super) fn scans<'p, 'a>(port: &'p mut Port<'a>) -> Result<&'p mut dyn Scans<'a>> {
    let failure = || {
        Failure::new(
            ExitCode::Probe,
            "The streamed method needs raw JTAG scans, which this probe cannot do.",
        )
    };
    Ok(port.scans().ok_or_else(failure)?)
}
