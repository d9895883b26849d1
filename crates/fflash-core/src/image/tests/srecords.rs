//! S-records as the linker, the original programmer and people write them.

use super::{BYTES, SAMPLE_S, WORDS, image, read, record, sample};
use crate::image::{LoadOptions, parse};
use crate::testing::{as_people_save_it, assert_fails, assert_warns};
use crate::{Address, ExitCode, Range};

const END: &str = "S70500000000FA\n";

fn header(text: &str) -> String {
    record(0, 0, &[b"\0\0", text.as_bytes()].concat())
}

/// Three records of eight bytes, `step` apart, from `first` on.
fn stepping(first: u32, step: u32) -> Vec<String> {
    (0..3).map(|n| record(3, first + n * step, &[n as u8; 8])).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_image() {
    for (habit, bytes) in as_people_save_it(SAMPLE_S) {
        let loaded = read(bytes).unwrap();
        assert_eq!((loaded.image, loaded.warnings), (sample(), vec![]), "{habit}");
        assert_eq!(loaded.id.unwrap(), "PROGRAM&DATA", "{habit}");
    }
}

#[test]
fn the_header_decides_the_space() {
    let split = |first: &str, second: &str| header(first) + &record(0, 5, second.as_bytes());
    for (header, address) in [
        (header("PROGRAM"), Address::p(4)),
        (header("DATA"), Address::x(4)),
        (header(""), Address::p(4)),
        (record(0, 0, b""), Address::p(4)),
        (split("PROGRAM&", "DATA"), Address::p(4)),
        (split("DA", "TA"), Address::x(4)),
        (header("Memory Dump P:0x000004-0x000004"), Address::p(4)),
        (header("Memory Dump X:0x000004-0x000004"), Address::x(4)),
    ] {
        let loaded = read(format!("{header}{}{END}", record(3, 4, &[0x34, 0x12]))).unwrap();
        assert_eq!(loaded.image, image(&[(address, &[0x1234])]), "{header}");
    }
}

#[test]
fn all_record_types_in_any_order_and_twice() {
    let text = [
        record(3, 2, &[3, 0]),
        "S30502000001F7\n".to_owned(),
        record(2, 1, &[2, 0, 3, 0]),
        record(1, 0, &[1, 0]),
        record(5, 4, &[]),
        record(9, 0, &[]),
    ];
    let loaded = read(text.concat()).unwrap();
    assert_eq!((loaded.image, loaded.warnings), (image(&[(Address::p(0), &[1, 2, 3])]), vec![]));
}

#[test]
fn pasted_files_keep_their_own_spaces() {
    let x_file = header("DATA") + &record(3, 7, &[1, 0]) + END.trim_end();
    let mut expected = sample();
    expected.write(Address::x(7), &[1]);
    for seam in ["\n", "", "\x1A", "\r\n\x1A\u{FEFF}"] {
        for text in [[&x_file, seam, SAMPLE_S], [SAMPLE_S.trim_end(), seam, &x_file]] {
            let loaded = read(text.concat()).unwrap();
            assert_eq!((&loaded.image, loaded.warnings), (&expected, vec![]), "{seam:?}");
        }
    }
    let stray = format!("{x_file}\n{}", record(3, 0, &[1, 0]));
    assert_fails(read(stray), ExitCode::Image, &["line 4", "could be for P or X"]);
}

#[test]
fn a_contradiction_is_reported_and_the_later_value_wins() {
    let loaded = read([SAMPLE_S, &record(3, 0x101, &[0; 4]), END].concat()).unwrap();
    assert_eq!(loaded.image.filled(Range::p(0x100, 0x103)), [0x1000, 0, 0, 0x1333]);
    let warning = "line 7: The file gives two values for 2 words (P:0x000101-0x000102)";
    assert_warns(&loaded.warnings, &[warning]);
}

#[test]
fn a_missing_end_is_an_error_only_after_a_tools_header() {
    let data = record(3, 0, &[1, 0]);
    for title in ["PROGRAM&DATA", "PROGRAM", "DATA", "Memory Dump P:0x000000-0x000100"] {
        let text = [SAMPLE_S, &header(title), &data].concat();
        assert_fails(read(text), ExitCode::Image, &["line 8", "cut short"]);
    }
    for start in ["", &header(""), &header("serial"), SAMPLE_S] {
        assert_warns(&read([start, &data].concat()).unwrap().warnings, &["no end record"]);
    }
    let seamless = read([&header("PROGRAM"), &data, SAMPLE_S].concat()).unwrap();
    assert_warns(&seamless.warnings, &["line 3: A new header comes before the end record"]);
}

#[test]
fn a_count_record_finds_a_lost_line() {
    let counted = |count| read([&record(1, 0, &[1, 0]), &record(5, count, &[]), END].concat());
    assert_fails(counted(2), ExitCode::Image, &["line 2", "says 2 data records, but there are 1"]);
    assert_warns(&counted(0).unwrap().warnings, &["says 0 data records"]);
}

#[test]
fn faults_keep_the_original_wording_and_name_the_line() {
    for (line, cause) in [
        ("3070000010266553A", "No 'S' character at the start of the line"),
        ("\x1B[2J", "No 'S' character at the start of the line"),
        ("SX070000010266553A", "'S' character was not followed by a digit"),
        ("Sé", "'S' character was not followed by a digit"),
        ("S3070000010266553", "Odd number of nibbles"),
        ("S30700000102G6553A", "Character is not hexadecimal (`G` in column 13)"),
        ("S3070000010266S53A", "Character is not hexadecimal (`S` in column 15)"),
        ("S3070000010266553B", "Invalid Checksum in line (found 3B, computed 3A)"),
        ("S3080000010266553A", "Characters in line does not match character count in line"),
        ("S3", "Characters in line does not match character count in line"),
        ("S3030000FC", "The record is too short"),
        ("S4030000FC", "There is no S4 record"),
        (record(3, 0x100_0000, &[0, 0]).trim_end(), "The data at P:0x1000000 does not fit"),
        (record(3, u32::MAX, &[0; 4]).trim_end(), "The data at X:0xFDFFFFFF does not fit"),
        (
            record(3, 0x20_0010, &[0, 0]).trim_end(),
            "The X data at 0x200000 shows that this file is for the older",
        ),
    ] {
        for newline in ["\n", "\r\n", "\r"] {
            let text = format!("{}\n{line}\n{END}", header("")).replace('\n', newline);
            assert_fails(read(text), ExitCode::Image, &[&format!("app.S, line 3: {cause}")]);
        }
    }
}

#[test]
fn half_a_word_gets_a_zero_high_byte() {
    let loaded = read(record(3, 0, &[1, 2, 3]) + END).unwrap();
    assert_eq!(loaded.image, image(&[(Address::p(0), &[0x0201, 0x0003])]));
    assert_warns(&loaded.warnings, &["high byte of P:0x000001"]);
}

#[test]
fn byte_addresses_are_refused_with_the_option_that_reads_them() {
    let expected = read(stepping(0x80, 4).concat() + END).unwrap().image;
    for order in [[0, 1, 2], [2, 0, 1]] {
        let text = order.map(|n| stepping(0x100, 8)[n].clone()).concat() + END;
        assert_fails(read(&text), ExitCode::Image, &["count bytes", "--address-unit byte"]);
        assert_eq!(parse("app.S", text.as_bytes(), &BYTES).unwrap().image, expected);

        let forced = parse("app.S", text.as_bytes(), &WORDS).unwrap();
        assert_eq!(forced.image.ranges().len(), 3);
        assert_warns(&forced.warnings, &["seem to count bytes"]);
    }
    let one_hole = read(stepping(0, 8)[..2].concat() + END).unwrap();
    assert_eq!(one_hole.image.ranges(), [Range::p(0, 3), Range::p(8, 11)]);
}

#[test]
fn the_byte_option_leaves_a_file_of_word_addresses_alone() {
    let loaded = parse("app.S", SAMPLE_S.as_bytes(), &BYTES).unwrap();
    assert_eq!(loaded.image, sample());
    assert_warns(&loaded.warnings, &["is not applied"]);
}

#[test]
fn byte_addresses_may_split_words_and_double_the_x_offset() {
    let text = [
        record(1, 3, &[4, 5]),
        record(1, 0, &[1, 2, 3]),
        record(3, 0x0200_0010, &[6, 0]),
        record(3, 0x0400_0012, &[7, 0]),
        END.to_owned(),
    ];
    let loaded = parse("app.S", text.concat().as_bytes(), &BYTES).unwrap();
    let expected = image(&[(Address::p(0), &[0x0201, 0x0403, 0xFF05]), (Address::x(8), &[6, 7])]);
    assert_eq!(loaded.image, expected);
    assert_warns(&loaded.warnings, &["Only one byte of P:0x000002"]);
}

#[test]
fn a_header_cannot_control_the_terminal() {
    let loaded = read(record(0, 0, b"caf\xE9\x1B[2J\x9B") + END).unwrap();
    assert_eq!(loaded.id.unwrap(), "café\\u{1b}[2J\\u{9b}");
}

#[test]
fn only_an_x_file_may_be_empty() {
    let named = |name, text: &str| parse(name, text.as_bytes(), &LoadOptions::default());
    assert!(named("app.elf.x.S", "").unwrap().image.is_empty());
    assert!(named("data", &(header("DATA") + END)).unwrap().image.is_empty());
    assert_fails(named("app.S", " \r\n"), ExitCode::Image, &["The file is empty"]);
    assert_warns(&named("app.x.s", SAMPLE_S).unwrap().warnings, &["name ends in .x.S"]);
}

#[test]
fn a_matching_count_proves_that_a_file_is_complete() {
    let (data, count) = (record(1, 0, &[1, 0]), record(5, 1, &[]));
    for title in ["HDR", "PROGRAM"] {
        assert_warns(&read([&header(title), &*data, &count].concat()).unwrap().warnings, &[]);
    }
    assert_warns(&read([&*data, &count, &data].concat()).unwrap().warnings, &["no end record"]);
}
