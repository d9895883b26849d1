//! The host's side of checks.asm and crc.asm.

use fflash_isa::Reg;

use super::code::{MAX_RESULTS, RAM_STEP, RESULTS, Routine};
use super::frame::space_flag;
use super::{Loader, compare_ram, result};
use crate::error::{Error, Result};
use crate::port::Port;
use crate::words::{long_of, words_of};
use crate::{Range, Space};

/// Core cycles, for knowing when to look whether a routine has finished.
const RAM_TEST_CYCLES_PER_WORD: u64 = 6;
const CRC_TABLE_CYCLES: u64 = 10_500;
const CRC_CYCLES_PER_P_WORD: u64 = 22;
const CRC_CYCLES_PER_X_WORD: u64 = 18;
const CRC_CYCLES_PER_PIECE: u64 = 32;

impl Loader {
    /// The most pieces that one call of [`Loader::crcs`] takes.
    pub(crate) const MAX_PIECES: u32 = MAX_RESULTS;

    pub(in crate::method) fn test_ram(&self, port: &mut Port) -> Result<()> {
        let ram = self.code.x_ram();
        let cycles = RAM_TEST_CYCLES_PER_WORD * u64::from(ram.words()) + 64;
        self.run(port, Routine::TestRam, &[], cycles)?;
        if result(port, Some(Reg::D))? == 0 {
            return Ok(());
        }
        // The routine says only that a bit was wrong; find the word the slow way.
        for flip in [0, u32::MAX] {
            for piece in ram.chunks(512) {
                let longs =
                    (piece.first / 2..=piece.last / 2).map(|n| n.wrapping_mul(RAM_STEP) ^ flip);
                let words: Vec<u16> = longs.flat_map(words_of).collect();
                let found = port.write_and_read_back(piece.start(), &words)?;
                compare_ram(piece.start(), &words, &found)?;
            }
        }
        Err(Error::link("the RAM test fails, but not when done word by word"))
    }

    /// The CRC-32 of each of `pieces` equal pieces of `range`.
    pub(crate) fn crcs(&mut self, port: &mut Port, range: Range, pieces: u32) -> Result<Vec<u32>> {
        let (entry, table_cycles) = match std::mem::replace(&mut self.has_table, true) {
            true => (Routine::CrcAgain, 0),
            false => (Routine::Crc, CRC_TABLE_CYCLES),
        };
        let registers = [
            (Reg::R0, range.first),
            (Reg::B, space_flag(range)),
            (Reg::R3, range.words() / pieces),
            (Reg::D, long_of(0, pieces as u16)),
        ];
        let per_word = match range.space {
            Space::P => CRC_CYCLES_PER_P_WORD,
            Space::X => CRC_CYCLES_PER_X_WORD,
        };
        let cycles = per_word * u64::from(range.words()) + CRC_CYCLES_PER_PIECE * u64::from(pieces);
        self.run(port, entry, &registers, table_cycles + cycles)?;
        result(port, None)?;
        let words = port.read(Range::x(RESULTS, RESULTS + 2 * pieces - 1))?;
        Ok(words.chunks(2).map(|pair| !long_of(pair[0], pair[1])).collect())
    }
}
