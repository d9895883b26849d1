//! The Parallel Command Converter, and the Wiggler cables that are wired like it.

pub(crate) mod converter;
#[cfg(windows)]
#[path = "inpout.rs"]
mod system;
#[cfg(target_os = "linux")]
#[path = "ppdev.rs"]
mod system;
#[cfg(not(any(windows, target_os = "linux")))]
#[path = "absent.rs"]
mod system;

use std::path::PathBuf;

pub(crate) use system::list;

use crate::host_clock::SharedClock;
use crate::layer::Layer;
use crate::{Probe, ProbeError, Spec};

pub(crate) const KIND: &str = "parport";

/// Below this lie the registers of the mainboard, which a typing error must never reach.
const LOWEST_ADDRESS: u16 = 0x200;
/// The last base at which the three registers fit.
const HIGHEST_ADDRESS: u16 = 0xFFFC;
const MAX_PORTS: u8 = 16;

/// The ways to name a parallel port.
#[derive(Clone, Debug, PartialEq, Eq)]
enum PortName {
    /// Counted from 0, which is LPT1.
    Index(u8),
    /// The I/O address of its data register.
    Address(u16),
    /// Its device file.
    File(PathBuf),
}

impl PortName {
    fn parse(text: &str) -> Option<Self> {
        if text.starts_with('/') {
            return Some(Self::File(text.into()));
        }
        let text = text.to_ascii_lowercase();
        if let Some(digits) = text.strip_prefix("0x") {
            let address = u16::from_str_radix(digits, 16).ok()?;
            let is_a_port =
                (LOWEST_ADDRESS..=HIGHEST_ADDRESS).contains(&address) && address % 4 == 0;
            return is_a_port.then_some(Self::Address(address));
        }
        let number: u8 = text.strip_prefix("lpt").unwrap_or(&text).parse().ok()?;
        // There is no LPT0, so 0 can only mean Linux's name for the first port.
        (number <= MAX_PORTS).then_some(Self::Index(number.saturating_sub(1)))
    }
}

pub(crate) fn open(spec: &Spec, clock: SharedClock) -> Result<Box<dyn Probe>, ProbeError> {
    spec.allow_only(if cfg!(windows) { &["invert-trst", "path"] } else { &["invert-trst"] })?;
    let invert_trst = spec.flag("invert-trst")?;
    let name = PortName::parse(spec.target().unwrap_or("1")).ok_or_else(|| {
        spec.invalid("that is not a parallel port").help(
            "write parport:1 for LPT1, an address such as parport:0x378, or parport:/dev/parport0.",
        )
    })?;
    let (port, lock) = system::open(spec, &name)?;
    Ok(lock.around(converter::start(port, invert_trst, clock)))
}

#[cfg(test)]
mod tests {
    use super::PortName;

    #[test]
    fn ports_are_named_by_number_address_or_file() {
        for first in ["1", "LPT1", "0"] {
            assert_eq!(PortName::parse(first), Some(PortName::Index(0)));
        }
        assert_eq!(PortName::parse("3"), Some(PortName::Index(2)));
        assert_eq!(PortName::parse("0X3BC"), Some(PortName::Address(0x3BC)));
        assert_eq!(PortName::parse("0xd000"), Some(PortName::Address(0xD000)));
        assert_eq!(PortName::parse("/dev/Port"), Some(PortName::File("/dev/Port".into())));
    }

    #[test]
    fn a_mistyped_address_reaches_no_other_hardware() {
        for bad in ["0x70", "0x1F0", "0x379", "0x10378", "378", "0x", "-1", "lpt", "com1"] {
            assert_eq!(PortName::parse(bad), None, "{bad}");
        }
    }
}
