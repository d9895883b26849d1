//! Parts with one chip ID differ in flash, and the user may name the wrong one.

use fflash_core::job::{Action, FlashState, Selection, Speed};
use fflash_core::plan::EraseMode;
use fflash_core::{Address, Device, ExitCode, FailureKind, Image, Range};

use crate::rig::{Rig, config, merged};

/// A smaller part, a larger one, and a word that only the larger has.
const PAIRS: [(&str, &str, Address); 6] = [
    ("56F8002", "56F8006", Address::p(0x7FF)),
    ("56F8011", "56F8013", Address::p(0x100)),
    ("56F8025", "56F8035", Address::p(0x3FFF)),
    ("56F8246", "56F8256", Address::p(0x1000)),
    ("56F8335", "56F8346", Address::p(0xF000)),
    ("56F8123", "56F8323", Address::x(0x1FFF)),
];

fn word(address: Address, value: u16) -> Image {
    let mut image = Image::new();
    image.write(address, &[value]);
    image
}

fn first_word(part: &str) -> Image {
    word(Device::builtin(part).unwrap().units[0].range.start(), 0x1234)
}

#[test]
fn flash_that_only_the_real_part_has_is_kept() {
    for (named, real, address) in PAIRS {
        let mut rig = Rig::new(real);
        rig.preload(&word(address, 0xFFFE));
        let job = rig.named(named, Action::Program, &first_word(named));
        rig.run(&job).clean();
        rig.assert_holds(&merged(&[&word(address, 0xFFFE), &job.image]));
    }
}

#[test]
fn flash_full_of_zeros_is_not_taken_for_no_flash() {
    let (mut rig, mut old) = (Rig::new("56F8006"), Image::new());
    old.write(Address::p(0), &[0; 0x800]);
    rig.preload(&old);
    let mut job = rig.named("56F8002", Action::Program, &first_word("56F8002"));
    for speed in [Speed::Normal, Speed::Safe] {
        job.speed = speed;
        rig.run(&job).clean().says("Erasing by pages");
        rig.assert_holds(&merged(&[&old, &job.image]));
    }
}

#[test]
fn the_named_part_still_gets_one_mass_erase() {
    for setup in ["56F8025", "56F8025,variant=void-reads-ones", "56F8002", "56F8246", "56F8335"] {
        let (mut rig, _) = Rig::used(setup);
        rig.program(&first_word(&rig.device.name)).clean();
        assert_eq!(rig.chip.lock().counts().erases, 1, "{setup}");
    }
}

#[test]
fn erasing_or_reading_everything_says_what_is_left() {
    for (named, real, address) in [PAIRS[0], PAIRS[5]] {
        let mut rig = Rig::new(real);
        rig.preload(&word(address, 0));
        let mut job = rig.named(named, Action::EraseAll, &Image::new());
        rig.run(&job).clean().says("Not all flash is erased");
        (job.action, job.recover) = (Action::Connect, true);
        rig.run(&job).clean().says("Not all flash is erased");
        (job.recover, job.read) = (false, vec![Selection::AllFlash]);
        rig.run(&job).clean().says("Not all flash is read");
        rig.assert_holds(&word(address, 0));

        assert_eq!(Rig::new(named).run(&job).clean().outcome.warnings, [""; 0]);
    }
}

#[test]
fn a_smaller_chip_is_found_out_before_anything_is_erased() {
    for (real, named, address) in PAIRS {
        let (mut rig, old) = Rig::used(real);
        let mut job =
            rig.named(named, Action::Program, &merged(&[&first_word(real), &word(address, 1)]));
        // This speed has no RAM test that might tell first.
        job.speed = Speed::Safe;
        let outcome =
            rig.run(&job).failed(ExitCode::Target, FlashState::Untouched).says(real).outcome;
        assert_eq!(outcome.kind, FailureKind::WrongDevice);
        rig.assert_holds(&old);
    }
}

#[test]
fn words_for_flash_that_the_file_leaves_out_get_a_warning() {
    let mut rig = Rig::new("56F8323");
    let mut job =
        rig.job(Action::Program, &rig.random(&[Range::p(0, 9), Range::p(0x2_0000, 0x2_0009)], 1));
    job.device =
        config("add_hfm_unit 0 0x3FFF 0 16 512 1 0 1\nadd_hfm_unit 0x1000 0x1FFF 1 16 256 0 0 0");
    job.read = vec![Selection::AllFlash];
    let warnings = rig.run(&job).clean().outcome.warnings.join("\n");
    assert!(
        warnings.contains("They are skipped") && warnings.contains("is read too"),
        "{warnings}"
    );
}

#[test]
fn padding_outside_flash_is_no_evidence_and_no_fault() {
    let mut rig = Rig::new("56F8025");
    let mut image = Image::new();
    image.write(Address::p(0), &[0xFFFF; 0x4000]);
    image.write(Address::p(0x4000), &[0x1234]);
    let mut job = rig.job(Action::Program, &image);
    job.strict = true;
    assert_eq!(rig.run(&job).clean().outcome.warnings, [""; 0]);
    job.device = None;
    rig.run(&job).failed(ExitCode::Usage, FlashState::Untouched).says("--device");
}

#[test]
fn a_page_is_not_written_into_a_mirror_of_other_flash() {
    // At normal speed, the test of RAM would tell first that an 8025 is no 8035.
    for ((real, named, address), speed) in
        [(PAIRS[0], Speed::Normal), (PAIRS[2], Speed::Safe), (PAIRS[4], Speed::Normal)]
    {
        let setup = format!("{real},variant=void-mirrors");
        for mut rig in [Rig::new(&setup), Rig::used(&setup).0] {
            let (old, mut job) =
                (rig.flash(), rig.named(named, Action::Program, &word(address, 1)));
            (job.erase, job.speed) = (EraseMode::Page, speed);
            assert_eq!(rig.run(&job).says(real).outcome.kind, FailureKind::WrongDevice);
            rig.assert_holds(&old);

            let mut rig = Rig::new(named);
            rig.run(&job).clean();
            rig.assert_holds(&job.image);
        }
    }
}

#[test]
fn with_no_device_erased_words_for_doubtful_flash_are_not_dropped() {
    let mut rig = Rig::new("56F8323");
    let image = merged(&[&first_word("56F8323"), &word(Address::x(0x1000), 0xFFFF)]);
    for erase in [EraseMode::Unit, EraseMode::Page] {
        let mut job = rig.job(Action::Program, &image);
        (job.device, job.erase) = (None, erase);
        rig.run(&job).failed(ExitCode::Usage, FlashState::Untouched).says("--device");
    }
}

#[test]
fn a_chip_with_an_unknown_id_is_not_asked_for_flash_in_its_ram() {
    let mut rig = Rig::new("56F8355,variant=other-id");
    rig.run(&rig.job(Action::EraseAll, &Image::new())).clean();
}

#[test]
fn reading_and_verifying_all_flash_tell_of_another_part() {
    let (mut rig, _) = Rig::used("56F8025");
    let mut backup = rig.named("56F8035", Action::Connect, &Image::new());
    backup.read = vec![Selection::AllFlash];
    rig.run(&backup).passed().says("56F8023, 56F8025 or 56F8027");

    let (mut rig, old) = Rig::used("56F8035");
    let mut verify = rig.named("56F8025", Action::Verify, &old.within([Range::p(0x4000, 0x7FFF)]));
    verify.erase = EraseMode::All;
    rig.run(&verify).clean().says("P:0x000000-0x003FFF still holds data");
}

#[test]
fn a_backup_has_the_flash_that_a_recovery_erases_outside_the_map() {
    let (mut rig, old) = Rig::used("56F8323");
    let mut job = rig.job(Action::Connect, &Image::new());
    job.device.as_mut().unwrap().units.retain(|unit| unit.range.first != 0x2_0000);
    job.read = vec![Selection::AllFlash];
    assert_eq!(rig.run(&job).clean().says("is read too").outcome.memory, old);
    job.recover = true;
    rig.run(&job).clean().says("-recover also erases P:0x020000");
}

#[test]
fn a_glitch_in_the_test_for_a_mirror_loses_no_page() {
    let run = |fault: &str| {
        let (mut rig, old) = Rig::used(&format!("56F8002,variant=void-mirrors{fault}"));
        let mut job = rig.named("56F8006", Action::Program, &word(Address::p(0x110), 1));
        job.erase = EraseMode::Page;
        let outcome = rig.run(&job).outcome;
        assert_eq!(outcome.kind, FailureKind::WrongDevice, "{fault}");
        rig.assert_holds(&old);
        outcome.tck
    };
    for at in (1..run("")).step_by(1_999) {
        run(&format!(",fault=tdi-error-at:{at}"));
    }
}
