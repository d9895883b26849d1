//! Comparing the flash with an image, by CRCs that the chip computes.

use super::Checksum;
use crate::error::{Error, Result};
use crate::flasher::Flasher;
use crate::image::crc32;
use crate::plan::UnitPlan;
use crate::reporter::{Event, Meter, Phase, Place};
use crate::safeguard::Sabotage;
use crate::{ExitCode, Failure, FailureKind, Image, Range};

/// Compares flash with one image.
pub(super) struct Verifier<'a> {
    pub(super) image: &'a Image,
    /// Look only at the image's own words, not at the erased ones around them.
    pub(super) programmed_only: bool,
    /// Whether the flash has just been programmed, which changes the advice.
    pub(super) after_programming: bool,
}

impl Verifier<'_> {
    /// Checks what `units` erase, and stops at the first unit or page that differs.
    pub(super) fn check(&self, flasher: &mut Flasher, units: &[UnitPlan]) -> Result<()> {
        flasher.start_loader()?;
        if Sabotage::NoVerification.is_active() {
            return Ok(());
        }
        let erased = units.iter().flat_map(|unit| unit.erase.iter().copied());
        let mut meter = Meter::start(flasher.reporter, Phase::Verify, erased);
        for (index, unit) in units.iter().enumerate() {
            if let Err(fault) = self.check_unit(flasher, unit, &mut meter) {
                if matches!(fault, Error::Fatal(_)) {
                    self.report(flasher, &units[..index]);
                }
                return Err(fault);
            }
        }
        Ok(())
    }

    fn check_unit(&self, flasher: &mut Flasher, unit: &UnitPlan, meter: &mut Meter) -> Result<()> {
        let device = &flasher.chip.device;
        let places = unit.erase.iter().map(|&range| Place::of(device, unit.unit, range));
        if self.programmed_only {
            for place in places {
                self.check_runs(flasher, place)?;
                meter.advance(flasher.reporter, place.range);
            }
        } else {
            for (place, found) in
                places.zip(crcs(flasher, unit.unit, &unit.erase, self.image, meter)?)
            {
                self.compare(flasher, place, place.range, found)?;
            }
        }
        // Flash that was just checked blank and written cannot hold another build.
        if !self.after_programming {
            for field in flasher.differing_own_crcs(self.image, &unit.erase)? {
                let found = crc32(&flasher.read(field)?);
                let range = unit.erase.iter().find(|range| range.contains(field.start()));
                let place = Place::of(device, unit.unit, range.copied().unwrap_or(field));
                self.compare(flasher, place, field, found)?;
            }
        }
        Ok(())
    }

    /// Reports `units` as verified, and returns their CRCs.
    pub(super) fn report(&self, flasher: &mut Flasher, units: &[UnitPlan]) -> Vec<Checksum> {
        let mut checksums = Vec::new();
        for unit in units {
            for &range in &unit.erase {
                let parts =
                    if self.programmed_only { self.image.ranges_in(range) } else { vec![range] };
                let words: Vec<u16> =
                    parts.into_iter().flat_map(|part| self.image.filled(part)).collect();
                let (place, crc32) =
                    (Place::of(&flasher.chip.device, unit.unit, range), crc32(&words));
                flasher.reporter.report(Event::Verified { place, crc32 });
                checksums.push(Checksum { range, crc32 });
            }
        }
        checksums
    }

    fn check_runs(&self, flasher: &mut Flasher, place: Place) -> Result<()> {
        let runs = self.image.ranges_in(place.range);
        // The holes are usually erased, and then one CRC settles all the runs.
        if let [first, .., last] = runs[..] {
            let span = Range { last: last.last, ..first };
            if flasher.crc(span, Some(self.image), None)? == crc32(&self.image.filled(span)) {
                return Ok(());
            }
        }
        for run in runs {
            let found = flasher.crc(run, Some(self.image), None)?;
            self.compare(flasher, place, run, found)?;
        }
        Ok(())
    }

    fn compare(
        &self,
        flasher: &mut Flasher,
        place: Place,
        range: Range,
        found_crc: u32,
    ) -> Result<()> {
        let expected_crc = crc32(&self.image.filled(range));
        if found_crc == expected_crc {
            return Ok(());
        }
        let Some((address, found)) = flasher.first_difference(range, self.image)? else {
            return Err(Error::link(format!("{range} reads differently each time")));
        };
        let expected = self.image.filled(Range::at(address, 1))[0];
        flasher.reporter.report(Event::Mismatch { address, expected, found });
        let message = format!(
            "{place}. Verification Failed CRC32 ({found_crc:#010x}) expected ({expected_crc:#010x}). \
             First difference at {address}: read {found:#06x}, expected {expected:#06x}."
        );
        let failure = Failure::new(ExitCode::Verify, message).kind(FailureKind::Mismatch);
        Err(match self.after_programming {
            // A smaller part may show its own flash where it has none.
            true if !flasher.chip.twins_of(address).is_empty() => flasher.blame_chip(failure.help(
                "check the part's marking, as a smaller part with this ID has no flash there. If it is right, \
                 check the board's supply and program it again; if the same word fails, replace the chip.",
            )),
            true => flasher.blame_chip(failure.help(
                "check the board's supply and program it again; if the same word fails, replace the chip.",
            )),
            false => Error::Fatal(failure.help(
                "the chip holds other firmware or other data; -verifyprog compares only the words in the files.",
            )),
        })
    }
}

/// The chip's CRC of each of `ranges`, which are one whole unit or pages of it.
pub(super) fn crcs(
    flasher: &mut Flasher,
    unit: usize,
    ranges: &[Range],
    expected: &Image,
    meter: &mut Meter,
) -> Result<Vec<u32>> {
    let unit = flasher.chip.device.units[unit];
    if ranges == [unit.range] {
        return Ok(vec![flasher.crc(unit.range, Some(expected), Some(meter))?]);
    }
    let mut crcs = Vec::new();
    for pages in ranges.chunk_by(|page, next| page.last + 1 == next.first) {
        let span = Range { last: pages[pages.len() - 1].last, ..pages[0] };
        crcs.extend(flasher.piece_crcs(span, unit.page_words, Some(expected), Some(meter))?);
    }
    Ok(crcs)
}
