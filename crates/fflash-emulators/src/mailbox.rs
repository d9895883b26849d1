//! The reply pipe of a probe that answers requests.

use std::collections::VecDeque;
use std::time::Duration;

use fflash_probe::emulation::{Port, UsbFault};

use crate::Bench;

/// The packet size of a full-speed probe.
pub(crate) const PACKET: usize = 64;
pub(crate) const PORT: Port = Port { interface: 0, bulk_out: 0x01, bulk_in: 0x82 };

/// Holds the packets of replies until the host collects them.
#[derive(Debug)]
pub(crate) struct Mailbox {
    pub(crate) packet_size: usize,
    packets: VecDeque<Vec<u8>>,
}

impl Mailbox {
    pub(crate) fn new(packet_size: usize) -> Self {
        Self { packet_size, packets: VecDeque::new() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.packets.is_empty()
    }

    /// Succeeds if the probe can take a request, which it cannot while its last reply is waiting.
    pub(crate) fn admit(&self, bench: &Bench, timeout: Duration) -> Result<(), UsbFault> {
        bench.on_usb()?;
        if self.packets.is_empty() { Ok(()) } else { Err(bench.time_out(timeout)) }
    }

    /// Posts a reply that ends in a short packet, if need be an empty one.
    pub(crate) fn post(&mut self, reply: &[u8]) {
        self.post_unterminated(reply);
        if reply.len().is_multiple_of(self.packet_size) {
            self.packets.push_back(Vec::new());
        }
    }

    /// Posts a reply as it is. If it fills its last packet, a host that asked for more keeps waiting.
    pub(crate) fn post_unterminated(&mut self, reply: &[u8]) {
        self.packets.extend(reply.chunks(self.packet_size).map(<[u8]>::to_vec));
    }

    pub(crate) fn collect(
        &mut self,
        bench: &Bench,
        packets: usize,
        timeout: Duration,
    ) -> Result<Vec<u8>, UsbFault> {
        bench.on_usb()?;
        if bench.takes_missed_reply() {
            return Err(bench.time_out(timeout));
        }
        let mut transfer = Vec::new();
        for _ in 0..packets {
            let packet = self.packets.pop_front().ok_or_else(|| bench.time_out(timeout))?;
            transfer.extend(&packet);
            if packet.len() < self.packet_size {
                break;
            }
        }
        bench.usb_round_trip().map(|()| transfer)
    }
}
