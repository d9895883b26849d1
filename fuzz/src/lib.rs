//! What must hold for any input, beyond not panicking.

use fflash_core::image::{self, AddressUnit, Format, LoadOptions};
use fflash_core::{Address, ExitCode, Failure, printable};

/// Reads `bytes` with each address unit. What loads must survive being written and read again.
pub fn check_image(bytes: &[u8]) {
    for unit in [None, Some(AddressUnit::Word), Some(AddressUnit::Byte)] {
        let mut options = LoadOptions::default();
        options.address_unit = unit;
        options.binary = unit.map(|_| Address::p(1));
        let loaded = match image::parse("input", bytes, &options) {
            Ok(loaded) => loaded,
            Err(failure) => {
                check_failure(&failure, &[ExitCode::Image]);
                continue;
            }
        };
        loaded.warnings.iter().chain(&loaded.id).for_each(|text| check_text(text));
        let records = image::to_srecords(&loaded.image).unwrap().into_bytes();
        for written in [records, image::to_elf(&loaded.image).unwrap()] {
            let again = image::parse("output", &written, &LoadOptions::default()).unwrap();
            assert_eq!(again.image, loaded.image);
        }
        if unit.is_some() {
            let hex = image::encode(&loaded.image, Format::IntelHex, unit).unwrap();
            assert_eq!(image::parse("output", &hex, &options).unwrap().image, loaded.image);
        }
    }
}

/// A failure has one of `codes`, a next step, and text that is safe for a terminal.
pub fn check_failure(failure: &Failure, codes: &[ExitCode]) {
    assert!(codes.contains(&failure.code), "{failure:?}");
    check_text(&failure.message);
    check_text(failure.help.as_ref().unwrap());
}

/// `text` is safe for a terminal.
pub fn check_text(text: &str) {
    assert_eq!(printable(text), text);
}

/// `bytes` as lines that pass the count and checksum tests, which random changes hardly ever do.
///
/// Each line takes a selector for `start`, a length, and that many bytes. Its count leaves out
/// `uncounted` bytes, and its bytes add up to `total`.
pub fn framed(mut bytes: &[u8], start: fn(u8) -> String, uncounted: u8, total: u8) -> String {
    let mut text = String::new();
    while let [selector, length, rest @ ..] = bytes {
        let (body, others) = rest.split_at(rest.len().min(usize::from(length % 32)));
        let mut line = [&[(body.len() as u8 + 2).wrapping_sub(uncounted)], body].concat();
        line.push(line.iter().fold(total, |left, &byte| left.wrapping_sub(byte)));
        text += &start(*selector);
        text.extend(line.iter().map(|byte| format!("{byte:02X}")));
        text.push('\n');
        bytes = others;
    }
    text
}
