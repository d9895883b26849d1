//! The probes that the server was started with, and a client's choice among them.

use fflash_core::{ExitCode, Failure};

use super::queue::Queue;
use crate::Offer;

/// A client's text is cut to this many characters before it is repeated.
const LONGEST_QUOTE: usize = 200;

pub(super) struct Roster(Vec<Entry>);

pub(super) struct Entry {
    pub number: usize,
    pub queue: Queue,
    name: String,
    aliases: Vec<String>,
}

impl Roster {
    pub fn open(offers: Vec<Offer>) -> Result<Self, Failure> {
        let open = |(number, mut offer): (usize, Offer)| {
            offer.bench.open()?;
            let Offer { name, aliases, bench } = offer;
            Ok(Entry { number, queue: Queue::new(bench), name, aliases })
        };
        (1..).zip(offers).map(open).collect::<Result<_, _>>().map(Self)
    }

    /// The one probe that answers to `wish`; the first if there is no wish.
    pub fn choose(&self, wish: Option<&str>) -> Result<&Entry, Failure> {
        let wish = wish.unwrap_or("1");
        let matching: Vec<_> = self.0.iter().filter(|entry| entry.answers_to(wish)).collect();
        let how_many = match matching[..] {
            [entry] => return Ok(entry),
            [] => "no",
            _ => "more than one",
        };
        let wish: String = wish.chars().take(LONGEST_QUOTE).collect();
        let list: Vec<_> =
            self.0.iter().map(|entry| format!("{} is {}", entry.number, entry.name)).collect();
        Err(Failure::new(ExitCode::Probe, format!("The server has {how_many} probe `{wish}`."))
            .help(format!("choose one of its probes with --probe NUMBER: {}.", list.join("; "))))
    }
}

impl Entry {
    fn answers_to(&self, wish: &str) -> bool {
        wish.parse() == Ok(self.number)
            || wish == self.name
            || self.aliases.iter().any(|alias| alias.eq_ignore_ascii_case(wish))
    }
}
