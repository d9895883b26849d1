//! The operating system's USB stack.

use std::time::Duration;

use nusb::transfer::{
    Buffer, Bulk, ControlIn, ControlOut, ControlType, In, Out, Recipient, TransferError,
};
use nusb::{Device, DeviceInfo, Endpoint, Interface, MaybeFuture};

use super::access::open_failure;
use super::device::{UsbDevice, select_usb};
use super::{Bus, Found, Pipes, Port, Request, Transport, UsbFault};
use crate::host_clock::SharedClock;
use crate::lock::ProbeLock;
use crate::{ProbeError, Spec};

const CONTROL_TIMEOUT: Duration = Duration::from_secs(1);

/// The devices that are plugged into this computer, and the clock that their drivers use.
pub(crate) struct SystemBus(pub(crate) SharedClock);

impl Bus for SystemBus {
    fn find(
        self,
        spec: &Spec,
        noun: &str,
        accepts: impl Fn(&UsbDevice) -> bool,
    ) -> Result<Found, ProbeError> {
        let (device, info) = select_usb(spec, noun, accepts)?;
        let identity = device.identity();
        let claim = move |port: Port, name: String| {
            // The channels of an FTDI chip are probes of their own.
            let lock = ProbeLock::acquire(&format!("{identity}/{}", port.interface), &name)?;
            let transport = SystemTransport::open(&info, port, lock)
                .map_err(|error| open_failure(&name, info.vendor_id(), &error))?;
            Ok(Pipes::new(Box::new(transport), name))
        };
        Ok(Found { device, clock: self.0, claim: Box::new(claim) })
    }
}

/// A claimed interface. Dropping it gives the interface back to its kernel driver.
pub(super) struct SystemTransport {
    bulk_out: Endpoint<Bulk, Out>,
    bulk_in: Endpoint<Bulk, In>,
    interface: Interface,
    _lock: Option<ProbeLock>,
}

impl SystemTransport {
    fn open(info: &DeviceInfo, port: Port, lock: ProbeLock) -> Result<Self, nusb::Error> {
        let device = info.open().wait()?;
        // macOS leaves a device unconfigured when no driver of its own wants it.
        if device.active_configuration().is_err() {
            device.set_configuration(1).wait()?;
        }
        Self::claim(&device, port, Some(lock))
    }

    /// Takes `port`, and keeps `lock` until it has been given back.
    pub(super) fn claim(
        device: &Device,
        port: Port,
        lock: Option<ProbeLock>,
    ) -> Result<Self, nusb::Error> {
        let interface = device.detach_and_claim_interface(port.interface).wait()?;
        Ok(Self {
            bulk_out: interface.endpoint(port.bulk_out)?,
            bulk_in: interface.endpoint(port.bulk_in)?,
            interface,
            _lock: lock,
        })
    }
}

impl From<TransferError> for UsbFault {
    fn from(error: TransferError) -> Self {
        match error {
            TransferError::Cancelled => Self::TimedOut,
            TransferError::Stall => Self::Refused,
            TransferError::Disconnected => Self::Unplugged,
            other => Self::Other(other.to_string()),
        }
    }
}

impl Transport for SystemTransport {
    fn packet_size(&self) -> usize {
        self.bulk_in.max_packet_size().max(1)
    }

    fn control_out(&mut self, request: Request) -> Result<(), UsbFault> {
        let setup = ControlOut {
            control_type: ControlType::Vendor,
            recipient: Recipient::Device,
            request: request.code,
            value: request.value,
            index: request.index,
            data: &[],
        };
        Ok(self.interface.control_out(setup, CONTROL_TIMEOUT).wait()?)
    }

    fn control_in(&mut self, request: Request, length: u16) -> Result<Vec<u8>, UsbFault> {
        let setup = ControlIn {
            control_type: ControlType::Vendor,
            recipient: Recipient::Device,
            request: request.code,
            value: request.value,
            index: request.index,
            length,
        };
        Ok(self.interface.control_in(setup, CONTROL_TIMEOUT).wait()?)
    }

    fn write(&mut self, data: &[u8], timeout: Duration) -> Result<(), UsbFault> {
        Ok(self.bulk_out.transfer_blocking(data.to_vec().into(), timeout).status?)
    }

    fn read(&mut self, packets: usize, timeout: Duration) -> Result<Vec<u8>, UsbFault> {
        let buffer = Buffer::new(packets.max(1) * self.packet_size());
        Ok(self.bulk_in.transfer_blocking(buffer, timeout).into_result()?.into_vec())
    }
}
