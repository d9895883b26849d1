//! Testing the link to the halted core, and telling a secured chip from a bad link.

use fflash_isa::Reg;

use super::script::{CoreIr, EonceRegister, Script};
use super::{Eonce, halt, tap};
use crate::error::{CHECK_THE_LINK, Error, Result};
use crate::port::interface::{CoreState, DebugPort, USUAL_PATIENCE, not_halted};
use crate::{ExitCode, Failure, FailureKind, Hertz};

/// OSR: the core's state.
const OSR_STATE: u64 = 0x30;
const STATE_READS: u32 = 6;
/// Between them they move every bit both ways and beside both neighbours. None is 0, which a
/// secured chip returns, or all ones, which some chips drop.
const LINK_PATTERNS: [u32; 4] = [0x5555_AAAA, 0xAAAA_5555, 0x0FF0_C33C, 0xF00F_3CC3];
/// Scans that must all come back right before silence from EOnCE is put down to security.
const SECURITY_PROOF_SCANS: u32 = 32;
/// Further link tests, each after a new halt, that must agree before a chip is called secured.
const SECOND_LOOKS: u32 = 2;
/// Slow enough for any core that has a clock.
const SAFE_TCK: Hertz = Hertz::khz(50);

/// Prepares the halted core and sends patterns through it, `rounds` times over. This is the link
/// test, and it finds a secured chip, whose EOnCE returns nothing but zeros, or
/// ones if it leaves TDO to its pull-up.
pub(super) fn test_link(port: &mut Eonce, rounds: usize) -> Result<CoreState> {
    check_commands(port)?;
    let patterns = LINK_PATTERNS.repeat(rounds);
    let mut script = Script::new();
    script.prepare_core();
    for &pattern in &patterns {
        script.write(EonceRegister::ORX, pattern).take_from_host(Reg::Y).get(Reg::Y);
    }
    let answers = port.run(&script)?;
    if [0, u32::MAX.into()].iter().any(|silence| answers.iter().all(|answer| answer == silence)) {
        return match tap::wire_errors(port, SECURITY_PROOF_SCANS)? {
            0 => Ok(CoreState::Secured),
            errors => Err(Error::link(format!(
                "{errors} of {SECURITY_PROOF_SCANS} scans through the core came back wrong"
            ))),
        };
    }
    match patterns.iter().zip(answers).find(|&(&sent, back)| u64::from(sent) != back) {
        None => Ok(CoreState::Open),
        Some((sent, back)) => Err(Error::link(format!(
            "{sent:#010x} came back from the core as {back:#010x} with TCK at {}",
            port.tck()
        ))),
    }
}

/// Reads the core's state a few times. If TCK is too fast for EOnCE, that shows here, before the
/// core is made to execute garbled instructions.
fn check_commands(port: &mut Eonce) -> Result<()> {
    let mut script = Script::new();
    script.core_instruction(CoreIr::EnableEonce);
    for _ in 0..STATE_READS {
        script.read(EonceRegister::OSR);
    }
    let states: Vec<u64> = port.run(&script)?.iter().map(|status| status & OSR_STATE).collect();
    if states.iter().all(|&state| state == states[0]) {
        return Ok(());
    }
    Err(Error::link(format!(
        "the core's state reads differently each time with TCK at {}",
        port.tck()
    )))
}

/// Like [`test_link`], but believes in security only after more looks at a slow TCK: a core that
/// cannot follow the clock, or that a damaged command has set running, may return zeros too.
pub(super) fn test_access(port: &mut Eonce) -> Result<CoreState> {
    if test_link(port, 1)? == CoreState::Open {
        return Ok(CoreState::Open);
    }
    let tck = port.tck();
    port.link.set_speed(SAFE_TCK.min(tck))?;
    let second_look = look_again(port);
    port.link.set_speed(tck)?;
    match second_look? {
        CoreState::Open => Err(Error::Transient(
            Failure::new(ExitCode::Target, format!("The core does not answer with TCK at {tck}."))
                .help(CHECK_THE_LINK)
                .kind(FailureKind::Link),
        )),
        state => Ok(state),
    }
}

fn look_again(port: &mut Eonce) -> Result<CoreState> {
    for _ in 0..SECOND_LOOKS {
        if halt_and_test(port)? == CoreState::Open {
            return Ok(CoreState::Open);
        }
    }
    Ok(CoreState::Secured)
}

/// Halts the core without a reset, whatever a glitch has done to it and to EOnCE, and tests the link.
pub(super) fn halt_and_test(port: &mut Eonce) -> Result<CoreState> {
    if !halt::halt(port, USUAL_PATIENCE)? {
        return Err(Error::Transient(not_halted()));
    }
    port.run(Script::new().resynchronise())?;
    test_link(port, 1)
}
