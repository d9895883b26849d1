//! What is peculiar to DirtyJTAG.

use fflash_emulators::dirtyjtag::{Board, probe};
use fflash_emulators::open_usb;
use fflash_probe::{End, Hertz, Op, ProbeErrorKind, Scan};

use crate::{READ_IDCODE, assert_clean, bench};

#[test]
fn a_long_write_takes_one_round_trip() {
    let bench = bench("56F8013");
    let mut probe = open_usb("dirtyjtag", probe(&bench, Board::Pico)).unwrap();
    probe.run(&[Op::TapReset]).unwrap();
    let before = probe.usage();
    probe.run(&[Scan::data(32, 0x1234_5678).ending(End::Update).into(); 3000]).unwrap();
    assert_eq!(probe.usage().since(before).round_trips, 1);
    assert_clean(&bench);
}

#[test]
fn a_blue_pill_is_never_put_into_its_untimed_mode() {
    for (board, khz) in [(Board::BluePill, 1499), (Board::Pico, 4000)] {
        let bench = bench("56F8013");
        let mut probe = open_usb("dirtyjtag", probe(&bench, board)).unwrap();
        let speed = probe.set_speed(Hertz::mhz(4)).unwrap();
        assert_eq!(speed, Hertz::khz(khz));
        bench.take_edges();
        probe.run(&READ_IDCODE).unwrap();
        assert!(bench.take_edges().windows(2).all(|two| two[1].at - two[0].at >= speed.time_of(1)));
    }
}

#[test]
fn firmware_1_is_refused_with_what_to_install() {
    let old = probe(&bench("56F8013"), Board::BluePillVersion1);
    let error = open_usb("dirtyjtag", old).err().unwrap();
    assert_eq!(error.kind, ProbeErrorKind::NotFound);
    assert!(error.help.unwrap().contains("DirtyJTAG 2.0"));
}
