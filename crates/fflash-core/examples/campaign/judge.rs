//! Holds what the programmer said against what the chip holds.

use std::time::Duration;

use fflash_core::job::{FlashState, Selection};
use fflash_core::sabotage::Sabotage;
use fflash_core::{ExitCode, FailureKind, Hertz, Outcome, Range};
use fflash_sim::{Chip, Fault, Security};

use crate::bench::{self, Ending, Moment};
use crate::case::{Case, Demand};
use crate::offence::{Offence, Verdict};
use crate::oracle::Oracle;
use crate::{rerun, rules, security};

/// Long enough for the flash commands that a failed job left running.
const SETTLING_TIME: Duration = Duration::from_millis(250);
const FASTEST_WITHOUT_PLL: Hertz = Hertz::mhz(13);

pub fn try_case(case: &Case, sabotage: Option<Sabotage>, log: &mut dyn FnMut(String)) -> Verdict {
    let (chip, mut verdict) = (case.chip(), Verdict::default());
    let oracle = Oracle::new(case, &chip.lock());
    verdict.charge(
        Offence::WrongPreview,
        oracle.fault_of_preview.clone().filter(|_| !case.has_ambiguous_map),
    );
    let ending = bench::run(&case.work.job, &chip, case.cancel_at, sabotage, log);
    chip.lock().advance(SETTLING_TIME);
    let Some((outcome, history)) = outcome_of(ending, &mut verdict) else {
        return verdict;
    };
    (verdict.passed, verdict.retried) = (outcome.passed(), outcome.retries > 0);
    if let Some(method) = outcome.method.filter(|_| outcome.passed()) {
        verdict.note(format!("passes by the {method} method"));
    }
    if outcome.passed() && outcome.core_clock > Some(FASTEST_WITHOUT_PLL) {
        verdict.note("passes with the core on the PLL");
    }
    let is_judged =
        Trial { case, oracle: &oracle, outcome: &outcome, history: &history, chip: &chip.lock() }
            .judge(&mut verdict);
    let has_failed_to_write = case.work.job.writes() && !outcome.passed();
    if is_judged && has_failed_to_write && case.can_be_fixed && sabotage.is_none() {
        rerun::judge(case, &chip, &oracle, &mut verdict, log);
    }
    verdict
}

/// The outcome of a job that came to an end.
pub fn outcome_of(ending: Ending, verdict: &mut Verdict) -> Option<(Box<Outcome>, Vec<Moment>)> {
    let offence = match ending {
        Ending::Outcome(outcome, history) => return Some((outcome, history)),
        Ending::Hang => Offence::Hang,
        Ending::Panic => Offence::Panic,
    };
    verdict.charge(offence, Some("the job did not end".to_owned()));
    None
}

/// A job that has ended.
pub struct Trial<'a> {
    pub case: &'a Case,
    pub oracle: &'a Oracle,
    pub outcome: &'a Outcome,
    pub history: &'a [Moment],
    pub chip: &'a Chip,
}

impl Trial<'_> {
    /// Returns whether the programmer is to answer for all of the chip's state.
    fn judge(&self, verdict: &mut Verdict) -> bool {
        let (outcome, message) = (self.outcome, Some(self.outcome.message.clone()));
        security::judge(self, verdict);
        if rules::noise_started_recovery(self) {
            verdict.note("unavoidable: noise on TMS or TCK began the chip's own erase");
            let mismatch = self.oracle.mismatch_in_plan(self.chip.flash());
            verdict.charge(Offence::FalsePass, mismatch.filter(|_| outcome.passed()));
            return false;
        }
        match self.case.demand {
            _ if outcome.passed() => {
                verdict.charge(Offence::FalsePass, self.false_pass());
                verdict.charge(Offence::NoWarning, self.missing_warning());
            }
            Demand::Pass => verdict.charge(Offence::NeedlessFailure, message),
            // Only a write tells such a chip from the named part.
            _ if self.case.shows_mirror() => {}
            Demand::PassOrRefuse if outcome.flash != FlashState::Untouched => {
                verdict.charge(Offence::LateRefusal, message);
            }
            _ => {}
        }
        let stray_change = self.oracle.stray_change(self.chip.flash());
        // The write that finds a mirror out cannot be undone if the job is cut short.
        let is_cut_short = self.case.demand == Demand::Nothing
            && !outcome.passed()
            && outcome.kind != FailureKind::WrongDevice;
        if stray_change.is_some() && self.case.shows_mirror() && is_cut_short {
            verdict.note("unavoidable: interrupted while it tested for a mirror");
        } else {
            verdict.charge(Offence::OutsidePlan, stray_change);
        }
        verdict.charge(Offence::WrongState, self.wrong_state());
        verdict.charge(Offence::FalseSecured, self.false_secured());
        rules::judge(self, verdict);
        true
    }

    pub fn warns_of(&self, text: &str) -> bool {
        self.outcome.warnings.iter().any(|warning| warning.contains(text))
    }

    fn false_pass(&self) -> Option<String> {
        let (job, outcome, flash) = (&self.case.work.job, self.outcome, self.chip.flash());
        let wrong_crc = || {
            let sums = outcome.verified.iter().filter(|_| !job.verify_programmed_only);
            let mut sums = sums.chain(&outcome.checksums).filter(|_| !job.lock);
            let wrong = sums
                .find(|sum| self.words(sum.range).is_some_and(|words| crc32(&words) != sum.crc32));
            wrong.map(|sum| format!("the CRC of {} is wrong", sum.range))
        };
        let wrong_dump = || {
            job.read.iter().find_map(|selection| match *selection {
                Selection::Range(range) => (outcome.memory.filled(range) != self.words(range)?
                    || outcome.memory.count_in(range) != range.words() as usize)
                    .then(|| format!("the dump of {range} is wrong")),
                _ => None,
            })
        };
        let not_locked = job.lock && self.chip.security_after_reset() == Security::Open;
        (self.oracle.obstacle.clone())
            .or_else(|| self.oracle.mismatch(flash))
            .or_else(|| not_locked.then(|| "the chip is not locked".to_owned()))
            .or_else(|| (outcome.checksums.len() != job.checksum.len()).then(|| "no CRC".into()))
            .or_else(wrong_crc)
            .or_else(wrong_dump)
    }

    /// The words of `range`, if the chip has them all and shows them.
    fn words(&self, range: Range) -> Option<Vec<u16>> {
        let is_hidden = self.case.hidden_flash().is_some_and(|it| it.intersection(range).is_some());
        self.oracle.words(self.chip.flash(), range).filter(|_| !is_hidden)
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
