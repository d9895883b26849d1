use fflash_probe::Probe;
use fflash_sim::Rule;
use fflash_sim::Security::{LockedForGood, Open, Secured};

use super::*;
use crate::state::open;

#[test]
fn a_new_chip_is_open_and_an_erased_one_secures_itself() {
    let mut host = Host::uncached("84789");
    assert_eq!((host.get(FSEC), host.chip().security_after_reset()), (0xFFFE, Open));
    host.execute(ERASE_ALL, 0, &[]);
    assert_eq!(host.security(), Open);
    assert_eq!(host.chip().security_after_reset(), Secured);
    host.halt_from_reset();
    assert_eq!((host.status(), host.read(P, 0), host.idcode()), (HALTED, 0, 0x16B4_801D));
    assert!(host.chip().is_secured());
}

#[test]
fn the_jtag_erase_clears_everything_and_opens_the_chip_at_the_next_reset() {
    let mut host = Host::halted("84789,fault=secured,fault=partitioned");
    host.chip().preload(P, 0x6_8000, &[0]).unwrap();
    host.restart_with(0x204, &[0, 0]);
    host.jtag_erase(100, 200);
    let left: Vec<_> = host.chip().flash().iter().copied().filter(|&word| word != 0xFFFF).collect();
    assert_eq!((left, host.read(P, SECURITY_WORD), host.broken()), (vec![0xFFFE], 0xFFFE, vec![]));
    assert_eq!(host.eeprom(), None);
}

#[test]
fn the_jtag_erase_has_a_window_and_needs_its_time() {
    let erase = |khz, micros, ms| {
        let mut host = Host::halted("82748,fault=secured");
        host.probe.set_speed(Hertz::khz(khz)).unwrap();
        host.jtag_erase(micros, ms);
        (host.security(), host.broken().contains(&Rule::Recovery))
    };
    assert_eq!(erase(3_000, 0, 200), (Open, false));
    assert_eq!(erase(4_000, 0, 200), (Secured, true));
    assert_eq!(erase(800, 15_900, 200), (Open, false));
    assert_eq!(erase(800, 16_100, 200), (Secured, true));
    assert_eq!(erase(800, 16_100, 400), (Open, true));
    assert_eq!(erase(800, 100, 150), (Secured, true));
}

#[test]
fn the_jtag_erase_fails_in_reset() {
    let mut host = Host::new("82748,fault=secured");
    host.run(&[Op::Reset(true)]);
    host.jtag_erase(100, 200);
    assert_eq!((host.security(), host.broken()), (Secured, vec![Rule::Recovery]));
}

#[test]
fn fsec_decides_and_the_81xxx_has_a_life_cycle() {
    let cases = [
        ("82748", 0x7E, Open),
        ("82748", 0xEE, Open),
        ("82748", 0x7C, Secured),
        ("82748", 0x90, Secured),
        ("82748", 0xEF, LockedForGood),
        ("81768", 0x7E, Open),
        ("81768", 0xFF, Secured),
        ("81768", 0x90, LockedForGood),
        ("MWCT2012", 0x9B, LockedForGood),
        ("81768", 0x6B, LockedForGood),
    ];
    for (part, fsec, security) in cases {
        let mut host = Host::new(part);
        host.restart_with(SECURITY_WORD, &[0xFF00 | fsec]);
        assert_eq!(host.security(), security, "{part} {fsec:#X}");
    }
}

#[test]
fn nothing_undoes_the_permanent_lock() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chip.state");
    let mut host = Host::halted(&format!("82748,fault=locked-for-good,state={}", path.display()));
    host.chip().preload(P, 0, &[0x1234]).unwrap();
    host.chip().repair();
    host.jtag_erase(100, 3_000);
    host.restart_with(SECURITY_WORD, &[0xFFFE]);
    assert_eq!((host.word(P, 0), host.read(P, 0)), (0x1234, 0));
    drop(host);
    assert_eq!(open("82748", &path).unwrap().security(), LockedForGood);
}

#[test]
fn protection_comes_from_the_field_and_software_cannot_lift_it() {
    let mut host = Host::new("84789");
    host.restart_with(0x204, &[0xFFFD, 0xFFFF, 0xFFFE, 0x7FFF]);
    host.set_long(FPROT, u32::MAX);
    assert_eq!((host.get(FPROT), host.broken()), (0xFFFD, vec![]));
    let sectors = [0xC00, 0x1000, 0x1C00, 0x2000, FLEXNVM + 0x3600, FLEXNVM + 0x3800];
    let answers = sectors.map(|offset| host.execute(ERASE_SECTOR, offset, &[]));
    assert_eq!(answers, [DONE, FPVIOL, FPVIOL, DONE, DONE, FPVIOL]);
    assert_eq!([ERASE_ALL, ERASE_BLOCK].map(|code| host.execute(code, 0, &[])), [FPVIOL; 2]);
    assert_eq!(host.broken(), [Rule::FlashProtection]);
}

#[test]
fn erasing_the_identity_is_reported() {
    for (part, has_identity) in [("81868", true), ("MWCT2012A", true), ("81768", false)] {
        let mut host = Host::uncached(part);
        assert_eq!(host.words(0x400, 0x200) != [0xFFFF; 0x200], has_identity);
        host.execute(ERASE_SECTOR, 0x400, &[]);
        assert_eq!(host.broken() == [Rule::Permanent], has_identity, "{part}");
    }
}
