//! Which variants a part may be, and those that its IDs and its TCK limit settle.

use crate::clock::Bounds;
use crate::device::{Chip, Family, FtfxKind};
use crate::reporter::{Answer, VariantFinding};
use crate::{Hertz, Space};

/// The core ID of the 56F82xxx and 84xxx (USBDM, SPSDK).
const EX_CORE_ID: u32 = 0x61C0_301D;

const LOCK: Option<&str> = Some("it needs a locked chip");
const MASS_ERASE: Option<&str> = Some("it needs a mass erase");
const TESTED: Option<&str> = None;

/// Every variant that `chip` may be, as it stands before any test.
pub(super) fn of(chip: &Chip) -> Vec<VariantFinding> {
    let ftfx = chip.family.ftfx();
    let is = |kind| ftfx.is_some_and(|facts| facts.kind == kind);
    let (ftfa, ftfl, ftfe) = (is(FtfxKind::Ftfa), is(FtfxKind::Ftfl), is(FtfxKind::Ftfe));
    let (extended, two_banks) = (ftfx.is_some(), chip.family.doubts.bank.is_some());
    let life_cycle = ftfx.is_some_and(|facts| facts.has_life_cycle);
    let unproven = ftfx.is_some_and(|facts| !facts.is_proven);
    let doubtful_id = extended || chip.family.doubts.chip_id;
    let doubtful_ram = chip.meant_parts().all(|part| chip.x_ram.words() < part.x_ram.words());
    let voids = chip.unmapped_flash();
    let is_large = chip.device.units[0].range.words() > 0x8000;
    let rows = [
        ("upper-bank-0", two_banks, TESTED),
        ("boot-page-1024", two_banks, TESTED),
        ("wide-mass-erase", two_banks, MASS_ERASE),
        ("orx-unbuffered", true, TESTED),
        ("eonce-read-erratum", !extended, TESTED),
        ("orx-dead", true, TESTED),
        ("ram-code-fails", true, TESTED),
        ("ram-code-fails:never", true, TESTED),
        ("tck-eighth", true, TESTED),
        ("tck-sixteenth", true, TESTED),
        ("needs-idle", true, TESTED),
        ("core-id-no-echo", true, TESTED),
        ("secured-noise", true, LOCK),
        ("secured-never-halts", true, LOCK),
        ("reset-drops-halt", true, TESTED),
        ("recovery-2s", true, MASS_ERASE),
        ("other-id", doubtful_id, TESTED),
        ("other-id:revision", doubtful_id, TESTED),
        ("other-ram", doubtful_ram || chip.p_ram.is_none(), TESTED),
        ("other-ram:twice", doubtful_ram, TESTED),
        ("void-reads-zero", !voids.is_empty(), TESTED),
        ("void-reads-ones", !voids.is_empty(), TESTED),
        ("void-mirrors", voids.iter().any(|void| void.space == Space::P), TESTED),
        ("fccob-reversed", extended, TESTED),
        ("blank-check-passes", extended, TESTED),
        ("protection-writable", extended, TESTED),
        ("slow-flash", extended, TESTED),
        ("other-core-id", extended, TESTED),
        ("no-jtag-erase", unproven, MASS_ERASE),
        ("blank-unit-8", ftfa, TESTED),
        ("ftfa-block-erase", ftfa, MASS_ERASE),
        ("reserved-fsec-closes", life_cycle, LOCK),
        ("closed-chip-erases", life_cycle, LOCK),
        ("fopt-starts-rom", life_cycle, TESTED),
        ("identity-protected", life_cycle && is_large, Some("it needs a write to the identity")),
        ("rom-runs-first", life_cycle || ftfe, TESTED),
        ("low-alias", is_large && (life_cycle || ftfe), TESTED),
        ("no-command-07", ftfe, TESTED),
        ("section-unit-16", ftfe, TESTED),
        ("swap-unguarded", ftfe, Some("it needs a swap, which only a mass erase undoes")),
        ("no-flexnvm", ftfl, TESTED),
        ("partition-unguarded", ftfl, TESTED),
    ];
    let finding = |(name, _, obstacle): (&str, bool, Option<&str>)| match obstacle {
        Some(reason) => VariantFinding::new(name, Answer::CannotBeFound, reason),
        None => VariantFinding::untested(name, "the trial stopped before this test"),
    };
    rows.into_iter().filter(|row| row.1).map(finding).collect()
}

pub(super) fn by_ids(chip: &Chip, chip_id: u32, core_id: u32) -> [VariantFinding; 3] {
    let (known, same_part) = (chip.family.chip_ids, Family::of(chip_id) == Some(chip.family));
    let by_chip_id = |name, is_so| match known.first() {
        Some(id) => VariantFinding::seen(name, is_so, format!("{id:#010x} was expected")),
        None => VariantFinding::untested(name, "the expected ID is not known"),
    };
    [
        by_chip_id("other-id", !same_part),
        by_chip_id("other-id:revision", same_part && !known.contains(&chip_id)),
        VariantFinding::seen(
            "other-core-id",
            core_id != EX_CORE_ID,
            format!("{EX_CORE_ID:#010x} was expected"),
        ),
    ]
}

/// `highest` passed. `failed` is the next rate, if the wires carry it and the core does not.
pub(super) fn by_tck(core: Bounds, highest: Hertz, failed: Option<Hertz>) -> [VariantFinding; 2] {
    let follows_above = |cycles: u32| highest.0 > core.high().0 / cycles;
    let fails_within = |cycles: u32| failed.is_some_and(|tck| tck.0 <= core.low().0 / cycles);
    let detail = match failed {
        Some(failed) => format!("the core follows {highest}, but not {failed}"),
        None => format!("the core follows {highest}, and no more could be tried"),
    };
    let finding = |name, yes, no| match yes || no {
        true => VariantFinding::seen(name, yes, &detail),
        false => VariantFinding::untested(name, &detail),
    };
    let eighth = follows_above(16) && !follows_above(8) && fails_within(4) && !fails_within(8);
    let sixteenth = !follows_above(16) && fails_within(8);
    [
        finding("tck-eighth", eighth, follows_above(8) || sixteenth),
        finding("tck-sixteenth", sixteenth, follows_above(16)),
    ]
}
