//! A bus that holds one emulated device.

use super::device::{UsbDevice, select};
use super::{Bus, Found, Pipes, Port, Transport};
use crate::host_clock::SharedClock;
use crate::{ProbeError, ProbeErrorKind, Spec};

/// An emulated USB device.
pub struct EmulatedUsb {
    /// `idVendor`.
    pub vendor_id: u16,
    /// `idProduct`.
    pub product_id: u16,
    /// `bcdDevice`.
    pub release: u16,
    /// The product string.
    pub product: &'static str,
    /// The serial number string.
    pub serial: &'static str,
    /// The port that is wired to the target.
    pub port: Port,
    /// What is behind that port.
    pub transport: Box<dyn Transport>,
    /// The clock that counts its time.
    pub clock: SharedClock,
}

impl Bus for EmulatedUsb {
    fn find(
        self,
        spec: &Spec,
        noun: &str,
        accepts: impl Fn(&UsbDevice) -> bool,
    ) -> Result<Found, ProbeError> {
        let device = UsbDevice {
            vendor_id: self.vendor_id,
            product_id: self.product_id,
            version: self.release,
            product: Some(self.product.to_owned()),
            serial: Some(self.serial.to_owned()),
            ..UsbDevice::default()
        };
        let candidates = if accepts(&device) { std::slice::from_ref(&device) } else { &[] };
        select(spec, noun, candidates)?;
        let claim = move |port: Port, name: String| {
            if port != self.port {
                let message = format!("{name} has no target on interface {}.", port.interface);
                return Err(ProbeError::new(ProbeErrorKind::NotFound, message));
            }
            Ok(Pipes::new(self.transport, name))
        };
        Ok(Found { device, clock: self.clock, claim: Box::new(claim) })
    }
}
