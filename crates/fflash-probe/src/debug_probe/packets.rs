//! Where a run of clocks must be cut to fit a probe's packets.
//!
//! probe-rs would cut at much the same places, but gets two things wrong with large CMSIS-DAP
//! packets: it would put more than 255 sequences in one, and panic; and it would send or await one
//! that ends with a full USB packet, which the receiver does not take for the end. Cutting here
//! also lets every round trip be counted.

use crate::Clock;

/// What probe-rs sends to most J-Links at once (probe-rs 0.32, `src/probe/jlink/mod.rs`).
const JLINK_CLOCKS: usize = 504;
/// To this product it would send 65,535 clocks. Old models with the same number have buffers of
/// 2 KiB, so the limit is OpenOCD's (`src/jtag/drivers/jlink.c`).
const LARGE_JLINK: u16 = 0x0101;
const LARGE_JLINK_CLOCKS: usize = 16_384;

/// A DAP_JTAG_Sequence command starts with its number and a count, and its reply likewise with two
/// bytes.
const HEADER_BYTES: usize = 2;
/// probe-rs sends a packet as soon as this little of it is free.
const SLACK_BYTES: usize = 2;
const MAX_SEQUENCES: usize = 255;
const MAX_SEQUENCE_CLOCKS: usize = 64;
const USUAL_PACKET_BYTES: usize = 64;
/// The packets of every bulk endpoint are a multiple of this.
const USB_PACKET_BYTES: usize = 64;

/// The limit on one exchange with a probe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PacketLimit {
    JLink { clocks: usize },
    CmsisDap { bytes: usize },
}

impl PacketLimit {
    pub(super) fn jlink(product_id: u16) -> Self {
        let clocks = if product_id == LARGE_JLINK { LARGE_JLINK_CLOCKS } else { JLINK_CLOCKS };
        Self::JLink { clocks }
    }

    /// probe-rs tells the packet size only in its `Debug` text. A wrong size costs speed and the
    /// accuracy of the count, nothing else.
    pub(super) fn cmsis_dap(debug_text: &str) -> Self {
        let size = debug_text
            .split_once("packet_size: ")
            .and_then(|(_, rest)| rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok());
        Self::CmsisDap { bytes: size.unwrap_or(USUAL_PACKET_BYTES) }
    }

    /// How many of `clocks` go in the next packet, if all of them capture; at least one.
    pub(super) fn fit(self, clocks: &[Clock]) -> usize {
        let size = match self {
            Self::JLink { clocks: limit } => return fit_jlink(clocks.len().min(limit)),
            Self::CmsisDap { bytes } => bytes,
        };
        let (mut reply, mut sequences, mut length, mut fitting) = (HEADER_BYTES, 0, 0, 1);
        for (index, clock) in clocks.iter().enumerate() {
            if index == 0 || clock.tms != clocks[index - 1].tms || length == MAX_SEQUENCE_CLOCKS {
                (sequences, length) = (sequences + 1, 0);
            }
            if sequences > MAX_SEQUENCES {
                break;
            }
            reply += usize::from(length % 8 == 0);
            length += 1;
            // The command has a byte more than the reply for each sequence.
            let command = reply + sequences;
            if command % USB_PACKET_BYTES != 0 && reply % USB_PACKET_BYTES != 0 {
                fitting = index + 1;
            }
            if command + SLACK_BYTES >= size {
                break;
            }
        }
        fitting
    }
}

/// Shortens a shift whose reply, with or without its status byte, would end with a full USB packet.
/// Models differ in whether an empty packet then follows.
fn fit_jlink(clocks: usize) -> usize {
    let bytes = clocks.div_ceil(8);
    match (bytes + 1) % USB_PACKET_BYTES {
        excess @ (0 | 1) if clocks > JLINK_CLOCKS => (bytes - excess - 1) * 8,
        _ => clocks,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clocks(tms: impl Fn(usize) -> bool) -> Vec<Clock> {
        (0..5000).map(|index| Clock { tms: tms(index), tdi: true, capture: true }).collect()
    }

    #[test]
    fn packets_end_at_their_size_or_at_255_sequences() {
        let (steady, toggling) = (clocks(|_| false), clocks(|index| index % 2 == 0));
        assert_eq!(PacketLimit::CmsisDap { bytes: 64 }.fit(&toggling), 30);
        assert_eq!(PacketLimit::CmsisDap { bytes: 64 }.fit(&steady), 6 * 64 + 4 * 8 + 1);
        let long_sequences = clocks(|index| index / 17 % 2 == 0);
        assert_eq!(PacketLimit::CmsisDap { bytes: 2048 }.fit(&long_sequences), 255 * 17);
        assert_eq!(PacketLimit::CmsisDap { bytes: 0 }.fit(&steady), 1);
        assert_eq!(PacketLimit::jlink(0x1015).fit(&steady), 504);
        assert_eq!(PacketLimit::jlink(0x0101).fit(&steady), 5000);
        assert_eq!(PacketLimit::jlink(0x0101).fit(&[steady[0]; 20_000]), 16_384 - 16);
    }

    #[test]
    fn neither_a_command_nor_its_reply_ends_with_a_full_usb_packet() {
        let (large, steady) = (PacketLimit::CmsisDap { bytes: 512 }, clocks(|_| false));
        // Seven sequences with 55 bytes make a command of 64, and 62 bytes a reply of 64.
        for bytes in [55, 62] {
            assert_eq!(large.fit(&steady[..bytes * 8]), (bytes - 1) * 8);
        }
        assert_eq!(large.fit(&steady[..63 * 8]), 63 * 8);
    }

    #[test]
    fn the_packet_size_defaults_to_the_smallest_in_use() {
        let text = "CmsisDap { protocol: None, packet_size: 512, packet_count: 4 }";
        assert_eq!(PacketLimit::cmsis_dap(text), PacketLimit::CmsisDap { bytes: 512 });
        assert_eq!(PacketLimit::cmsis_dap("CmsisDap"), PacketLimit::CmsisDap { bytes: 64 });
    }
}
