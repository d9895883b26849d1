//! JTAG on the GPIO lines of a Linux computer, such as the header of a Raspberry Pi.

pub(crate) mod header;
#[cfg(target_os = "linux")]
#[path = "chardev.rs"]
mod system;
#[cfg(not(target_os = "linux"))]
#[path = "absent.rs"]
mod system;
mod wiring;

pub(crate) use system::list;
use wiring::Wiring;

use crate::host_clock::SharedClock;
use crate::{Probe, ProbeError, Spec};

pub(crate) const KIND: &str = "gpio";

/// The kernel gives each line to one program at a time, so no lock of ours is needed.
pub(crate) fn open(spec: &Spec, clock: SharedClock) -> Result<Box<dyn Probe>, ProbeError> {
    Ok(header::start(system::open(spec, Wiring::of(spec)?)?, clock))
}
