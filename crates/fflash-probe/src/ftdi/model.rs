//! The FTDI chips that have a serial engine (MPSSE).
//!
//! Source: probe-rs 0.32, `src/probe/ftdi`, for buffer sizes and clocks; Linux, `ftdi_sio.c`, for
//! the release numbers.

use crate::Hertz;

/// What matters about a chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Model {
    pub(super) name: &'static str,
    /// The bytes that it can hold for the host. The engine stops when they are full.
    pub(super) reply_buffer: usize,
    /// How many channels, counted from A, have an engine.
    pub(super) channels: u8,
    /// The pins of a channel, as a mask.
    pub(super) pins: u16,
    /// Whether it has the 60 MHz clock and the commands that came with it.
    pub(super) high_speed: bool,
}

const FT2232D: Model =
    Model { name: "FT2232C/D", reply_buffer: 128, channels: 1, pins: 0x0FFF, high_speed: false };
const FT2232H: Model =
    Model { name: "FT2232H", reply_buffer: 4096, channels: 2, pins: 0xFFFF, high_speed: true };
const FT4232H: Model =
    Model { name: "FT4232H", reply_buffer: 2048, channels: 2, pins: 0x00FF, high_speed: true };
const FT232H: Model =
    Model { name: "FT232H", reply_buffer: 1024, channels: 1, pins: 0xFFFF, high_speed: true };

impl Model {
    /// The chip that reports this `bcdDevice`. Automotive and USB-C versions count as the plain one.
    pub(super) fn of_release(release: u16) -> Option<Self> {
        match release {
            0x0500 => Some(FT2232D),
            0x0700 | 0x2800 | 0x3000 => Some(FT2232H),
            0x0800 | 0x2900 | 0x3100 | 0x3600 => Some(FT4232H),
            0x0900 | 0x3200 | 0x3300 => Some(FT232H),
            _ => None,
        }
    }

    /// The divisor for the fastest TCK within `limit`, and that TCK, rounded up.
    pub(super) fn divide(self, limit: Hertz) -> (u16, Hertz) {
        let Hertz(base) = Hertz::mhz(if self.high_speed { 30 } else { 6 });
        let divisor = u16::try_from(base.div_ceil(limit.0.max(1)) - 1).unwrap_or(u16::MAX);
        (divisor, Hertz(base.div_ceil(u32::from(divisor) + 1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tck_is_rounded_down_to_what_the_divisor_gives() {
        assert_eq!(FT232H.divide(Hertz::khz(800)), (37, Hertz(789_474)));
        assert_eq!(FT2232D.divide(Hertz::khz(800)), (7, Hertz::khz(750)));
        assert_eq!(FT2232H.divide(Hertz::mhz(1)), (29, Hertz::mhz(1)));
        assert_eq!(FT2232H.divide(Hertz(u32::MAX)), (0, Hertz::mhz(30)));
        assert_eq!(FT2232H.divide(Hertz(0)), (u16::MAX, Hertz(458)));
    }
}
