//! Gathers the data of one file into an image, whatever its format.

use std::collections::BTreeMap;

use super::{Changes, ERASED, Image};
use crate::input::{Location, Source};
use crate::{Address, Failure, Range};

/// Builds an image, noting where the file contradicts itself.
pub(super) struct Collector<'a> {
    source: &'a mut Source,
    image: Image,
    conflicts: Conflicts,
    /// Words of which a record held one byte only: the low byte and the high byte.
    halves: BTreeMap<Address, (Location, [Option<u8>; 2])>,
}

/// The words that were given two different values.
#[derive(Default)]
struct Conflicts {
    first: Option<Location>,
    /// A set of addresses; the values are not used.
    words: Image,
}

impl Conflicts {
    fn note(&mut self, at: Location, address: Address) {
        self.first.get_or_insert(at);
        self.words.write(address, &[ERASED]);
    }
}

impl<'a> Collector<'a> {
    pub(super) fn new(source: &'a mut Source) -> Self {
        Self {
            source,
            image: Image::new(),
            conflicts: Conflicts::default(),
            halves: BTreeMap::new(),
        }
    }

    /// Adds data whose address counts words. A last odd byte is a word of its own.
    pub(super) fn words(
        &mut self,
        at: Location,
        start: Address,
        data: &[u8],
    ) -> Result<(), Failure> {
        self.check_fit(at, start, data.len())?;
        self.write(at, start, data);
        if let (_, &[low]) = data.as_chunks::<2>() {
            let address = start.plus((data.len() / 2) as u32);
            self.write(at, address, &[low, 0]);
            let cause =
                format!("The data ends in half a word; the high byte of {address} is set to 0x00");
            self.source.warn(at, &cause);
        }
        Ok(())
    }

    /// Adds data whose address counts bytes, so that it can start or end in the middle of a word.
    pub(super) fn bytes(
        &mut self,
        at: Location,
        mut start: Address,
        from_high_byte: bool,
        mut data: &[u8],
    ) -> Result<(), Failure> {
        self.check_fit(at, start, data.len() + usize::from(from_high_byte))?;
        if from_high_byte && let [high, rest @ ..] = data {
            self.half(at, start, 1, *high);
            (start, data) = (start.plus(1), rest);
        }
        self.write(at, start, data);
        if let (_, &[low]) = data.as_chunks::<2>() {
            self.half(at, start.plus((data.len() / 2) as u32), 0, low);
        }
        Ok(())
    }

    /// The image. Contradictions and incomplete words become warnings.
    pub(super) fn finish(mut self) -> Image {
        for (address, (at, [low, high])) in std::mem::take(&mut self.halves) {
            let whole = self.image.get(address);
            if whole.is_none() && (low.is_none() || high.is_none()) {
                let cause =
                    format!("Only one byte of {address} is given; the other is set to 0xFF");
                self.source.warn(at, &cause);
            }
            let [old_low, old_high] = whole.unwrap_or(ERASED).to_le_bytes();
            self.write(at, address, &[low.unwrap_or(old_low), high.unwrap_or(old_high)]);
        }
        if let Some(at) = self.conflicts.first {
            let changes = Changes { ranges: self.conflicts.words.ranges() };
            let cause = format!("The file gives two values for {changes}; the later one is used");
            self.source.warn(at, &cause);
        }
        self.image
    }

    fn check_fit(&self, at: Location, start: Address, bytes: usize) -> Result<(), Failure> {
        if Range::at(start, bytes.div_ceil(2).try_into().unwrap_or(u32::MAX)).is_valid() {
            return Ok(());
        }
        Err(self.source.failure(
            at,
            &format!("The data at {start} does not fit in {} memory", start.space),
            "check that the file was built for a 56800E part, and whether its addresses count \
             bytes or words (--address-unit).",
        ))
    }

    /// Writes the whole words of `data`.
    fn write(&mut self, at: Location, start: Address, data: &[u8]) {
        let words: Vec<_> = data.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect();
        if let Some(last) = (words.len() as u32).checked_sub(1) {
            // Halves are applied at the end, so those that this data overrides must go now.
            let earlier: Vec<_> =
                self.halves.extract_if(start..=start.plus(last), |_, _| true).collect();
            for (address, (_, halves)) in earlier {
                let new = words[(address.word - start.word) as usize].to_le_bytes();
                if halves.iter().zip(new).any(|(old, new)| old.is_some_and(|old| old != new)) {
                    self.conflicts.note(at, address);
                }
            }
        }
        self.image.write_noting(start, &words, |address| self.conflicts.note(at, address));
    }

    fn half(&mut self, at: Location, address: Address, index: usize, byte: u8) {
        let (_, halves) = self.halves.entry(address).or_insert((at, [None; 2]));
        if halves[index].replace(byte).is_some_and(|old| old != byte) {
            self.conflicts.note(at, address);
        }
    }
}
