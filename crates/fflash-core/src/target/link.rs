//! The probe for the length of one job, with what the job keeps track of across attempts.

use std::time::Duration;

use fflash_probe::{Notice, Probe, ProbeInfo, Usage};

use super::fault::{Fault, Result};
use super::halt::RESET_PULSE;
use super::script::Script;
use crate::job::{Cancel, FlashState, Timings};
use crate::{Event, ExitCode, Failure, FailureKind, Hertz};

/// The parts of a job that time is booked to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Init,
    Erase,
    Program,
    Verify,
    Read,
    Exit,
}

pub(crate) struct Link<'a> {
    probe: &'a mut dyn Probe,
    cancel: &'a Cancel,
    report: &'a mut dyn FnMut(Event),
    stage: (Stage, Duration),
    /// Cleared for work that must be seen through once it has begun.
    pub(crate) cancellable: bool,
    /// What the probe can do, less what was seen not to work.
    pub(crate) info: ProbeInfo,
    /// Whether any batch has been run.
    pub(crate) pins_driven: bool,
    /// How long RESET is held.
    pub(crate) reset_pulse: Duration,
    pub(crate) tck: Hertz,
    pub(crate) retries: u32,
    pub(crate) flash: FlashState,
    pub(crate) timings: Timings,
    #[cfg(feature = "sabotage")]
    pub(crate) sabotage: Option<crate::sabotage::Sabotage>,
}

impl<'a> Link<'a> {
    /// The original programmer's default TCK.
    pub(crate) const DEFAULT_TCK: Hertz = Hertz::khz(800);

    pub(crate) fn new(
        probe: &'a mut dyn Probe,
        cancel: &'a Cancel,
        report: &'a mut dyn FnMut(Event),
    ) -> Self {
        Self {
            stage: (Stage::Init, probe.usage().elapsed),
            info: probe.info(),
            probe,
            cancel,
            report,
            cancellable: true,
            pins_driven: false,
            reset_pulse: RESET_PULSE,
            tck: Self::DEFAULT_TCK,
            retries: 0,
            flash: FlashState::Untouched,
            timings: Timings::default(),
            #[cfg(feature = "sabotage")]
            sabotage: None,
        }
    }

    /// Runs `script` and returns what it captured.
    pub(crate) fn run(&mut self, script: &Script) -> Result<Vec<u64>> {
        if self.cancellable && self.cancel.is_cancelled() {
            return Err(cancelled());
        }
        self.pins_driven = true;
        let captured = self.probe.run(script.ops());
        self.pass_on_notices();
        let captured = captured?;
        if captured.len() != script.captures() {
            let message = format!("The probe {} lost the results of a scan.", self.info.name);
            return Err(Failure::new(ExitCode::Probe, message).help("replug the probe.").into());
        }
        Ok(captured)
    }

    /// Runs a script that captures `N` values.
    pub(crate) fn ask<const N: usize>(&mut self, script: &Script) -> Result<[u64; N]> {
        debug_assert_eq!(script.captures(), N);
        let captured = self.run(script)?;
        Ok(std::array::from_fn(|index| captured.get(index).copied().unwrap_or_default()))
    }

    pub(crate) fn pause(&mut self, time: Duration) -> Result<()> {
        self.run(Script::new().delay(time)).map(drop)
    }

    /// Does `work` to its end even if the job is cancelled meanwhile.
    pub(crate) fn uninterrupted<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let cancellable = std::mem::replace(&mut self.cancellable, false);
        let result = work(self);
        self.cancellable = cancellable;
        result
    }

    /// Repeats `look` until it finds something. It gives up only after a look that began when
    /// `patience` had run out, so that a host that stalls does not blame the chip.
    pub(crate) fn poll<T>(
        &mut self,
        patience: Duration,
        mut look: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let deadline = self.now().saturating_add(patience);
        loop {
            let is_last = self.now() > deadline;
            let found = look(self)?;
            if found.is_some() || is_last {
                return Ok(found);
            }
        }
    }

    /// Fails if the user has ended the wait for a board. Work that has begun goes on.
    pub(crate) fn keep_waiting(&self) -> Result<()> {
        let ends = self.cancel.ends_waiting() && self.flash == FlashState::Untouched;
        if ends { Err(cancelled()) } else { Ok(()) }
    }

    pub(crate) fn set_speed(&mut self, limit: Hertz) -> Result<()> {
        self.tck = self.probe.set_speed(limit)?;
        Ok(())
    }

    pub(crate) fn target_power(&mut self) -> Result<Option<bool>> {
        Ok(self.probe.target_power()?)
    }

    pub(crate) fn release(&mut self) -> Result<()> {
        let released = self.probe.release();
        self.pass_on_notices();
        Ok(released?)
    }

    pub(crate) fn usage(&self) -> Usage {
        self.probe.usage()
    }

    pub(crate) fn now(&self) -> Duration {
        self.usage().elapsed
    }

    /// Records that whatever has been written is verified.
    pub(crate) fn flash_verified(&mut self) {
        if self.flash == FlashState::PartlyWritten {
            self.flash = FlashState::Complete;
        }
    }

    pub(crate) fn report(&mut self, event: Event) {
        (self.report)(event);
    }

    pub(crate) fn warn(&mut self, text: impl Into<String>) {
        self.report(Event::Warning { text: text.into() });
    }

    pub(crate) fn note(&mut self, text: impl Into<String>) {
        self.report(Event::Note { text: text.into() });
    }

    pub(crate) fn retrying(&mut self, cause: impl Into<String>) {
        self.retries += 1;
        self.report(Event::Retry { cause: cause.into() });
    }

    /// Books the time so far to the running stage, and starts `stage`.
    pub(crate) fn enter(&mut self, stage: Stage) {
        let now = self.now();
        let (ended, since) = std::mem::replace(&mut self.stage, (stage, now));
        *match ended {
            Stage::Init => &mut self.timings.init_ms,
            Stage::Erase => &mut self.timings.erase_ms,
            Stage::Program => &mut self.timings.program_ms,
            Stage::Verify => &mut self.timings.verify_ms,
            Stage::Read => &mut self.timings.read_ms,
            Stage::Exit => &mut self.timings.exit_ms,
        } += now.saturating_sub(since).as_secs_f64() * 1e3;
    }

    fn pass_on_notices(&mut self) {
        for notice in self.probe.take_notices() {
            match notice {
                Notice::Violation(text) => self.report(Event::Violation { text }),
                Notice::Warning(text) => self.warn(text),
                _ => {}
            }
        }
    }
}

fn cancelled() -> Fault {
    Failure::new(ExitCode::System, "The job was cancelled.")
        .help("run the same command again to complete it.")
        .kind(FailureKind::Cancelled)
        .into()
}
