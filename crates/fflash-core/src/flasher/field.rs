//! Writing a configuration field that secures the chip if it is erased.
//!
//! From the erase until the field has been read back, the job cannot be cancelled, and its context
//! holds what the page must get if anything goes wrong.

use super::Flasher;
use crate::device::FTFX_FIELD;
use crate::error::{Error, Result};
use crate::flash::{Effect, Operation, Security, Step};
use crate::image::ERASED;
use crate::method::{Method, Progress};
use crate::plan::UnitPlan;
use crate::ranges::without;
use crate::{ExitCode, Failure, Image, Range};

/// The words of the field that set protection and security.
const SETTINGS: Range = Range::p(0x204, 0x207);
/// A link that passes this many tests is not why the field reads differently each time.
const LINK_TEST_ROUNDS: usize = 4;

impl Flasher<'_, '_> {
    /// Carries out the `step` that erases the field and writes that of `image`, which leaves the
    /// chip open.
    pub(crate) fn replace_field(
        &mut self,
        step: Step,
        image: &Image,
        progress: &mut Progress,
    ) -> Result<()> {
        self.put_field_at_risk(image.within(self.chip.field_page()));
        self.reporter.uninterrupted(|| {
            self.write(&[step], image, progress)?;
            self.compare(FTFX_FIELD, image)
        })?;
        self.state.field_written = self.state.field_at_risk.take();
        Ok(())
    }

    fn put_field_at_risk(&mut self, page: Image) {
        (self.state.field_at_risk, self.state.field_written) = (Some(page), None);
    }

    /// The words of the field; `None` if they read differently each time on a good link, as cells
    /// do that are half erased or were written twice.
    pub(crate) fn read_field(&mut self) -> Result<Option<Image>> {
        self.controller.prepare_chip(self.port)?;
        let mut field = Image::new();
        match self.port.read(FTFX_FIELD) {
            Ok(words) => field.write(FTFX_FIELD.start(), &words),
            Err(Error::Transient(_)) if self.port.link_is_clean(LINK_TEST_ROUNDS)? => {
                return Ok(None);
            }
            Err(error) => return Err(error),
        }
        Ok(Some(field))
    }

    /// Makes sure that the field has the settings of `page`, if need be by writing the page again.
    pub(crate) fn repair_field(&mut self, page: &Image) -> Result<()> {
        if self.read_field()?.is_some_and(|field| field.filled(SETTINGS) == page.filled(SETTINGS)) {
            self.state.field_at_risk = None;
            return Ok(());
        }
        self.state.field_written = None;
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

    /// Rewrites the field's `page` with `changes` to the field, which comes last.
    pub(crate) fn change_field(&mut self, page: Range, changes: &Image) -> Result<()> {
        // A streaming loader runs on when its link is lost, and the next job would take it for the
        // application and reset the chip. The buffered one halts.
        let (method, method_used) = (self.state.method, self.state.method_used);
        if method == Method::Streamed {
            (self.method, self.state.method) = (None, Method::Buffered);
        }
        self.write_field_last(page, changes)?;
        self.state.method_used = method_used.or(self.state.method_used);
        Ok(())
    }

    fn write_field_last(&mut self, page: Range, changes: &Image) -> Result<()> {
        let mut image = Image::new();
        self.controller.check_erase(self.port, &[page], false)?;
        image.write(page.start(), &self.read(page)?);
        let open = image.clone();
        image.merge(changes);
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
        self.state.page_to_restore = Some(open.clone());
        self.put_field_at_risk(open);
        self.write(&steps, &image, &mut progress)?;
        rest.iter().try_for_each(|&range| self.compare(range, &image))?;
        self.write(&field, &image, &mut progress)?;
        self.compare(FTFX_FIELD, &image)?;
        (self.state.field_at_risk, self.state.page_to_restore) = (None, None);
        let word = image.get(self.chip.security_word()?).unwrap_or(ERASED);
        self.state.securing |= Security::of(self.chip.family).effect(word) != Effect::Open;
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
