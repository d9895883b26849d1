//! Finding out whether flash is real, or a smaller sibling's own flash at a second address.
//!
//! A chip that decodes too few address bits takes commands for flash that it does not have. Words
//! would then verify at their address, and yet destroy another page.

use super::Flasher;
use super::survey::lacks_flash;
use crate::error::{Error, Result};
use crate::image::ERASED;
use crate::method::Progress;
use crate::plan::UnitPlan;
use crate::ranges::covered;
use crate::{Address, Image, Range};

impl Flasher<'_, '_> {
    /// Fails if some of the `planned` flash is such a mirror. Verification finds that out by itself
    /// where it covers the mirrored pages too, so those in `verified` need no test.
    pub(crate) fn rule_out_mirrors(&mut self, planned: &[Range], verified: &[Range]) -> Result<()> {
        // The controller of a 56800EX has addresses of its own, and checks them.
        if self.chip.family.ftfx().is_some() {
            return Ok(());
        }
        let units = self.chip.device.units.iter().enumerate();
        let mut pages =
            units.flat_map(|(number, unit)| unit.pages().map(move |page| (number, page)));
        let needs_test = |&(_, page): &(usize, Range)| {
            let is_unseen = |&twin: &Address| !covered(Range::at(twin, page.words()), verified);
            covered(page, planned) && self.chip.twins_of(page.start()).iter().any(is_unseen)
        };
        // What holds for one page holds for all.
        match pages.find(needs_test) {
            Some((unit, page)) if self.is_mirror(unit, page)? => {
                Err(Error::Fatal(lacks_flash(self.chip, page.start())))
            }
            _ => Ok(()),
        }
    }

    /// Where reading cannot tell, it changes the planned `page`, and looks whether another page
    /// changes with it. If one does, both get their words back.
    fn is_mirror(&mut self, unit: usize, page: Range) -> Result<bool> {
        let word = self.port.read_word(page.start())?;
        let twins = self.holding(&self.chip.twins_of(page.start()), word)?;
        if twins.is_empty() {
            return Ok(false);
        }
        // If the page is a mirror, it shows what the other page is to get back.
        let (mut old, mut changed) = (Image::new(), Image::new());
        old.write(page.start(), &self.read(page)?);
        changed.write(page.start(), &[if word == ERASED { 0 } else { ERASED }]);
        self.rewrite(unit, page, &changed)?;
        if self.holding(&twins, word)? == twins {
            return Ok(false);
        }
        self.rewrite(unit, page, &old)?;
        Ok(true)
    }

    /// Those of `addresses` at which the flash holds `word`.
    fn holding(&mut self, addresses: &[Address], word: u16) -> Result<Vec<Address>> {
        let mut found = Vec::new();
        for &address in addresses {
            if self.port.read_word(address)? == word {
                found.push(address);
            }
        }
        Ok(found)
    }

    fn rewrite(&mut self, unit: usize, page: Range, image: &Image) -> Result<()> {
        let plan = UnitPlan { unit, erase: vec![page], write: Vec::new() };
        let buffer_words = self.start_loader()?.unwrap_or_default();
        let steps = self.controller.schedule(&[plan], &[], image, buffer_words).before;
        let mut progress = Progress::quiet(&self.chip.device, &steps);
        self.reporter.uninterrupted(|| self.write(&steps, image, &mut progress))
    }
}
