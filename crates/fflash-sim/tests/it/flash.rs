use std::time::Duration;

use fflash_probe::{Op, Probe};
use fflash_sim::Space::{P, X};
use fflash_sim::{Rule, part_names};

use crate::host::*;

const PVIOL: u16 = 0x20;
const ACCERR: u16 = 0x10;
const BLANK: u16 = 0x04;

#[test]
fn every_block_of_every_four_digit_part_programs_and_erases_by_itself() {
    let parts: Vec<_> = part_names().into_iter().filter(|name| name.len() == 7).collect();
    assert_eq!(parts.len(), 18 + 2 * 12);
    for part in parts {
        let mut host = Host::ready(&part);
        let blocks = host.chip().blocks().to_vec();
        for block in &blocks {
            host.chip().preload(block.space, block.range.start, &[0]).unwrap();
        }
        for (number, block) in blocks.iter().enumerate() {
            let upper = part.starts_with("56F836") || part.starts_with("56F816");
            let bank = match block.space {
                X => 1,
                P if upper && (0x2_0000..0x4_0000).contains(&block.range.start) => 2,
                P => 0,
            };
            host.set(CNFG, bank);
            host.set(PROT, 0);
            let last = block.range.end - 1;
            host.launch(PROGRAM, block.space, last, 0x1234);
            assert_eq!(host.read(block.space, last), 0x1234, "{part}");
            host.launch(MASS_ERASE, block.space, last, 0);
            host.wait(120);
            let left = host.chip().flash().iter().filter(|&&word| word != 0xFFFF).count();
            assert_eq!(left, blocks.len() - number - 1, "{part}");
        }
        assert_eq!(host.broken(), [], "{part}");
    }
}

#[test]
fn a_page_erase_clears_one_page() {
    for (part, page) in [("8013", 256), ("8257", 1024), ("8323", 512), ("8367", 1024)] {
        let mut host = Host::ready(part);
        host.chip().preload(P, 0, &[0; 4096]).unwrap();
        assert_eq!(host.command(PAGE_ERASE, page + 3, 0), IDLE);
        let erased: Vec<_> = (0..4096).filter(|&at| host.word(P, at) == 0xFFFF).collect();
        assert_eq!(erased, (page..2 * page).collect::<Vec<_>>(), "{part}");
        assert_eq!(host.chip().counts().erases, 1);
    }
}

#[test]
fn erases_take_their_count_of_flash_clocks() {
    for (command, ms) in [(PAGE_ERASE, 20), (MASS_ERASE, 100)] {
        let mut host = Host::ready("8013");
        host.chip().preload(P, 0, &[0]).unwrap();
        host.launch(command, P, 0, 0);
        // The launching batch took a millisecond already.
        host.chip().advance(Duration::from_micros(ms * 1_000 - 1_010));
        assert_eq!(host.word(P, 0), 0);
        host.chip().advance(Duration::from_micros(20));
        assert_eq!(host.word(P, 0), 0xFFFF);
        assert_eq!(host.chip().counts().erasing, Duration::from_millis(ms));
    }
}

/// Programs 512 words, waiting for `flag` before each, and halts when CCIF is set.
fn programming(setup: &str, flag: u16) -> Host {
    let mut host = Host::ready(setup);
    let source = format!(
        "       move.l  #0,R0
                move.w  #512,Y1
                move.w  #0,Y0
        next:   brclr   #{flag},X:USTAT,next
                move.w  Y0,P:(R0)+
                move.w  #$20,X:CMD
                move.w  #$80,X:USTAT
                dec.w   Y1
                bne     next
        end:    brclr   #$40,X:USTAT,end
                move.w  X:USTAT,Y0
                debughlt"
    );
    host.start(0x8000, &source);
    host
}

/// Microseconds from the start of `programming` until the core halts.
fn time_to_halt(host: &Host) -> u64 {
    let steps = (0..).take_while(|_| {
        let mut chip = host.chip();
        chip.advance(Duration::from_micros(1));
        !chip.is_halted()
    });
    1_000 + steps.count() as u64
}

#[test]
fn a_burst_takes_four_clocks_a_word_but_nine_at_each_row() {
    let host = programming("8013", 0x80);
    let (burst, ideal) = (time_to_halt(&host), 16 * (9 + 31 * 4) * 5);
    assert_eq!(host.chip().counts().programming, Duration::from_micros(ideal));
    assert!((ideal..ideal + 20).contains(&burst), "{burst}");
    assert!(time_to_halt(&programming("8013", 0x40)) > 512 * 9 * 5);
}

#[test]
fn early_ccif_comes_before_the_last_word() {
    for (setup, last) in [("8013", 0), ("8013,fault=early-ccif", 0xFFFF)] {
        let host = programming(setup, 0x80);
        time_to_halt(&host);
        assert_eq!([host.word(P, 510), host.word(P, 511)], [0, last]);
    }
}

#[test]
fn interleaved_flash_takes_an_even_and_an_odd_word_at_once() {
    let mut host = Host::ready("8323");
    host.write(P, 4, 0x1111);
    assert_eq!(host.command(PROGRAM, 5, 0xFFFF), IDLE);
    assert_eq!((host.word(P, 4), host.broken()), (0x1111, vec![]));
    host.command(PROGRAM, 5, 0x2222);
    assert_eq!(host.broken(), [Rule::ProgrammedTwice], "the pad had its pulse");

    for first in [7, 0x2_0000] {
        host.write(P, first, 0);
        host.write(P, first + 1, 0);
        assert_eq!(host.get(USTAT), IDLE | ACCERR, "{first:#X}");
        host.set(USTAT, ACCERR);
    }
}

#[test]
fn programming_only_clears_bits_and_only_once() {
    let mut host = Host::ready("8013");
    host.command(PROGRAM, 0, 0xFF0F);
    assert_eq!(host.broken(), []);
    host.command(PROGRAM, 0, 0x0FFF);
    assert_eq!((host.word(P, 0), host.broken()), (0x0F0F, vec![Rule::ProgrammedTwice]));
}

#[test]
fn the_flash_clock_is_judged_by_the_true_input() {
    let cases = [
        ("8013", 0x27, true),
        ("8013", 0x26, false),
        ("8013", 0x34, true),
        ("8013", 0x35, false),
        ("8013", 0x45, true),
        ("8013,fault=oscillator:1", 0x27, false),
        ("8323", 0x0A, true),
        ("8323", 0x14, false),
        ("8323,crystal=16", 0x0A, true),
        ("8346,crystal=16", 0x0A, false),
        ("8346,crystal=16", 0x14, true),
    ];
    for (setup, divider, safe) in cases {
        let mut host = Host::halted(setup);
        host.set(CLKDIV, divider);
        assert_eq!(host.get(CLKDIV), 0x80 | divider);
        host.set(PROT, 0);
        host.command(PROGRAM, 0, 0);
        let expected = if safe { vec![] } else { vec![Rule::FlashClock] };
        assert_eq!(host.broken(), expected, "{setup} with {divider:#X}");
    }
}

#[test]
fn the_divider_is_written_once_per_reset() {
    let mut host = Host::ready("8013");
    host.set(CLKDIV, 0x28);
    assert_eq!((host.get(CLKDIV), host.broken()), (0xA7, vec![Rule::FlashSequence]));
    host.set(0xF140, 0x10);
    assert_eq!((host.status(), host.get(CLKDIV)), (HALTED, 0));
    host.write(P, 0, 0);
    assert_eq!(host.get(USTAT), IDLE | ACCERR, "the array is written before CLKDIV");
}

#[test]
fn each_breach_of_the_sequence_sets_accerr_and_launches_nothing() {
    let word = store(P, 0, 0);
    let program = store(X, CMD, PROGRAM);
    let breaches = [
        vec![word.clone(), store(P, 2, 0)],
        vec![word.clone(), store(X, PROT, 0)],
        vec![word.clone(), store(X, USTAT, 0x80)],
        vec![word.clone(), store(X, CMD, 0x21)],
        vec![word.clone(), store(X, CMD, 0x06)],
        vec![word.clone(), program.clone(), program.clone()],
        vec![word, program.clone(), store(X, USTAT, 0)],
        vec![program],
        vec![store(X, 0x1000, 0)],
        vec![store(X, CNFG, 1), "move.l #$1000,R0\n move.l A10,X:(R0)".to_owned()],
    ];
    for breach in breaches {
        let mut host = Host::ready("8323");
        host.inject(&breach.join("\n"));
        assert_eq!(host.command(PROGRAM, 8, 0), IDLE | ACCERR, "{breach:?}");
        assert_eq!(host.broken(), [Rule::FlashSequence]);
        assert_eq!(host.chip().counts().flash_commands, 0);
    }
}

#[test]
fn one_command_can_wait_and_a_third_cannot() {
    let mut host = Host::ready("8013");
    host.launch(MASS_ERASE, P, 0, 0);
    assert_eq!(host.get(USTAT), 0x80);
    host.launch(PROGRAM, P, 0, 0x1234);
    assert_eq!(host.get(USTAT), 0);
    host.write(P, 1, 0);
    host.wait(100);
    assert_eq!((host.get(USTAT), host.word(P, 0)), (IDLE | ACCERR, 0x1234));
}

#[test]
fn flags_clear_one_per_write() {
    let mut host = Host::ready("8013");
    assert_eq!(host.command(ERASE_VERIFY, 0, 0), IDLE | BLANK);
    host.set(USTAT, BLANK | ACCERR);
    assert_eq!((host.get(USTAT), host.broken()), (IDLE | BLANK, vec![Rule::FlashSequence]));
    host.set(USTAT, BLANK);
    host.chip().preload(P, 0x1FFF, &[0xFFFE]).unwrap();
    assert_eq!(host.command(ERASE_VERIFY, 0, 0), IDLE, "it tests the whole block");
}

#[test]
fn banks_do_not_work_at_the_same_time() {
    let mut host = Host::ready("8323");
    host.launch(MASS_ERASE, P, 0, 0);
    host.set(CNFG, 1);
    host.set(PROT, 0);
    assert_eq!(host.get(USTAT), IDLE);
    host.launch(PROGRAM, X, 0x1000, 0);
    host.wait(50);
    assert_eq!(host.word(X, 0x1000), 0xFFFF);
    host.wait(60);
    assert_eq!((host.word(X, 0x1000), host.broken()), (0, vec![]));
}

#[test]
fn protection_is_a_sixteenth_per_bit_and_loads_from_flash() {
    let mut host = Host::halted("8013");
    assert_eq!(host.get(PROT), 0xFFFF, "a blank chip wakes protected");
    host.chip().preload(P, 0x1FFA, &[0x0002]).unwrap();
    host.halt_from_reset();
    host.set(CLKDIV, 0x28);
    for (command, address, refused) in [
        (PROGRAM, 0x1FF, false),
        (PROGRAM, 0x200, true),
        (PAGE_ERASE, 0x3FF, true),
        (PAGE_ERASE, 0x400, false),
        (MASS_ERASE, 0, true),
    ] {
        assert_eq!(host.command(command, address, 0) & PVIOL != 0, refused, "{address:#X}");
        assert_eq!(host.broken() == [Rule::FlashProtection], refused);
        host.set(USTAT, PVIOL);
    }
}

#[test]
fn the_signature_command_reads_the_array() {
    let mut host = Host::ready("8013");
    host.chip().preload(P, 0x10, &[1, 2, 3, 4]).unwrap();
    assert_eq!((host.command(0x06, 0x10, 4), host.get(0xF418)), (IDLE, 0xFF3F));
    assert_eq!(host.command(0x06, 0x1FFF, 2), IDLE | ACCERR);
}

#[test]
fn a_busy_block_cannot_be_read_but_its_neighbour_can() {
    let mut host = Host::ready("8323");
    host.launch(MASS_ERASE, P, 0, 0);
    assert_eq!((host.read(P, 0x2_0000), host.broken()), (0xFFFF, vec![]));
    host.read(P, 0x100);
    assert_eq!(host.broken(), [Rule::FlashBusy]);
}

#[test]
fn a_reset_leaves_an_erase_half_done() {
    let mut host = Host::ready("8013");
    host.chip().preload(P, 0, &[0; 256]).unwrap();
    host.launch(PAGE_ERASE, P, 0, 0);
    host.probe.run(&[Op::Reset(true)]).unwrap();
    let page = host.chip().read_flash(P, 0..256).unwrap();
    assert!(page.iter().filter(|word| ![0, 0xFFFF].contains(word)).count() > 200);
    assert_eq!(host.broken(), [Rule::FlashInterrupted]);
}

#[test]
fn bad_cells_show_in_the_array() {
    let faults = "fault=stuck-0:P:1:0x10,fault=stuck-1:P:2:1,fault=dead-page:P:0x123";
    let mut host = Host::ready(&format!("8013,{faults}"));
    assert_eq!(host.command(MASS_ERASE, 0, 0), IDLE);
    host.command(PROGRAM, 2, 0);
    assert_eq!([1, 2, 0x100].map(|address| host.word(P, address)), [0xFFEF, 1, 0]);
}

#[test]
fn a_hung_module_never_finishes() {
    let mut host = Host::ready("8013,fault=flash-hang:2");
    assert_eq!([host.command(PROGRAM, 0, 0), host.command(PROGRAM, 1, 0)], [IDLE, 0x80]);
}
