//! What secures a chip. It depends on the family alone.

use crate::device::Family;

/// The rules for one family's security word.
#[derive(Clone, Copy)]
pub(crate) struct Security {
    /// The value that `-lock` writes.
    pub(crate) lock_word: u16,
}

impl Security {
    /// 56F8356 Technical Data, part 7, and OpenOCD's `dsp5680xx.h`.
    const HFM: Self = Self { lock_word: 0xE70A };

    pub(crate) fn of(_family: &Family) -> Self {
        Self::HFM
    }

    /// Whether `word` may secure the chip: some parts look only at its two low bits.
    pub(crate) fn may_secure(self, word: u16) -> bool {
        word & 0b11 == self.lock_word & 0b11
    }
}
