//! What secures a chip. It depends on the family alone.

use crate::device::Family;

/// Secures every HFM part (56F8356 Technical Data, part 7, and OpenOCD's `dsp5680xx.h`).
const HFM_LOCK_WORD: u16 = 0xE70A;

/// The rules for one family's security word.
#[derive(Clone, Copy)]
pub(crate) struct Security {
    /// The value that `-lock` writes.
    pub(crate) lock_word: u16,
    two_bits: bool,
}

impl Security {
    pub(crate) fn of(family: &Family) -> Self {
        Self { lock_word: HFM_LOCK_WORD, two_bits: family.two_bit_security }
    }

    /// Whether `word` may secure the chip: some parts look only at its two low bits.
    pub(crate) fn may_secure(self, word: u16) -> bool {
        word & 0b11 == self.lock_word & 0b11
    }

    /// Whether `word` is expected to secure the chip, so that `-lock` need not write another.
    pub(crate) fn locks(self, word: u16) -> bool {
        word == self.lock_word || self.two_bits && self.may_secure(word)
    }
}
