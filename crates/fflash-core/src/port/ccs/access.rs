//! Testing the link to the halted core, and telling a secured chip from a bad link.

use std::time::Duration;

use fflash_probe::{Command, CoreRegister};

use super::{Ccs, connect, halt, memory, routine};
use crate::error::{Error, Result};
use crate::port::chip::{LINK_PATTERNS, SECURITY_PROOF_SCANS};
use crate::port::interface::{CoreState, DebugPort, USUAL_PATIENCE, not_halted};
use crate::words::{long_of, words_of};

/// Sends patterns through accumulator D, `rounds` times over, and returns each that came back
/// wrong, with what came. CCS's own test for security uses D too, so that is not in its cache.
pub(super) fn wrong_patterns(port: &mut Ccs, rounds: usize) -> Result<Vec<(u32, u32)>> {
    let patterns = LINK_PATTERNS.repeat(rounds);
    let halves = [CoreRegister::D0, CoreRegister::D1];
    let mut commands = Vec::new();
    for &pattern in &patterns {
        let writes = halves.into_iter().zip(words_of(pattern));
        commands.extend(writes.map(|(half, word)| Command::WriteRegister(half, word.into())));
        commands.extend(halves.map(Command::ReadRegister));
    }
    let words = memory::words(port, &commands)?;
    let answers = words.chunks(2).map(|long| long_of(long[0], long[1]));
    Ok(patterns.into_iter().zip(answers).filter(|(sent, back)| sent != back).collect())
}

/// The link test, which prepares a core that passes it. Returns what went wrong, if anything.
fn link_fault(port: &mut Ccs) -> Result<Option<Error>> {
    let Some(&(sent, back)) = wrong_patterns(port, 1)?.first() else {
        return routine::prepare_core(port).map(|()| None);
    };
    Ok(Some(Error::link(format!(
        "{sent:#010x} came back from the core as {back:#010x} with TCK at {}",
        port.tck()
    ))))
}

/// A chip is called secured only if no pattern comes back, even at a slow TCK, while the wires make
/// no error at all.
pub(super) fn halt_and_test(port: &mut Ccs, reset: bool, timeout: Duration) -> Result<CoreState> {
    let reset = reset && port.link.info().reset_line;
    if !halt::halt(port, if reset { Command::ResetAndHalt } else { Command::Halt }, timeout)? {
        return Ok(CoreState::NotHalted);
    }
    let Some(fault) = link_fault(port)? else {
        if reset && !halt::is_at_reset_vector(port)? {
            halt::reset_does_not_reach(port);
        }
        return Ok(CoreState::Open);
    };
    let answers_slowly = port.slowly(|port| {
        halt_again(port)?;
        Ok(wrong_patterns(port, 1)?.len() < LINK_PATTERNS.len())
    })?;
    if answers_slowly || connect::wire_errors(port, SECURITY_PROOF_SCANS)? > 0 {
        return Err(fault);
    }
    Ok(CoreState::Secured)
}

/// Halts the core without a reset, whatever a glitch has done to it and to the cache of CCS.
fn halt_again(port: &mut Ccs) -> Result<()> {
    port.resynchronise()?;
    let halted = halt::halt(port, Command::Halt, USUAL_PATIENCE)?;
    if halted { Ok(()) } else { Err(Error::Transient(not_halted())) }
}

pub(super) fn regain_control(port: &mut Ccs) -> Result<()> {
    halt_again(port)?;
    link_fault(port)?.map_or(Ok(()), Err)
}
