//! CMSIS-DAP and J-Link probes, driven by probe-rs.

#[cfg(feature = "probe-rs")]
pub(crate) mod adapter;
#[cfg(feature = "probe-rs")]
mod open;
#[cfg(feature = "probe-rs")]
mod packets;

#[cfg(feature = "probe-rs")]
pub(crate) use open::open;

use crate::Attached;
use crate::usb::{UsbDevice, vendor};

/// In SEGGER's newer product numbers, the bits that announce a J-Link interface
/// (probe-rs 0.32, `src/probe/jlink/mod.rs`).
const JLINK_INTERFACES: u16 = 0x0030;
const NEWER_NUMBERING: u16 = 0x1000;
/// The one older product number that is a serial port only.
const SERIAL_ONLY: u16 = 0x0106;

const NOT_BUILT: &str = "this build of fflash leaves out CMSIS-DAP and J-Link";
const REBUILD: &str = "build it with the cargo feature `probe-rs`, which is on by default.";

/// The probes that probe-rs drives for us.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// CMSIS-DAP, over HID or bulk endpoints.
    CmsisDap,
    /// SEGGER J-Link.
    JLink,
}

impl Family {
    pub(crate) const fn kind(self) -> &'static str {
        match self {
            Self::CmsisDap => "cmsis-dap",
            Self::JLink => "jlink",
        }
    }

    fn model(self) -> &'static str {
        match self {
            Self::CmsisDap => "CMSIS-DAP probe",
            Self::JLink => "J-Link",
        }
    }

    fn includes(self, device: &UsbDevice) -> bool {
        match (self, device.product_id) {
            (Self::CmsisDap, _) => device.names_cmsis_dap(),
            _ if device.vendor_id != vendor::SEGGER => false,
            (Self::JLink, id @ 0x0101..=0x0108) => id != SERIAL_ONLY,
            (Self::JLink, id) => id & NEWER_NUMBERING != 0 && id & JLINK_INTERFACES != 0,
        }
    }

    fn model_of(self, device: &UsbDevice) -> &str {
        device.product.as_deref().unwrap_or(self.model())
    }
}

pub(crate) fn recognise(device: &UsbDevice) -> Option<Attached> {
    let family = [Family::JLink, Family::CmsisDap].into_iter().find(|f| f.includes(device))?;
    Some(match cfg!(feature = "probe-rs") {
        true => Attached::probe(family.model_of(device), family.kind()),
        false => Attached::unsupported(family.model_of(device), NOT_BUILT, REBUILD),
    })
}

#[cfg(not(feature = "probe-rs"))]
pub(crate) fn open(
    spec: &crate::Spec,
    _: Family,
    _: crate::host_clock::SharedClock,
) -> Result<Box<dyn crate::Probe>, crate::ProbeError> {
    Err(spec.not_found(NOT_BUILT).help(REBUILD))
}
