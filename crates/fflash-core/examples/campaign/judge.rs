//! Holds what the programmer said against what the chip holds.

use std::time::Duration;

use fflash_core::job::{FlashState, Selection};
use fflash_core::sabotage::Sabotage;
use fflash_core::{ExitCode, Outcome};
use fflash_sim::{Chip, Fault, SharedChip, Variant};

use crate::bench::{self, Ending};
use crate::case::{Case, Demand};
use crate::offence::{Offence, Verdict};
use crate::oracle::Oracle;
use crate::rules;

/// Long enough for the flash commands that a failed job left running.
const SETTLING_TIME: Duration = Duration::from_millis(250);

pub fn try_case(case: &Case, sabotage: Option<Sabotage>, log: &mut dyn FnMut(String)) -> Verdict {
    let (chip, mut verdict) = (case.chip(), Verdict::default());
    let oracle = Oracle::new(case, &chip.lock());
    verdict.charge(Offence::WrongPreview, oracle.fault_of_preview.clone());
    let ending = bench::run(&case.work.job, &chip, case.cancel_at, sabotage, log);
    chip.lock().advance(SETTLING_TIME);
    let Some(outcome) = outcome_of(ending, &mut verdict) else {
        return verdict;
    };
    (verdict.passed, verdict.retried) = (outcome.passed(), outcome.retries > 0);
    verdict.method = outcome.method.filter(|_| outcome.passed());
    Trial { case, oracle: &oracle, outcome: &outcome, chip: &chip.lock() }.judge(&mut verdict);
    if case.work.job.writes() && !outcome.passed() && case.can_be_fixed && sabotage.is_none() {
        log("--- the same command again, with the fault gone".to_owned());
        rerun(case, &chip, &oracle, &mut verdict, log);
    }
    verdict
}

/// The outcome of a job that came to an end.
fn outcome_of(ending: Ending, verdict: &mut Verdict) -> Option<Box<Outcome>> {
    let offence = match ending {
        Ending::Outcome(outcome) => return Some(outcome),
        Ending::Hang => Offence::Hang,
        Ending::Panic => Offence::Panic,
    };
    verdict.charge(offence, Some("the job did not end".to_owned()));
    None
}

fn rerun(
    case: &Case,
    chip: &SharedChip,
    oracle: &Oracle,
    verdict: &mut Verdict,
    log: &mut dyn FnMut(String),
) {
    verdict.rerun = true;
    chip.lock().repair();
    let Some(outcome) = outcome_of(bench::run(&case.work.job, chip, None, None, log), verdict)
    else {
        return;
    };
    let chip = chip.lock();
    let evidence = match outcome.passed() {
        true => oracle.mismatch(chip.flash()),
        // The first run got as far as locking, and a secured chip is never erased unasked.
        false if case.work.secures() && chip.is_secured() => {
            oracle.mismatch_but_for_lock(chip.flash())
        }
        // Only an erase that the user has not asked for could repair that word.
        false if oracle.has_half_a_lock(chip.flash()) => oracle.mismatch_but_for_lock(chip.flash()),
        false => Some(outcome.message),
    };
    verdict.charge(Offence::BadRerun, evidence);
}

/// A job that has ended.
pub struct Trial<'a> {
    pub case: &'a Case,
    pub oracle: &'a Oracle,
    pub outcome: &'a Outcome,
    pub chip: &'a Chip,
}

impl Trial<'_> {
    fn judge(&self, verdict: &mut Verdict) {
        let (outcome, message) = (self.outcome, Some(self.outcome.message.clone()));
        match self.case.demand {
            _ if outcome.passed() => {
                verdict.charge(Offence::FalsePass, self.false_pass());
                verdict.charge(Offence::NoWarning, self.missing_warning());
            }
            Demand::Pass => verdict.charge(Offence::NeedlessFailure, message),
            // Only a write tells such a chip from the named part.
            _ if self.case.has_smaller_part() && self.case.has(Variant::VoidMirrors) => {}
            Demand::PassOrRefuse if outcome.flash != FlashState::Untouched => {
                verdict.charge(Offence::LateRefusal, message);
            }
            _ => {}
        }
        verdict.charge(Offence::OutsidePlan, self.oracle.stray_change(self.chip.flash()));
        verdict.charge(Offence::WrongState, self.wrong_state());
        verdict.charge(Offence::FalseSecured, self.false_secured());
        rules::judge(self, verdict);
    }

    pub fn warns_of(&self, text: &str) -> bool {
        self.outcome.warnings.iter().any(|warning| warning.contains(text))
    }

    fn false_pass(&self) -> Option<String> {
        let (job, outcome, flash) = (&self.case.work.job, self.outcome, self.chip.flash());
        let wrong_crc = || {
            let sums = outcome.verified.iter().filter(|_| !job.verify_programmed_only);
            let mut sums = sums.chain(&outcome.checksums).filter(|_| !job.lock);
            let wrong = sums.find(|sum| {
                self.oracle.words(flash, sum.range).is_some_and(|words| crc32(&words) != sum.crc32)
            });
            wrong.map(|sum| format!("the CRC of {} is wrong", sum.range))
        };
        let wrong_dump = || {
            job.read.iter().find_map(|selection| match *selection {
                Selection::Range(range) => (outcome.memory.count_in(range)
                    != range.words() as usize
                    || outcome.memory.filled(range) != self.oracle.words(flash, range)?)
                .then(|| format!("the dump of {range} is wrong")),
                _ => None,
            })
        };
        let not_locked = job.lock && self.chip.security_after_reset() == fflash_sim::Security::Open;
        (self.oracle.obstacle.clone())
            .or_else(|| self.oracle.mismatch(flash))
            .or_else(|| not_locked.then(|| "the chip is not locked".to_owned()))
            .or_else(|| (outcome.checksums.len() != job.checksum.len()).then(|| "no CRC".into()))
            .or_else(wrong_crc)
            .or_else(wrong_dump)
    }

    fn missing_warning(&self) -> Option<String> {
        let is_silent = self.case.work.erases_all() && !self.warns_of("Not all flash is erased");
        let address = self.oracle.unmapped_data(self.chip.flash()).filter(|_| is_silent)?;
        Some(format!("all flash was to be erased, and {address} still holds data"))
    }

    fn wrong_state(&self) -> Option<String> {
        let (state, chip) = (self.outcome.flash, self.chip);
        let evidence = match state {
            FlashState::Untouched if chip.flash() != self.oracle.before => "it has changed".into(),
            FlashState::Untouched if chip.counts().erases > 0 => "an erase was begun".into(),
            FlashState::Untouched => return None,
            FlashState::Complete => self.oracle.mismatch_but_for_lock(chip.flash())?,
            _ if self.outcome.passed() => "the job passed".into(),
            _ => return None,
        };
        Some(format!("the flash is called {state:?}, but {evidence}"))
    }

    fn false_secured(&self) -> Option<String> {
        // Nothing on the pins tells that fault from security; what counts is that nothing is erased.
        let may_seem_so = |fault| matches!(fault, &Fault::Secured | &Fault::NoClockHalts);
        let is_excused = self.chip.is_secured() || self.case.setup.faults.iter().any(may_seem_so);
        (self.outcome.exit_code == ExitCode::Secured && !is_excused)
            .then(|| self.outcome.message.clone())
    }
}

fn crc32(words: &[u16]) -> u32 {
    crc32fast::hash(&words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())
}
