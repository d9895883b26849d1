//! What lies between an FTDI channel's pins and the chip.

use crate::Bench;

/// The circuit of an adapter. PinLatches are numbered 0 to 15: D0 to D7, then C0 to C7.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wiring {
    /// Buffers that D4 enables, TRST on C0, and a transistor from C1 to RESET.
    Olimex,
    /// Channel B through level shifters, with TRST on D4 and RESET on D5.
    Tigard,
    /// Wires alone.
    Direct {
        /// 0 for A, 1 for B.
        channel: u8,
        /// The pin on RESET, a line that others may pull low too.
        reset: Option<u8>,
        /// The pin on TRST.
        test_reset: Option<u8>,
    },
}

const TCK: u8 = 0;
pub(super) const TDI: u8 = 1;
const TDO: u8 = 2;
pub(super) const TMS: u8 = 3;

/// The output latches and direction bits of a channel.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PinLatches {
    pub(super) latches: u16,
    pub(super) outputs: u16,
}

impl PinLatches {
    /// `None` for an input.
    fn driven(self, pin: u8) -> Option<bool> {
        (self.outputs >> pin & 1 == 1).then(|| self.latch(pin))
    }

    pub(super) fn latch(self, pin: u8) -> bool {
        self.latches >> pin & 1 == 1
    }

    pub(super) fn set_latch(&mut self, pin: u8, high: bool) {
        self.latches = self.latches & !(1 << pin) | u16::from(high) << pin;
    }
}

impl Wiring {
    /// Shows `pins` to the chip.
    pub(super) fn connect(self, pins: PinLatches, bench: &Bench) {
        let is_low = |pin| pins.driven(pin) == Some(false);
        let (enabled, reset, test_reset) = match self {
            Self::Olimex => (is_low(4), pins.driven(9) == Some(true), is_low(8)),
            Self::Tigard => (true, is_low(5), is_low(4)),
            Self::Direct { reset, test_reset, .. } => {
                if reset.and_then(|pin| pins.driven(pin)) == Some(true) {
                    bench.complain("the shared RESET line is driven high");
                }
                // Boards pull TRST down, so during a job it is asserted unless it is driven high.
                let is_not_high =
                    |pin| pins.driven(TCK).is_some() && pins.driven(pin) != Some(true);
                (true, reset.is_some_and(is_low), test_reset.is_some_and(is_not_high))
            }
        };
        if pins.driven(TDO).is_some() || pins.driven(TCK) == Some(true) {
            bench.complain("TDO must be an input, and TCK must rest low");
        }
        let outputs = [TCK, TDI, TMS].into_iter().filter(|&pin| pins.driven(pin).is_some()).count();
        if !matches!(outputs, 0 | 3) {
            bench.complain("some of TCK, TDI and TMS are left floating");
        }
        bench.drive(enabled && outputs > 0);
        bench.set_reset(reset);
        bench.set_test_reset(test_reset);
    }
}
