//! Commands from the host, with no code on the chip.
//!
//! One wrong bit turns a harmless command into one that cannot be undone. So a command is launched
//! only after all of it has been read back from the controller.

use std::time::Duration;

use super::Ftfx;
use super::registers::{
    self, ACCERR, CCIF, COMMAND, ERASE_ALL, ERASE_SECTOR, ERRORS, FPVIOL, FSTAT_BYTE, PARAMETERS,
    SECTION_BUFFER, STATUS,
};
use crate::error::{Error, Result};
use crate::flash::controller::Controller;
use crate::flash::step::{Operation, Step};
use crate::port::Access::{Delay, Read, WriteByte, WriteLong};
use crate::port::{Access, Port, poll};
use crate::safeguard::Sabotage;
use crate::words::{long_of, words_of};
use crate::{Address, Image, Range};

/// Outlasts any command, at the end of the flash's life.
const LONGEST_COMMAND: Duration = Duration::from_secs(10);

impl Ftfx {
    /// Waits until no command runs, and clears the errors of the last one.
    pub(super) fn make_ready(&self, port: &mut Port) -> Result<()> {
        let status = wait(port, Vec::new(), Duration::ZERO)?;
        if status & CCIF == 0 {
            return Err(never_ready(port));
        }
        // A damaged write here would launch the last command again, so it is made only if needed.
        if status & ERRORS != 0 {
            port.access(&[WriteByte(FSTAT_BYTE, ERRORS as u8)])?;
        }
        Ok(())
    }

    /// Runs one command, which takes about `expected`, and returns the status after it.
    pub(super) fn run(
        &self,
        port: &mut Port,
        command: u32,
        parameters: &[u32],
        expected: Duration,
    ) -> Result<u16> {
        self.load_command(port, command, parameters)?;
        wait(port, vec![WriteByte(FSTAT_BYTE, CCIF as u8)], expected)
    }

    /// Writes a command to the controller and reads it back, without launching it.
    pub(super) fn load_command(
        &self,
        port: &mut Port,
        command: u32,
        parameters: &[u32],
    ) -> Result<()> {
        // The command comes last, so that a write that strays to FSTAT cannot launch it early.
        let parameters =
            (0..).step_by(2).map(|offset| PARAMETERS.plus(offset)).zip(parameters.iter().copied());
        let longs: Vec<(Address, u32)> = parameters.chain([(COMMAND, command)]).collect();
        let mut accesses: Vec<_> = longs.iter().map(|&(at, value)| WriteLong(at, value)).collect();
        accesses.extend(longs.iter().flat_map(|&(at, _)| [Read(at), Read(at.plus(1))]));
        accesses.push(Read(STATUS));
        let mut found = port.access(&accesses)?;
        let is_ready = found.pop().is_some_and(|status| status & (CCIF | ACCERR | FPVIOL) == CCIF);
        let is_intended =
            found.into_iter().eq(longs.iter().flat_map(|&(_, value)| words_of(value)));
        if !(is_ready && is_intended || Sabotage::NoDirectChecks.is_active()) {
            return Err(Error::link("a flash command arrived damaged"));
        }
        Ok(())
    }

    pub(super) fn run_from_host(&self, port: &mut Port, step: Step, image: &Image) -> Result<bool> {
        let erase = match step.operation {
            Operation::ReplaceField { all: true } => ERASE_ALL,
            Operation::ErasePage | Operation::ReplaceField { .. } => ERASE_SECTOR,
            _ => return self.program(port, step.range, image),
        };
        let sector = self.sector_of(step);
        let status = self.run(
            port,
            registers::command(erase, sector),
            &[],
            super::erase_time(step.operation),
        )?;
        // A cell that has failed shows in the checks that follow, and must not hold up the field.
        if status & (CCIF | ACCERR | FPVIOL) != CCIF {
            return Ok(false);
        }
        if step.operation.programs() { self.program(port, step.range, image) } else { Ok(true) }
    }

    fn program(&self, port: &mut Port, range: Range, image: &Image) -> Result<bool> {
        let writing = self.writing.get();
        for unit in range.chunks(writing.words) {
            let words = self.payload(image.filled(unit));
            let parameters: Vec<u32> = match writing.section_units {
                None => words.chunks(2).map(|pair| long_of(pair[0], pair[1])).collect(),
                Some(_) if port.write_and_read_back(SECTION_BUFFER, &words)? != words => {
                    return Err(Error::link(format!("the data for {unit} arrived damaged")));
                }
                Some(units) => vec![long_of(0, units)],
            };
            let status = self.run(
                port,
                registers::command(writing.code, unit.start()),
                &parameters,
                Duration::ZERO,
            )?;
            if status & (CCIF | ACCERR | FPVIOL) != CCIF {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The error for a controller that stays busy, which is also how a dead link looks.
pub(super) fn never_ready(port: &mut Port) -> Error {
    match port.link_is_clean(1) {
        Ok(true) => Error::flash_hangs(),
        Ok(false) => Error::link("the flash controller does not answer"),
        Err(error) => error,
    }
}

/// Makes the `first` accesses and waits for CCIF. Returns the status, which is 0 if that never comes.
fn wait(port: &mut Port, mut first: Vec<Access>, expected: Duration) -> Result<u16> {
    let mut pause = expected;
    let finished = poll(port, LONGEST_COMMAND, |port| {
        let mut accesses = std::mem::take(&mut first);
        accesses.extend([Delay(pause), Read(STATUS), Read(STATUS)]);
        let [status, again] = port.ask(&accesses)?;
        pause = (pause / 4).max(Duration::from_millis(1));
        Ok((status == again && status & CCIF != 0).then_some(status))
    })?;
    Ok(finished.unwrap_or_default())
}
