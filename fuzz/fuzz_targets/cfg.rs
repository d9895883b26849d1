//! Configuration files, and the maps that they give on each family of chip.

#![no_main]

use fflash_core::device::{self, Chip, Part, Unit};
use fflash_core::{Device, ExitCode, Image};
use fflash_fuzz::{check_failure, check_text};

const UNKNOWN_CHIP_ID: u32 = 0x0123_401D;
/// No source confirms the bank of the upper flash of an 836x, so the file's value is kept there.
const BANK_IN_DOUBT: u8 = 2;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let config = match Device::parse("input", bytes) {
        Ok(config) => config,
        Err(failure) => return check_failure(&failure, &[ExitCode::Config]),
    };
    config.warnings.iter().for_each(|warning| check_text(warning));
    let printed = config.device.to_cfg();
    assert_eq!(Device::parse("input", printed.as_bytes()).unwrap().device, config.device);

    let mut ids: Vec<_> =
        Part::all().iter().filter_map(|part| part.family.chip_ids.first().copied()).collect();
    ids.sort_unstable();
    ids.dedup();
    for id in ids.into_iter().chain([UNKNOWN_CHIP_ID]) {
        match device::resolve(Some(&config.device), id, &Image::new()) {
            Ok(chip) => chip.device.units.iter().for_each(|unit| check_unit(unit, &chip)),
            Err(failure) => check_failure(&failure, &[ExitCode::Config, ExitCode::Target]),
        }
    }
});

/// Every page of `unit` is whole pages, with the real details, of every part that `chip` may be.
/// Where no source gives the page size, a file's larger one is kept.
fn check_unit(unit: &Unit, chip: &Chip) {
    for part in chip.parts.iter().map(|name| Part::find(name).unwrap()) {
        for page in unit.pages() {
            let real = part.units.iter().find(|real| real.range.covers(page)).unwrap();
            assert_eq!((page.first % real.page_words, page.words() % real.page_words), (0, 0));
            assert_eq!(unit.interleaved, real.interleaved);
            assert!(unit.bank == real.bank || real.bank == BANK_IN_DOUBT);
        }
    }
}
