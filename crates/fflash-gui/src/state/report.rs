//! What is known of one job: its log, its progress and its result.

use fflash_core::job::{Action, Finding, FlashState, Phase};
use fflash_core::{Event, ExitCode, Failure, Outcome, printable};

use super::map::Marks;

const STEPS: [Phase; 3] = [Phase::Erase, Phase::Program, Phase::Verify];

const UNLOCK_ADVICE: &str = "Program offers to unlock it, which erases all of its flash. If it \
    should not be locked, check first that the chip has a clock: without one it can look the same.";

/// How one step of a job stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepState {
    /// It has not begun, or the job ended before it was finished.
    Open,
    Running,
    Passed,
    Failed,
}

#[derive(Default)]
pub struct JobReport {
    pub action: Action,
    pub log: Vec<String>,
    pub marks: Marks,
    pub findings: Vec<Finding>,
    /// Whether the probe turned out to be a simulator, which only a server can tell of its own.
    pub simulated: bool,
    pub chip_id: Option<u32>,
    pub outcome: Option<Outcome>,
    /// Whether the chip was found locked at the end.
    pub locked: bool,
    pub warnings: usize,
    waiting: bool,
    phase: Option<Phase>,
    /// The finished part of each phase that has begun.
    fractions: Vec<(Phase, f32)>,
}

impl JobReport {
    pub fn new(action: Action, mut log: Vec<String>) -> Self {
        log.insert(0, concat!("fflash ", env!("CARGO_PKG_VERSION")).into());
        Self { action, log, ..Self::default() }
    }

    pub fn note(&mut self, event: Event) {
        self.marks.note(&event);
        self.write(event.log_line());
        self.waiting = event == Event::Waiting;
        match event {
            Event::Connected { probe } => self.simulated = probe.simulated,
            Event::Locked => self.locked = true,
            Event::Warning { .. } | Event::Violation { .. } => self.warnings += 1,
            Event::Identified { chip_id, .. } => self.chip_id = Some(chip_id),
            Event::Progress { phase, done, total, .. } => {
                self.phase = Some(phase);
                self.fractions.retain(|(earlier, _)| *earlier != phase);
                self.fractions.push((phase, done as f32 / total.max(1) as f32));
            }
            Event::Finding { finding } => {
                self.write(
                    finding.advice.as_deref().map(|text| format!("       {}", printable(text))),
                );
                self.findings.push(finding);
            }
            _ => {}
        }
    }

    pub fn finish(&mut self, outcome: Outcome) {
        self.write(outcome.error_text());
        if outcome.passed() {
            let clock = if outcome.simulated { " (simulated time)" } else { "" };
            self.write(Some(format!("{}{clock}", outcome.timings)));
        }
        self.outcome = Some(outcome);
    }

    fn write(&mut self, text: Option<String>) {
        self.log.extend(text.iter().flat_map(|text| text.lines()).map(str::to_owned));
    }

    pub fn log_text(&self) -> String {
        let line_end = if cfg!(windows) { "\r\n" } else { "\n" };
        self.log.join(line_end) + line_end
    }

    /// What the job is doing now.
    pub fn activity(&self) -> &'static str {
        match self.phase {
            _ if self.waiting => "Waiting for the device to power up…",
            None => "Connecting…",
            Some(Phase::Erase) => "Erasing…",
            Some(Phase::Program) => "Programming…",
            Some(Phase::Verify) => "Verifying…",
            Some(_) => "Reading…",
        }
    }

    /// The finished part of the whole job.
    pub fn fraction(&self) -> f32 {
        let done: f32 = self.fractions.iter().map(|(_, fraction)| fraction).sum();
        done / self.phases().len().max(1) as f32
    }

    pub fn steps(&self) -> impl Iterator<Item = (Phase, StepState)> {
        self.phases().iter().map(|&phase| (phase, self.state_of(phase)))
    }

    fn phases(&self) -> &'static [Phase] {
        match self.action {
            Action::Program => &STEPS,
            Action::Verify => &[Phase::Verify],
            _ => &[],
        }
    }

    fn state_of(&self, phase: Phase) -> StepState {
        let finished = self.fractions.iter().any(|&(other, part)| other == phase && part >= 1.0);
        let current = self.phase == Some(phase);
        match &self.outcome {
            Some(end) if end.passed() || end.flash == FlashState::Complete => StepState::Passed,
            Some(end) if current && end.exit_code == ExitCode::Verify => StepState::Failed,
            Some(_) if current => StepState::Open,
            None if current => StepState::Running,
            _ if finished => StepState::Passed,
            _ => StepState::Open,
        }
    }
}

/// Why `outcome` is no pass, in the window's words where the command line's would mislead.
pub fn failure_of(outcome: &Outcome) -> Option<Failure> {
    let mut failure = Failure::new(outcome.exit_code, &outcome.message);
    failure.help.clone_from(&outcome.help);
    let recoverable = failure.help.as_ref().is_some_and(|help| help.contains("-recover"));
    if outcome.exit_code == ExitCode::Secured && recoverable {
        failure.message = "The device is locked: its flash cannot be read or changed.".into();
        failure.help = Some(UNLOCK_ADVICE.into());
    }
    (!outcome.passed()).then_some(failure)
}
