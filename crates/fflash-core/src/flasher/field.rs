//! Writing a configuration field that secures the chip if it is erased.
//!
//! From the erase until the field has been read back, the job cannot be cancelled, and its context
//! holds what the page must get if anything goes wrong.

use super::Flasher;
use crate::device::FTFX_FIELD;
use crate::error::{Error, Result};
use crate::flash::{Effect, Operation, Security, Step};
use crate::method::Progress;
use crate::plan::UnitPlan;
use crate::ranges::without;
use crate::{ExitCode, Failure, Image, Range};

impl Flasher<'_, '_> {
    /// Carries out the `step` that erases the field and writes that of `image`, which leaves the
    /// chip open.
    pub(crate) fn replace_field(
        &mut self,
        step: Step,
        image: &Image,
        progress: &mut Progress,
    ) -> Result<()> {
        self.state.field_at_risk = Some(image.within(self.chip.field_page()));
        self.reporter.uninterrupted(|| {
            self.write(&[step], image, progress)?;
            self.compare(FTFX_FIELD, image)
        })?;
        self.state.field_at_risk = None;
        Ok(())
    }

    /// What the security word will do at the next reset, and its value.
    pub(crate) fn read_security_word(&mut self) -> Result<(Effect, u16)> {
        self.controller.prepare_chip(self.port)?;
        let word = self.port.read_word(self.chip.security_word()?)?;
        Ok((Security::of(self.chip.family).effect(word), word))
    }

    /// Makes sure that the next reset leaves the chip open, if need be by writing `page` again.
    pub(crate) fn repair_field(&mut self, page: &Image) -> Result<()> {
        if self.read_security_word()?.0 == Effect::Open {
            self.state.field_at_risk = None;
            return Ok(());
        }
        self.reporter.note(
            "Writing the configuration field again, so that a reset does not secure the chip.",
        );
        self.write_field_page(page)
    }

    /// Gives the field's page its words back, if an attempt to lock the chip has failed.
    pub(crate) fn restore_field_page(&mut self) -> Result<()> {
        let (Some(image), Some(page)) =
            (self.state.page_to_restore.clone(), self.chip.field_page())
        else {
            return Ok(());
        };
        self.reporter.uninterrupted(|| {
            self.write_field_page(&image)?;
            self.compare(page, &image)
        })?;
        self.state.page_to_restore = None;
        Ok(())
    }

    fn write_field_page(&mut self, page: &Image) -> Result<()> {
        let plan = UnitPlan {
            unit: 0,
            erase: self.chip.field_page().into_iter().collect(),
            write: Vec::new(),
        };
        let buffer_words = self.start_loader()?.unwrap_or_default();
        let schedule = self.controller.schedule(&[plan], &[], page, buffer_words);
        let steps: Vec<Step> =
            schedule.field.into_iter().chain(schedule.after.iter().copied()).collect();
        let mut progress = Progress::quiet(&self.chip.device, &steps);
        if let Some(step) = schedule.field {
            self.replace_field(step, page, &mut progress)?;
        }
        self.write(&schedule.after, page, &mut progress)
    }

    /// Rewrites the field's `page` with `word` as its security word, which comes last.
    pub(crate) fn secure_field(&mut self, page: Range, word: u16) -> Result<()> {
        let (mut image, address) = (Image::new(), self.chip.security_word()?);
        self.controller.check_erase(self.port, &[page], false)?;
        image.write(page.start(), &self.read(page)?);
        let open = image.clone();
        image.write(address, &[word]);
        let rest = without(page, &[FTFX_FIELD]);
        let mut steps = [Operation::ErasePage, Operation::CheckPage]
            .map(|operation| Step { operation, range: page, unit: 0 })
            .to_vec();
        steps.extend(
            rest.iter().flat_map(|&range| self.controller.schedule_words(0, &image, range)),
        );
        let field = self.controller.schedule_words(0, &image, FTFX_FIELD);
        let mut progress = Progress::quiet(&self.chip.device, &[&steps[..], &field].concat());
        self.start_loader()?;

        self.reporter.check_cancel()?;
        self.reporter.ignore_cancel();
        (self.state.field_at_risk, self.state.page_to_restore) = (Some(open.clone()), Some(open));
        self.write(&steps, &image, &mut progress)?;
        rest.iter().try_for_each(|&range| self.compare(range, &image))?;
        self.write(&field, &image, &mut progress)?;
        self.compare(FTFX_FIELD, &image)?;
        (self.state.field_at_risk, self.state.page_to_restore) = (None, None);
        self.state.securing = true;
        Ok(())
    }

    fn compare(&mut self, range: Range, image: &Image) -> Result<()> {
        let expected = image.filled(range);
        let found = self.read(range)?;
        let mut words = range.addresses().zip(found.into_iter().zip(expected));
        let Some((address, (found, expected))) =
            words.find(|(_, (found, expected))| found != expected)
        else {
            return Ok(());
        };
        let message = format!(
            "{address}, in the page of the configuration field, reads {found:#06x} after {expected:#06x} was programmed."
        );
        let help = "check the board's supply and program it again; if the same word fails, replace the chip.";
        Err(Error::Suspect(Failure::new(ExitCode::Verify, message).help(help)))
    }
}
