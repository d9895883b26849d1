//! Every part programs and verifies completely.

use fflash_core::device::Part;
use fflash_core::image::crc32;
use fflash_core::job::FlashState;

use crate::rig::Rig;

fn program_all_of(prefixes: &[&str]) {
    let chosen = |part: &&Part| prefixes.iter().any(|prefix| part.name[3..].starts_with(prefix));
    let parts: Vec<_> = Part::all().iter().filter(chosen).collect();
    assert!(!parts.is_empty());
    for part in parts {
        let (mut rig, _) = Rig::used(part.name);
        let image = rig.random(&rig.units(), 1);
        let outcome = rig.program(&image).clean().outcome;
        rig.assert_holds(&image);
        let crcs: Vec<_> = rig.units().into_iter().map(|unit| crc32(&image.filled(unit))).collect();
        assert_eq!(outcome.verified.iter().map(|unit| unit.crc32).collect::<Vec<_>>(), crcs);
        assert_eq!(outcome.flash, FlashState::Complete);
        assert!(rig.chip.lock().is_running(), "{}", part.name);
    }
}

#[test]
fn the_programmer_and_the_simulator_know_the_same_parts() {
    let mut simulated = fflash_sim::part_names();
    simulated.retain(|name| name.len() == "56F8013".len());
    simulated.sort();
    let mut known: Vec<_> = Part::all().iter().map(|part| part.name).collect();
    known.sort_unstable();
    assert_eq!(known, simulated);
}

#[test]
fn parts_with_shared_ram() {
    program_all_of(&["80", "82"]);
}

#[test]
fn parts_with_banks() {
    program_all_of(&["83"]);
}

#[test]
fn smaller_parts_without_program_ram() {
    program_all_of(&["812", "813", "814", "815"]);
}

#[test]
fn the_largest_parts_without_program_ram() {
    program_all_of(&["816"]);
}
