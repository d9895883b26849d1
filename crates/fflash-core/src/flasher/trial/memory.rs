//! Experiments on memory that the part is not sure to have.

use crate::device::Part;
use crate::error::Result;
use crate::flasher::Flasher;
use crate::image::ERASED;
use crate::port::Access::Write;
use crate::reporter::{Answer, VariantFinding};
use crate::{Address, Range, Space};

const SAMPLE_WORDS: u32 = 32;

impl Flasher<'_, '_> {
    /// The flash must be protected, as a stray write may meet it.
    pub(crate) fn try_ram(&mut self) -> Result<Vec<VariantFinding>> {
        let chip = self.chip;
        let Some(part) = chip.meant_parts().next() else { return Ok(Vec::new()) };
        if chip.p_ram.is_none() {
            let is_twin = |other: &&Part| other.units[0] == part.units[0];
            let Some(ram) = chip.family.parts().filter(is_twin).find_map(|twin| twin.p_ram) else {
                return Ok(Vec::new());
            };
            let has_ram = self.is_own_word(ram.start(), ram.start().plus(1))?;
            let details = ["there is P RAM", "there is no P RAM"];
            return Ok(vec![VariantFinding::either("other-ram", has_ram, details)]);
        }
        let (sure, listed) = (chip.x_ram.words(), part.x_ram.words());
        if sure >= listed {
            return Ok(Vec::new());
        }
        let mut words = sure;
        while words < 2 * listed
            && self.is_own_word(Address::x(2 * words - 1), Address::x(words - 1))?
        {
            words *= 2;
        }
        let detail = format!("there are {words} words of RAM");
        Ok(vec![
            VariantFinding::seen("other-ram", words < listed, &detail),
            VariantFinding::seen("other-ram:twice", words > listed, detail),
        ])
    }

    /// Whether `address` is RAM, and not the same word as `other`.
    fn is_own_word(&mut self, address: Address, other: Address) -> Result<bool> {
        for mark in [0x5AC3, 0xA53C] {
            self.port.access(&[Write(address, mark), Write(other, !mark)])?;
            if self.port.read_repeatedly(Range::at(address, 1), 1)?.into_last() != [mark] {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads where only a larger part has flash. `page` must hold the pattern.
    pub(crate) fn read_void(&mut self, page: Range) -> Result<Vec<VariantFinding>> {
        const NAMES: [&str; 3] = ["void-reads-zero", "void-reads-ones", "void-mirrors"];
        let untested =
            |reason| Ok(NAMES.map(|name| VariantFinding::untested(name, reason)).to_vec());
        let (main, voids) = (self.chip.device.units[0].range, self.chip.unmapped_flash());
        let mirrored = |at: Address| main.start().plus(at.word % main.words());
        // Where the pattern would repeat comes first, as other flash may be blank.
        let pages = || voids.iter().flat_map(|void| void.chunks(page.words())).map(Range::start);
        let repeats = |at: &Address| at.space == Space::P && mirrored(*at) == page.start();
        let Some(at) = pages().find(repeats).or(pages().next()) else { return Ok(Vec::new()) };

        let words = self.port.read_repeatedly(Range::at(at, SAMPLE_WORDS), 1)?.into_last();
        let is_all = |value| words.iter().all(|&word| word == value);
        let is_same = at.space == Space::P
            && words == self.port.read(Range::at(mirrored(at), SAMPLE_WORDS))?;
        let mirrors = is_same && !is_all(0) && !is_all(ERASED);
        if !mirrors {
            let clocks = self.set_clocks()?;
            if self.controller.has_flash(self.port, &clocks, at)? {
                return untested(match is_same {
                    true => "the chip is a larger part, or repeats flash that is blank",
                    false => "the chip has flash there, so it is a larger part",
                });
            }
        }
        let detail = match () {
            () if mirrors => format!("{at} repeats the flash"),
            () if is_all(0) => format!("{at} reads zeros"),
            () if is_all(ERASED) => format!("{at} reads ones"),
            () => format!("{at} reads neither zeros, ones nor the flash"),
        };
        let zero = match is_all(0) {
            true => {
                let detail = format!("{detail}, but so does a chip without this variant");
                VariantFinding::new(NAMES[0], Answer::CannotBeFound, detail)
            }
            false => VariantFinding::seen(NAMES[0], false, &detail),
        };
        Ok(vec![
            zero,
            VariantFinding::seen(NAMES[1], is_all(ERASED), &detail),
            VariantFinding::seen(NAMES[2], mirrors, detail),
        ])
    }
}
