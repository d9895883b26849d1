use std::time::Duration;

use fflash_probe::{Hertz, Probe};
use fflash_sim::Rule;
use fflash_sim::Space::{P, X};

use crate::host::*;

#[test]
fn ram_is_shared_on_small_parts_separate_on_the_83xx_and_missing_on_the_81xx() {
    let mut small = Host::halted("8006");
    small.write(P, 0x83FF, 0x1234);
    assert_eq!((small.read(X, 0x3FF), small.read(P, 0x8700)), (0x1234, 0));

    for (part, kept) in [("8323", 0x5678), ("8123", 0)] {
        let mut host = Host::halted(part);
        host.write(X, 0, 0x1234);
        host.write(P, 0x2_F800, 0x5678);
        assert_eq!((host.read(X, 0), host.read(P, 0x2_F800)), (0x1234, kept));
        host.halt_from_reset();
        assert_eq!(host.broken(), []);
    }
}

#[test]
fn the_host_may_read_anywhere_but_code_may_not() {
    let mut host = Host::halted("8013");
    assert_eq!([0x5000, 0xF200, 0xF40F, 0xFF_FF10].map(|address| host.get(address)), [0; 4]);
    assert_eq!(host.broken(), []);
    host.start(0x8000, "move.w X:$5000,Y0\n debughlt");
    assert_eq!(host.broken(), [Rule::Memory]);
    host.start(0x8000, "jmp $9000");
    assert_eq!(host.broken(), [Rule::Memory]);
}

#[test]
fn flash_routines_may_move_the_vector_table() {
    for (part, vector_base) in [("8014", 0xF065), ("8323", 0xF1AA)] {
        let mut host = Host::halted(part);
        host.set(vector_base, 0x0100);
        assert_eq!((host.get(vector_base), host.broken()), (0x0100, vec![]));
    }
}

#[test]
fn bad_ram_loses_bits() {
    let mut host = Host::halted("8013,fault=bad-ram:P:0x8005:0x0101");
    [5, 6].into_iter().for_each(|address| host.set(address, 0xFFFF));
    assert_eq!([host.get(5), host.get(6)], [0xFEFE, 0xFFFF]);
}

/// The core clock in kHz, measured with the timer.
fn core_khz(host: &mut Host) -> u32 {
    host.set(0xF046, 0x3E00);
    let mut read = || (host.get(0xF045), host.chip().elapsed());
    let (first, began) = read();
    host.wait(100);
    let (last, ended) = (host.get(0xF045), host.chip().elapsed());
    let cycles = 128.0 * f64::from(last.wrapping_sub(first));
    (cycles / (ended - began).as_secs_f64() / 1e5).round() as u32 * 100
}

#[test]
fn the_timer_counts_the_true_clock_in_debug_mode() {
    assert_eq!(core_khz(&mut Host::halted("8146")), 4_000);
    assert_eq!(core_khz(&mut Host::halted("8146,crystal=12")), 6_000);
    assert_eq!(core_khz(&mut Host::halted("8323,fault=oscillator:-10")), 3_600);
    let mut host = Host::halted("8146");
    host.set(0xF046, 0x2000);
    assert_eq!(host.broken(), [Rule::Unmodelled]);
}

#[test]
fn the_factory_trim_corrects_the_oscillator_unless_it_is_bad() {
    for (fault, before, after) in [("untrimmed:20", 4_800, 4_000), ("bad-trim:0x100", 4_000, 4_800)]
    {
        let mut host = Host::halted(&format!("8323,fault={fault}"));
        assert_eq!(core_khz(&mut host), before);
        let option = host.get(0xF41B);
        host.set(0xF2D5, option & 0x3FF);
        assert_eq!((core_khz(&mut host), host.broken()), (after, vec![]));
        host.set(0xF2D5, option);
        assert_eq!(host.broken(), [Rule::CoreClock], "the upper bits stop the oscillator");
    }
}

#[test]
fn the_pll_must_lock_before_it_clocks_the_core() {
    let mut host = Host::halted("8346");
    host.set(0xF2D0, 0x81);
    assert_eq!(host.get(0xF2D2) & 0x20, 0x20);
    host.set(0xF2D0, 0x82);
    assert_eq!((core_khz(&mut host), host.broken()), (60_000, vec![]));

    let mut host = Host::halted("8346");
    host.set(0xF2D0, 0x82);
    assert_eq!(host.broken(), [Rule::CoreClock]);
}

#[test]
fn the_83xx_clock_must_not_change_under_a_command() {
    let mut host = Host::ready("8346");
    host.set(0xF2D0, 0x81);
    host.launch(MASS_ERASE, P, 0, 0);
    host.set(0xF2D0, 0x82);
    assert_eq!(host.broken(), [Rule::FlashClock]);
}

#[test]
fn the_watchdog_bites_code_in_ram_but_not_a_halted_core() {
    let run = |setup: &str, prepare: fn(&mut Host), code: &str| {
        let mut host = Host::halted(setup);
        host.set(0xF247, 0x10);
        host.set(0xF141, 100);
        prepare(&mut host);
        host.wait(60_000);
        host.start(0x8000, code);
        host.wait(20);
        let running = host.chip().is_running_from_ram();
        (running, host.broken())
    };
    let idle = "idle: bra idle";
    let serving = "again: move.w #$5555,X:$F142\n move.w #$AAAA,X:$F142\n bra again";
    assert_eq!(run("8006", |_| {}, idle), (false, vec![Rule::Watchdog]));
    assert_eq!(run("8006", |host| host.set(0xF140, 0), idle), (true, vec![]));
    assert_eq!(run("8006", |_| {}, serving), (true, vec![]));
}

#[test]
fn an_applications_settings_last_until_a_reset() {
    let faults = "fault=app-watchdog,fault=app-pll,fault=protected,fault=app-modes";
    let mut host = Host::new(&format!("8323,{faults}"));
    host.attach();
    let settings = |host: &mut Host| {
        host.set(0xF2C0, 0);
        host.set(PROT, 0);
        host.inject("move.w M01,Y0\n move.w Y0,X:$FFFFFF");
        let modifier = host.read_eonce(0x09, 16) as u16;
        ([host.get(0xF2C0), host.get(PROT), host.get(CLKDIV), modifier], core_khz(host))
    };
    assert_eq!(settings(&mut host), ([3, 0xFFFF, 0xD2, 3], 60_000));
    host.set(0xF350, 0x10);
    assert_eq!(settings(&mut host), ([0, 0, 0, 0xFFFF], 4_000));
    assert_eq!(host.broken(), []);
}

#[test]
fn a_core_without_a_clock_never_halts_or_only_seems_to() {
    for (fault, status) in [("no-clock", RUNNING), ("no-clock-halts", HALTED)] {
        let mut host = Host::halted(&format!("8346,fault={fault}"));
        assert_eq!((host.status(), host.get(0xF357), host.idcode()), (status, 0, 0x11F4_401D));
    }
}

#[test]
fn the_core_runs_at_4_mhz() {
    let mut host = Host::halted("8013");
    host.probe.set_speed(Hertz::khz(1_000)).unwrap();
    // Six cycles a turn.
    host.start(0x8000, "move.w #10000,Y0\n again: dec.w Y0\n bne again\n debughlt");
    host.chip().advance(Duration::from_micros(13_990));
    assert!(!host.chip().is_halted());
    host.chip().advance(Duration::from_micros(20));
    assert!(host.chip().is_halted());
}

#[test]
fn the_timer_of_the_small_parts_counts_once_it_has_its_clock() {
    let gates =
        [("8006", 0xF247, 0), ("8013", 0xF14C, 6), ("8037", 0xF10D, 0), ("8257", 0xF0EC, 15)];
    for (part, gate, bit) in gates {
        let mut host = Host::halted(part);
        let counts_in_100_ms = |host: &mut Host| {
            if part != "8013" {
                host.set(0xF00F, 1);
            }
            host.set(0xF006, 0x3E00);
            let first = host.get(0xF005);
            host.wait(100);
            host.get(0xF005) - first
        };
        assert_eq!(counts_in_100_ms(&mut host), 0, "{part}");
        host.set(gate, 1 << bit);
        assert!((3_125..3_300).contains(&counts_in_100_ms(&mut host)), "{part}");
        assert_eq!(host.broken(), []);
    }
}

#[test]
fn the_800x_watchdog_ignores_writes_until_it_has_its_clock() {
    let mut host = Host::halted("8006");
    host.set(0xF140, 0);
    assert_eq!(host.get(0xF140), 2);
    host.set(0xF247, 0x10);
    host.set(0xF140, 0);
    assert_eq!((host.get(0xF140), host.broken()), (0, vec![]));
}

#[test]
fn shared_ram_of_the_80xx_costs_a_wait_state() {
    for (part, origin, cycles) in [("8014", 0x8000, 9), ("8323", 0x2_F800, 8)] {
        let mut host = Host::halted(part);
        host.start(
            origin,
            "move.w #10000,Y0\n again: move.w Y0,X:$100\n dec.w Y0\n bne again\n debughlt",
        );
        // A millisecond has passed with the batch that started it.
        host.chip().advance(Duration::from_micros(2_500 * cycles - 1_010));
        assert!(!host.chip().is_halted(), "{part}");
        host.chip().advance(Duration::from_micros(20));
        assert!(host.chip().is_halted(), "{part}");
    }
}

#[test]
fn cnfg_has_no_bank_select_on_the_800x_and_824x() {
    for (part, allowed) in [("8006", false), ("8257", false), ("8013", true)] {
        let mut host = Host::halted(part);
        host.set(CNFG, 1);
        assert_eq!(host.broken().is_empty(), allowed, "{part}");
    }
}

#[test]
fn a_waiting_loop_ends_at_the_same_cycle_however_time_is_cut() {
    // Launches a page erase, waits for its end, and notes the timer's count of core cycles.
    let code = "
        move.w #$3000,X:$F046\n move.l #0,R0\n nop\n nop\n move.w Y0,P:(R0)+
        move.w #$40,X:CMD\n move.w #$80,X:USTAT\n nop\n nop\n nop
        wait: move.w X:USTAT,Y0\n nop\n brclr #$40,Y0,wait
        move.w X:$F045,Y0\n move.w Y0,X:$10\n debughlt";
    // No turn can be skipped within a microsecond.
    let counts = [1, 777, 30_000].map(|micros| {
        let mut host = Host::ready("8323");
        host.start(0x2_F800, code);
        (0..=30_000 / micros).for_each(|_| host.chip().advance(Duration::from_micros(micros)));
        assert_eq!((host.status(), host.broken()), (HALTED, vec![]));
        host.get(0x10)
    });
    assert_eq!(counts, [counts[0]; 3]);
    assert!((88_000..88_050).contains(&(u32::from(counts[0]) + 0x1_0000)), "{counts:?}");
}
