//! The commands of the serial engine (MPSSE), and the meaning of their replies.
//!
//! The opcodes are those that openocd-org/openocd uses in `src/jtag/drivers/mpsse.c`.

use super::layout::Pins;
use crate::Clock;
use crate::cable::pack;

// All shifts go lowest bit first, change their outputs on the falling edge of TCK, and sample TDO
// on the rising edge.
const SHIFT_BYTES: u8 = 0x19;
const SHIFT_BITS: u8 = 0x1B;
const SHIFT_TMS: u8 = 0x4B;
/// Makes a shift return TDO.
const CAPTURE: u8 = 0x20;
const SET_LOW_PINS: u8 = 0x80;
const SET_HIGH_PINS: u8 = 0x82;
const LOOPBACK_OFF: u8 = 0x85;
const SET_DIVISOR: u8 = 0x86;
const SEND_NOW: u8 = 0x87;
const PRESCALER_OFF: u8 = 0x8A;
const THREE_PHASES_OFF: u8 = 0x8D;
const ADAPTIVE_CLOCK_OFF: u8 = 0x97;

/// A command that does not exist, which the engine answers with [`SYNC_REPLY`].
pub(super) const SYNC_REQUEST: [u8; 2] = [0xAA, SEND_NOW];
pub(super) const SYNC_REPLY: [u8; 2] = [0xFA, 0xAA];

/// Seven are allowed, but the FT2232 then puts the TDI bit on TMS.
const MAX_TMS_CLOCKS: usize = 6;
/// Keeps the reply to one command well within the smallest buffer.
const MAX_DATA_CLOCKS: usize = 256;

/// Commands that go to the chip together.
#[derive(Debug, Default)]
pub(super) struct Commands<'a> {
    bytes: Vec<u8>,
    /// For each byte of the reply, the clocks whose TDO it holds.
    replies: Vec<&'a [Clock]>,
    clocks: u64,
    /// Whether TMS is known to be low, as data shifts need it.
    tms_is_low: bool,
}

impl<'a> Commands<'a> {
    pub(super) fn set_up(&mut self, high_speed: bool) {
        self.bytes.push(LOOPBACK_OFF);
        if high_speed {
            self.bytes.extend([PRESCALER_OFF, THREE_PHASES_OFF, ADAPTIVE_CLOCK_OFF]);
        }
    }

    pub(super) fn set_divisor(&mut self, divisor: u16) {
        self.bytes.push(SET_DIVISOR);
        self.bytes.extend(divisor.to_le_bytes());
    }

    /// Sets those of the pins that exist.
    pub(super) fn set_pins(&mut self, pins: Pins, existing: u16) {
        let ([low, high], [low_outputs, high_outputs]) =
            (pins.high.to_le_bytes(), pins.outputs.to_le_bytes());
        if existing > u8::MAX.into() {
            self.bytes.extend([SET_HIGH_PINS, high, high_outputs]);
        }
        self.bytes.extend([SET_LOW_PINS, low, low_outputs]);
        self.tms_is_low = false;
    }

    /// Adds as many of `clocks` as leave the whole reply within `room` bytes, and returns the rest.
    pub(super) fn shift(&mut self, mut clocks: &'a [Clock], room: usize) -> &'a [Clock] {
        while !clocks.is_empty() {
            let (opcode, count) = self.next_shift(clocks);
            let (taken, rest) = clocks.split_at(count);
            let captures = taken.iter().any(|clock| clock.capture);
            if captures {
                if self.reply_bytes() + count.div_ceil(8) > room {
                    break;
                }
                self.replies.extend(taken.chunks(8));
            }
            self.bytes.push(if captures { opcode | CAPTURE } else { opcode });
            self.operands(opcode, taken);
            self.clocks += count as u64;
            clocks = rest;
        }
        clocks
    }

    /// The command for the first of `clocks`, and how many of them it covers.
    fn next_shift(&self, clocks: &[Clock]) -> (u8, usize) {
        let data =
            clocks.iter().take(MAX_DATA_CLOCKS).take_while(|clock| self.tms_is_low && !clock.tms);
        match data.count() {
            0 => {
                let same_tdi = clocks.iter().take_while(|clock| clock.tdi == clocks[0].tdi);
                (SHIFT_TMS, same_tdi.take(MAX_TMS_CLOCKS).count())
            }
            count @ 1..=8 => (SHIFT_BITS, count),
            count => (SHIFT_BYTES, count / 8 * 8),
        }
    }

    fn operands(&mut self, opcode: u8, clocks: &[Clock]) {
        let (count, last) = (clocks.len(), clocks[clocks.len() - 1]);
        match opcode {
            SHIFT_BYTES => self.bytes.extend((count as u16 / 8 - 1).to_le_bytes()),
            _ => self.bytes.push(count as u8 - 1),
        }
        if opcode == SHIFT_TMS {
            // The bit after the last may reach the pin too, so it repeats the last.
            let tms = clocks
                .iter()
                .rfold(u8::from(last.tms), |bits, clock| bits << 1 | u8::from(clock.tms));
            self.bytes.push(tms | u8::from(last.tdi) << 7);
            self.tms_is_low = !last.tms;
        } else {
            self.bytes.extend(pack(clocks.iter().map(|clock| clock.tdi)));
        }
    }

    pub(super) fn clocks(&self) -> u64 {
        self.clocks
    }

    /// The bytes to send. They end in a sync request, whose reply shows that all of them are done.
    pub(super) fn request(&self) -> Vec<u8> {
        [&self.bytes[..], &SYNC_REQUEST].concat()
    }

    pub(super) fn reply_bytes(&self) -> usize {
        self.replies.len() + SYNC_REPLY.len()
    }

    /// TDO at each capturing clock.
    pub(super) fn tdo(&self, reply: &[u8]) -> impl Iterator<Item = bool> {
        self.replies.iter().zip(reply).flat_map(|(clocks, byte)| {
            // TDO enters a byte from the top.
            let captured = (8 - clocks.len()..).zip(*clocks).filter(|(_, clock)| clock.capture);
            captured.map(move |(bit, _)| byte >> bit & 1 == 1)
        })
    }
}
