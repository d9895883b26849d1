//! Judges the rules of the hardware that a job broke.

use fflash_core::job::{Action, Speed};
use fflash_sim::{Fault, Rule, Variant, Violation};

use crate::judge::Trial;
use crate::offence::{Offence, Verdict};

pub fn judge(trial: &Trial, verdict: &mut Verdict) {
    let (case, violations) = (trial.case, trial.chip.violations());
    let (mut flash_clock, others): (Vec<_>, Vec<_>) =
        violations.iter().partition(|violation| violation.rule == Rule::FlashClock);
    // A secured chip's clock cannot be measured, so the first recovery trusts the user.
    let trusted_wrongly =
        case.starts_secured() && case.work.job.board_clock != Some(case.crystal());
    if trusted_wrongly && !flash_clock.is_empty() {
        let first = flash_clock.remove(0);
        if trial.outcome.passed() && !trial.warns_of("may be damaged") {
            verdict.charge(Offence::NoWarning, Some(first.to_string()));
        }
    }
    verdict.charge(Offence::FlashClock, flash_clock.first().map(ToString::to_string));

    let is_healthy = case.setup.faults.iter().all(|fault| *fault == Fault::Secured)
        && case.work.job.jtag_clock.is_none()
        && !trusted_wrongly;
    let avoidable = others.iter().find(|violation| !is_found_by_trying(trial, violation));
    verdict.charge(Offence::Violation, avoidable.filter(|_| is_healthy).map(ToString::to_string));
}

/// Whether the violation is how a programmer learns what the chip is. `--speed safe` tries
/// nothing, except in `doctor`.
fn is_found_by_trying(trial: &Trial, violation: &Violation) -> bool {
    let (case, job) = (trial.case, &trial.case.work.job);
    let variants: &[Variant] = match violation.rule {
        Rule::Memory => return case.has_smaller_part(),
        _ if job.speed == Speed::Safe && job.action != Action::Doctor => &[],
        Rule::TckTooFast => &[Variant::TckEighth, Variant::TckSixteenth],
        Rule::Overrun => &[Variant::RamCodeHangs, Variant::OrxUnbuffered],
        _ => &[],
    };
    variants.iter().any(|&variant| case.has(variant))
}
