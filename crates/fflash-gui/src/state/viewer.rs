//! The memory viewer: where it stands, and the words that it has read so far.

use std::collections::HashMap;
use std::path::PathBuf;

use fflash_core::job::{Action, Selection};
use fflash_core::{Address, Event, Failure, Job, Outcome, Range, Space, image};

use super::preferences::incomplete;
use super::probes::ProbeSet;
use super::report::{JobReport, failure_of};
use super::worker::{Task, Update, Worker};

pub const ROW_WORDS: u32 = 8;
/// How much is read at once: about a screenful.
const BLOCK_WORDS: u32 = 256;

pub struct Viewer {
    probes: ProbeSet,
    job: Job,
    pub space: Space,
    /// The first row in view.
    pub top_row: u32,
    /// The word that was last asked for by address.
    pub target: Option<Address>,
    pub swap_ascii: bool,
    /// Why reading has stopped.
    pub failure: Option<Failure>,
    /// The read in progress, or the last one.
    pub report: JobReport,
    blocks: HashMap<Address, Vec<u16>>,
    purpose: ReadPurpose,
    task: Option<Task<Event, Outcome>>,
}

enum ReadPurpose {
    View(Range),
    Save(Range, PathBuf),
}

impl Viewer {
    /// A viewer that connects as `job` does. It reads nothing before [`Viewer::fetch`].
    pub fn new(probes: ProbeSet, job: Job) -> Self {
        Self {
            probes,
            job,
            space: Space::P,
            top_row: 0,
            target: None,
            swap_ascii: false,
            failure: None,
            report: JobReport::default(),
            blocks: HashMap::new(),
            purpose: ReadPurpose::View(Range::p(0, 0)),
            task: None,
        }
    }

    pub fn rows(&self) -> u32 {
        self.space.last_word() / ROW_WORDS + 1
    }

    /// The words of `count` rows from the top one on.
    pub fn in_view(&self, count: u32) -> Range {
        let start = Address { space: self.space, word: self.top_row * ROW_WORDS };
        let range = Range::at(start, count * ROW_WORDS);
        Range { last: range.last.min(self.space.last_word()), ..range }
    }

    /// Moves by `rows`, as far as a view of `visible` rows can.
    pub fn scroll(&mut self, rows: i32, visible: u32) {
        self.top_row =
            self.top_row.saturating_add_signed(rows).min(self.rows().saturating_sub(visible));
    }

    pub fn go_to(&mut self, address: Address) {
        (self.space, self.top_row) = (address.space, address.word / ROW_WORDS);
        (self.target, self.failure) = (Some(address), None);
    }

    pub fn word(&self, address: Address) -> Option<u16> {
        let block = block_of(address);
        self.blocks.get(&block.start())?.get((address.word - block.first) as usize).copied()
    }

    pub fn is_reading(&self) -> bool {
        self.task.is_some()
    }

    pub fn is_saving(&self) -> bool {
        self.is_reading() && matches!(self.purpose, ReadPurpose::Save(..))
    }

    /// Forgets what was read, so that it is read again.
    pub fn refresh(&mut self) {
        self.blocks.clear();
        self.failure = None;
    }

    /// Starts reading the first part of `wanted` that is missing, if the chip is free.
    pub fn fetch(&mut self, worker: &Worker, wanted: Range) {
        let blocks = Range { first: block_of(wanted.start()).first, ..wanted }.chunks(BLOCK_WORDS);
        let missing = blocks.map(Range::start).find(|start| !self.blocks.contains_key(start));
        if let Some(start) = missing.filter(|_| !self.is_reading() && self.failure.is_none()) {
            self.read(worker, ReadPurpose::View(block_of(start)));
        }
    }

    /// Reads `range` from the chip and writes it to `path`.
    pub fn save(&mut self, worker: &Worker, range: Range, path: PathBuf) {
        self.read(worker, ReadPurpose::Save(range, path));
    }

    pub fn cancel(&self) {
        self.task.iter().for_each(|task| task.cancel.cancel());
    }

    fn read(&mut self, worker: &Worker, purpose: ReadPurpose) {
        let (range, path) = match &purpose {
            ReadPurpose::View(range) => (*range, None),
            ReadPurpose::Save(range, path) => (*range, Some(path.clone())),
        };
        let (probes, mut job) = (self.probes.clone(), self.job.clone());
        job.read = vec![Selection::Range(range)];
        self.purpose = purpose;
        self.report = JobReport::new(Action::Connect, Vec::new());
        self.task = Some(worker.start(move |connection, cancel, report| {
            let mut outcome = connection.peek(probes, job, cancel, report);
            if let Some(path) = path.filter(|_| outcome.passed())
                && let Err(failure) = image::save(&path, &std::mem::take(&mut outcome.memory))
            {
                outcome.fail(failure);
            }
            outcome
        }));
    }

    /// Takes in the worker's messages. Returns what to tell the user when saving has ended.
    pub fn poll(&mut self) -> Option<Result<String, Failure>> {
        loop {
            match Task::poll(&mut self.task)? {
                Update::Message(event) => self.report.note(event),
                Update::Done(outcome) => return self.finish(outcome),
            }
        }
    }

    fn finish(&mut self, outcome: Outcome) -> Option<Result<String, Failure>> {
        let failure = failure_of(&outcome);
        match &self.purpose {
            ReadPurpose::Save(range, path) => {
                let saved = format!("Saved {range} to {}", path.display());
                return Some(failure.map_or(Ok(saved), Err));
            }
            ReadPurpose::View(block) if failure.is_none() => {
                let words = block.addresses().map_while(|address| outcome.memory.get(address));
                self.blocks.insert(block.start(), words.collect());
            }
            ReadPurpose::View(_) => self.failure = failure,
        }
        None
    }
}

fn block_of(address: Address) -> Range {
    Range::at(Address { word: address.word - address.word % BLOCK_WORDS, ..address }, BLOCK_WORDS)
}

/// Reads a hexadecimal word address. A `P:` or `X:` before it overrides `space`.
pub fn parse_address(text: &str, space: Space) -> Result<Address, Failure> {
    let text = text.trim().to_ascii_uppercase();
    let (space, number) = match text.split_at_checked(1) {
        Some(("P", rest)) => (Space::P, rest.trim_start_matches(':')),
        Some(("X", rest)) => (Space::X, rest.trim_start_matches(':')),
        _ => (space, text.as_str()),
    };
    let digits = number.strip_prefix("0X").or(number.strip_prefix('$')).unwrap_or(number);
    let word = u32::from_str_radix(digits, 16).ok().filter(|&word| word <= space.last_word());
    word.map(|word| Address { space, word }).ok_or_else(|| {
        let help = format!("enter a hexadecimal number from 0 to {:X}.", space.last_word());
        incomplete(&format!("That is not an address in {space} memory."), &help)
    })
}

/// Reads the two ends of a range in `space`.
pub fn parse_range(first: &str, last: &str, space: Space) -> Result<Range, Failure> {
    let (first, last) = (parse_address(first, space)?, parse_address(last, space)?);
    if first.space != last.space {
        return Err(incomplete("The two ends are in different memories.", "leave out P: and X:."));
    }
    if last < first {
        return Err(incomplete("The range ends before it starts.", "exchange the two addresses."));
    }
    Ok(Range { space: first.space, first: first.word, last: last.word })
}

/// The two characters of `word`: in the order of its hexadecimal digits, or swapped.
pub fn ascii(word: u16, swap: bool) -> [char; 2] {
    let bytes = if swap { word.to_le_bytes() } else { word.to_be_bytes() };
    bytes.map(|byte| if byte == b' ' || byte.is_ascii_graphic() { byte.into() } else { '.' })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_hexadecimal_and_may_name_their_space() {
        for text in ["1f00", " 0x1F00 ", "$1F00", "p:1f00", "P0x1F00"] {
            assert_eq!(parse_address(text, Space::P), Ok(Address::p(0x1F00)), "{text}");
        }
        assert_eq!(parse_address("x:FFFFFF", Space::P), Ok(Address::x(0xFF_FFFF)));
        for text in ["", "0x", "200000", "-1", "é1", "12 34", "100000000"] {
            assert!(parse_address(text, Space::P).is_err(), "{text}");
        }
    }

    #[test]
    fn a_range_runs_upwards_in_one_space() {
        assert_eq!(parse_range("10", "10", Space::X), Ok(Range::x(0x10, 0x10)));
        assert!(parse_range("11", "10", Space::X).is_err());
        assert!(parse_range("P:0", "10", Space::X).is_err());
    }
}
