//! Erasing, writing and verifying an image.

use super::verify::{self, Verifier};
use super::{Checksum, Job, security, vector};
use crate::error::{Error, Result};
use crate::flash::Security;
use crate::flasher::Flasher;
use crate::image::crc32;
use crate::plan::{EraseMode, Plan, UnitPlan};
use crate::ranges::union;
use crate::reporter::{Meter, Phase, Stage};
use crate::{Image, Range, printable};

/// Carries out `plan` with the job's image, and returns the CRCs that verified it.
pub(super) fn program(flasher: &mut Flasher, job: &Job, plan: &Plan) -> Result<Vec<Checksum>> {
    warn_of_blank_vector(flasher, job, plan)?;
    // A word that secures the chip waits until all the rest is verified, so that a failed job can
    // always be run again.
    let securing = flasher.chip.device.config_field.and_then(|field| {
        job.image
            .get(field)
            .filter(|&word| Security::of(flasher.chip.family).may_secure(word))
            .map(|word| (field, word))
    });
    let image = job.image.without(securing.map(|(field, _)| Range::at(field, 1)));
    let verifier = |image| Verifier {
        image,
        programmed_only: job.verify_programmed_only,
        after_programming: true,
    };

    // What recovery has erased may read as blank and yet be weak.
    let changes = if job.skip_same && !job.recover {
        differences(flasher, plan, &image)?
    } else {
        plan.units.clone()
    };
    write(flasher, &changes, &image)?;
    // A unit that was skipped has just been compared. One that changed is verified as a whole.
    let changed = |unit: &&UnitPlan| changes.iter().any(|change| change.unit == unit.unit);
    let to_verify: Vec<_> = plan.units.iter().filter(changed).cloned().collect();
    verifier(&image).check(flasher, &to_verify)?;
    warn_of_leftovers(flasher, job)?;
    if let Some((field, word)) = securing {
        security::write(flasher, word)?;
        let holds_field = |unit: &&UnitPlan| unit.erase.iter().any(|range| range.contains(field));
        let again: Vec<_> = plan.units.iter().filter(holds_field).cloned().collect();
        verifier(&job.image).check(flasher, &again).map_err(Error::into_failure)?;
    }
    flasher.reporter.flash_verified();
    Ok(verifier(&job.image).report(flasher, &plan.units))
}

/// Erases what `plan` names, and verifies that it is blank.
pub(super) fn erase(flasher: &mut Flasher, job: &Job, plan: &Plan) -> Result<()> {
    let image = &Image::new();
    write(flasher, &plan.units, image)?;
    Verifier { image, programmed_only: false, after_programming: true }
        .check(flasher, &plan.units)?;
    warn_of_leftovers(flasher, job)?;
    flasher.reporter.flash_verified();
    Ok(())
}

/// The preview has warned already if the plan alone decides it.
fn warn_of_blank_vector(flasher: &mut Flasher, job: &Job, plan: &Plan) -> Result<()> {
    let chip = flasher.chip;
    let word_at = |address| match vector::planned_word(plan, &job.image, address) {
        Some(word) => Ok(word),
        None => flasher.read(Range::at(address, 1)).map(|words| words[0]),
    };
    vector::warning(chip, word_at)?.into_iter().for_each(|text| flasher.reporter.warn(text));
    Ok(())
}

/// A job that is to erase everything says so if the chip has more flash than its map.
fn warn_of_leftovers(flasher: &mut Flasher, job: &Job) -> Result<()> {
    if !job.erases_all() && job.erase != EraseMode::All {
        return Ok(());
    }
    for range in flasher.holding_data(&flasher.chip.unmapped_flash())? {
        flasher.reporter.warn(format!(
            "Not all flash is erased: {range} still holds data, and is outside the map of {}. Check \
             the part's marking, and give that part with --device.",
            printable(&flasher.chip.device.name)
        ));
    }
    Ok(())
}

/// Erases what `units` name, checks it blank, and writes the words of `image` that lie in it.
fn write(flasher: &mut Flasher, units: &[UnitPlan], image: &Image) -> Result<()> {
    if units.is_empty() {
        return Ok(());
    }
    let buffer_words = flasher.start_loader()?.unwrap_or_default();
    flasher.require_flash(&union(units.iter().flat_map(|unit| unit.erase.iter().copied())))?;
    let blocks = flasher.erasable_blocks(units)?;
    let steps = flasher.controller.schedule(units, &blocks, image, buffer_words);
    let words =
        |unit: &UnitPlan| unit.erase.iter().map(|&range| image.count_in(range) as u32).sum();
    let counts: Vec<_> =
        units.iter().map(|unit| (unit.unit, words(unit))).filter(|&(_, words)| words > 0).collect();
    flasher.write(&steps, image, &counts)
}

/// The part of `plan` that would change the flash.
fn differences(flasher: &mut Flasher, plan: &Plan, image: &Image) -> Result<Vec<UnitPlan>> {
    flasher.start_loader()?;
    let erased = plan.units.iter().flat_map(|unit| unit.erase.iter().copied());
    let mut meter = Meter::start(flasher.reporter, Phase::Verify, erased);
    let (mut changes, mut all_pages, mut differing) = (Vec::new(), 0, 0);
    for unit in &plan.units {
        let page_words = flasher.chip.device.units[unit.unit].page_words;
        let pages: Vec<Range> =
            unit.erase.iter().flat_map(|range| range.chunks(page_words)).collect();
        let crcs = verify::crcs(flasher, unit.unit, &pages, image, &mut meter)?;
        let differs = |&(&page, crc): &(&Range, u32)| crc != crc32(&image.filled(page));
        let erase: Vec<Range> =
            pages.iter().zip(crcs).filter(differs).map(|(&page, _)| page).collect();
        (all_pages, differing) = (all_pages + pages.len(), differing + erase.len());

        let words: u32 = unit.write.iter().map(|run| run.words()).sum();
        let whole = unit.erase == [flasher.chip.device.units[unit.unit].range];
        if whole && flasher.controller.prefers_mass_erase(unit.unit, erase.len() as u32, words) {
            changes.push(unit.clone());
        } else if !erase.is_empty() {
            changes.push(UnitPlan { erase, ..unit.clone() });
        }
    }
    flasher.reporter.note(format!("{differing} of {all_pages} pages differ from the files."));
    flasher.reporter.enter(Stage::Init);
    Ok(changes)
}
