//! What secures a chip. It depends on the family alone.

use crate::device::{Family, FlashModule};

/// Secures every HFM part (56F8356 Technical Data, part 7, and OpenOCD's `dsp5680xx.h`).
const HFM_LOCK_WORD: u16 = 0xE70A;

// The low byte of a 56800EX's security word is FSEC (NXP's `PERI_FTFA.h`).
/// SEC: the chip is open only if these two bits are 10.
const SEC: u16 = 0x03;
const SEC_OPEN: u16 = 0x02;
/// MEEN: 10 disables the mass erase, which is the only way back from security.
pub(super) const MEEN: u16 = 0x30;
pub(super) const MEEN_DISABLED: u16 = 0x20;
/// The values of FSEC that NXP's own 56F81xxx projects use for a chip that is open. Any other is a
/// closed life cycle, or is reserved.
const OPEN_LIFE_CYCLES: [u16; 2] = [0xFE, 0x7E];

/// What a value of the security word does at the next reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Open,
    /// It secures some HFM parts, which look only at its two low bits, but not this family.
    Doubtful,
    Secures,
    /// It may lock the chip for good, now or once the chip is secured.
    Permanent,
}

/// The rules for one family's security word.
#[derive(Clone, Copy)]
pub(crate) struct Security(FlashModule);

impl Security {
    pub(crate) fn of(family: &Family) -> Self {
        Self(family.flash)
    }

    pub(crate) fn effect(self, word: u16) -> Effect {
        match self.0 {
            FlashModule::Hfm(_) if word == HFM_LOCK_WORD => Effect::Secures,
            FlashModule::Hfm(_) if word & 0b11 != HFM_LOCK_WORD & 0b11 => Effect::Open,
            FlashModule::Hfm(facts) if facts.two_bit_security => Effect::Secures,
            FlashModule::Hfm(_) => Effect::Doubtful,
            FlashModule::Ftfx(_) if word & MEEN == MEEN_DISABLED => Effect::Permanent,
            FlashModule::Ftfx(facts)
                if facts.has_life_cycle && !OPEN_LIFE_CYCLES.contains(&(word & 0xFF)) =>
            {
                Effect::Permanent
            }
            FlashModule::Ftfx(_) if word & SEC == SEC_OPEN => Effect::Open,
            FlashModule::Ftfx(_) => Effect::Secures,
        }
    }

    /// Whether the cells pass through a value that disables the mass erase, on their way between
    /// erased and `word`.
    pub(crate) fn is_risky_to_write(self, word: u16) -> bool {
        matches!(self.0, FlashModule::Ftfx(_)) && word & MEEN == 0
    }

    /// A word with the same meaning as `word`, which is [risky](Security::is_risky_to_write).
    pub(crate) fn safe_to_write(self, word: u16) -> u16 {
        word | MEEN
    }

    /// What `-lock` writes in place of `word`.
    pub(crate) fn locked(self, word: u16) -> u16 {
        match self.0 {
            FlashModule::Hfm(_) => HFM_LOCK_WORD,
            FlashModule::Ftfx(_) => word | SEC,
        }
    }

    /// What stands in for a `word` that secures the chip until all else is verified. `None` leaves
    /// the word erased.
    pub(crate) fn opened(self, word: u16) -> Option<u16> {
        match self.0 {
            FlashModule::Hfm(_) => None,
            FlashModule::Ftfx(_) => Some(word & !SEC | SEC_OPEN),
        }
    }
}
