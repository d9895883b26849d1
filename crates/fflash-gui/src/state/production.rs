//! Programming one board after another, at one position or at several.

use std::collections::VecDeque;
use std::path::Path;

use fflash_core::job::Action;
use fflash_core::{Event, Failure, Job};
use fflash_station::{Board, Counts, Line, LineEvent, Records, Repeat, Route, Serials};

use super::preferences::{ProductionChoice, incomplete, is_simulator};
use super::probes::ProbeSet;
use super::report::JobReport;
use super::worker::{Task, Update, Worker};

/// How many boards the screen lists; the record file has them all.
const HISTORY_LIMIT: usize = 50;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum PositionState {
    #[default]
    AwaitingBoard,
    Programming,
    /// The last board has its result, and is still connected.
    Finished,
}

/// One probe of the line.
#[derive(Default)]
pub struct Position {
    pub probe: String,
    pub state: PositionState,
    /// The serial number of the current board, or of the last one.
    pub serial: Option<u64>,
    /// The job on the current board, or on the last one.
    pub report: JobReport,
    pub last_board: Option<Board>,
    /// Why this position has stopped.
    pub failure: Option<Failure>,
}

enum Message {
    Remarks(Vec<Event>),
    Position(usize, LineEvent),
}

#[derive(Default)]
pub struct Production {
    pub positions: Vec<Position>,
    pub counts: Counts,
    /// The latest board first.
    pub history: VecDeque<Board>,
    /// Warnings and notes about the whole run.
    pub remarks: Vec<Event>,
    /// Why the line could not start.
    pub failure: Option<Failure>,
    task: Option<Task<Message, Result<(), Failure>>>,
}

impl Production {
    pub fn start(worker: &Worker, probes: ProbeSet, job: Job, choice: ProductionChoice) -> Self {
        let position = |route: &Route| Position { probe: route.to_string(), ..Position::default() };
        let positions = probes.routes.iter().map(position).collect();
        let remarks = Vec::from_iter(probes.routes.iter().find_map(never_removed));
        let task = worker.start(move |connection, cancel, send| {
            let line = open_line(job, &choice)?;
            send(Message::Remarks(Vec::new()));
            connection.with(probes, |programmers| {
                let report = &mut |index, event| send(Message::Position(index, event));
                // The summary only repeats the events.
                line.run(programmers, Repeat::Forever, cancel, report);
            })
        });
        Self { positions, remarks, task: Some(task), ..Self::default() }
    }

    pub fn refused(failure: Failure) -> Self {
        Self { failure: Some(failure), ..Self::default() }
    }

    pub fn is_active(&self) -> bool {
        self.task.is_some()
    }

    pub fn is_stopping(&self) -> bool {
        self.task.as_ref().is_some_and(|task| task.cancel.ends_waiting())
    }

    /// Ends the run when the current boards are finished.
    pub fn stop(&self) {
        self.task.iter().for_each(|task| task.cancel.stop_waiting());
    }

    pub fn cancel(&self) {
        self.task.iter().for_each(|task| task.cancel.cancel());
    }

    pub fn poll(&mut self) {
        while let Some(update) = Task::poll(&mut self.task) {
            match update {
                Update::Message(Message::Remarks(remarks)) => self.remarks.extend(remarks),
                Update::Message(Message::Position(index, event)) => self.note(index, event),
                Update::Done(end) => self.failure = end.err(),
            }
        }
    }

    fn note(&mut self, index: usize, event: LineEvent) {
        let Some(position) = self.positions.get_mut(index) else { return };
        match event {
            LineEvent::AwaitingBoard => position.state = PositionState::AwaitingBoard,
            LineEvent::Started { serial, .. } => {
                (position.state, position.serial) = (PositionState::Programming, serial);
                position.report = JobReport::new(Action::Program, Vec::new());
            }
            LineEvent::Job(event) => position.report.note(event),
            LineEvent::Finished { board, counts, .. } => {
                // A board can fail before it has started, and then has no number.
                (position.state, position.serial) = (PositionState::Finished, board.serial);
                position.last_board = Some(Board::clone(&board));
                self.counts = counts;
                self.history.push_front(*board);
                self.history.truncate(HISTORY_LIMIT);
            }
            LineEvent::Stopped(failure) => position.failure = Some(failure),
            _ => {}
        }
    }
}

/// The warning for a simulated board that stays on its probe for ever.
fn never_removed(route: &Route) -> Option<Event> {
    let text = "A simulated board is never removed. To see boards come and go, name the probe \
                like this: sim:56F8013,conveyor=1000,realtime";
    matches!(route, Route::Local(spec) if is_simulator(spec) && spec.get("conveyor").is_none())
        .then(|| Event::Warning { text: text.into() })
}

fn open_line(job: Job, choice: &ProductionChoice) -> Result<Line, Failure> {
    let serials = match (choice.serial_field.trim(), choice.serial_file.trim()) {
        ("", "") => None,
        ("", _) | (_, "") => {
            let cause = "Serial numbers need both a place in flash and a file.";
            return Err(incomplete(cause, "fill in both, or empty both."));
        }
        (field, path) => Some(Serials::open(field.parse()?, Path::new(path))?),
    };
    let records = match choice.record_file.trim() {
        "" => None,
        path => Some(Records::open(Path::new(path), None)?),
    };
    Line::new(job, serials, records)
}
