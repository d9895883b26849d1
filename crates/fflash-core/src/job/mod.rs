//! A [`Job`] goes in; [`Event`]s and an [`Outcome`] come out.

mod attempt;
mod cancel;
mod doctor;
mod event;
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

pub use cancel::Cancel;
pub use event::{Event, Finding, Phase, Place, Verdict};
pub use outcome::{Checksum, FlashState, Outcome, Timings};
pub use preview::{Preview, preflight, preview};
pub use request::{Action, Expectation, Job, Selection, Start};

use fflash_probe::Probe;

use self::session::Session;
use crate::target::fault::{self, Fault};
use crate::target::halt;
use crate::target::link::{Link, Stage};
use crate::target::tap::Sighting;
use crate::{ExitCode, Failure};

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
    run_on(job, Link::new(probe, cancel, report))
}

pub(crate) fn run_on<'a>(job: &'a Job, link: Link<'a>) -> Outcome {
    let start = link.usage();
    let mut session = Session {
        job,
        link,
        outcome: Outcome::default(),
        chip: None,
        recovered: false,
        announced: Vec::new(),
    };
    let result = work(&mut session).map_err(Fault::into_failure);
    session.link.cancellable = false;
    session.link.enter(Stage::Exit);
    if let Err(failure) = &result
        && session.link.pins_driven
    {
        // The first failure is the one to report.
        let _ = session.abandon(failure.code);
    }
    let result = result.and(session.link.release().map_err(Fault::into_failure));

    let Session { mut link, mut outcome, .. } = session;
    link.enter(Stage::Exit);
    let used = link.usage().since(start);
    (outcome.tck, outcome.round_trips) = (used.tck, used.round_trips);
    outcome.elapsed_ms = used.elapsed.as_secs_f64() * 1e3;
    (outcome.flash, outcome.retries, outcome.timings) = (link.flash, link.retries, link.timings);
    (outcome.simulated, outcome.jtag_clock) = (link.info.simulated, Some(link.tck));
    match result {
        Ok(()) => (outcome.exit_code, outcome.message) = (ExitCode::Success, success(job).into()),
        Err(failure) => {
            outcome.fail(failure);
            (outcome.memory, outcome.checksums) = Default::default();
        }
    }
    outcome
}

fn work(session: &mut Session) -> fault::Result<()> {
    let job = session.job;
    session.link.report(Event::Connected { probe: session.link.info.clone() });
    session.announced = preflight(job)?;
    session.announced.iter().for_each(|event| session.link.report(event.clone()));
    session.set_first_speed()?;
    if job.action == Action::Doctor {
        session.doctor()?;
    } else {
        if !session.link.info.reset_line && job.start == Start::Reset {
            session.link.note(
                "This probe has no RESET line: the chip is halted as it runs and reset by software. \
                 It cannot recover a secured chip, or reach one whose program takes the JTAG pins.",
            );
        }
        session.persevere(Session::attempt)?;
    }
    // The work is done, so a late request to stop has nothing to save.
    session.link.cancellable = false;
    session.link.enter(Stage::Exit);
    if job.lock {
        session.persevere(Session::confirm_lock)?;
    }
    session.persevere(|session| session.leave(session.job.lock))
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
    let mut link = Link::new(probe, &cancel, &mut ignore);
    let look = |link: &mut Link| -> fault::Result<bool> {
        let answers = link.target_power()? != Some(false)
            && !matches!(halt::look(link, false)?, Sighting::Silent { .. });
        Ok(answers)
    };
    look(&mut link).map_err(Fault::into_failure)
}
