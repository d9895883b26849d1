//! The serial engine (MPSSE) between its two buffers.
//!
//! The opcodes are those that openocd-org/openocd uses in `src/jtag/drivers/mpsse.c`.

use std::collections::VecDeque;

use fflash_probe::Hertz;

use super::Silicon;
use super::wiring::{PinLatches, TDI, TMS, Wiring};
use crate::Bench;

// The bits of a shift command.
const WRITE_ON_FALL: u8 = 0x01;
const BIT_MODE: u8 = 0x02;
const READ_ON_FALL: u8 = 0x04;
const LOW_BIT_FIRST: u8 = 0x08;
const WRITES_TDI: u8 = 0x10;
const READS_TDO: u8 = 0x20;
const WRITES_TMS: u8 = 0x40;

const BAD_COMMAND: u8 = 0xFA;

/// The result of trying to run the next command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Done,
    /// It needs more command bytes, or room for its reply.
    Stalled,
}

pub(super) struct Mpsse {
    pub(super) commands: VecDeque<u8>,
    pub(super) replies: VecDeque<u8>,
    /// Whether the replies are to be sent without waiting for the latency timer.
    pub(super) flushing: bool,
    bench: Bench,
    silicon: Silicon,
    wiring: Wiring,
    pins: PinLatches,
    divisor: u16,
    /// Whether the 60 MHz clock is divided by five, as it is after a reset.
    prescaled: bool,
    /// A byte shift under way: its command and the bytes still to go.
    burst: Option<(u8, usize)>,
    /// TDO enters at the top, and what earlier shifts left stays below it.
    input: u8,
}

impl Mpsse {
    pub(super) fn new(bench: &Bench, silicon: Silicon, wiring: Wiring) -> Self {
        Self {
            commands: VecDeque::new(),
            replies: VecDeque::new(),
            flushing: false,
            bench: bench.clone(),
            silicon,
            wiring,
            pins: PinLatches::default(),
            divisor: 0,
            prescaled: true,
            burst: None,
            input: 0xA5,
        }
    }

    pub(super) fn purge(&mut self, commands: bool, replies: bool) {
        if commands {
            self.commands.clear();
        }
        if replies {
            self.replies.clear();
        }
    }

    /// Runs one command, or one byte of a long shift.
    pub(super) fn step(&mut self) -> Step {
        let done = match (self.burst, self.commands.front()) {
            (Some((command, left)), _) => self.burst_byte(command, left),
            (None, Some(&command @ 0x10..0x80)) => self.shift(command),
            (None, Some(&command)) => self.configure(command),
            (None, None) => None,
        };
        done.map_or(Step::Stalled, |()| Step::Done)
    }

    /// Takes `N` bytes, if they have arrived and `reply` bytes have room.
    fn take<const N: usize>(&mut self, reply: usize) -> Option<[u8; N]> {
        let ready =
            self.commands.len() >= N && self.replies.len() + reply <= self.silicon.reply_buffer;
        ready.then(|| std::array::from_fn(|_| self.commands.pop_front().unwrap_or_default()))
    }

    fn configure(&mut self, command: u8) -> Option<()> {
        let Silicon { high_pins, high_speed, .. } = self.silicon;
        match command {
            0x80 => self.set_pins(0)?,
            0x82 if high_pins => self.set_pins(8)?,
            0x81 => {
                self.take::<1>(1)?;
                self.replies.push_back((self.pins.latches | !self.pins.outputs) as u8);
            }
            0x86 => {
                let [_, low, high] = self.take(0)?;
                self.divisor = u16::from_le_bytes([low, high]);
            }
            0x87 => self.flushing = self.take::<1>(0).is_some(),
            0x8A | 0x8B if high_speed => self.prescaled = self.take(0)? == [0x8B],
            // These turn off modes that are not modelled: loopback, three phases, adaptive clock.
            0x85 => drop(self.take::<1>(0)?),
            0x8D | 0x97 if high_speed => drop(self.take::<1>(0)?),
            _ => {
                self.take::<1>(2)?;
                self.replies.extend([BAD_COMMAND, command]);
            }
        }
        Some(())
    }

    fn set_pins(&mut self, first: u8) -> Option<()> {
        let [_, latches, outputs] = self.take(0)?;
        let merge = |old: u16, new: u8| old & !(0xFF << first) | u16::from(new) << first;
        self.pins = PinLatches {
            latches: merge(self.pins.latches, latches),
            outputs: merge(self.pins.outputs, outputs),
        };
        self.wiring.connect(self.pins, &self.bench);
        Some(())
    }

    fn shift(&mut self, command: u8) -> Option<()> {
        let reply = usize::from(command & READS_TDO != 0);
        let writes = command & (WRITES_TDI | WRITES_TMS) != 0;
        if command & BIT_MODE == 0 {
            let [_, low, high] = self.take(0)?;
            self.burst = Some((command, usize::from(u16::from_le_bytes([low, high])) + 1));
        } else {
            let [_, length, data] = if writes {
                self.take(reply)?
            } else {
                self.take(reply).map(|[c, n]| [c, n, 0])?
            };
            if length > if command & WRITES_TMS == 0 { 7 } else { 6 } {
                self.bench.complain(format!("MPSSE command {command:#04X} is too long"));
            }
            self.clock(command, length % 8 + 1, data);
        }
        let edges_fit = command & READ_ON_FALL == 0 && (command & WRITE_ON_FALL != 0 || !writes);
        if !edges_fit || command & LOW_BIT_FIRST == 0 {
            self.bench.complain(format!("MPSSE command {command:#04X} does not suit JTAG"));
        }
        Some(())
    }

    fn burst_byte(&mut self, command: u8, left: usize) -> Option<()> {
        let reply = usize::from(command & READS_TDO != 0);
        let [data] = if command & WRITES_TDI == 0 {
            self.take(reply).map(|[]| [0])?
        } else {
            self.take(reply)?
        };
        self.clock(command, 8, data);
        self.burst = (left > 1).then_some((command, left - 1));
        Some(())
    }

    /// Clocks `count` bits of `data`. A pin that the command does not write keeps its level.
    fn clock(&mut self, command: u8, count: u8, data: u8) {
        let base = if self.prescaled { 6_000_000 } else { 30_000_000 };
        let speed = Hertz(base / (u32::from(self.divisor) + 1));
        for bit in (0..count).map(|index| data >> index & 1 == 1) {
            if command & WRITES_TMS != 0 {
                self.pins.set_latch(TMS, bit);
                self.pins.set_latch(TDI, data & 0x80 != 0);
            } else if command & WRITES_TDI != 0 {
                self.pins.set_latch(TDI, bit);
            }
            let tdo = self.bench.tck(self.pins.latch(TMS), self.pins.latch(TDI), speed);
            self.input = self.input >> 1 | u8::from(tdo) << 7;
        }
        if command & READS_TDO != 0 {
            self.replies.push_back(self.input);
        }
    }
}
