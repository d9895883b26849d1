//! How fast TCK may be for the core clock.

use crate::mcu::Mcu;
use crate::time::Picos;
use crate::variant::Variant;
use crate::violation::Rule;

/// The limit that TCK is above, in words. The quarter is from chapter 11 of the core manual; the
/// others are recalled from data sheets.
fn exceeded_limit(tck_period: Picos, mcu: &Mcu) -> Option<&'static str> {
    let (cycles, limit) = match &mcu.system.context {
        chip if chip.is(Variant::TckSixteenth) => (16, "a sixteenth"),
        chip if chip.is(Variant::TckEighth) => (8, "an eighth"),
        _ => (4, "a quarter"),
    };
    // Both periods are rounded, and a TCK that is exactly at the limit must pass.
    (tck_period + cycles < cycles * mcu.system.core_period).then_some(limit)
}

/// The bit, if any, that an EOnCE transfer loses because TCK is too fast for the core.
pub(super) fn noise(bits: u32, tck_period: Picos, mcu: &mut Mcu) -> u32 {
    let Some(limit) = exceeded_limit(tck_period, mcu) else {
        return 0;
    };
    let context = mcu.context();
    let detail = format_args!("EOnCE was used with TCK above {limit} of the core clock");
    context.violation(Rule::TckTooFast, detail);
    u32::from(context.random.bool()) << context.random.u32(..bits)
}

/// Checks the first scan of any kind after a reset that took the core off the host's PLL clock.
pub(super) fn check_tck_after_reset(tck_period: Picos, mcu: &mut Mcu) {
    if std::mem::take(&mut mcu.system.slowed_by_reset)
        && let Some(limit) = exceeded_limit(tck_period, mcu)
    {
        let detail =
            format_args!("a reset stopped the PLL, and TCK is above {limit} of the core clock");
        mcu.context().violation(Rule::TckTooFast, detail);
    }
}
