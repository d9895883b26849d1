//! ELF, Intel HEX and raw binary.

use super::{BYTES, SAMPLE_ELF, SAMPLE_HEX, SAMPLE_S, WORDS, image, read, sample};
use crate::image::{Format, Image, LoadOptions, encode, parse, to_elf};
use crate::testing::{as_people_save_it, assert_fails, assert_warns};
use crate::{Address, ExitCode};

const E_CLASS: usize = 4;
const E_TYPE: usize = 16;
const E_MACHINE: usize = 18;
const E_PHNUM: usize = 44;
const FIRST_SEGMENT: usize = 52;
const P_VADDR: usize = FIRST_SEGMENT + 8;
const P_FILESZ: usize = FIRST_SEGMENT + 16;

fn patched_elf(at: usize, new: &[u8]) -> Vec<u8> {
    let mut bytes = SAMPLE_ELF.to_vec();
    bytes[at..][..new.len()].copy_from_slice(new);
    bytes
}

/// The sample has doubled vectors, a segment that runs elsewhere, one with more memory than data,
/// and an empty one of 2 GiB.
#[test]
fn elf_words_go_where_they_are_stored() {
    let unaligned = [&[0], SAMPLE_ELF].concat();
    let loaded = read(&unaligned[1..]).unwrap();
    assert_eq!((loaded.format, loaded.image, loaded.warnings), (Format::Elf, sample(), vec![]));
}

#[test]
fn faulty_and_foreign_elf_files_are_refused() {
    for (at, new, cause) in [
        (E_CLASS, &[2][..], "32-bit little-endian"),
        (E_TYPE, &[1], "not a linked program"),
        (E_MACHINE, &[0x80, 0x56], "older 56800 core"),
        (E_MACHINE, &[40, 0], "another processor"),
        (E_PHNUM, &[0xFE, 0xFF], "program header table"),
        (P_VADDR, &[1], "segment 0: The data starts in the middle of a word"),
        (P_VADDR, &[0xFE, 0xFF, 0xFF, 0xFF], "does not fit in P memory"),
        (P_FILESZ, &[0xFF; 4], "segment 0: The data runs past the end of the file"),
    ] {
        assert_fails(read(patched_elf(at, new)), ExitCode::Image, &[cause]);
    }
    assert_warns(&read(patched_elf(E_MACHINE, &[200, 0])).unwrap().warnings, &["56800EX"]);
    let options = LoadOptions { for_56800ex: true, ..WORDS };
    assert_warns(
        &parse("app", &patched_elf(E_MACHINE, &[200, 0]), &options).unwrap().warnings,
        &[],
    );
}

#[test]
fn elf_segments_cannot_multiply_the_work() {
    const SEGMENTS: u16 = 2000;
    let mut bytes = patched_elf(E_PHNUM, &SEGMENTS.to_le_bytes())[..FIRST_SEGMENT].to_vec();
    let whole_file = [1, 0, 0, 0, 32 * u32::from(SEGMENTS), 0, 1, 0].map(u32::to_le_bytes).concat();
    bytes.extend(whole_file.repeat(SEGMENTS.into()));
    assert_fails(read(bytes), ExitCode::Image, &["segments add up to more"]);
}

#[test]
fn elf_cannot_be_written_with_too_many_runs() {
    let mut scattered = Image::new();
    (0..0xFFFF).for_each(|n| scattered.write(Address::p(2 * n), &[0]));
    assert_fails(to_elf(&scattered), ExitCode::System, &["65535 separate address ranges"]);
}

#[test]
fn intel_hex_needs_its_address_unit() {
    assert_fails(read(SAMPLE_HEX), ExitCode::Image, &["--address-unit byte"]);
    for (habit, bytes) in as_people_save_it(SAMPLE_HEX) {
        let loaded = parse("app.S", &bytes, &BYTES).unwrap();
        assert_eq!((loaded.image, loaded.warnings), (sample(), vec![]), "{habit}");
    }
    let segmented = b":020000021000EC\n:020004003412B4\n:00000001FF\n:020004003412B4\n:00000001FF";
    let expected = image(&[(Address::p(4), &[0x1234]), (Address::p(0x1_0004), &[0x1234])]);
    assert_eq!(parse("app.hex", segmented, &WORDS).unwrap().image, expected);
}

#[test]
fn intel_hex_faults_name_the_line() {
    for (last_line, cause) in [
        ("00000001FF", "No ':' character"),
        (":00000001FE", "Invalid Checksum in line (found FE, computed FF)"),
        (":00", "Characters in line does not match"),
        (":00000006FA", "Intel HEX has no record of type 06"),
        (":020004003412B4", "The file is cut short"),
    ] {
        let text = SAMPLE_HEX.replace(":00000001FF", last_line);
        let result = parse("app.hex", text.as_bytes(), &BYTES);
        assert_fails(result, ExitCode::Image, &[&format!("app.hex, line 6: {cause}")]);
    }
}

#[test]
fn a_raw_binary_needs_its_address() {
    let bytes = [0x54, 0xE1, 0x84];
    assert_fails(read(bytes), ExitCode::Image, &["No 'S' character", "--binary P:ADDRESS"]);

    let at = |start, base| parse("app.bin", &bytes, &LoadOptions { binary: Some(start), ..base });
    let loaded = at(Address::x(0x10), LoadOptions::default()).unwrap();
    assert_eq!(loaded.image, image(&[(Address::x(0x10), &[0xE154, 0xFF84])]));
    assert_eq!(at(Address::p(0x10), BYTES).unwrap().image.get(Address::p(8)), Some(0xE154));
    assert_fails(at(Address::p(0x1F_FFFF), WORDS), ExitCode::Image, &["does not fit"]);
}

#[test]
fn damaged_records_are_never_taken_for_a_raw_binary() {
    let options = LoadOptions { binary: Some(Address::p(0)), ..LoadOptions::default() };
    let result = parse("app.S", &SAMPLE_S.as_bytes()[1..], &options);
    assert_fails(result, ExitCode::Image, &["line 1: No 'S' character"]);
}

#[test]
fn a_configuration_file_is_pointed_out() {
    assert_fails(read("set_hfmclkd 0x28\n"), ExitCode::Image, &["flash configuration file"]);
}

#[test]
fn intel_hex_records_stay_inside_their_segment() {
    let words = image(&[(Address::p(0x7FFF), &[0x1122, 0x3344]), (Address::x(1), &[0xABCD])]);
    let expected = ":020000040000FA\n:02FFFE002211CE\n:020000040001F9\n:02000000443387\n\
                    :020000040400F6\n:02000200CDAB84\n:00000001FF\n";
    assert_eq!(encode(&words, Format::IntelHex, None).unwrap(), expected.as_bytes());
}

#[test]
fn swapped_vectors_get_a_warning_and_can_be_swapped_back() {
    let swapped = [0xE1, 0x54, 0x00, 0x80, 0xE2, 0x54, 0x00, 0x90];
    let at = |word, bytes: &[u8], swap_bytes| {
        let options = LoadOptions { binary: Some(Address::p(word)), swap_bytes, ..WORDS };
        parse("app.bin", bytes, &options).unwrap()
    };
    for start in [0, 0x800, 0x2_0000] {
        assert_warns(&at(start, &swapped, false).warnings, &["give --swap-bytes"]);
    }
    let fixed = at(0, &swapped, true);
    assert_eq!(fixed.image, image(&[(Address::p(0), &[0xE154, 0x80, 0xE254, 0x90])]));
    assert_warns(&fixed.warnings, &[]);
    assert_warns(&at(0, &[0x54, 0xE1, 0x80, 0], true).warnings, &["leave out --swap-bytes"]);
    // One such word in a table of data is no vector.
    assert_warns(&at(0x800, &swapped[..4], false).warnings, &[]);
}

#[test]
fn files_of_the_linker_are_never_swapped() {
    for file in [SAMPLE_ELF, SAMPLE_S.as_bytes()] {
        let loaded = parse("app", file, &LoadOptions { swap_bytes: true, ..WORDS }).unwrap();
        assert_eq!((loaded.image, loaded.swapped), (sample(), false));
    }
}
