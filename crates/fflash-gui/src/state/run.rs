//! One job, from its start on the worker to its result.

use fflash_core::job::{Action, FlashState};
use fflash_core::{Event, ExitCode, Failure, Job, Outcome, printable};

use super::probes::ProbeSet;
use super::report::JobReport;
use super::worker::{Task, Update, Worker};

pub struct Run {
    pub report: JobReport,
    /// Whether files or settings have changed since, so that the result is not about the current ones.
    pub outdated: bool,
    task: Option<Task<Event, Outcome>>,
    request: Option<(ProbeSet, Job)>,
}

impl Run {
    /// Starts `job`, with `log` as the first lines of its log.
    pub fn start(worker: &Worker, probes: ProbeSet, job: Job, mut log: Vec<String>) -> Self {
        log.push(printable(&format!("Using probe {}", probes.first())));
        let mut run = Self::idle(JobReport::new(job.action, log));
        run.launch(worker, probes, job);
        run
    }

    /// A job that could not be started.
    pub fn refused(action: Action, failure: Failure) -> Self {
        let mut run = Self::idle(JobReport::new(action, Vec::new()));
        run.report.finish(failure.into());
        run
    }

    fn idle(report: JobReport) -> Self {
        Self { report, outdated: false, task: None, request: None }
    }

    fn launch(&mut self, worker: &Worker, probes: ProbeSet, job: Job) {
        self.request = Some((probes.clone(), job.clone()));
        self.task = Some(worker.start(move |connection, cancel, report| {
            connection
                .with(probes, |programmers| programmers[0].run(&job, cancel, report))
                .unwrap_or_else(Outcome::from)
        }));
    }

    /// Takes in the worker's messages. Returns whether the job ended just now.
    pub fn poll(&mut self) -> bool {
        while let Some(update) = Task::poll(&mut self.task) {
            match update {
                Update::Message(event) => self.report.note(event),
                Update::Done(outcome) => {
                    self.report.finish(outcome);
                    return true;
                }
            }
        }
        false
    }

    pub fn is_active(&self) -> bool {
        self.task.is_some()
    }

    pub fn cancel(&self) {
        self.task.iter().for_each(|task| task.cancel.cancel());
    }

    /// Whether the board must not be used as it is, which stays true whatever is changed here.
    pub fn left_flash_damaged(&self) -> bool {
        let flash = self.report.outcome.as_ref().map(|outcome| outcome.flash);
        matches!(flash, Some(FlashState::PartlyWritten | FlashState::Unknown))
    }

    /// Whether programming stopped at a locked chip, and recovery has not been tried.
    pub fn needs_recovery(&self) -> bool {
        let secured = |end: &Outcome| end.exit_code == ExitCode::Secured;
        let untried = |(_, job): &(ProbeSet, Job)| job.action == Action::Program && !job.recover;
        self.report.outcome.as_ref().is_some_and(secured)
            && self.request.as_ref().is_some_and(untried)
    }

    /// Runs the same job again, erasing the locked chip first.
    pub fn recover(&mut self, worker: &Worker) {
        if let Some((probes, mut job)) = self.request.take() {
            job.recover = true;
            let log = std::mem::take(&mut self.report.log);
            self.report = JobReport::new(job.action, Vec::new());
            self.report.log = log;
            self.report.log.push("Recovery was confirmed; starting again".into());
            self.outdated = false;
            self.launch(worker, probes, job);
        }
    }
}
