//! JTAG on a set of GPIO lines, one change at a time.

use std::io;

use crate::cable::{self, Cable, Lines};
use crate::host_clock::SharedClock;
use crate::pacer::Pacer;
use crate::{Clock, Hertz, Probe, ProbeError, ProbeErrorKind, ProbeInfo};

/// The levels of the three JTAG outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GpioOutputs {
    /// TCK.
    pub tck: bool,
    /// TMS.
    pub tms: bool,
    /// TDI.
    pub tdi: bool,
}

/// The GPIO lines that lead to a chip. All are inputs at first.
pub trait GpioLines: Send {
    /// What the system calls their controller, such as `/dev/gpiochip0`.
    fn name(&self) -> String;

    /// Whether RESET is wired.
    fn has_reset(&self) -> bool;

    /// Starts to drive the outputs at these levels, with RESET and TRST released.
    fn drive(&mut self, levels: GpioOutputs) -> io::Result<()>;

    /// Makes every line an input again.
    fn float(&mut self) -> io::Result<()>;

    /// Sets the outputs. Those that change may do so in any order.
    fn write(&mut self, levels: GpioOutputs) -> io::Result<()>;

    /// Asserts (`true`) or releases those of the two reset lines that are wired.
    fn write_resets(&mut self, reset: bool, test_reset: bool) -> io::Result<()>;

    /// Reads TDO.
    fn read_tdo(&mut self) -> io::Result<bool>;
}

const IDLE: GpioOutputs = GpioOutputs { tck: false, tms: true, tdi: true };

/// Starts the driver on `lines`.
pub fn start(lines: Box<dyn GpioLines>, clock: SharedClock) -> Box<dyn Probe> {
    cable::into_probe(Header { lines, pacer: Pacer::new(clock.clone()), reads: 0 }, clock)
}

struct Header {
    lines: Box<dyn GpioLines>,
    pacer: Pacer,
    reads: u64,
}

impl Header {
    fn write(&mut self, levels: GpioOutputs) -> io::Result<()> {
        self.pacer.wait();
        self.lines.write(levels)?;
        self.pacer.pins_changed();
        Ok(())
    }

    fn send(&mut self, clocks: &[Clock]) -> io::Result<Vec<bool>> {
        let (mut tdo, mut levels) = (Vec::new(), IDLE);
        for clock in clocks {
            levels = GpioOutputs { tck: false, tms: clock.tms, tdi: clock.tdi };
            self.write(levels)?;
            if clock.capture {
                self.pacer.wait();
                self.reads += 1;
                tdo.push(self.lines.read_tdo()?);
            }
            self.write(GpioOutputs { tck: true, ..levels })?;
        }
        self.write(levels)?;
        Ok(tdo)
    }

    fn lost(&self, error: &io::Error) -> ProbeError {
        let message = format!("The GPIO lines of {} failed: {error}.", self.lines.name());
        ProbeError::new(ProbeErrorKind::Lost, message).help(
            "check with `gpioinfo` that the GPIO chip is still there and its lines can be outputs.",
        )
    }
}

impl Cable for Header {
    fn info(&self) -> ProbeInfo {
        let name = format!("GPIO lines of {}", self.lines.name());
        ProbeInfo { reset_line: self.lines.has_reset(), ..ProbeInfo::new(name) }
    }

    fn set_speed(&mut self, limit: Hertz) -> Result<Hertz, ProbeError> {
        self.pacer.set_speed(limit);
        Ok(limit)
    }

    fn drive(&mut self) -> Result<(), ProbeError> {
        self.lines.drive(IDLE).map_err(|error| self.lost(&error))
    }

    fn shift(&mut self, clocks: &[Clock]) -> Result<Vec<bool>, ProbeError> {
        self.send(clocks).map_err(|error| self.lost(&error))
    }

    fn set_lines(&mut self, lines: Lines) -> Result<(), ProbeError> {
        self.lines.write_resets(lines.reset, lines.test_reset).map_err(|error| self.lost(&error))
    }

    fn release(&mut self) -> Result<(), ProbeError> {
        self.lines.float().map_err(|error| self.lost(&error))
    }

    fn round_trips(&self) -> u64 {
        self.reads
    }
}
