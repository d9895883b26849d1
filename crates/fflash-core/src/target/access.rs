//! Testing the link to the halted core, and telling a secured chip from a bad link.

use fflash_isa::Reg;

use super::fault::{CHECK_THE_LINK, Fault, Result};
use super::link::Link;
use super::script::{CoreIr, Eonce, Script};
use super::{halt, tap};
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

/// Whether EOnCE lets the host in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Open,
    Secured,
}

/// Prepares the halted core and sends patterns through it, `rounds` times over. This is the link
/// test, and it finds a secured chip, whose EOnCE returns nothing but zeros, or
/// ones if it leaves TDO to its pull-up.
pub(crate) fn test_link(link: &mut Link, rounds: usize) -> Result<Access> {
    check_commands(link)?;
    let patterns = LINK_PATTERNS.repeat(rounds);
    let mut script = Script::new();
    script.prepare_core();
    for &pattern in &patterns {
        script.write(Eonce::ORX, pattern).take_from_host(Reg::Y).get(Reg::Y);
    }
    let answers = link.run(&script)?;
    if [0, u32::MAX.into()].iter().any(|silence| answers.iter().all(|answer| answer == silence)) {
        return match tap::wire_errors(link, SECURITY_PROOF_SCANS)? {
            0 => Ok(Access::Secured),
            errors => Err(Fault::link(format!(
                "{errors} of {SECURITY_PROOF_SCANS} scans through the core came back wrong"
            ))),
        };
    }
    match patterns.iter().zip(answers).find(|&(&sent, back)| u64::from(sent) != back) {
        None => Ok(Access::Open),
        Some((sent, back)) => Err(Fault::link(format!(
            "{sent:#010x} came back from the core as {back:#010x} with TCK at {}",
            link.tck
        ))),
    }
}

/// Reads the core's state a few times. If TCK is too fast for EOnCE, that shows here, before the
/// core is made to execute garbled instructions.
fn check_commands(link: &mut Link) -> Result<()> {
    let mut script = Script::new();
    script.core_instruction(CoreIr::EnableEonce);
    for _ in 0..STATE_READS {
        script.read(Eonce::OSR);
    }
    let states: Vec<u64> = link.run(&script)?.iter().map(|status| status & OSR_STATE).collect();
    if states.iter().all(|&state| state == states[0]) {
        return Ok(());
    }
    Err(Fault::link(format!(
        "the core's state reads differently each time with TCK at {}",
        link.tck
    )))
}

/// Like [`test_link`], but believes in security only after more looks at a slow TCK: a core that
/// cannot follow the clock, or that a damaged command has set running, may return zeros too.
pub(crate) fn test_access(link: &mut Link) -> Result<Access> {
    if test_link(link, 1)? == Access::Open {
        return Ok(Access::Open);
    }
    let tck = link.tck;
    link.set_speed(SAFE_TCK.min(tck))?;
    let second_look = look_again(link);
    link.set_speed(tck)?;
    match second_look? {
        Access::Secured => Ok(Access::Secured),
        Access::Open => Err(Fault::Passing(
            Failure::new(ExitCode::Target, format!("The core does not answer with TCK at {tck}."))
                .help(CHECK_THE_LINK)
                .kind(FailureKind::Link),
        )),
    }
}

fn look_again(link: &mut Link) -> Result<Access> {
    for _ in 0..SECOND_LOOKS {
        if halt_and_test(link)? == Access::Open {
            return Ok(Access::Open);
        }
    }
    Ok(Access::Secured)
}

/// Halts the core without a reset, whatever a glitch has done to it and to EOnCE, and tests the link.
pub(crate) fn halt_and_test(link: &mut Link) -> Result<Access> {
    if !halt::halt(link, halt::USUAL_PATIENCE)? {
        return Err(Fault::Passing(halt::not_halted()));
    }
    link.run(Script::new().resynchronise())?;
    test_link(link, 1)
}
