//! Errors on TMS and TCK, and single errors on each line.

use fflash_probe::{Op, Scan};

use crate::host::*;

const ID: u64 = 0x01F2_401D;

/// Shifts 64 bits through the IDCODE register. Clocks 1 to 6 reset the TAP, and 10 shifts bit 0.
fn scan_with(fault: &str) -> u64 {
    let mut host = Host::new(&format!("8013,fault={fault}"));
    host.run(&[Op::TapReset, Scan::data(64, 0).captured().into()])[0]
}

#[test]
fn one_error_strikes_at_its_clock_only() {
    assert_eq!(scan_with("tdi-error-at:13"), ID | 1 << 35);
    assert_eq!(scan_with("tdo-error-at:13"), ID ^ 1 << 3);
    assert_eq!(scan_with("lost-clock-at:10"), ID << 1 | 1, "bit 0 is read twice");
    assert_eq!(scan_with("extra-clock-at:10"), ID >> 1 | 1, "bit 1 is skipped");
    assert_eq!(scan_with("tms-error-at:17"), ID | u64::MAX << 8, "TDO floats in Pause-DR");
}

#[test]
fn errors_by_rate_begin_at_their_clock() {
    for name in ["tms-errors", "lost-clocks", "extra-clocks"] {
        let mut host = Host::new(&format!("8013,fault={name}:0.01:4300"));
        // A read takes 43 clocks.
        let mut wrong_of_100 = || (0..99).filter(|_| host.idcode() != ID).count();
        assert_eq!(wrong_of_100(), 0, "{name}");
        assert!((10..50).contains(&wrong_of_100()), "{name}");
    }
}
