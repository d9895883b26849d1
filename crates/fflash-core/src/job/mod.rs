//! A [`Job`] goes in; [`Event`]s and an [`Outcome`] come out.

mod attempt;
mod doctor;
mod inspect;
mod options;
mod outcome;
mod preview;
mod program;
mod recovery;
mod request;
mod retry;
mod security;
mod session;
mod verify;

pub use outcome::{Checksum, Outcome};
pub use preview::{Preview, preflight, preview};
pub use request::{Action, Expectation, Job, Selection, Start};

use fflash_probe::Probe;

use self::session::Session;
use crate::error::{self, Error};
pub use crate::reporter::{Cancel, Event, Finding, FlashState, Phase, Place, Timings, Verdict};
use crate::reporter::{Reporter, Stage};
use crate::{ExitCode, Failure, port};

/// Runs `job` on the chip behind `probe`, telling `report` what happens.
///
/// The outcome passes only if all that was asked for was done and checked. Whatever happens, the
/// probe's pins are released at the end, and the probe can run another job.
pub fn run(
    job: &Job,
    probe: &mut dyn Probe,
    cancel: &Cancel,
    report: &mut dyn FnMut(Event),
) -> Outcome {
    let start = probe.usage();
    let reporter = Reporter::new(cancel, report, start.elapsed);
    let mut port = port::open(probe, &reporter);
    let mut session = Session {
        job,
        port: &mut *port,
        reporter: &reporter,
        outcome: Outcome::default(),
        chip: None,
        recovered: false,
        announced: Vec::new(),
    };
    let result = work(&mut session).map_err(Error::into_failure);
    reporter.ignore_cancel();
    reporter.enter(Stage::Exit);
    if let Err(failure) = &result
        && session.port.link().is_used()
    {
        // The first failure is the one to report.
        let _ = session.abandon(failure.code);
    }
    let mut outcome = session.outcome;
    let link = port.link_mut();
    let result = result.and(link.release().map_err(Error::into_failure));

    reporter.enter(Stage::Exit);
    let used = link.usage().since(start);
    (outcome.tck, outcome.round_trips) = (used.tck, used.round_trips);
    outcome.elapsed_ms = used.elapsed.as_secs_f64() * 1e3;
    (outcome.flash, outcome.retries, outcome.timings) =
        (reporter.flash(), reporter.retries(), reporter.timings());
    (outcome.simulated, outcome.jtag_clock) = (link.info().simulated, Some(link.tck()));
    match result {
        Ok(()) => (outcome.exit_code, outcome.message) = (ExitCode::Success, success(job).into()),
        Err(failure) => {
            outcome.fail(failure);
            (outcome.memory, outcome.checksums) = Default::default();
        }
    }
    outcome
}

fn work(session: &mut Session) -> error::Result<()> {
    let job = session.job;
    session.reporter.report(Event::Connected { probe: session.port.link().info().clone() });
    session.announced = preflight(job)?;
    session.announced.iter().for_each(|event| session.reporter.report(event.clone()));
    session.set_first_speed()?;
    if job.action == Action::Doctor {
        session.doctor()?;
    } else {
        if !session.port.link().info().reset_line && job.start == Start::Reset {
            session.reporter.note(
                "This probe has no RESET line: the chip is halted as it runs and reset by software. \
                 It cannot recover a secured chip, or reach one whose program takes the JTAG pins.",
            );
        }
        session.retry(Session::attempt)?;
    }
    // The work is done, so a late request to stop has nothing to save.
    session.reporter.ignore_cancel();
    session.reporter.enter(Stage::Exit);
    if job.lock {
        session.retry(Session::confirm_lock)?;
    }
    session.retry(|session| session.leave(session.job.lock))
}

fn success(job: &Job) -> &'static str {
    match job.action {
        Action::Program => "Programming finished successfully.",
        Action::Verify => "Verification passed.",
        Action::EraseAll => "The flash is erased.",
        Action::Doctor => "This set-up can program the chip.",
        Action::Connect if job.lock => "The device is locked.",
        Action::Connect if job.recover => "The device is recovered.",
        Action::Connect if job.read.is_empty() && job.checksum.is_empty() => "The device answers.",
        Action::Connect => "The memory was read.",
    }
}

/// Whether a powered chip answers, found without resetting or halting it.
///
/// # Errors
///
/// [`ExitCode::Probe`] if the probe fails.
pub fn board_present(probe: &mut dyn Probe) -> Result<bool, Failure> {
    let (cancel, mut ignore) = (Cancel::new(), drop);
    let reporter = Reporter::new(&cancel, &mut ignore, probe.usage().elapsed);
    let mut port = port::open(probe, &reporter);
    let mut look = || Ok(port.link_mut().target_power()? != Some(false) && port.answers(false)?);
    look().map_err(Error::into_failure)
}
