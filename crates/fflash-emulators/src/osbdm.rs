//! An OSBDM with the firmware for DSCs (ehntoo/osbdm, `osbdm-sw/osbdm-JM60/src/jtag_dsc.c`).

use std::time::Duration;

use fflash_probe::Hertz;
use fflash_probe::emulation::{EmulatedUsb, HostClock, Transport, UsbFault};

use crate::Bench;
use crate::mailbox::{Mailbox, PACKET, PORT};

/// The bit-banging loop of release 31.26 on an emulated HCS08. There is no speed setting.
const SPEED: Hertz = Hertz::khz(266);
const TRST_PULSE: Duration = Duration::from_millis(50);
const TRST_RECOVERY: Duration = Duration::from_millis(10);

const INITIALISE: u8 = 0x11;
const SPECIAL: u8 = 0x27;
const UNKNOWN: u8 = 0x02;

/// An OSBDM wired to the chip on `bench`.
pub fn probe(bench: &Bench) -> EmulatedUsb {
    let transport =
        OsbdmFirmware { bench: bench.clone(), mailbox: Mailbox::new(PACKET), initialised: false };
    EmulatedUsb {
        vendor_id: 0x15A2,
        product_id: 0x0042,
        release: 0,
        product: "OSBDM",
        serial: "OS000001",
        port: PORT,
        transport: Box::new(transport),
        clock: bench.clock(),
    }
}

struct OsbdmFirmware {
    bench: Bench,
    mailbox: Mailbox,
    /// Until then, the pins stay inputs whatever is asked.
    initialised: bool,
}

impl OsbdmFirmware {
    fn answer(&mut self, request: &[u8]) -> Vec<u8> {
        match request {
            [INITIALISE, ..] => {
                self.initialise();
                vec![INITIALISE, 2]
            }
            [SPECIAL, function, _, _, arguments @ ..] => {
                let output = self.special(*function, arguments);
                let mut reply =
                    [&[SPECIAL, PACKET as u8, 0, output.len() as u8], &output[..]].concat();
                // The whole buffer is sent, with whatever it held before.
                reply.resize(PACKET, 0xEE);
                reply
            }
            _ => vec![UNKNOWN, 2],
        }
    }

    /// Resets the TAP and reads the chip's ID. The real firmware goes on to power EOnCE up. It does
    /// not halt the chip, and cannot fail.
    fn initialise(&mut self) {
        self.initialised = true;
        self.bench.drive(true);
        for (asserted, time) in [(true, TRST_PULSE), (false, TRST_RECOVERY)] {
            self.bench.set_test_reset(asserted);
            self.bench.sleep(time);
        }
        // Through Test-Logic-Reset to Shift-DR, the 32 bits of the IDCODE, and back to Run-Test/Idle.
        self.exchange(14, 0, 0b00_1011_1111_1111);
        self.exchange(16, 0, 0);
        self.exchange(16, 0, 0x8000);
        self.exchange(2, 0, 0b01);
    }

    fn special(&mut self, function: u8, arguments: &[u8]) -> Vec<u8> {
        self.bench.drive(self.initialised && function != 0x33);
        match (function, arguments) {
            (0x01, [pins, ..]) if pins & 0x02 == 0 => self.bench.set_reset(pins & 0x08 == 0),
            (0x02, [pins, ..]) => self.bench.set_test_reset(pins & 0x01 != 0),
            (0x05, [0, count, groups @ ..]) => return self.shift(usize::from(*count), groups),
            (0x33, _) => {}
            _ => {
                self.bench.complain(format!("OSBDM function {function:#04X} with {arguments:02X?}"))
            }
        }
        Vec::new()
    }

    fn shift(&mut self, count: usize, groups: &[u8]) -> Vec<u8> {
        let (groups, rest) = groups.as_chunks::<5>();
        if groups.len() != count || !rest.is_empty() || groups.iter().any(|group| group[0] > 16) {
            self.bench.complain("a malformed OSBDM shift");
            return Vec::new();
        }
        let exchange = |&[bits, tdi_high, tdi_low, tms_high, tms_low]: &[u8; 5]| {
            self.exchange(
                bits,
                u16::from_be_bytes([tdi_high, tdi_low]),
                u16::from_be_bytes([tms_high, tms_low]),
            )
        };
        groups.iter().map(exchange).flat_map(u16::to_be_bytes).collect()
    }

    fn exchange(&self, bits: u8, tdi: u16, tms: u16) -> u16 {
        (0..bits).fold(0, |tdo, bit| {
            tdo >> 1
                | u16::from(self.bench.tck(tms >> bit & 1 == 1, tdi >> bit & 1 == 1, SPEED)) << 15
        })
    }
}

impl Transport for OsbdmFirmware {
    fn packet_size(&self) -> usize {
        PACKET
    }

    fn write(&mut self, data: &[u8], timeout: Duration) -> Result<(), UsbFault> {
        self.mailbox.admit(&self.bench, timeout)?;
        if data.len() > PACKET {
            return Err(self.bench.refuse("an OSBDM request is longer than a packet"));
        }
        let reply = self.answer(data);
        self.mailbox.post_unterminated(&reply);
        Ok(())
    }

    fn read(&mut self, packets: usize, timeout: Duration) -> Result<Vec<u8>, UsbFault> {
        self.mailbox.collect(&self.bench, packets, timeout)
    }
}
