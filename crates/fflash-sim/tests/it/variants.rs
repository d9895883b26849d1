//! Each variant of the four-digit parts, beside the default.

use std::fmt::Debug;

use fflash_isa::Instruction;
use fflash_probe::{End, Hertz, Op, Probe, Scan};
use fflash_sim::Space::{P, X};
use fflash_sim::{Chip, Rule, Setup, Variant, part_names};

use crate::host::*;

/// Runs `test` on the default chip and on the variant.
pub fn both<T: Debug>(setup: &str, variant: &str, test: impl Fn(&str) -> T) -> [T; 2] {
    [test(setup), test(&format!("{setup},variant={variant}"))]
}

/// How many words `command` at `address` erases.
fn erased_by(setup: &str, command: u16, address: u32) -> usize {
    let mut host = Host::ready(setup);
    host.chip().preload(P, 0, &vec![0; 0x4_4000]).unwrap();
    host.command(command, address, 0);
    host.chip().read_flash(P, 0..0x4_4000).unwrap().iter().filter(|&&word| word != 0).count()
}

#[test]
fn every_variant_has_a_part_and_every_allowed_pair_opens() {
    let parts = part_names();
    for one in Variant::all() {
        assert_eq!(one.to_string().parse::<Variant>().unwrap(), one);
        let part = parts.iter().find(|part| one.applies_to(part)).unwrap();
        for other in Variant::all() {
            let mut setup = Setup::new(part);
            setup.variants = vec![one, other];
            let allowed = other.applies_to(part) && one.can_occur_with(other);
            assert_eq!(Chip::with_setup(setup).is_ok(), allowed, "{one} {other}");
        }
    }
}

#[test]
fn the_geometry_of_the_836x() {
    assert_eq!(both("8367", "upper-bank-0", |s| erased_by(s, PAGE_ERASE, 0x2_0000)), [0, 1024]);
    assert_eq!(both("8166", "boot-page-1024", |s| erased_by(s, PAGE_ERASE, 0x4_0000)), [512, 1024]);
    let erased = both("8367", "wide-mass-erase", |s| erased_by(s, MASS_ERASE, 0));
    assert_eq!(erased, [0x1_0000, 0x2_0000]);
}

#[test]
fn a_mass_erase_clears_the_array_of_the_real_sibling() {
    let siblings = [
        [("8002", 0x1800), ("8006", 0x2000)],
        [("8011", 0x1800), ("8013", 0x2000)],
        [("8025", 0x4000), ("8035", 0x8000)],
        [("8246", 0x6000), ("8256", 0x8000)],
        [("8335", 0x8000), ("8345", 0x1_0000)],
        [("8135", 0x8000), ("8345", 0x1_0000)],
    ];
    for pair in siblings {
        let ids = pair.map(|(part, words)| {
            let mut host = Host::ready(part);
            let range = host.chip().blocks()[0].range.clone();
            host.chip().preload(P, range.start, &vec![0; words]).unwrap();
            host.command(MASS_ERASE, range.end - 1, 0);
            assert_eq!(host.chip().read_flash(P, range).unwrap(), vec![0xFFFF; words], "{part}");
            host.idcode()
        });
        assert_eq!(ids[0], ids[1]);
    }
}

/// What code sends back when it reads ORX about `cycles` after the first of two values arrived.
fn received_late(setup: &str, cycles: u32) -> (u64, Vec<Rule>) {
    let mut host = Host::halted(setup);
    let code = format!(
        "move.l #$FFFFFD,R1\n move.l #$FFFFFE,R2\n move.w #{},Y0\n wait: brclr #1,X:(R1),wait
         delay: dec.w Y0\n bne delay\n move.l X:(R2),A\n move.l A10,X:(R2)\n idle: bra idle",
        cycles / 6
    );
    host.start(0x8000, &code);
    let scans = [0x1234_5678, 0].map(|value| [Scan::data(8, ORX.into()), Scan::data(32, value)]);
    host.run(&scans.as_flattened().iter().map(|&scan| scan.into()).collect::<Vec<_>>());
    (host.read_eonce(OTX, 32), host.broken())
}

#[test]
fn an_unbuffered_orx_must_be_read_before_the_next_scan_of_it_begins() {
    let in_time = (0x1234_5678, vec![]);
    assert_eq!(received_late("8013,variant=orx-unbuffered", 60), in_time);
    let [buffered, unbuffered] = both("8013", "orx-unbuffered", |s| received_late(s, 120));
    assert_eq!(buffered, in_time);
    assert!(unbuffered.0 != in_time.0 && unbuffered.1 == [Rule::Overrun]);
}

#[test]
fn a_dead_orx_reads_0_but_its_flag_works() {
    assert_eq!(received_late("8013,variant=orx-dead", 60), (0, vec![]));
}

#[test]
fn eonce_reads_wrongly_for_two_instructions_after_a_flash_access() {
    let is_right = |setup: &str, nops: usize| {
        let mut host = Host::halted(setup);
        host.write_eonce(ORX, 32, 0x1234_5678);
        let padding = "nop\n".repeat(nops);
        let code = format!(
            "move.l #$FFFFFE,R2\n move.w X:USTAT,Y0\n {padding} move.l X:(R2),A
             move.l A10,X:(R2)\n debughlt"
        );
        host.start(0x8000, &code);
        host.read_eonce(OTX, 32) == 0x1234_5678
    };
    assert_eq!(both("8013", "eonce-read-erratum", |s| is_right(s, 1)), [true, false]);
    assert!(is_right("8013,variant=eonce-read-erratum", 2));
}

#[test]
fn code_in_ram_fails_by_halting_at_once_or_never() {
    let run = |setup: &str| {
        let mut host = Host::halted(setup);
        host.set(0x100, 0);
        host.start(0x8000, "move.w #7,X:$100\n debughlt");
        host.wait(50);
        let status = host.status();
        host.attach();
        (status, host.get(0x100))
    };
    assert_eq!(both("8013", "ram-code-fails", run), [(HALTED, 7), (HALTED, 0)]);
    assert_eq!(run("8013,variant=ram-code-fails:never"), (RUNNING, 0));
}

/// Whether EOnCE works at this TCK.
pub fn follows_tck(setup: &str, khz: u32) -> bool {
    let mut host = Host::new(setup);
    host.probe.set_speed(Hertz::khz(khz)).unwrap();
    host.halt_from_reset();
    let right = (0..20).all(|_| host.read_eonce(0x05, 8) == 0xFF);
    assert_eq!(host.broken().is_empty(), right);
    right
}

#[test]
fn tck_may_be_an_eighth_of_the_core_clock() {
    assert_eq!(both("8013", "tck-eighth", |s| follows_tck(s, 501)), [true, false]);
    assert!(follows_tck("8013,variant=tck-eighth", 500));
}

#[test]
fn an_injected_instruction_may_need_run_test_idle() {
    let stored = |setup: &str, end: End| {
        let mut host = Host::halted(setup);
        host.inject("move.w #0,X:$10\n move.w #0,X:$11");
        let ops = ["move.w #1,X:$10", "move.w #2,X:$11"]
            .map(|text| feed(text.parse::<Instruction>().unwrap().words()))
            .concat();
        let with_end = |op| if let Op::Scan(scan) = op { scan.ending(end).into() } else { op };
        host.run(&ops.into_iter().map(with_end).collect::<Vec<_>>());
        [host.get(0x10), host.get(0x11)]
    };
    assert_eq!(both("8013", "needs-idle", |s| stored(s, End::Update)), [[1, 2], [0, 2]]);
    assert_eq!(stored("8013,variant=needs-idle", End::Idle), [1, 2]);
}

#[test]
fn the_core_id_may_not_pass_tdi_on() {
    let scans = both("8013", "core-id-no-echo", |setup| {
        let mut host = Host::halted(setup);
        host.ir(4, 2);
        let core = host.dr(64, 0xABCD);
        host.run(&[Op::TapReset]);
        assert_eq!(host.dr(64, 0xABCD), 0xABCD_01F2_401D);
        core
    });
    assert_eq!(scans, [0xABCD_0221_1004, 0x0221_1004]);
}

#[test]
fn a_secured_chip_may_return_noise_or_never_halt() {
    let answers = |setup: &str| {
        let mut host = Host::halted(setup);
        (host.status(), host.read_eonce(OTX, 32) != host.read_eonce(OTX, 32))
    };
    let secured = "8013,fault=secured";
    assert_eq!(both(secured, "secured-noise", answers), [(HALTED, false), (HALTED, true)]);
    assert_eq!(both(secured, "secured-never-halts", answers)[1], (RUNNING, false));
    for open in ["8013,variant=secured-noise", "8013,variant=secured-never-halts"] {
        assert_eq!(answers(open), (HALTED, false));
    }
}

#[test]
fn a_software_reset_may_need_the_debug_request() {
    let status = |setup: &str, instruction| {
        let mut host = Host::halted(setup);
        host.ir(4, instruction);
        host.set(0xF140, 0x10);
        host.status()
    };
    assert_eq!(both("8013", "reset-drops-halt", |s| status(s, 6)), [HALTED, RUNNING]);
    assert_eq!(status("8013,variant=reset-drops-halt", 7), HALTED);
}

#[test]
fn recovery_may_take_almost_two_seconds() {
    let opens = |setup: &str, ms| {
        let mut host = Host::halted(setup);
        host.recover(16, 0x27);
        host.wait(ms);
        host.halt_from_reset();
        !host.chip().is_secured()
    };
    assert_eq!(both("8013,fault=secured", "recovery-2s", |s| opens(s, 1_800)), [true, false]);
    assert!(opens("8013,fault=secured,variant=recovery-2s", 1_900));
}

#[test]
fn the_chip_id_and_its_copy_may_differ() {
    let id = |setup: &str| {
        let mut host = Host::halted(setup);
        let copy = u64::from(host.get(0xF356)) << 16 | u64::from(host.get(0xF357));
        assert_eq!(host.idcode(), copy);
        copy
    };
    assert_eq!(both("8346", "other-id", id), [0x11F4_401D, 0x11F4_C01D]);
    assert_eq!(both("8157", "other-id:revision", id), [0x01F4_601D, 0x21F4_601D]);
}

#[test]
fn the_ram_may_have_another_size() {
    let holds = |setup: &str, address| {
        let mut host = Host::halted(setup);
        host.write(P, address, 0x1234);
        host.read(P, address) == 0x1234
    };
    assert_eq!(both("8123", "other-ram", |s| holds(s, 0x2_F800)), [false, true]);
    assert_eq!(both("8035", "other-ram", |s| holds(s, 0x8800)), [true, false]);
    assert_eq!(both("8027", "other-ram:twice", |s| holds(s, 0x8FFF)), [false, true]);
}

#[test]
fn the_void_of_a_smaller_part_reads_in_three_ways() {
    let read_by_code = |setup: &str| {
        let mut host = Host::halted(setup);
        host.chip().preload(P, 0x4010, &[0x1234]).unwrap();
        host.start(0x8000, "move.l #$10,R0\n move.w P:(R0)+,Y0\n move.w Y0,X:$100\n debughlt");
        assert_eq!(host.get(0x100), host.read(P, 0x10));
        (host.get(0x100), host.broken())
    };
    assert_eq!(
        both("8025", "void-reads-zero", read_by_code),
        [(0, vec![Rule::Memory]), (0, vec![])]
    );
    assert_eq!(read_by_code("8025,variant=void-reads-ones"), (0xFFFF, vec![]));
    assert_eq!(read_by_code("8025,variant=void-mirrors"), (0x1234, vec![]));
    let data_flash = both("8123", "void-reads-ones", |s| Host::halted(s).read(X, 0x1000));
    assert_eq!(data_flash, [0, 0xFFFF]);
    assert!(!Variant::VoidMirrors.applies_to("8123") && !Variant::VoidReadsZero.applies_to("8037"));
}

#[test]
fn erase_verify_may_ask_whether_flash_is_there() {
    const ACCERR: u16 = 0x10;
    let cases = [
        ("8025", 0x10, ACCERR),
        ("8035", 0x10, 0),
        ("8025,variant=void-mirrors", 0x10, 0),
        ("8346", 0x1_0000, ACCERR),
        ("8367", 0x2_0000, ACCERR),
        ("8367,variant=upper-bank-0", 0x2_0000, 0),
    ];
    for (setup, address, answer) in cases {
        let mut host = Host::ready(setup);
        assert_eq!(host.command(ERASE_VERIFY, address, 0) & ACCERR, answer, "{setup}");
        host.set(USTAT, ACCERR);
        assert_eq!(host.broken(), [], "{setup}");
        host.command(PAGE_ERASE, address, 0);
        let has_flash = answer == 0 && !setup.contains("mirrors");
        assert_eq!(host.broken().is_empty(), has_flash, "{setup}");
    }
}
