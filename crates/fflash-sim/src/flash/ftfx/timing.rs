//! How long the commands take, by the K20 data sheet (revision 3), whose FTFL has the 56F84789's
//! sizes. The time of the four-word write is recalled.

use super::command::Command;
use super::{FASTEST_CLOCK_HZ, FLEXNVM, Ftfx};
use crate::context::Context;
use crate::time::{MICROSECOND, Picos};
use crate::variant::Variant;

/// The typical time and the longest, at the end of the chip's life, in microseconds.
type Times = [u64; 2];

const TWO_WORDS: Times = [65, 145];
const FOUR_WORDS: Times = [90, 150];
const SECTOR_ERASE: Times = [14_000, 114_000];
const BLOCK_ERASE: Times = [122_000, 985_000];
const FLEXNVM_ERASE: Times = [55_000, 465_000];
const ERASE_ALL: Times = [175_000, 1_500_000];

/// Microseconds for a kilobyte, which is 512 words.
const SECTION: u64 = 4_700;
const FLEXNVM_SECTION: u64 = 9_300;

/// Microseconds at the fastest flash clock.
const CHECK_SECTOR: u64 = 60;
const CHECK_ALL: u64 = 1_800;
const CHECK_WORDS: u64 = 45;

impl Ftfx {
    pub(super) fn duration(&self, command: &Command, context: &Context) -> Picos {
        let is_slow = context.is(Variant::SlowFlash);
        let clocked =
            |micros: u64| (micros as f64 * FASTEST_CLOCK_HZ / self.supply.input_hz) as u64;
        let erase = |times: Times| times[usize::from(is_slow)];
        let write = |[typical, longest]: Times| if is_slow { clocked(longest) } else { typical };
        let micros = match command {
            Command::Program(_, words) if words.len() == 4 => write(FOUR_WORDS),
            Command::Program(..) | Command::ProgramOnce(..) | Command::Swap => write(TWO_WORDS),
            Command::ProgramSection(first, words) => {
                let per_kilobyte = if first.block == FLEXNVM { FLEXNVM_SECTION } else { SECTION };
                write([(per_kilobyte * words.len() as u64 / 512).max(TWO_WORDS[0]); 2])
            }
            Command::EraseSector(_) => erase(SECTOR_ERASE),
            Command::EraseBlock(first) if first.block == FLEXNVM => erase(FLEXNVM_ERASE),
            Command::EraseBlock(_) => erase(BLOCK_ERASE),
            Command::Partition => erase(FLEXNVM_ERASE),
            Command::EraseAll { .. } => erase(ERASE_ALL),
            Command::CheckSection(first, indices) => {
                let sectors = indices.len().div_ceil(self.array.page_of(*first).len());
                clocked(CHECK_SECTOR * sectors as u64)
            }
            Command::CheckBlock(..) | Command::CheckAll => clocked(CHECK_ALL),
            Command::CheckWords(..) | Command::Read(_) | Command::SetFlexRam { .. } => {
                clocked(CHECK_WORDS)
            }
        };
        micros * MICROSECOND
    }
}
