//! The probes that the server was started with, and a client's choice among them.

use fflash_core::{ExitCode, Failure};

use super::queue::Queue;
use crate::Offer;

/// A client's text is cut to this many characters before it is repeated.
const MAX_QUOTE: usize = 200;

pub(super) struct ProbeList(Vec<Entry>);

pub(super) struct Entry {
    pub number: usize,
    pub queue: Queue,
    name: String,
    aliases: Vec<String>,
}

impl ProbeList {
    pub fn open(offers: Vec<Offer>) -> Result<Self, Failure> {
        let open = |(number, mut offer): (usize, Offer)| {
            offer.bench.open()?;
            let Offer { name, aliases, bench } = offer;
            Ok(Entry { number, queue: Queue::new(bench), name, aliases })
        };
        (1..).zip(offers).map(open).collect::<Result<_, _>>().map(Self)
    }

    /// The one probe that answers to `wanted`; the first if none is named.
    pub fn choose(&self, wanted: Option<&str>) -> Result<&Entry, Failure> {
        let wanted = wanted.unwrap_or("1");
        let matching: Vec<_> = self.0.iter().filter(|entry| entry.answers_to(wanted)).collect();
        let how_many = match matching[..] {
            [entry] => return Ok(entry),
            [] => "no",
            _ => "more than one",
        };
        let wanted: String = wanted.chars().take(MAX_QUOTE).collect();
        let list: Vec<_> =
            self.0.iter().map(|entry| format!("{} is {}", entry.number, entry.name)).collect();
        Err(Failure::new(ExitCode::Probe, format!("The server has {how_many} probe `{wanted}`."))
            .help(format!("choose one of its probes with --probe NUMBER: {}.", list.join("; "))))
    }
}

impl Entry {
    fn answers_to(&self, wanted: &str) -> bool {
        wanted.parse() == Ok(self.number)
            || wanted == self.name
            || self.aliases.iter().any(|alias| alias.eq_ignore_ascii_case(wanted))
    }
}
