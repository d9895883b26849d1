use fflash_probe::{Hertz, Op, Probe};
use fflash_sim::Rule;
use fflash_sim::Space::P;

use crate::host::*;

const OCCS_83XX: u32 = 0xF2D0;
const LOCKED: u16 = 0x60;

/// Starts the PLL as Freescale's start-up code does, and says whether it locked.
fn raise(host: &mut Host, occs: u32, divide_by: u16) -> bool {
    // A postscaler slows the core at once, before the PLL is selected.
    host.probe.set_speed(Hertz::khz(250)).unwrap();
    host.set(occs + 1, divide_by);
    host.set(occs, 0x81);
    let locked = host.get(occs + 2) & LOCKED == LOCKED;
    if locked {
        host.set(occs, 0x82);
    }
    locked
}

fn core_mhz(host: &Host) -> f64 {
    f64::from(host.chip().core_clock().0) / 1e6
}

#[test]
fn every_family_reaches_its_rating_and_the_flash_still_works() {
    let cases = [
        ("8006", 0xF160, 0x2000, 32.0, 0x28),
        ("8013", 0xF0F0, 0x2000, 32.0, 0x28),
        ("8037", 0xF130, 0x2100, 16.0, 0x28),
        ("8257", 0xF120, 0x201D, 60.0, 0x28),
        ("8257", 0xF120, 0x2113, 20.0, 0x28),
        ("8323", OCCS_83XX, 0x201D, 60.0, 0x52),
        ("8146", OCCS_83XX, 0x2013, 40.0, 0x4C),
        ("8346,crystal=16", OCCS_83XX, 0x251D, 30.0, 0x49),
    ];
    for (setup, occs, divide_by, mhz, divider) in cases {
        let mut host = Host::halted(setup);
        assert!(raise(&mut host, occs, divide_by), "{setup}");
        assert_eq!(core_mhz(&host), mhz, "{setup}");
        host.probe.set_speed(Hertz((mhz * 1e6 / 4.0) as u32)).unwrap();
        host.set(CLKDIV, divider);
        host.set(PROT, 0);
        assert_eq!(host.command(PROGRAM, 0, 0x1234), IDLE);
        assert_eq!((host.read(P, 0), host.broken()), (0x1234, vec![]), "{setup}");
    }
}

#[test]
fn a_core_above_its_rating_and_a_vco_out_of_range_are_reported() {
    let cases = [
        ("8146", OCCS_83XX, 0x201D, "60.0 MHz, above the part's 40 MHz"),
        ("8346,crystal=12", OCCS_83XX, 0x241D, "VCO runs at 360.0 MHz"),
        ("8346", OCCS_83XX, 0x2007, "VCO runs at 64.0 MHz"),
        ("8257", 0xF120, 0x2127, "VCO runs at 320.0 MHz"),
        ("8013,fault=untrimmed:10", 0xF0F0, 0x2000, "above the part's 32 MHz"),
    ];
    for (setup, occs, divide_by, detail) in cases {
        let mut host = Host::halted(setup);
        raise(&mut host, occs, divide_by);
        let first = host.chip().violations()[0].to_string();
        assert!(first.contains(detail), "{first}");
        assert_eq!(host.broken(), [Rule::CoreClock]);
    }
}

#[test]
fn the_83xx_takes_its_multiplier_only_while_the_pll_is_off() {
    let mut host = Host::halted("8346");
    host.set(OCCS_83XX, 0x81);
    host.set(OCCS_83XX + 1, 0x2013);
    assert_eq!(host.broken(), [Rule::CoreClock]);
}

#[test]
fn tck_must_come_down_before_a_reset() {
    for (khz, broken) in [(800, vec![]), (7_500, vec![Rule::TckTooFast])] {
        let mut host = Host::halted("8346");
        raise(&mut host, OCCS_83XX, 0x201D);
        host.probe.set_speed(Hertz::khz(khz)).unwrap();
        host.run(&[Op::Reset(true), Op::Reset(false)]);
        host.idcode();
        assert_eq!((core_mhz(&host), host.broken()), (4.0, broken));
    }
}

#[test]
fn a_faulty_pll_does_not_lock_or_has_another_rate() {
    let mut host = Host::halted("8346,fault=pll-no-lock");
    assert!(!raise(&mut host, OCCS_83XX, 0x201D));
    host.wait(1_000);
    assert_eq!((host.get(OCCS_83XX + 2) & LOCKED, core_mhz(&host)), (0, 4.0));

    let mut host = Host::halted("8346,fault=pll-rate:-25");
    assert!(raise(&mut host, OCCS_83XX, 0x201D));
    assert_eq!((core_mhz(&host), host.broken()), (45.0, vec![]));
}

#[test]
fn a_lost_lock_can_take_a_running_command_out_of_its_limits() {
    for (drift, mhz, broken) in [(-10, 54.0, vec![]), (-50, 30.0, vec![Rule::FlashClock])] {
        let mut host = Host::halted(&format!("8346,fault=pll-loses-lock:60:{drift}"));
        raise(&mut host, OCCS_83XX, 0x201D);
        host.set(CLKDIV, 0x52);
        host.set(PROT, 0);
        host.launch(MASS_ERASE, P, 0, 0);
        assert_eq!((core_mhz(&host), host.broken()), (60.0, vec![]));
        host.wait(200);
        assert_eq!(host.get(OCCS_83XX + 2) & LOCKED, 0);
        assert_eq!((core_mhz(&host), host.broken()), (mhz, broken));
    }
}
