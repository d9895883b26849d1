//! Finding the probes that are attached, and choosing among them.

pub(crate) mod automatic;
#[cfg(test)]
mod tests;

use crate::drivers::{OTHER_LISTS, USB_RECOGNISERS};
use crate::usb::{self, UsbDevice};
use crate::{Attached, ProbeError};

/// Lists the attached probes, usable or not. No probe is disturbed, and none is locked.
pub fn list() -> Result<Vec<Attached>, ProbeError> {
    let mut attached = list_usb()?;
    attached.extend(OTHER_LISTS.iter().flat_map(|list| list()));
    Ok(attached)
}

fn list_usb() -> Result<Vec<Attached>, ProbeError> {
    let devices: Vec<_> = usb::enumerate()?.into_iter().map(|(device, _)| device).collect();
    Ok(recognise(&devices))
}

/// The probes among `devices`, each with the spec that tells it from the others.
fn recognise(devices: &[UsbDevice]) -> Vec<Attached> {
    let describe = |device: &UsbDevice| {
        let mut found = USB_RECOGNISERS.iter().find_map(|recognise| recognise(device))?;
        found.serial.clone_from(&device.serial);
        if let Some(spec) = &mut found.spec {
            *spec = format!("{spec},{}", device.selector(devices));
            if let Some(obstacle) = device.obstacle() {
                found.problem = Some(obstacle.problem().to_owned());
                found.advice = Some(obstacle.advice(device.vendor_id).to_owned());
            }
        }
        Some(found)
    };
    devices.iter().filter_map(describe).collect()
}
