//! Resetting, halting and starting the core.

use std::time::Duration;

use fflash_probe::Op;

use super::fault::Result;
use super::link::Link;
use super::script::{CoreIr, Script};
use super::tap::{self, Sighting};
use crate::{Address, Event, ExitCode, Failure, FailureKind};

/// The core's status in debug mode.
pub(crate) const STATUS_DEBUG: u64 = 0xD;
/// SIM_CTRL: reset the chip.
const SOFTWARE_RESET: u16 = 0x0010;

/// Long enough to empty a capacitor on the reset line.
pub(crate) const RESET_PULSE: Duration = Duration::from_millis(2);
/// For a supervisor that debounces the line. Other programmers hold it for 60 to 100 ms.
const LONG_RESET_PULSE: Duration = Duration::from_millis(200);
/// Reset supervisors hold the line for up to some hundred milliseconds after it is let go.
pub(crate) const USUAL_PATIENCE: Duration = Duration::from_secs(2);
const FIRST_HALT_POLL: Duration = Duration::from_millis(1);
const WAITING_POLL: Duration = Duration::from_millis(50);
/// For the supply and the connector's contacts to settle once a board answers.
const POWER_SETTLING: Duration = Duration::from_millis(250);

/// Reads the chip ID, holding the chip in reset if `reset`: a running application may have taken
/// the JTAG pins for itself. With `wait`, a board without power is waited for.
pub(crate) fn find_chip(link: &mut Link, reset: bool, wait: bool) -> Result<u32> {
    let mut waited = false;
    loop {
        // Driving the pins of a board without power can disturb its flash.
        let sighting = match link.target_power()? {
            Some(false) => None,
            _ => Some(look(link, reset)?),
        };
        match sighting {
            None | Some(Sighting::Silent { .. }) if wait => {
                if !std::mem::replace(&mut waited, true) {
                    link.report(Event::Waiting);
                }
                link.keep_waiting()?;
                link.pause(WAITING_POLL)?;
            }
            None => return Err(tap::unpowered("The probe sees no supply voltage").into()),
            Some(_) if waited => {
                link.pause(POWER_SETTLING)?;
                return look(link, reset)?.chip_id();
            }
            Some(sighting) => return sighting.chip_id(),
        }
    }
}

/// Looks at the pins after resetting the TAPs, and the chip too if `reset`.
pub(crate) fn look(link: &mut Link, reset: bool) -> Result<Sighting> {
    let mut script = Script::new();
    if reset {
        script.push(Op::Reset(true)).push(Op::TestReset(true)).delay(link.reset_pulse);
        script.push(Op::TestReset(false));
    }
    tap::look(link, &mut script)
}

/// Halts the core where it stands, and returns whether it did so within `patience`.
pub(crate) fn halt(link: &mut Link, patience: Duration) -> Result<bool> {
    let [_, status] = request_and_release(link, Script::new())?;
    Ok(status == STATUS_DEBUG || await_halt(link, patience)?)
}

/// Like [`halt`] for a chip whose RESET is asserted. A core that halts before RESET is let go shows
/// that the line does not reach it, or is slow to.
pub(crate) fn halt_from_reset(link: &mut Link, patience: Duration) -> Result<bool> {
    let [mut in_reset, mut status] = request_and_release(link, Script::new())?;
    if link.info.reset_line && in_reset == STATUS_DEBUG {
        let mut script = Script::new();
        script.push(Op::Reset(true)).push(Op::TapReset).delay(LONG_RESET_PULSE).select_core_tap();
        [in_reset, status] = request_and_release(link, script)?;
        if in_reset == STATUS_DEBUG {
            link.info.reset_line = false;
            link.warn("The probe's RESET line does not reach the chip; check pin 9 of the header.");
        } else if std::mem::replace(&mut link.reset_pulse, LONG_RESET_PULSE) != LONG_RESET_PULSE {
            link.note("RESET is slow to reach the chip, and is held for longer.");
        }
    }
    Ok(status == STATUS_DEBUG || await_halt(link, patience)?)
}

/// Runs `script`, requests debug mode and lets go of RESET. Returns the status before and after.
fn request_and_release(link: &mut Link, mut script: Script) -> Result<[u64; 2]> {
    // The first status is read with the request taken back: only a core that has really halted
    // goes on saying so.
    script.core_instruction(CoreIr::DebugRequest).core_instruction(CoreIr::DebugRequest);
    poll_halt(&mut script, Duration::ZERO).push(Op::Reset(false));
    link.ask(poll_halt(&mut script, FIRST_HALT_POLL))
}

fn await_halt(link: &mut Link, patience: Duration) -> Result<bool> {
    let unusual = link.now() + USUAL_PATIENCE;
    let (mut pause, mut waiting) = (FIRST_HALT_POLL, false);
    let halted = link.poll(patience, |link| {
        if patience > USUAL_PATIENCE && link.now() > unusual {
            if !std::mem::replace(&mut waiting, true) {
                link.report(Event::Waiting);
            }
            link.keep_waiting()?;
        }
        pause = (pause * 2).min(WAITING_POLL);
        let [status] = link.ask(poll_halt(&mut Script::new(), pause))?;
        Ok((status == STATUS_DEBUG).then_some(()))
    })?;
    Ok(halted.is_some())
}

/// Captures the status and leaves the request standing, so that a core that comes out of reset
/// between two polls runs no instruction.
fn poll_halt(script: &mut Script, after: Duration) -> &mut Script {
    script.delay(after).core_status(CoreIr::EnableEonce).core_instruction(CoreIr::DebugRequest)
}

/// The failure for a core that does not halt.
pub(crate) fn not_halted() -> Failure {
    Failure::new(ExitCode::Target, "The chip answers, but its core does not enter debug mode.")
        .help(
            "something may hold RESET low (-w waits for it), the chip may have no clock, or it \
             may be secured (-recover erases and unsecures it).",
        )
        .kind(FailureKind::NotHalted)
}

/// Resets the halted chip through its system `control` register, and returns whether it is in debug
/// mode again.
pub(crate) fn software_reset(link: &mut Link, control: Address) -> Result<bool> {
    let mut script = Script::new();
    script.core_instruction(CoreIr::EnableEonce).poke(control, SOFTWARE_RESET);
    link.run(script.core_instruction(CoreIr::DebugRequest))?;
    halt(link, USUAL_PATIENCE)
}

/// Requests debug mode without waiting for it, whatever state a fault has left the TAP in.
pub(crate) fn request(link: &mut Link) -> Result<()> {
    // Any scan would complete one that was cut short, and might so start lockout recovery.
    let mut script = Script::new();
    script.push(Op::TapReset).select_core_tap().core_instruction(CoreIr::DebugRequest);
    link.run(&script).map(drop)
}

/// Pulses RESET with no debug request standing, so that the application starts.
pub(crate) fn reset_to_run(link: &mut Link) -> Result<()> {
    let mut script = Script::new();
    script.push(Op::Reset(true)).push(Op::TapReset).delay(link.reset_pulse).push(Op::Reset(false));
    link.run(&script).map(drop)
}

/// Lets a core that is halted at its reset vector run.
pub(crate) fn resume(link: &mut Link) -> Result<()> {
    let mut script = Script::new();
    script.core_instruction(CoreIr::EnableEonce).leave_debug().push(Op::TapReset);
    link.run(&script).map(drop)
}
