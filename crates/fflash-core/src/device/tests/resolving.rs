//! Matching devices with chip IDs.

use super::{Fault, builtin, config, config_of};
use crate::device::{Chip, Device, Part, resolve, resolve_pages};
use crate::testing::{assert_fails, assert_warns};
use crate::{Address, ExitCode, Failure, Image, Range};

const ID_801X: u32 = 0x01F2_401D;
const ID_803X: u32 = 0x01F2_801D;
const ID_832X: u32 = 0x01F4_001D;
const ID_834X: u32 = 0x11F4_401D;
const ID_835X: u32 = 0x01F4_601D;
const ID_836X: u32 = 0x01D6_D01D;
const ID_UNKNOWN: u32 = 0x01F4_801D;

fn on(chip_id: u32, device: &Device) -> Result<Chip, Failure> {
    resolve(Some(device), chip_id, &Image::new())
}

fn guess(chip_id: u32, words: &[Address]) -> Result<Chip, Failure> {
    let mut image = Image::new();
    words.iter().for_each(|&address| image.write(address, &[0]));
    resolve(None, chip_id, &image)
}

#[test]
fn each_part_and_its_file_fit_only_chips_with_that_map() {
    for part in Part::with_hfm() {
        let file = config_of(part.name);
        for chip in Part::with_hfm() {
            let id = chip.family.chip_ids[0];
            let has_ram = |other: &Part| {
                part.routine().is_none_or(|at| other.p_ram.is_some_and(|ram| ram.contains(at)))
            };
            let same_map = chip.family.parts().any(|it| it.units == part.units && has_ram(it));
            for (device, fits) in [(&part.device(), chip.family == part.family), (&file, same_map)]
            {
                if fits {
                    let chip = on(id, device).unwrap();
                    assert_eq!((&chip.device, chip.warnings), (device, vec![]));
                } else {
                    let phrases = [part.name, chip.family.name, "--device", chip.name];
                    assert_fails(on(id, device), ExitCode::Target, &phrases);
                }
            }
        }
    }
}

#[test]
fn the_routine_address_tells_parts_with_the_same_flash_apart() {
    const ID_800X: u32 = 0x01C0_601D;
    let file = |routine| {
        config(&format!("add_hfm_unit 0 0x1FFF 0 16 256 1 0 0\nset_hfm_programmer_base {routine}"))
    };
    for stock in ["0x8700", "0x8746"] {
        assert_fails(on(ID_800X, &file(stock)), ExitCode::Target, &["describes a 56F8013"]);
        assert!(on(ID_801X, &file(stock)).is_ok());
    }
    for other in ["0x8300", "0x2F800"] {
        assert!(on(ID_800X, &file(other)).is_ok() && on(ID_801X, &file(other)).is_ok());
    }
}

#[test]
fn pages_are_known_unless_they_may_hold_the_security_word() {
    let pages = |word| {
        let mut image = Image::new();
        image.write(Address::p(word), &[0]);
        resolve_pages(ID_834X, &image)
    };
    assert_eq!(pages(0x7000).unwrap().device.units, builtin("56F8135").units);
    assert_fails(pages(0x7FF7), ExitCode::Usage, &["56F8335", "56F8346"]);
}

#[test]
fn ram_is_what_every_possible_part_has() {
    let ram = |chip: Chip| (chip.p_ram, chip.p_ram_optional, chip.x_ram);
    let small = (Some(Range::p(0x8000, 0x83FF)), false, Range::x(0, 0x3FF));
    assert_eq!(ram(on(ID_801X, &config_of("56F8011")).unwrap()), small);
    let separate = (Some(Range::p(0x2_F800, 0x2_FFFF)), true, Range::x(0, 0xFFF));
    assert_eq!(ram(on(ID_832X, &config_of("56F8123")).unwrap()), separate);
    assert_eq!(on(ID_832X, &builtin("56F8123")).unwrap().p_ram, None);
    assert!(!on(ID_832X, &config_of("56F8323")).unwrap().p_ram_optional);
}

#[test]
fn blocks_are_what_a_mass_erase_may_clear() {
    let blocks = |id, device| {
        let chip = on(id, &device).unwrap();
        let blocks = chip.blocks_in(&chip.mapped_flash());
        blocks.into_iter().map(|block| (block.range, block.reach)).collect::<Vec<_>>()
    };
    // The chip may really be a 56F8013.
    for device in [builtin("56F8011"), config_of("56F8011")] {
        assert_eq!(blocks(ID_801X, device), [(Range::p(0x800, 0x1FFF), vec![Range::p(0, 0x1FFF)])]);
    }
    let largest = blocks(ID_836X, builtin("56F8367"));
    assert_eq!(largest.len(), 6);
    assert_eq!(largest[1], (Range::p(0x1_0000, 0x1_FFFF), vec![Range::p(0, 0x1_FFFF)]));
}

#[test]
fn a_file_may_leave_flash_out_but_not_add_any() {
    let lower = "add_hfm_unit 0 0x1FFF 0 16 256 1 0 0\n";
    assert_fails(on(ID_803X, &config(lower)), ExitCode::Target, &["56F8013"]);
    let chip = on(ID_803X, &config(&format!("{lower}set_hfm_config_base 0x7FF7"))).unwrap();
    assert_eq!(chip.blocks_in(&chip.mapped_flash()), []);
    assert_eq!((chip.device.config_field, chip.warnings), (None, vec![]));

    // The range is that of a 56F803x, but the pages are not.
    let program_only = config("add_hfm_unit 0 0x7FFF 0 16 512 1 0 1");
    assert_eq!(on(ID_834X, &program_only).unwrap().device, program_only);

    let too_much = config("add_hfm_unit 0 0x2FFF 0 16 256 1 0 0");
    assert_fails(on(ID_801X, &too_much), ExitCode::Target, &["P:0x000000-0x002FFF", "56F801x"]);
}

#[test]
fn wrong_details_are_corrected() {
    let right = config_of("56F8323");
    let faults: [Fault; _] = [
        (|device| device.units[2].bank = 0, "using bank 1, not 0"),
        (|device| device.units[0].page_words = 256, "using page size 512, not 256"),
        (|device| device.units[1].interleaved = true, "using interleaved 0, not 1"),
        (|device| device.units[1].boot = false, "using boot 1, not 0"),
        (|device| device.flash_registers = Address::x(0xF000), "using X:0x00F400"),
        (|device| device.config_field = Some(Address::p(0x1FF7)), "using P:0x003FF7"),
        (|device| device.config_field = Some(Address::p(0x2_0FF7)), "using P:0x003FF7"),
    ];
    for (spoil, warning) in faults {
        let mut device = right.clone();
        spoil(&mut device);
        let chip = on(ID_832X, &device).unwrap();
        assert_eq!(chip.device, right);
        assert_warns(&chip.warnings, &[warning]);
    }
}

#[test]
fn a_unit_is_split_only_across_unlike_flash() {
    let joined = config("add_hfm_unit 0 0x1FFFF 0 16 512 1 0 1");
    assert_eq!(on(ID_835X, &joined).unwrap().device, joined);

    let chip = on(ID_836X, &config("add_hfm_unit 0 0x3FFFF 0 16 1024 1 0 1")).unwrap();
    // The upper half may be in another bank, but no source overrules the file on that.
    let halves: Vec<_> =
        chip.device.units.iter().map(|unit| (unit.range.first, unit.bank)).collect();
    assert_eq!((halves, chip.warnings), (vec![(0, 0), (0x2_0000, 0)], vec![]));

    let chip = on(ID_835X, &config("add_hfm_unit 0 0x21FFF 0 16 512 1 0 1")).unwrap();
    assert_warns(&chip.warnings, &["separate units", "configuration field"]);
}

#[test]
fn a_unit_that_cuts_a_real_page_is_refused() {
    let cut = config("add_hfm_unit 0x100 0x3FFF 0 16 256 1 0 1");
    assert_fails(on(ID_832X, &cut), ExitCode::Config, &["a page has 512 words"]);
}

#[test]
fn an_unknown_id_works_with_a_file_that_tells_the_family() {
    let chip = on(ID_UNKNOWN, &config_of("56F8346")).unwrap();
    assert_eq!(chip.family.name, "56F834x");
    assert_warns(&chip.warnings, &["0x01f4801d is not a known one"]);

    let refused = |result, phrase| assert_fails(result, ExitCode::Target, &[phrase]);
    assert_warns(&on(ID_UNKNOWN, &builtin("56F8346")).unwrap().warnings, &["not a known one"]);
    refused(on(ID_UNKNOWN, &builtin("56F8323")), "give a .cfg file");
    refused(on(ID_UNKNOWN, &config_of("56F8006")), "does not identify the chip family");
    refused(on(0x2980_001D, &config_of("56F8346")), "56F82xxx");
    refused(on(u32::MAX, &config_of("56F8346")), "not the ID of a Freescale");
    refused(guess(ID_UNKNOWN, &[Address::p(0)]), "not the ID of a known");
}

#[test]
fn with_no_device_the_image_must_leave_one_plan() {
    let chip = guess(ID_801X, &[Address::p(0), Address::x(0)]).unwrap();
    assert_eq!(chip.require_whole_map(), Ok(()));
    assert_eq!(chip.device.units, builtin("56F8013").units);
    assert_eq!(chip.parts, ["56F8013", "56F8014"]);

    let ambiguous = |result, phrase| assert_fails(result, ExitCode::Usage, &[phrase]);
    ambiguous(guess(ID_801X, &[Address::p(0x800)]), "56F8011, 56F8013, 56F8014");
    ambiguous(guess(ID_801X, &[]), "--device 56F8011");
    ambiguous(guess(ID_834X, &[Address::p(0)]), "56F8335");
    assert_eq!(guess(ID_834X, &[Address::p(0x8000)]).unwrap().parts.len(), 6);
}

#[test]
fn an_image_without_data_flash_leaves_that_unit_open() {
    let chip = guess(ID_832X, &[Address::p(0)]).unwrap();
    assert_eq!(chip.device.units, builtin("56F8123").units);
    assert_fails(chip.require_whole_map(), ExitCode::Usage, &["56F8123", "56F8323"]);

    let chip = guess(ID_832X, &[Address::p(0), Address::x(0x1000)]).unwrap();
    assert_eq!(chip.require_whole_map(), Ok(()));
    assert_eq!(chip.device.units, builtin("56F8323").units);
}

#[test]
fn the_id_alone_gives_what_the_whole_family_has() {
    let chip = Chip::from_id(ID_834X).unwrap();
    assert_eq!(chip.device.units, builtin("56F8135").units);
    assert_eq!(chip.device.config_field, None);
}
