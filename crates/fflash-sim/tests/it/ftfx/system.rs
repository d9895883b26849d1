use fflash_probe::Probe;
use fflash_sim::Rule;
use fflash_sim::Space::X;

use super::*;

const OCCS: u32 = 0xE2B0;
const COP: u32 = 0xE320;

#[test]
fn the_ids_are_the_familys() {
    let cases =
        [("82736", 0x2980_001D), ("MWCT1013", 0x16B4_801D), ("83789,core=85xxx", 0x86B5_402B)];
    for (setup, id) in cases {
        let mut host = Host::halted(setup);
        if !setup.contains("core") {
            assert_eq!([host.get(0xE406), host.get(0xE407)], [(id >> 16) as u16, id as u16]);
        }
        host.ir(4, 2);
        assert_eq!([host.dr(32, 0), host.idcode()], [0x61C0_301D, id]);
    }
}

#[test]
fn flash_and_ram_show_in_both_spaces() {
    for (part, alias, ram, words) in
        [("82323", 0x4000, 0xF000, 0xC00), ("84763", 0x2_0000, 0x6_0000, 0x3000)]
    {
        let mut host = Host::halted(part);
        host.chip().preload(P, 0x10, &[0x1234]).unwrap();
        assert_eq!(host.read(X, alias + 0x10), 0x1234);
        [words - 1, words].into_iter().for_each(|offset| host.write(P, ram + offset, 0x5678));
        assert_eq!([host.get(words - 1), host.get(words)], [0x5678, 0]);
        assert_eq!(host.broken(), [], "the host may look for the end of RAM");
    }
    let mut host = Host::halted("84441");
    host.chip().preload(P, 0x6_BFFF, &[7]).unwrap();
    assert_eq!(host.get(0xBFFF), 7);
}

#[test]
fn core_ir_9_halts_and_injected_words_outlast_an_ir_scan() {
    for (part, broken) in [("82748", vec![]), ("8013", vec![Rule::Tap, Rule::Eonce])] {
        let mut host = Host::new(part);
        host.select_core();
        host.ir(4, 9);
        host.dr(4, 2);
        assert_eq!(host.status() == HALTED, broken.is_empty());
        host.attach();
        // move.w #$1234,X:$10
        for scans in feed(&[0x8654, 0x0010, 0x1234]).chunks(2) {
            host.ir(4, 6);
            host.run(scans);
        }
        assert_eq!(host.get(0x10) == 0x1234, broken.is_empty());
        assert!(host.broken().starts_with(&broken));
    }
}

#[test]
fn the_watchdog_is_on_and_a_write_of_2_makes_it_short() {
    let survives = |control: Option<u16>, ms| {
        let mut host = Host::halted("82748");
        assert_eq!(host.get(COP), 0x0302);
        control.into_iter().for_each(|control| host.set(COP, control));
        host.start(0xF000, "idle: bra idle");
        host.wait(ms);
        host.chip().is_running_from_ram()
    };
    assert_eq!([survives(None, 8_300), survives(None, 8_400)], [true, false]);
    assert_eq!([survives(Some(2), 7), survives(Some(2), 8)], [true, false]);
    assert!(survives(Some(0x0300), 8_400));
}

/// Raises the clock in NXP's order, and gives it in MHz.
fn raise(host: &mut Host, divide_by: u16) -> u32 {
    host.probe.set_speed(Hertz::khz(250)).unwrap();
    host.set(OCCS + 1, divide_by & !0x0F00);
    host.set(OCCS, 0x80);
    assert_eq!(host.get(OCCS + 2), 0x60);
    host.set(OCCS + 1, divide_by);
    assert_eq!(host.core_clock(), Hertz(4_000_000 >> (divide_by >> 8 & 0xF)));
    host.set(OCCS, 0x81);
    assert_eq!(host.get(OCCS + 2), 0x61);
    host.core_clock().0 / 1_000_000
}

#[test]
fn the_pll_has_limits_for_vco_core_and_flash() {
    let cases = [
        ("82748", 0x2127, 40, vec![]),
        ("84789", 0x2031, 100, vec![]),
        ("84789", 0x211B, 28, vec![Rule::CoreClock]),
        ("84452", 0x2027, 80, vec![Rule::CoreClock]),
        ("82748", 0x2027, 80, vec![Rule::CoreClock, Rule::FlashClock]),
    ];
    for (part, divide_by, mhz, broken) in cases {
        let mut host = Host::uncached(part);
        assert_eq!(raise(&mut host, divide_by), mhz);
        assert_eq!(host.execute(PROGRAM_2, 0, &[0]), DONE);
        assert_eq!(host.broken(), broken, "{part} {divide_by:#X}");
    }
}

#[test]
fn fast_mode_begins_at_a_software_reset_and_ends_at_any_other() {
    let mut host = Host::halted("82748");
    host.set(0xE423, 0x0004);
    host.set(0xE400, 0x10);
    assert_eq!((host.get(0xE423), raise(&mut host, 0x2031)), (0x0104, 100));
    assert_eq!((host.execute(PROGRAM_2, 0, &[0]), host.broken()), (DONE, vec![]));
    host.halt_from_reset();
    assert_eq!(host.get(0xE423), 0);
}

#[test]
fn only_the_82xxx_and_84xxx_need_a_trim() {
    let mut host = Host::halted("82748,fault=untrimmed:10");
    assert_eq!(host.core_clock(), Hertz(4_400_000));
    let trim = host.get(0xE42C);
    host.set(OCCS + 4, trim & 0x3FF);
    assert_eq!((host.core_clock().0 / 10_000, host.broken()), (400, vec![]));

    let mut host = Host::halted("83789,fault=untrimmed:10");
    host.set(OCCS + 4, 0x200);
    assert_eq!((host.core_clock().0, host.broken()), (4_000_000, vec![Rule::CoreClock]));
}

#[test]
fn an_83xxx_starts_in_its_rom_unless_fopt_says_otherwise() {
    let mut host = Host::halted("83789");
    assert_eq!(host.get(0xE401), 0x0600);
    host.dr(8, 0x3F);
    host.wait(4_990);
    assert!(host.chip().waits_in_boot_rom());
    host.wait(10);
    assert!(!host.chip().waits_in_boot_rom());
    host.restart_with(SECURITY_WORD, &[0x3F7E]);
    assert_eq!((host.get(0xE401), host.broken()), (0, vec![]));
}

#[test]
fn an_applications_resource_protection_stops_code_in_ram_until_a_reset() {
    let mut host = Host::new("82748,fault=app-modes");
    host.attach();
    host.inject("moveu.w #$FFFF,M01");
    host.set(0xC010, 0);
    host.start(0xF000, "debughlt");
    assert_eq!((host.status(), host.broken()), (RUNNING, vec![Rule::Unmodelled]));
    host.halt_from_reset();
    host.start(0xF000, "debughlt");
    assert_eq!((host.status(), host.broken()), (HALTED, vec![]));
}
