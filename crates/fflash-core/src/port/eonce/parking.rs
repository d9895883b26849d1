//! Keeping the PC of a halted core in a halt loop, where a wrong bit that starts it does no harm.

use fflash_isa::Reg;

use super::Eonce;
use crate::Space;
use crate::error::Result;
use crate::port::script::inject::{EONCE_DATA, move_long};
use crate::port::script::{CoreIr, Script};

/// A halt loop of two words.
#[derive(Clone, Copy)]
pub(super) struct Parking {
    address: u32,
    /// Whether the PC was there when it was last read.
    is_reached: bool,
}

impl Parking {
    pub(super) fn at(address: u32) -> Self {
        Self { address, is_reached: false }
    }

    /// The same loop, once the PC has been set to a routine.
    pub(super) fn left(self) -> Self {
        Self::at(self.address)
    }
}

/// Moves the PC to the port's halt loop, unless it is known to be there. The address is read back
/// first, as a wrong one may lie in the routine. Returns the address and what came back, if that
/// differs.
pub(super) fn park(port: &mut Eonce) -> Result<Option<(u32, u64)>> {
    let Some(Parking { address, is_reached: false }) = port.parking else { return Ok(None) };
    let mut load = Script::new();
    load.core_instruction(CoreIr::EnableEonce).set(Reg::R5, EONCE_DATA);
    load.set(Reg::R4, address).get(Reg::R4);
    // Another value is read in between, so that the last reading cannot be the first one again.
    // One wrong bit makes the reading of the PC a jump to that value, so it lies in the loop too.
    let (mut jump, next) = (Script::new(), address + 1);
    jump.inject(move_long(Reg::R4, Reg::PC)).set(Reg::R4, next).get(Reg::R4);
    jump.inject(move_long(Reg::PC, Reg::R4)).get(Reg::R4);
    for (script, expected) in [(load, &[address][..]), (jump, &[next, address])] {
        let mut found = expected.iter().copied().zip(port.run(&script)?);
        let wrong = found.find(|&(sent, back)| pc_of(back) != sent);
        if wrong.is_some() {
            return Ok(wrong);
        }
    }
    port.parking = Some(Parking { address, is_reached: true });
    Ok(None)
}

/// Runs `script`, and then looks whether the PC is still in the halt loop: one wrong bit makes a
/// branch of many an instruction. Returns what the script has captured.
pub(super) fn run_and_check(port: &mut Eonce, mut script: Script) -> Result<Vec<u64>> {
    let Some(Parking { address, .. }) = port.parking else { return port.run(&script) };
    let next = address + 1;
    script.set(Reg::R4, next).inject(move_long(Reg::PC, Reg::R4)).get(Reg::R4);
    let mut captured = port.run(&script)?;
    let is_reached = captured.pop().is_some_and(|back| [address, next].contains(&pc_of(back)));
    port.parking = Some(Parking { address, is_reached });
    Ok(captured)
}

/// Nothing is known of the bits above the PC's 21.
fn pc_of(reading: u64) -> u32 {
    reading as u32 & Space::P.last_word()
}
