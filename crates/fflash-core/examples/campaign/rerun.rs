//! After a failure, with the faults gone, a second run must give a correct chip.

use fflash_sim::{Security, SharedChip};

use crate::bench;
use crate::case::Case;
use crate::extended::PROTECTION;
use crate::judge::outcome_of;
use crate::offence::{Offence, Verdict};
use crate::oracle::Oracle;

pub fn judge(
    case: &Case,
    chip: &SharedChip,
    oracle: &Oracle,
    verdict: &mut Verdict,
    log: &mut dyn FnMut(String),
) {
    chip.lock().repair();
    let (security, work) = (chip.lock().security_after_reset(), &case.work);
    if !work.is_extended() {
        return run(case, chip, oracle, verdict, log);
    }
    // A 56800EX may need -recover. Where it should not, every second case tries without.
    let needs_recovery = chip.lock().is_secured()
        || work.job.lock
        || work.image().count_in(PROTECTION) > 0
        || case.setup.faults.iter().any(|fault| matches!(fault, fflash_sim::Fault::FlashHang(_)));
    let can_recover = work.kept().is_empty();
    if !needs_recovery && (case.setup.seed.is_multiple_of(2) || !can_recover) {
        run(case, chip, oracle, verdict, log);
    } else if can_recover && security != Security::LockedForGood {
        let mut case = case.clone();
        case.work.job.recover = true;
        let oracle = Oracle::new(&case, &chip.lock());
        run(&case, chip, &oracle, verdict, log);
    }
}

fn run(
    case: &Case,
    chip: &SharedChip,
    oracle: &Oracle,
    verdict: &mut Verdict,
    log: &mut dyn FnMut(String),
) {
    let job = &case.work.job;
    log(format!(
        "--- again, with the faults gone{}",
        if job.recover { " and -recover" } else { "" }
    ));
    verdict.rerun = true;
    let Some(outcome) = outcome_of(bench::run(job, chip, None, None, log), verdict) else {
        return;
    };
    let chip = chip.lock();
    let is_open = chip.security_after_reset() == Security::Open;
    let evidence = match outcome.passed() {
        true if is_open == case.work.secures() => Some("the chip's security is wrong".to_owned()),
        true => oracle.mismatch(chip.flash()),
        false if job.recover => Some(outcome.message),
        // The first run got as far as locking, and a secured chip is never erased unasked. Nor is
        // the page of a security word that is half written.
        false if case.work.secures() && (!is_open || oracle.has_half_a_lock(chip.flash())) => {
            oracle.mismatch_but_for_lock(chip.flash())
        }
        false => Some(outcome.message),
    };
    verdict.charge(Offence::BadRerun, evidence);
}
