//! The connection to the chip, and how long it is held.

use fflash_core::job::{Cancel, Start};
use fflash_core::{Event, ExitCode, Failure, Job, Outcome};
use fflash_station::Programmer;

use super::advice::failure_of;
use super::probes::ProbeSet;

#[derive(Default)]
pub struct Connection {
    open: Option<(ProbeSet, Vec<Programmer>)>,
    /// The job that restarts a core which [`Connection::peek`] halted.
    resume: Option<Job>,
}

impl Connection {
    /// Lends the programmers to `work`, and frees the probes for other programs afterwards.
    pub fn with<R>(
        &mut self,
        probes: ProbeSet,
        work: impl FnOnce(&mut [Programmer]) -> R,
    ) -> Result<R, Failure> {
        let result = self.connect(probes).map(work);
        self.disconnect();
        result
    }

    /// Runs the reading `job` where the core stands, and keeps it halted and the probe open.
    pub fn peek(
        &mut self,
        probes: ProbeSet,
        mut job: Job,
        cancel: &Cancel,
        report: &mut dyn FnMut(Event),
    ) -> Outcome {
        job.start = Start::Attach;
        let mut resume = job.clone();
        (resume.read, resume.wait_for_power) = (Vec::new(), false);
        job.leave_in_debug = true;
        let outcome = self
            .connect(probes)
            .map_or_else(Outcome::from, |chips| chips[0].run(&job, cancel, report));
        if outcome.chip_id.is_some() && outcome.exit_code != ExitCode::Secured {
            self.resume = Some(resume);
        }
        outcome
    }

    /// Ends a series of [`peek`](Self::peek)s.
    pub fn release(&mut self) -> Result<(), Failure> {
        let pending = self.resume.take().zip(self.open.as_mut());
        let outcome =
            pending.map(|(job, (_, chips))| chips[0].run(&job, &Cancel::new(), &mut |_| ()));
        self.disconnect();
        outcome.as_ref().and_then(failure_of).map_or(Ok(()), Err)
    }

    /// Closes even a simulated chip, which loses its flash.
    pub fn close(&mut self) {
        self.open = None;
    }

    fn connect(&mut self, probes: ProbeSet) -> Result<&mut [Programmer], Failure> {
        let programmers = match self.open.take().filter(|(open, _)| *open == probes) {
            Some((_, programmers)) => programmers,
            None => probes.programmers()?,
        };
        Ok(&mut self.open.insert((probes, programmers)).1)
    }

    fn disconnect(&mut self) {
        self.open.take_if(|(probes, _)| probes.is_exclusive());
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // The window has closed, so a failure cannot be shown.
        let _ = self.release();
    }
}
