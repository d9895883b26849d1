//! Prepares an interface for a driver that will open the device by itself.

use nusb::descriptors::TransferType;
use nusb::transfer::Direction;
use nusb::{Device, DeviceInfo, MaybeFuture};

use super::access::open_failure;
use super::system::SystemTransport;
use super::{Pipes, Port};
use crate::ProbeError;

/// As much as a probe sends in one transfer.
const MAX_REPLY_BYTES: usize = 4096;

/// Claims `interface`, throws away the replies that a killed program left in it, and releases it.
/// An error tells exactly why programs cannot use it.
pub(crate) fn clear(info: &DeviceInfo, interface: u8, name: &str) -> Result<(), ProbeError> {
    let failure = |error| open_failure(name, info.vendor_id(), &error);
    let device = info.open().wait().map_err(failure)?;
    let Some(port) = bulk_port(&device, interface) else { return Ok(()) };
    let transport = SystemTransport::claim(&device, port, None).map_err(failure)?;
    Pipes::new(Box::new(transport), name.to_owned()).discard_stale_replies(MAX_REPLY_BYTES)
}

/// The first bulk endpoint in each direction.
fn bulk_port(device: &Device, interface: u8) -> Option<Port> {
    let mut settings = device.active_configuration().ok()?.interface_alt_settings();
    let setting = settings.find(|setting| setting.interface_number() == interface)?;
    let first = |direction| {
        let mut bulk = setting.endpoints().filter(|end| end.transfer_type() == TransferType::Bulk);
        Some(bulk.find(|end| end.direction() == direction)?.address())
    };
    Some(Port { interface, bulk_out: first(Direction::Out)?, bulk_in: first(Direction::In)? })
}
