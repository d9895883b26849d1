//! The memory that other parts of the family have. A host may look there to tell the parts apart.

use super::{Block, Part, Space};

#[derive(Clone, Debug, Default)]
pub(super) struct Relatives {
    /// The flash of every sibling: every part with this chip ID.
    sibling_blocks: Vec<Block>,
    family_blocks: Vec<Block>,
    /// The most X RAM that a part of the family has.
    family_ram_words: u32,
}

impl Relatives {
    pub(super) fn of(part: &Part, all: &[Part]) -> Self {
        let mut relatives = Self::default();
        for other in all.iter().filter(|other| other.family == part.family) {
            if other.chip_id == part.chip_id {
                relatives.sibling_blocks.extend_from_slice(&other.blocks);
            }
            relatives.family_blocks.extend_from_slice(&other.blocks);
            relatives.family_ram_words = relatives.family_ram_words.max(other.data_ram_words);
        }
        relatives
    }
}

impl Part {
    /// Whether a part with this chip ID has flash at `address`.
    pub(crate) fn sibling_has_flash_at(&self, space: Space, address: u32) -> bool {
        self.relatives.sibling_blocks.iter().any(|block| block.holds(space, address))
    }

    /// Whether any part of the family has flash at `address`.
    pub(crate) fn family_has_flash_at(&self, space: Space, address: u32) -> bool {
        self.relatives.family_blocks.iter().any(|block| block.holds(space, address))
    }

    /// Whether any part of the family has RAM at `address`.
    pub(crate) fn family_has_ram_at(&self, space: Space, address: u32) -> bool {
        let (words, program_ram) = (self.relatives.family_ram_words, &self.program_ram);
        match space {
            Space::X => address < words,
            Space::P => self.shares_ram() && address.wrapping_sub(program_ram.start) < words,
        }
    }

    /// Whether a part with this chip ID has more flash in `space`.
    pub(crate) fn has_void_in(&self, space: Space) -> bool {
        let has = |address| self.blocks.iter().any(|own| own.holds(space, address));
        let mut others = self.relatives.sibling_blocks.iter().filter(|block| block.space == space);
        others.any(|other| !has(other.range.start) || !has(other.range.end - 1))
    }
}
