//! JTAG on the data and status registers of a parallel port.
//!
//! The wiring is that of Motorola's own programmer (martonmiklos/dsp56f8xx_flash_over_jtag,
//! `hw_access.h`) and of the Wiggler in openocd-org/openocd, `src/jtag/drivers/parport.c`.

use std::io;

use crate::cable::{self, Cable, Lines};
use crate::host_clock::SharedClock;
use crate::pacer::Pacer;
use crate::{Clock, Hertz, Notice, Probe, ProbeError, ProbeErrorKind, ProbeInfo};

/// The registers of a parallel port.
pub trait ParallelPort: Send {
    /// What the system calls it, such as `/dev/parport0`.
    fn name(&self) -> String;

    /// Sets the eight data pins.
    fn write_data(&mut self, value: u8) -> io::Result<()>;

    /// Reads the status register.
    fn read_status(&mut self) -> io::Result<u8>;
}

/// Data bit: high holds the chip in reset, through a transistor.
const RESET: u8 = 1 << 0;
const TMS: u8 = 1 << 1;
const TCK: u8 = 1 << 2;
const TDI: u8 = 1 << 3;
/// Data bit: low asserts TRST.
const NOT_TRST: u8 = 1 << 4;
/// Data bit that the converter wires back to [`LOOP_IN`].
const LOOP_OUT: u8 = 1 << 6;
/// Data bit that powers the converter.
const SUPPLY: u8 = 1 << 7;

const LOOP_IN: u8 = 1 << 3;
/// Status bit: TDO arrives on BUSY, which the port inverts.
const NOT_TDO: u8 = 1 << 7;

/// Starts the driver on `port`. `invert_trst` is for clones with a transistor on TRST too.
pub fn start(port: Box<dyn ParallelPort>, invert_trst: bool, clock: SharedClock) -> Box<dyn Probe> {
    let converter = Converter {
        port,
        pacer: Pacer::new(clock.clone()),
        invert_trst,
        lines: Lines::default(),
        jtag: TMS | TDI,
        is_checked: false,
        warning: None,
        reads: 0,
    };
    cable::into_probe(converter, clock)
}

struct Converter {
    port: Box<dyn ParallelPort>,
    pacer: Pacer,
    invert_trst: bool,
    lines: Lines,
    /// The levels of TMS, TCK and TDI.
    jtag: u8,
    is_checked: bool,
    warning: Option<String>,
    reads: u64,
}

fn bit_if(level: bool, bit: u8) -> u8 {
    if level { bit } else { 0 }
}

impl Converter {
    fn write(&mut self, jtag: u8) -> Result<(), ProbeError> {
        let resets = bit_if(self.lines.reset, RESET)
            | bit_if(self.lines.test_reset == self.invert_trst, NOT_TRST);
        self.pacer.wait();
        self.port.write_data(SUPPLY | resets | jtag).map_err(|error| self.lost(&error))?;
        self.pacer.pins_changed();
        self.jtag = jtag;
        Ok(())
    }

    fn read(&mut self) -> Result<u8, ProbeError> {
        self.pacer.wait();
        self.reads += 1;
        self.port.read_status().map_err(|error| self.lost(&error))
    }

    /// A PCI card may hold writes in a queue, which a read empties.
    fn write_through(&mut self, jtag: u8) -> Result<(), ProbeError> {
        self.write(jtag)?;
        self.read().map(drop)
    }

    /// Home-made cables may lack the loop, so its absence is only a warning.
    fn check_presence(&mut self) -> Result<(), ProbeError> {
        let idle = self.jtag;
        let mut follows = true;
        for level in [true, false] {
            self.write(idle | bit_if(level, LOOP_OUT))?;
            follows &= (self.read()? & LOOP_IN != 0) == level;
        }
        self.warning = (!follows).then(|| {
            format!(
                "No Parallel Command Converter answers on {}: pin 8 is not connected to pin 15. \
                 That is normal for a home-made cable.",
                self.port.name()
            )
        });
        self.is_checked = true;
        Ok(())
    }

    fn lost(&self, error: &io::Error) -> ProbeError {
        let message = format!("The parallel port {} failed: {error}.", self.port.name());
        ProbeError::new(ProbeErrorKind::Lost, message)
    }
}

impl Cable for Converter {
    fn info(&self) -> ProbeInfo {
        ProbeInfo::new(format!("Parallel Command Converter on {}", self.port.name()))
    }

    fn set_speed(&mut self, limit: Hertz) -> Result<Hertz, ProbeError> {
        self.pacer.set_speed(limit);
        Ok(limit)
    }

    fn drive(&mut self) -> Result<(), ProbeError> {
        self.release()?;
        if self.is_checked { Ok(()) } else { self.check_presence() }
    }

    fn shift(&mut self, clocks: &[Clock]) -> Result<Vec<bool>, ProbeError> {
        let mut tdo = Vec::new();
        for clock in clocks {
            let levels = bit_if(clock.tms, TMS) | bit_if(clock.tdi, TDI);
            self.write(levels)?;
            if clock.capture {
                tdo.push(self.read()? & NOT_TDO == 0);
            }
            self.write(levels | TCK)?;
        }
        self.write_through(self.jtag & !TCK)?;
        Ok(tdo)
    }

    fn set_lines(&mut self, lines: Lines) -> Result<(), ProbeError> {
        self.lines = lines;
        self.write_through(self.jtag)
    }

    /// The data pins cannot float, so they rest at levels that leave the chip alone.
    fn release(&mut self) -> Result<(), ProbeError> {
        self.jtag = TMS | TDI;
        self.set_lines(Lines::default())
    }

    fn round_trips(&self) -> u64 {
        self.reads
    }

    fn take_notices(&mut self) -> Vec<Notice> {
        self.warning.take().map(Notice::Warning).into_iter().collect()
    }
}
