//! `doctor` finds what is wrong and changes no flash.

use fflash_core::job::{Action, Verdict};
use fflash_core::{ExitCode, Image, Job};

use crate::rig::{Ran, Rig};

fn examine(setup: &str) -> Ran {
    let mut rig = Rig::new(setup);
    let mut job = Job::default();
    job.action = Action::Doctor;
    let ran = rig.run(&job);
    assert_eq!(rig.chip.lock().counts().flash_commands, 0);
    assert_eq!(ran.outcome.findings.len(), 9);
    ran
}

#[test]
fn a_healthy_set_up_passes_every_check() {
    for part in ["56F8013", "56F8357", "56F8155"] {
        let ran = examine(part).clean().says("Highest TCK: 800 kHz");
        assert!(ran.outcome.findings.iter().all(|finding| finding.verdict == Verdict::Pass));
    }
}

#[test]
fn each_fault_is_found_by_its_own_check() {
    for (setting, check, verdict, code) in [
        ("fault=no-power", "Target power", Verdict::Fail, ExitCode::Target),
        ("fault=tdi-stuck:0", "JTAG lines", Verdict::Fail, ExitCode::Target),
        ("fault=tdo-errors:1e-4", "ID stability", Verdict::Fail, ExitCode::Target),
        ("no-reset", "Reset line", Verdict::Warn, ExitCode::Success),
        ("fault=secured", "Security", Verdict::Fail, ExitCode::Secured),
        ("fault=bad-ram", "RAM and loader", Verdict::Fail, ExitCode::Target),
        ("fault=oscillator:-70", "Core clock", Verdict::Fail, ExitCode::Target),
        ("fault=long-cable:450", "Highest TCK", Verdict::Warn, ExitCode::Success),
    ] {
        let ran = examine(&format!("56F8013,{setting}"));
        let found =
            ran.outcome.findings.iter().find(|finding| finding.verdict != Verdict::Pass).unwrap();
        assert_eq!(
            (found.check.as_str(), found.verdict, ran.outcome.exit_code),
            (check, verdict, code),
            "{}",
            ran.log()
        );
        assert!(ran.outcome.help.is_some());
    }
}

#[test]
fn it_keeps_tck_within_the_slowest_clock_that_the_core_may_have() {
    let mut rig = Rig::new("56F8013,fault=oscillator:-0.2");
    rig.run(&rig.job(Action::Doctor, &Image::new())).clean();
}

#[test]
fn a_tck_that_fails_is_not_blamed_on_the_reset_line() {
    let mut rig = Rig::new("56F8013,fault=long-cable:300");
    let ran = rig.run(&rig.job(Action::Doctor, &Image::new())).passed();
    assert!(!ran.log().contains("RESET line"), "{}", ran.log());
    ran.says("[ ok ] Reset line");
}

#[test]
fn it_notices_a_smaller_sibling() {
    let mut rig = Rig::new("56F8023");
    let ran = rig.run(&rig.named("56F8033", Action::Doctor, &Image::new()));
    assert!(!ran.says("This chip has no flash at").outcome.passed());
}
