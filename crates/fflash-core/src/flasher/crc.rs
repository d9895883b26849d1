//! CRCs of flash, which the chip computes where it has a loader.

use super::Flasher;
use crate::error::{Error, Result};
use crate::image::{crc32, own_crcs};
use crate::method::Loader;
use crate::port::Access;
use crate::ranges::union;
use crate::reporter::Meter;
use crate::{Address, ExitCode, Failure, Image, Range};

/// The most words in one piece of a CRC, as the loop counter has 16 bits.
const LONGEST_PIECE: u32 = 0x4000;
const SAMPLE_WORDS: u32 = 16;
/// A difference is narrowed down to this many words by CRCs, and then found by reading.
const SEARCH_WORDS: u32 = 256;

impl Flasher<'_, '_> {
    /// The CRC-32 of each `piece_words` words of `range`, which is in one flash unit. It is
    /// faster if the words are the `expected` ones.
    pub(crate) fn piece_crcs(
        &mut self,
        range: Range,
        piece_words: u32,
        expected: Option<&Image>,
        mut meter: Option<&mut Meter>,
    ) -> Result<Vec<u32>> {
        let pieces_per_call =
            (LONGEST_PIECE * self.speed_up() / piece_words).clamp(1, Loader::MAX_PIECES);
        let whole_pieces = range.words() - range.words() % piece_words;
        let calls = range
            .chunks(whole_pieces.max(piece_words))
            .flat_map(|part| part.chunks(pieces_per_call * piece_words));
        let mut crcs = Vec::new();
        for part in calls {
            let pieces = part.words().div_ceil(piece_words);
            let by_chip = self.retry_step(|flasher| {
                flasher.with_method(|port, method| {
                    method.loader().map(|loader| loader.crcs(port, part, pieces)).transpose()
                })
            })?;
            crcs.extend(match by_chip {
                Some(crcs) => crcs,
                None => self
                    .read_expecting(part, expected)?
                    .chunks(piece_words as usize)
                    .map(crc32)
                    .collect(),
            });
            if let Some(meter) = meter.as_deref_mut() {
                meter.advance(self.reporter, part);
            }
        }
        Ok(crcs)
    }

    /// The fields in `ranges` where `image` has the CRC-32 of the words before, and the flash has
    /// something else. A CRC of the flash does not show that.
    pub(crate) fn differing_own_crcs(
        &mut self,
        image: &Image,
        ranges: &[Range],
    ) -> Result<Vec<Range>> {
        let mut fields: Vec<Range> = union(ranges.iter().copied())
            .into_iter()
            .flat_map(|range| own_crcs(image, range))
            .collect();
        fields.retain(|&field| image.count_in(field) == 2);
        if fields.is_empty() {
            return Ok(fields);
        }
        // One unchecked reading is enough where it gives what is expected.
        let reads: Vec<_> =
            fields.iter().flat_map(|field| field.addresses()).map(Access::Read).collect();
        let found = self.retry_step(|flasher| flasher.port.access(&reads))?;
        let mut differing = Vec::new();
        for (field, found) in fields.into_iter().zip(found.chunks(2)) {
            let expected = image.filled(field);
            if found != expected && self.read(field)? != expected {
                differing.push(field);
            }
        }
        Ok(differing)
    }

    /// The CRC-32 of `range`, which is in one flash unit.
    pub(crate) fn crc(
        &mut self,
        range: Range,
        expected: Option<&Image>,
        meter: Option<&mut Meter>,
    ) -> Result<u32> {
        let crcs = self.piece_crcs(range, LONGEST_PIECE, expected, meter)?;
        Ok(combine(range.chunks(LONGEST_PIECE).zip(crcs)))
    }

    /// Like [`Flasher::crc`], for a CRC that is compared with nothing: it is computed twice, the
    /// second time by a loader that is loaded again, so that no one glitch can spoil both.
    pub(crate) fn reported_crc(&mut self, range: Range, meter: Option<&mut Meter>) -> Result<u32> {
        let first = self.crc(range, None, meter)?;
        // Without a loader it comes from words that were each read more than once.
        if !self.has_loader() {
            return Ok(first);
        }
        self.method = None;
        if self.crc(range, None, None)? == first {
            return Ok(first);
        }
        Err(Error::link(format!("the CRC of {range} comes out differently each time")))
    }

    /// Checks the chip's way of computing CRCs against a few words that are read one by one. Only a
    /// CRC that is compared with nothing needs this.
    pub(crate) fn test_crc(&mut self, flash: Range) -> Result<()> {
        let sample = Range::at(flash.start(), flash.words().min(SAMPLE_WORDS));
        if self.crc(sample, None, None)? == crc32(&self.read(sample)?) {
            return Ok(());
        }
        let message = format!(
            "The chip's CRC of {sample} differs from the CRC of the words that were read there."
        );
        let help = "its core or RAM is faulty; try another chip.";
        Err(Error::Suspect(Failure::new(ExitCode::Target, message).help(help)))
    }

    /// The first word of flash in `range` that differs from `image`, and what it holds.
    pub(crate) fn first_difference(
        &mut self,
        range: Range,
        image: &Image,
    ) -> Result<Option<(Address, u16)>> {
        let crcs = self.piece_crcs(range, SEARCH_WORDS, Some(image), None)?;
        for (piece, crc) in range.chunks(SEARCH_WORDS).zip(crcs) {
            let expected = image.filled(piece);
            if crc != crc32(&expected) {
                let found = self.read(piece)?;
                let mut words = piece.addresses().zip(found).zip(expected);
                return match words.find(|((_, found), expected)| found != expected) {
                    Some((difference, _)) => Ok(Some(difference)),
                    None => Err(Error::link(format!("{piece} reads differently each time"))),
                };
            }
        }
        Ok(None)
    }
}

/// The CRC-32 of pieces that follow each other, from the CRC-32 of each.
pub(crate) fn combine(pieces: impl IntoIterator<Item = (Range, u32)>) -> u32 {
    let mut whole = crc32fast::Hasher::new();
    for (range, crc) in pieces {
        whole.combine(&crc32fast::Hasher::new_with_initial_len(crc, 2 * u64::from(range.words())));
    }
    whole.finalize()
}
