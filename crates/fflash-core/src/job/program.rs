//! Erasing, writing and verifying an image.

use super::verify::{self, Verifier};
use super::{Checksum, Job, Phase, security};
use crate::image::crc32;
use crate::plan::{Plan, UnitPlan};
use crate::target::fault::{Fault, Result};
use crate::target::link::Stage;
use crate::target::progress::Meter;
use crate::target::{Target, schedule};
use crate::{Image, Range};

/// Page erases that take as long as one mass erase.
const PAGES_PER_MASS_ERASE: u32 = 5;
/// Words that the wire carries during one page erase, at the default TCK.
const WORDS_PER_PAGE_ERASE: u32 = 700;

/// Carries out `plan` with the job's image, and returns the CRCs that verified it.
pub(super) fn program(target: &mut Target, job: &Job, plan: &Plan) -> Result<Vec<Checksum>> {
    // A word that secures the chip waits until all the rest is verified, so that a failed job can
    // always be run again.
    let securing = target.chip.device.config_field.and_then(|field| {
        job.image.get(field).filter(|&word| security::may_secure(word)).map(|word| (field, word))
    });
    let image = job.image.without(securing.map(|(field, _)| Range::at(field, 1)));
    let verifier = |image| Verifier {
        image,
        programmed_only: job.verify_programmed_only,
        after_programming: true,
    };

    // What recovery has erased may read as blank and yet be weak.
    let changes = if job.skip_same && !job.recover {
        differences(target, plan, &image)?
    } else {
        plan.units.clone()
    };
    write(target, &changes, &image)?;
    // A unit that was skipped has just been compared. One that changed is verified as a whole.
    let changed = |unit: &&UnitPlan| changes.iter().any(|change| change.unit == unit.unit);
    let to_verify: Vec<_> = plan.units.iter().filter(changed).cloned().collect();
    verifier(&image).check(target, &to_verify)?;
    if let Some((field, word)) = securing {
        security::write(target, word)?;
        let holds_field = |unit: &&UnitPlan| unit.erase.iter().any(|range| range.contains(field));
        let again: Vec<_> = plan.units.iter().filter(holds_field).cloned().collect();
        verifier(&job.image).check(target, &again).map_err(Fault::into_failure)?;
    }
    target.link.flash_verified();
    Ok(verifier(&job.image).report(target, &plan.units))
}

/// Erases what `plan` names, and verifies that it is blank.
pub(super) fn erase(target: &mut Target, plan: &Plan) -> Result<()> {
    let image = &Image::new();
    write(target, &plan.units, image)?;
    Verifier { image, programmed_only: false, after_programming: true }
        .check(target, &plan.units)?;
    target.link.flash_verified();
    Ok(())
}

/// Erases what `units` name, checks it blank, and writes the words of `image` that lie in it.
fn write(target: &mut Target, units: &[UnitPlan], image: &Image) -> Result<()> {
    if units.is_empty() {
        return Ok(());
    }
    let buffer_words = target.start_loader()?.unwrap_or_default();
    let steps = schedule::steps(target.chip, units, image, buffer_words);
    let words =
        |unit: &UnitPlan| unit.erase.iter().map(|&range| image.count_in(range) as u32).sum();
    let counts: Vec<_> =
        units.iter().map(|unit| (unit.unit, words(unit))).filter(|&(_, words)| words > 0).collect();
    target.write(&steps, image, &counts)
}

/// The part of `plan` that would change the flash.
fn differences(target: &mut Target, plan: &Plan, image: &Image) -> Result<Vec<UnitPlan>> {
    target.start_loader()?;
    target.link.enter(Stage::Verify);
    let erased = plan.units.iter().flat_map(|unit| unit.erase.iter().copied());
    let mut meter = Meter::start(target.link, Phase::Verify, erased);
    let (mut changes, mut all_pages, mut differing) = (Vec::new(), 0, 0);
    for unit in &plan.units {
        let page_words = target.chip.device.units[unit.unit].page_words;
        let pages: Vec<Range> =
            unit.erase.iter().flat_map(|range| range.chunks(page_words)).collect();
        let crcs = verify::crcs(target, unit.unit, &pages, &mut meter)?;
        let differs = |&(&page, crc): &(&Range, u32)| crc != crc32(&image.filled(page));
        let erase: Vec<Range> =
            pages.iter().zip(crcs).filter(differs).map(|(&page, _)| page).collect();
        (all_pages, differing) = (all_pages + pages.len(), differing + erase.len());

        let by_pages = erase.len() as u32 * WORDS_PER_PAGE_ERASE.max(page_words);
        let words: u32 = unit.write.iter().map(|run| run.words()).sum();
        let whole = unit.erase == [target.chip.device.units[unit.unit].range];
        if whole && by_pages > PAGES_PER_MASS_ERASE * WORDS_PER_PAGE_ERASE + words {
            changes.push(unit.clone());
        } else if !erase.is_empty() {
            changes.push(UnitPlan { erase, ..unit.clone() });
        }
    }
    target.link.note(format!("{differing} of {all_pages} pages differ from the files."));
    target.link.enter(Stage::Init);
    Ok(changes)
}
