//! Lays one image over another.

use std::fmt;

use super::Image;
use super::words::push_joined;
use crate::Range;

/// The words that were given another value. Words defined again with the same value are not here.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Their runs, P before X and upwards.
    pub ranges: Vec<Range>,
}

impl Changes {
    /// How many words changed.
    pub fn words(&self) -> u32 {
        self.ranges.iter().map(|range| range.words()).sum()
    }

    /// Whether no word changed.
    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }
}

impl fmt::Display for Changes {
    /// The count and the first few runs: `3 words (P:0x000010-0x000011, P:0x000020)`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LISTED: usize = 6;
        let place = |range: &Range| match range.words() {
            1 => range.start().to_string(),
            _ => range.to_string(),
        };
        let mut places: Vec<_> = self.ranges.iter().take(LISTED).map(place).collect();
        if self.ranges.len() > LISTED {
            places.push(format!("and {} more", self.ranges.len() - LISTED));
        }
        match self.words() {
            0 => f.write_str("no words"),
            1 => write!(f, "1 word ({})", places.concat()),
            words => write!(f, "{words} words ({})", places.join(", ")),
        }
    }
}

impl Image {
    /// Adds the words of `later`, which win where both images define one.
    pub fn merge(&mut self, later: &Self) -> Changes {
        let mut ranges = Vec::new();
        for (piece, words) in later.pieces() {
            self.write_noting(piece.start(), words, |address| {
                push_joined(&mut ranges, Range::at(address, 1))
            });
        }
        Changes { ranges }
    }
}
