//! What is peculiar to FTDI adapters.

use std::time::Duration;

use fflash_emulators::ftdi::{Backlog, Silicon, Wiring, adapter};
use fflash_emulators::{Bench, open_usb};
use fflash_probe::emulation::{Request, Transport, UsbFault};
use fflash_probe::{End, Op, ProbeErrorKind, Scan};

use crate::{USUAL_SPEED, assert_clean, bench};

const WIRES: Wiring = Wiring::Direct { channel: 0, reset: Some(5), test_reset: None };

#[test]
fn a_long_write_takes_one_round_trip_on_the_smallest_chip() {
    let bench = bench("56F8013");
    let mut probe =
        open_usb("ftdi", adapter(&bench, Silicon::FT2232D, WIRES, Backlog::Kept)).unwrap();
    probe.set_speed(USUAL_SPEED).unwrap();
    probe.run(&[Op::TapReset]).unwrap();
    let before = probe.usage();
    probe.run(&[Scan::data(32, 0x1234_5678).ending(End::Update).into(); 3000]).unwrap();
    assert_eq!(probe.usage().since(before).round_trips, 1);
    assert_clean(&bench);
}

#[test]
fn trst_reaches_the_chip_in_every_layout() {
    let wires = Wiring::Direct { channel: 0, reset: None, test_reset: Some(12) };
    for (spec, wiring) in
        [("ftdi", Wiring::Olimex), ("ftdi:Tigard", Wiring::Tigard), ("ftdi,trst=ACBUS4", wires)]
    {
        let bench = bench("56F8323");
        let mut probe =
            open_usb(spec, adapter(&bench, Silicon::FT2232H, wiring, Backlog::Kept)).unwrap();
        for asserted in [true, false] {
            probe.run(&[Op::TestReset(asserted)]).unwrap();
            assert_eq!(
                (bench.holds_test_reset(), bench.holds_reset()),
                (asserted, false),
                "{spec}"
            );
        }
    }
}

#[test]
fn a_spec_that_does_not_fit_is_explained() {
    use ProbeErrorKind::{BadSpec, NotFound};
    let cases = [
        ("ftdi,channel=B", Silicon::FT232H, BadSpec, "the FT232H does JTAG on channel A only"),
        ("ftdi,channel=B", Silicon::FT2232D, BadSpec, "channel A only"),
        ("ftdi,reset=C0", Silicon::FT4232H, BadSpec, "the FT4232H has no pin C0"),
        ("ftdi,high=C4", Silicon::FT2232D, BadSpec, "has no pin C4"),
        ("ftdi,layout=wiggler", Silicon::FT232H, BadSpec, "unknown layout `wiggler`"),
        ("ftdi,usb=403", Silicon::FT232H, BadSpec, "`usb=403` is not valid"),
        ("ftdi,pin=4", Silicon::FT232H, BadSpec, "unknown setting `pin`"),
        ("ftdi,layout=olimex", Silicon::FT2232H, NotFound, "no FTDI adapter is attached"),
        ("ftdi,usb=0403:6011", Silicon::FT232H, NotFound, "no FTDI adapter is attached"),
        ("ftdi,serial=FT999999", Silicon::FT232H, NotFound, "no such FTDI adapter"),
    ];
    for (spec, silicon, kind, text) in cases {
        let error = open_usb(spec, adapter(&bench("56F8013"), silicon, WIRES, Backlog::Kept))
            .err()
            .unwrap();
        assert!(error.kind == kind && error.message.contains(text), "{spec}: {error}");
    }
}

#[test]
fn a_chip_with_other_usb_numbers_is_used_when_named() {
    let open = |spec| {
        let mut device = adapter(&bench("56F8013"), Silicon::FT232H, WIRES, Backlog::Kept);
        (device.vendor_id, device.product_id) = (0x1234, 0xABCD);
        open_usb(spec, device).map(|probe| probe.info().name).ok()
    };
    assert_eq!(open("ftdi"), None);
    assert_eq!(open("ftdi,usb=1234:abcd,serial=FT000001").unwrap(), "FT232H (serial FT000001)");
}

/// An FT2232D whose engine is on and whose JTAG pins are driven.
fn bare_engine(bench: &Bench) -> Box<dyn Transport> {
    let mut chip = adapter(bench, Silicon::FT2232D, WIRES, Backlog::Kept).transport;
    chip.control_out(Request { code: 0x0B, value: 0x0200, index: 1 }).unwrap();
    chip.write(&[0x80, 0x08, 0x0B], Duration::ZERO).unwrap();
    chip
}

#[test]
fn the_emulator_deadlocks_on_replies_that_nobody_reads() {
    let mut chip = bare_engine(&bench("56F8013"));
    assert_eq!(chip.write(&[0x81; 128 + 384], Duration::ZERO), Ok(()));
    assert_eq!(chip.write(&[0x81], Duration::ZERO), Err(UsbFault::TimedOut));
}

#[test]
fn the_emulator_starts_every_packet_with_status() {
    let mut chip = bare_engine(&bench("56F8013"));
    chip.write(&[0x81; 70], Duration::ZERO).unwrap();
    assert_eq!(chip.read(4, Duration::ZERO).unwrap(), [0x32, 0x60]);
    let data = chip.read(4, Duration::ZERO).unwrap();
    assert_eq!((data.len(), &data[..2], &data[64..66]), (74, &[0x32, 0x60][..], &[0x32, 0x60][..]));
}

#[test]
fn the_emulator_minds_a_shared_reset_line_that_is_driven_high() {
    let bench = bench("56F8013");
    let device = adapter(&bench, Silicon::FT232H, WIRES, Backlog::Kept);
    open_usb("ftdi,reset=D5:push-pull", device).unwrap().run(&[Op::TapReset]).unwrap();
    assert_eq!(bench.violations(), ["the shared RESET line is driven high"]);
}
