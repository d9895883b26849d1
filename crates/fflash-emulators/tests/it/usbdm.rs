//! What is peculiar to the USBDM.

use std::sync::mpsc;
use std::time::Duration;

use fflash_emulators::usbdm::{Firmware, probe};
use fflash_emulators::{Bench, open_usb};
use fflash_probe::{Hertz, Op, Probe, ProbeErrorKind, Scan, ShiftRate};

use crate::jobs::{job_for, run_on};
use crate::tampering::tamper;
use crate::{IDCODE_8013, READ_IDCODE, assert_clean, bench};

const UNPOWERED: &str = "56F8013,fault=no-power";

fn open(spec: &str, bench: &Bench) -> Box<dyn Probe> {
    open_usb(spec, probe(bench, Firmware::JM60)).unwrap()
}

#[test]
fn speed_rounds_down_to_the_fastest_period_that_really_occurs() {
    let mut probe = open("usbdm", &bench("56F8013"));
    for (asked, given) in [(800, 750), (749, 600), (499, 375), (100, 250), (12_000, 1000)] {
        assert_eq!(probe.set_speed(Hertz::khz(asked)).unwrap(), Hertz::khz(given));
    }
}

#[test]
fn no_run_of_scans_is_faster_than_the_stated_average() {
    for khz in [250, 400, 600, 800, 1500] {
        let bench = bench(UNPOWERED);
        let mut probe = open("usbdm", &bench);
        probe.set_speed(Hertz::khz(khz)).unwrap();
        let ShiftRate::Average(rate) = probe.shift_rate() else { panic!("USBDM is bit-banged") };
        bench.take_edges();
        probe.run(&[Scan::data(8, 0).into(); 50]).unwrap();
        let edges = bench.take_edges();
        let time = edges[edges.len() - 1].at - edges[0].at;
        let least = rate.time_of(edges.len() as u64);
        assert!((least..least * 2).contains(&time), "{time:?} at {khz} kHz");
    }
}

#[test]
fn a_faster_setting_is_never_slower() {
    let mut job = job_for("56F8013", &(0..3000).map(|word| word * 21).collect::<Vec<_>>());
    let times = [250, 400, 600, 800, 1500].map(|khz| {
        job.jtag_clock = Some(Hertz::khz(khz));
        let outcome = run_on(&mut *open("usbdm", &bench("56F8013")), &job);
        assert_eq!(outcome.error_text(), None);
        outcome.elapsed_ms
    });
    assert!(times.is_sorted_by(|slower, faster| slower > faster), "{times:?}");
}

#[test]
fn requests_of_every_length_are_framed_for_both_firmwares() {
    for firmware in [Firmware::JM60, Firmware::JS16, Firmware::V5] {
        let bench = bench(UNPOWERED);
        let (sender, lengths) = mpsc::channel();
        let device = tamper(probe(&bench, firmware), move |request, _| {
            sender.send(request.first().copied()).unwrap();
        });
        let mut probe = open_usb("usbdm", device).unwrap();
        // Scans of ever different lengths make no loops, and take two bytes each.
        for (count, last_bits) in (0..85).flat_map(|count| [8, 16, 24].map(|bits| (count, bits))) {
            let scans = (0..count).map(|index| Scan::data(1 + (index * index / 7 % 8) as u8, 1));
            let batch: Vec<Op> = scans.chain([Scan::data(last_bits, 0)]).map(Op::Scan).collect();
            probe.run(&batch).unwrap();
        }
        let lengths: Vec<u8> = lengths.try_iter().flatten().collect();
        assert!([62, 63, 64, 65, 125, 128].iter().all(|length| lengths.contains(length)));
        assert_clean(&bench);
    }
}

#[test]
fn replies_of_every_length_come_back_from_both_firmwares() {
    for firmware in [Firmware::JM60, Firmware::V5] {
        let bench = bench(UNPOWERED);
        let mut probe = open_usb("usbdm", probe(&bench, firmware)).unwrap();
        for count in 1..250 {
            let scans = vec![Op::from(Scan::data(8, 0).captured()); count];
            assert_eq!(probe.run(&scans).unwrap().len(), count);
        }
        assert_clean(&bench);
    }
}

#[test]
fn a_busy_probe_is_waited_for_but_not_for_ever() {
    for firmware in [Firmware::JM60, Firmware::V5] {
        let read_while_busy_for = |seconds| {
            let (bench, busy) = (bench("56F8013"), Duration::from_secs(seconds));
            open_usb("usbdm", probe(&bench, Firmware { busy, ..firmware }))?.run(&READ_IDCODE)
        };
        assert_eq!(read_while_busy_for(2).unwrap(), [IDCODE_8013]);
        let error = read_while_busy_for(60).unwrap_err();
        assert!(error.kind == ProbeErrorKind::Lost && error.message.contains("stays busy"));
    }
}

#[test]
fn the_wait_for_a_reply_grows_with_its_clocks() {
    // At the slowest speed these take 1.1 s, and loops fit them into one request.
    let scans = vec![Op::from(Scan::data(32, 0)); 4800];
    let firmware = Firmware { busy: Duration::from_millis(5000), ..Firmware::JM60 };
    let mut probe = open_usb("usbdm", probe(&bench(UNPOWERED), firmware)).unwrap();
    probe.run(&scans).unwrap();
    assert_eq!(probe.run(&scans[..1]).unwrap_err().kind, ProbeErrorKind::Lost);
}

#[test]
fn power_is_sensed_but_not_switched_unasked() {
    assert_eq!(open("usbdm", &bench("56F8013")).target_power().unwrap(), Some(true));
    let bench = bench(UNPOWERED);
    let mut jm60 = open("usbdm", &bench);
    jm60.run(&READ_IDCODE).unwrap();
    assert_eq!(jm60.target_power().unwrap(), Some(false));
    let mut js16 = open_usb("usbdm", probe(&bench, Firmware::JS16)).unwrap();
    assert_eq!(js16.target_power().unwrap(), None);
}

#[test]
fn power_that_is_asked_for_lasts_for_each_job() {
    let bench = bench(UNPOWERED);
    let mut probe = open("usbdm,power=3.3", &bench);
    for _ in 0..2 {
        assert!(!bench.has_probe_supply());
        assert_eq!(probe.target_power().unwrap(), Some(true));
        assert_eq!(probe.run(&READ_IDCODE).unwrap(), [IDCODE_8013]);
        probe.release().unwrap();
    }
    assert_clean(&bench);
}

#[test]
fn a_board_with_its_own_supply_gets_no_second() {
    let bench = bench("56F8013");
    assert_eq!(open("usbdm,power=3.3", &bench).run(&READ_IDCODE).unwrap(), [IDCODE_8013]);
    assert!(bench.has_own_supply());
    assert_clean(&bench);
}

#[test]
fn a_supply_that_another_program_left_on_stays_on() {
    let bench = bench(UNPOWERED);
    bench.set_probe_supply(true);
    open("usbdm", &bench).run(&[Op::Reset(true)]).unwrap();
    assert!(bench.has_probe_supply() && !bench.holds_reset());
}

#[test]
fn no_other_voltage_can_be_asked_for() {
    for spec in ["usbdm,power=5", "usbdm,power=5V", "usbdm,power=on", "usbdm,power"] {
        let error = open_usb(spec, probe(&bench(UNPOWERED), Firmware::JM60)).err().unwrap();
        assert_eq!(error.kind, ProbeErrorKind::BadSpec, "{spec}");
    }
}

#[test]
fn a_probe_that_cannot_do_the_job_is_explained() {
    let cases = [
        ("usbdm", Firmware { version: 0xFF, ..Firmware::JM60 }, "boot loader mode"),
        ("usbdm", Firmware { version: 0x35, ..Firmware::JM60 }, "firmware 3 is too old"),
        ("usbdm", Firmware { hardware: 0x01, ..Firmware::JM60 }, "JB16"),
        ("usbdm", Firmware { capabilities: 0x0401, ..Firmware::JS16 }, "has no JTAG"),
        ("usbdm", Firmware { buffer: 8, ..Firmware::JS16 }, "buffer of only 8 bytes"),
        ("usbdm,power=3.3", Firmware::JS16, "cannot switch the target's power"),
    ];
    for (spec, firmware, text) in cases {
        let error = open_usb(spec, probe(&bench("56F8013"), firmware)).err().unwrap();
        assert!(error.kind == ProbeErrorKind::NotFound && error.message.contains(text), "{error}");
    }
}

#[test]
fn firmware_with_plain_jtag_alone_is_enough() {
    let firmware = Firmware { capabilities: 0x0480, ..Firmware::JS16 };
    let mut probe = open_usb("usbdm", probe(&bench("56F8013"), firmware)).unwrap();
    assert_eq!(probe.run(&READ_IDCODE).unwrap(), [IDCODE_8013]);
}
