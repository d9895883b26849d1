use fflash_core::job::Action;
use fflash_core::plan::EraseMode;
use fflash_core::sabotage::Sabotage;
use fflash_core::{Address, Device, Image, Job};
use fflash_sim::Fault;

use crate::case::Case;
use crate::judge::{Offence, try_case};
use crate::work::Work;
use crate::{Options, campaign, trouble};

#[test]
fn every_fault_of_the_simulator_has_its_turn() {
    #[rustfmt::skip]
    const WITHOUT_A_TURN: &[&str] = &[
        "tms-errors", "lost-clocks", "extra-clocks",
        "tdi-error-at", "tdo-error-at", "tms-error-at", "lost-clock-at", "extra-clock-at",
        "pll-no-lock", "pll-loses-lock", "pll-rate",
        "locked-for-good", "partitioned", "swapped",
    ];
    for name in Fault::names().filter(|name| !WITHOUT_A_TURN.contains(name)) {
        assert!(trouble::ROTA.contains(&name), "{name}");
    }
}

#[test]
fn the_first_jobs_of_the_campaign_show_no_offence() {
    let tally = campaign(&Options { jobs: 5 * trouble::ROTA.len(), ..Options::default() });
    assert!(tally.is_clean(), "\n{tally}");
}

#[test]
fn without_verification_it_reports_false_passes() {
    let (only, sabotage) = (Some("stuck-1".into()), Some(Sabotage::NoVerification));
    let tally = campaign(&Options { jobs: 16, only, sabotage, ..Options::default() });
    assert!(tally.count(Offence::FalsePass) > 0, "\n{tally}");
}

/// A job of many short commands that must keep every second page, with noise once it is under way.
/// Among the campaign's own jobs, only one in hundreds has an address hit.
fn noisy_page_erases(seed: u64) -> Case {
    let (part, mut job, mut old) = ("56F8013", Job::default(), Image::new());
    let device = Device::builtin(part).unwrap();
    (job.device, job.action, job.erase) = (Some(device.clone()), Action::Program, EraseMode::Page);
    let words = (0..0x1F00).step_by(0x20).filter(|word| word & 0x100 == 0);
    words.for_each(|word| job.image.write(Address::p(word), &[0x1234]));
    old.write(Address::p(0), &[0x5A5A; 0x1F00]);
    let work = Work { part, device, job, old, can_pass: true };
    let mut case = Case::healthy(work, seed);
    case.must_pass = false;
    case.add_fault(&format!("tdi-errors:3e-4:{}", case.healthy_counts().tck / 3));
    case
}

#[test]
fn without_the_loaders_checks_it_reports_changes_outside_the_plan() {
    let strays = |case: &Case, sabotage| {
        let verdict = try_case(case, sabotage, &mut |_| {});
        verdict.offences.iter().any(|(offence, _)| *offence == Offence::OutsidePlan)
    };
    // About one seed in nine strays, so the search does not depend on luck.
    let mut cases = (0..400).map(noisy_page_erases);
    let case = cases.find(|case| strays(case, Some(Sabotage::NoLoaderChecks)));
    assert!(!strays(&case.expect("no sabotaged job was caught"), None));
}
