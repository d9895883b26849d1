//! The GPIO lines of a small Linux computer, wired straight to the chip.

use std::io;
use std::time::Duration;

use fflash_probe::Hertz;
use fflash_probe::emulation::{GpioLines, GpioOutputs, HostClock};

use crate::Bench;

/// An estimate of one system call on a Raspberry Pi.
const CALL: Duration = Duration::from_micros(2);
/// The two calls of a clock, which the chip counts together at its rising edge.
const TWO_CALLS: Hertz = Hertz::khz(250);

/// Lines that lead to the chip on `bench`. TRST is wired, and RESET if `has_reset`.
pub fn lines(bench: &Bench, has_reset: bool) -> Box<dyn GpioLines> {
    bench.set_speed(TWO_CALLS);
    bench.drive(false);
    Box::new(WiredLines { bench: bench.clone(), has_reset, levels: None })
}

struct WiredLines {
    bench: Bench,
    has_reset: bool,
    /// `None` while the lines are inputs.
    levels: Option<GpioOutputs>,
}

impl WiredLines {
    fn check_present(&self) -> io::Result<()> {
        self.bench.is_plugged().then_some(()).ok_or_else(|| io::Error::other("no such device"))
    }

    /// The kernel refuses to set a line that is an input.
    fn outputs(&self) -> io::Result<GpioOutputs> {
        self.levels.ok_or_else(|| io::ErrorKind::PermissionDenied.into())
    }
}

impl GpioLines for WiredLines {
    fn name(&self) -> String {
        "an emulated chip".to_owned()
    }

    fn has_reset(&self) -> bool {
        self.has_reset
    }

    fn drive(&mut self, levels: GpioOutputs) -> io::Result<()> {
        self.bench.drive(true);
        self.levels = Some(GpioOutputs { tck: false, ..levels });
        self.write(levels)
    }

    fn float(&mut self) -> io::Result<()> {
        self.levels = None;
        self.bench.let_go();
        self.check_present()
    }

    fn write(&mut self, levels: GpioOutputs) -> io::Result<()> {
        let before = self.outputs()?;
        if before.tck == levels.tck {
            self.bench.sleep(CALL);
        } else if levels.tck && (before.tms, before.tdi) != (levels.tms, levels.tdi) {
            self.bench.complain("TMS or TDI changes together with the rising edge of TCK");
        }
        self.levels = Some(levels);
        self.bench.set_pins(levels.tck, levels.tms, levels.tdi);
        self.check_present()
    }

    fn write_resets(&mut self, reset: bool, test_reset: bool) -> io::Result<()> {
        self.outputs()?;
        self.bench.sleep(CALL);
        self.bench.set_reset(reset && self.has_reset);
        self.bench.set_test_reset(test_reset);
        self.check_present()
    }

    fn read_tdo(&mut self) -> io::Result<bool> {
        self.bench.sleep(CALL);
        self.check_present().map(|()| self.bench.tdo())
    }
}
