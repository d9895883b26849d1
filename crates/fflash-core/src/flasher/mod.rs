//! Work on a halted chip: it joins the port, the flash controller and a method.

mod clock;
pub(crate) mod crc;
mod read;
mod write;

use crate::device::Chip;
use crate::error::{Error, Result};
use crate::flash::{self, Clocks, Controller};
use crate::method::{Direct, Streamed, WriteMethod};
use crate::port::{CoreState, Port};
use crate::reporter::Reporter;
use crate::{ExitCode, Failure, Hertz};

/// How often a step that changes nothing is tried before the job restarts from reset.
const TRIES: u32 = 4;
/// COP_CTRL: the watchdog runs (Freescale Quick Start, `cop.h`).
const WATCHDOG_ENABLED: u16 = 0x0002;

/// What a job may put into the chip's RAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RamUse {
    Nothing,
    /// A loader that cannot change flash.
    Reader,
    Writer,
}

/// A halted, unsecured chip whose link has passed its test.
pub(crate) struct Flasher<'a, 'b> {
    port: &'a mut Port<'b>,
    pub(crate) reporter: &'b Reporter<'b>,
    pub(crate) chip: &'a Chip,
    pub(crate) controller: Box<dyn Controller + 'a>,
    ram_use: RamUse,
    /// The crystal that the user named.
    board_clock: Option<Hertz>,
    /// It is started when it is first needed.
    method: Option<Box<dyn WriteMethod>>,
    /// The clocks, once the flash clock has been set.
    clocks: Option<Clocks>,
    /// Whether the application may have run, and changed the clock, since it was measured.
    clock_in_doubt: bool,
}

impl<'a, 'b> Flasher<'a, 'b> {
    pub(crate) fn new(
        port: &'a mut Port<'b>,
        chip: &'a Chip,
        ram_use: RamUse,
        board_clock: Option<Hertz>,
    ) -> Self {
        Self {
            reporter: port.reporter(),
            port,
            chip,
            controller: flash::controller(chip),
            ram_use,
            board_clock,
            method: None,
            clocks: None,
            clock_in_doubt: false,
        }
    }

    /// The method, which is started and tested on first use.
    fn method(&mut self) -> Result<(&mut Port<'b>, &mut dyn WriteMethod)> {
        let method = self.take_method()?;
        Ok((self.port, self.method.insert(method).as_mut()))
    }

    fn take_method(&mut self) -> Result<Box<dyn WriteMethod>> {
        let mut method = match self.method.take() {
            Some(method) => method,
            None => self.start_method()?,
        };
        if let (Some(loader), Some(clocks)) = (method.loader(), self.clocks) {
            loader.pace_for(clocks.core);
        }
        Ok(method)
    }

    fn start_method(&mut self) -> Result<Box<dyn WriteMethod>> {
        if self.ram_use == RamUse::Nothing {
            return Ok(Box::new(Direct));
        }
        self.stop_watchdog()?;
        let writer = self.ram_use == RamUse::Writer;
        Ok(match Streamed::start(self.port, self.chip, &*self.controller, writer)? {
            Some(streamed) => Box::new(streamed),
            None => Box::new(Direct),
        })
    }

    /// Loads the loader and tests the RAM. Returns the words that it can buffer, if there is one.
    pub(crate) fn start_loader(&mut self) -> Result<Option<u32>> {
        Ok(self.method()?.1.loader().map(|loader| loader.buffer_words()))
    }

    fn has_loader(&mut self) -> bool {
        self.method.as_mut().is_some_and(|method| method.loader().is_some())
    }

    /// The error for flash that is not as it should be after writing. Without a loader to check
    /// the commands, the link may be the cause.
    pub(crate) fn blame_chip(&mut self, failure: Failure) -> Error {
        if self.has_loader() { Error::Fatal(failure) } else { Error::Suspect(failure) }
    }

    /// Erases the chip in the way that also works on a secured one. `open` says that it is not.
    pub(crate) fn erase_to_unsecure(&mut self, open: bool) -> Result<()> {
        let clocks = if open { Some(self.choose_clocks()?) } else { None };
        self.controller.erase_to_unsecure(self.port, clocks, self.board_clock)
    }

    /// The watchdog stands still in debug mode, but not while the loader runs.
    fn stop_watchdog(&mut self) -> Result<()> {
        let control = self.chip.family.watchdog_control;
        let value = self.port.write_and_read_back(control, &[0])?[0];
        if value & WATCHDOG_ENABLED == 0 {
            return Ok(());
        }
        let message = format!("The watchdog cannot be stopped: {control} reads {value:#06x}.");
        let help = "the application has write-protected it; use a probe with a RESET line.";
        Err(Error::Suspect(Failure::new(ExitCode::Target, message).help(help)))
    }

    /// Runs `step`, which changes no flash, again after each transient error.
    fn retry_step<T>(&mut self, mut step: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        for _ in 1..TRIES {
            match step(self) {
                Err(Error::Transient(failure)) => {
                    self.reporter.retrying(failure.message);
                    self.regain_control()?;
                }
                result => return result,
            }
        }
        step(self)
    }

    /// Halts and prepares the core again without a reset, trusting nothing that is in RAM.
    fn regain_control(&mut self) -> Result<()> {
        self.method = None;
        self.clock_in_doubt = self.clocks.is_some();
        if self.port.regain_control()? != CoreState::Open {
            return Err(Error::link("the core has stopped answering"));
        }
        match &self.clocks {
            Some(clocks) if !self.controller.clocks_are_set(self.port, clocks)? => {
                Err(Error::link("the chip was reset during the job"))
            }
            _ => Ok(()),
        }
    }
}
