//! A parallel port with a Parallel Command Converter on it, at the level of the port's registers.
//!
//! The pins are those of martonmiklos/dsp56f8xx_flash_over_jtag, `hw_access.h`.

use std::io;
use std::time::Duration;

use fflash_probe::Hertz;
use fflash_probe::emulation::{HostClock, ParallelPort};

use crate::Bench;

/// What one access takes on the ISA bus and its successors.
const ACCESS: Duration = Duration::from_micros(1);
/// The two writes of a clock, which the chip counts together at its rising edge.
const TWO_ACCESSES: Hertz = Hertz::khz(500);

// Pins of the DB25 connector.
const FIRST_DATA_PIN: u8 = 2;
const RESET_PIN: u8 = 2;
const TMS_PIN: u8 = 3;
const TCK_PIN: u8 = 4;
const TDI_PIN: u8 = 5;
const TRST_PIN: u8 = 6;
const LOOP_PIN: u8 = 8;
const SUPPLY_PIN: u8 = 9;

/// The status bit of pin 15.
const ERROR: u8 = 0x08;
/// The status bit of pin 11, which reads inverted.
const BUSY: u8 = 0x80;

/// What is plugged into the port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cable {
    /// The Parallel Command Converter.
    Converter,
    /// A home-made clone, which inverts TRST and lacks the loop from pin 8 to pin 15.
    Clone,
}

/// A port whose `cable` leads to the chip on `bench`.
pub fn port(bench: &Bench, cable: Cable) -> Box<dyn ParallelPort> {
    bench.set_speed(TWO_ACCESSES);
    Box::new(PortRegisters { bench: bench.clone(), cable, data: 0 })
}

struct PortRegisters {
    bench: Bench,
    cable: Cable,
    data: u8,
}

impl PortRegisters {
    fn pin(&self, number: u8) -> bool {
        self.data >> (number - FIRST_DATA_PIN) & 1 == 1
    }

    fn if_plugged<T>(&self, result: T) -> io::Result<T> {
        self.bench
            .is_plugged()
            .then_some(result)
            .ok_or_else(|| io::Error::other("the card is gone"))
    }
}

impl ParallelPort for PortRegisters {
    fn name(&self) -> String {
        "an emulated port".to_owned()
    }

    fn write_data(&mut self, value: u8) -> io::Result<()> {
        let before = [TCK_PIN, TMS_PIN, TDI_PIN].map(|pin| self.pin(pin));
        self.data = value;
        let after = [TCK_PIN, TMS_PIN, TDI_PIN].map(|pin| self.pin(pin));
        if before[0] == after[0] {
            self.bench.sleep(ACCESS);
        } else if after[0] && before[1..] != after[1..] {
            self.bench.complain("TMS or TDI changes together with the rising edge of TCK");
        }
        if !self.pin(SUPPLY_PIN) {
            self.bench.complain("the converter's supply is off");
        }
        self.bench.set_reset(self.pin(RESET_PIN));
        self.bench.set_test_reset(self.pin(TRST_PIN) == (self.cable == Cable::Clone));
        self.bench.set_pins(after[0], after[1], after[2]);
        self.if_plugged(())
    }

    fn read_status(&mut self) -> io::Result<u8> {
        self.bench.sleep(ACCESS);
        let pin_15 = self.cable == Cable::Clone || self.pin(LOOP_PIN);
        self.if_plugged(!(u8::from(self.bench.tdo()) * BUSY + u8::from(!pin_15) * ERROR))
    }
}
