//! Checksums that are stored in the image.

use super::image;
use crate::image::{ChecksumKind, StoredChecksum};
use crate::testing::assert_fails;
use crate::{Address, ExitCode, Range};

fn kind(name: &str) -> ChecksumKind {
    name.parse().unwrap()
}

#[test]
fn names_give_the_check_values_of_the_catalogue() {
    for (name, check) in [
        ("CRC-16/XMODEM", 0x31C3),
        ("crc16-modbus", 0x4B37),
        ("CRC-16/CCITT-FALSE", 0x29B1),
        ("CRC-16/AUG-CCITT", 0xE5CC),
        ("CRC-16/X-25", 0x906E),
        ("CRC_32_MPEG_2", 0x0376_E6E7),
        ("crc32", 0xCBF4_3926),
        ("CRC-32C", 0xE306_9283),
    ] {
        assert_eq!(kind(name).compute(b"123456789"), check, "{name}");
    }
    assert!(ChecksumKind::names().all(|name| kind(name).to_string() == name));
}

#[test]
fn unknown_and_ambiguous_names_are_refused() {
    for (name, phrase) in [("CRC-16", "several"), ("CRC-16/MODBUSS", "is CRC-16/MODBUS.")] {
        assert_fails(name.parse::<ChecksumKind>(), ExitCode::Usage, &[phrase]);
    }
}

#[test]
fn sums_wrap_and_gaps_become_erased_words() {
    for (name, stored) in [
        ("SUM-16", &[0x0304][..]),
        ("SUM-32", &[0x0304, 1]),
        ("SUM-16/NEGATED", &[0xFCFC]),
        ("BYTE-SUM-16", &[0x0206]),
        ("BYTE-SUM-32/NEGATED", &[0xFDFA, 0xFFFF]),
    ] {
        let mut words = image(&[(Address::p(0), &[0x0102]), (Address::p(2), &[0x0203])]);
        StoredChecksum::new(kind(name), Range::p(0, 2), Address::x(8)).unwrap().apply(&mut words);
        let filled = (Address::p(0), &[0x0102, 0xFFFF, 0x0203][..]);
        assert_eq!(words, image(&[filled, (Address::x(8), stored)]), "{name}");
    }
}

#[test]
fn byte_and_word_order_can_be_chosen() {
    // The CRC-32 of "12345678" is 0x9AE0DAAF.
    let mut checksum = StoredChecksum::new(kind("CRC-32"), Range::p(0, 3), Address::p(4)).unwrap();
    let mut words = image(&[(Address::p(0), &[0x3231, 0x3433, 0x3635, 0x3837])]);
    checksum.apply(&mut words);
    assert_eq!(words.filled(checksum.field()), [0xDAAF, 0x9AE0]);

    (checksum.high_byte_first, checksum.high_word_first) = (true, true);
    let mut words = image(&[(Address::p(0), &[0x3132, 0x3334, 0x3536, 0x3738])]);
    assert_eq!(checksum.apply(&mut words), 0x9AE0_DAAF);
    assert_eq!(words.filled(checksum.field()), [0x9AE0, 0xDAAF]);
}

#[test]
fn a_checksum_cannot_cover_itself_or_leave_memory() {
    for (at, cause) in [(0xF, "inside its own range"), (0x1F_FFFF, "not a range of memory")] {
        let result = StoredChecksum::new(kind("CRC-32"), Range::p(0x10, 0x20), Address::p(at));
        assert_fails(result, ExitCode::Usage, &[cause]);
    }
}
