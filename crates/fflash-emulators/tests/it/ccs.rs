//! What is peculiar to the USB TAP.

use std::time::Duration;

use fflash_emulators::Bench;
use fflash_emulators::ccs::{Version, open_direct};
use fflash_probe::{Command, Core, CoreRegister, Hertz, Memory, Op, Probe, ProbeErrorKind};

use crate::{IDCODE_8013, READ_IDCODE, USUAL_SPEED, assert_clean, bench};

fn halted(bench: &Bench) -> Box<dyn Probe> {
    let mut probe = open_direct(bench, Version::CLASSIC, false).unwrap();
    probe.set_speed(USUAL_SPEED).unwrap();
    probe.run_commands(&[Command::Connect(Core::E), Command::ResetAndHalt]).unwrap();
    probe
}

#[test]
fn memory_costs_120_clocks_a_word_and_1_ms_a_command() {
    let bench = bench("56F8013");
    let mut probe = halted(&bench);
    let words: Vec<u16> = (0..1500).map(|index| index * 43).collect();
    let before = probe.usage();
    let read = probe.run_commands(&[
        Command::Write { memory: Memory::P, address: 0x8000, words: words.clone() },
        Command::Read { memory: Memory::X, address: 0, words: 1500 },
    ]);
    assert!(read.unwrap().into_iter().eq(words.into_iter().map(u32::from)));
    let used = probe.usage().since(before);
    let least = USUAL_SPEED.time_of(3000 * 120) + Duration::from_millis(used.round_trips);
    assert!((least..least + Duration::from_millis(1)).contains(&used.elapsed), "{used:?}");
    assert_clean(&bench);
}

#[test]
fn code_runs_with_the_registers_that_were_set() {
    let bench = bench("56F8013");
    let code = fflash_isa::assemble("move.w Y0,X:(R0)\nnop\nnop\ndebughlt", 0x8000, &[]).unwrap();
    let values = halted(&bench).run_commands(&[
        Command::WriteRegister(CoreRegister::Y0, 0x1234),
        Command::WriteRegister(CoreRegister::R0, 0x102),
        Command::WriteRegister(CoreRegister::Pc, 0x8000),
        Command::Write { memory: Memory::P, address: 0x8000, words: code.words().to_vec() },
        Command::WriteLong { address: 0x100, value: 0x5555_AAAA },
        Command::WriteByte { byte_address: 0x201, value: 0x77 },
        Command::Run,
        Command::Halt,
        Command::Read { memory: Memory::X, address: 0x100, words: 3 },
        Command::ReadChipId,
    ]);
    assert_eq!(values.unwrap(), [0x77AA, 0x5555, 0x1234, IDCODE_8013 as u32]);
    assert_clean(&bench);
}

#[test]
fn a_reset_after_recovery_erases_nothing() {
    let bench = bench("56F8013,fault=secured");
    let mut probe = halted(&bench);
    probe.run_commands(&[Command::LockoutRecovery { divider: 0x28 }]).unwrap();
    assert!(!bench.chip().lock().is_secured());
    bench.chip().lock().preload(fflash_sim::Space::P, 0x100, &[7]).unwrap();
    let read = Command::Read { memory: Memory::P, address: 0x100, words: 1 };
    assert_eq!(probe.run_commands(&[Command::ResetAndHalt, read]).unwrap(), [7]);
    assert_clean(&bench);
}

#[test]
fn a_ccs_without_scans_says_so() {
    let mut probe = open_direct(&bench("56F8013"), Version::CLASSIC, true).unwrap();
    let error = probe.run(&READ_IDCODE).unwrap_err();
    assert_eq!(error.kind, ProbeErrorKind::NotFound);
    assert!(error.help.unwrap().contains("no raw scans"));
}

#[test]
fn reset_is_held_through_a_change_of_speed() {
    let bench = bench("56F8013");
    let mut probe = open_direct(&bench, Version::RECENT, true).unwrap();
    probe.run(&[Op::Reset(true)]).unwrap();
    probe.set_speed(Hertz::khz(50)).unwrap();
    assert!(bench.holds_reset());
    drop(probe);
    assert!(bench.pins_are_released());
    assert_clean(&bench);
}

#[test]
fn a_trace_shows_commands_and_their_values() {
    let file = std::env::temp_dir().join(format!("fflash-ccs-{}.trace", std::process::id()));
    let out = std::fs::File::create(&file).unwrap();
    let mut probe = fflash_probe::traced(halted(&bench("56F8013")), out);
    let write = Command::Write { memory: Memory::X, address: 0x10, words: vec![0xAB, 0xCD] };
    probe
        .run_commands(&[write, Command::Read { memory: Memory::X, address: 0x10, words: 2 }])
        .unwrap();
    let trace = std::fs::read_to_string(&file).unwrap();
    std::fs::remove_file(file).unwrap();
    assert!(
        trace.ends_with("  write X:000010 00AB 00CD\n  read X:000010 2 -> 00AB 00CD\n"),
        "{trace}"
    );
}
