//! What takes more than a line of a table: conditions, injection, the cache and whole routines.

use fflash_isa::{Condition, Instruction, Mnemonic, Operand, Reg};

use super::machine::{Machine, ORIGIN, every_opcode};
use crate::cpu::{CodeErrorKind, Event, omr};

#[test]
fn every_conditional_opcode_follows_the_comparison_before_it() {
    use Condition::*;
    let words = [0, 1, 0x3FFF, 0x4000, 0x7FFF, 0x8000, 0xC000, 0xFFFF_u16];
    let compare: Instruction = "cmp.w D,C".parse().unwrap();
    let mut machine = Machine::new("");
    for instruction in every_opcode() {
        let (Mnemonic::Bcc(cc) | Mnemonic::Jcc(cc) | Mnemonic::Tcc(cc)) = instruction.mnemonic()
        else {
            continue;
        };
        for (left, right) in words.into_iter().flat_map(|l| words.map(|r| (l, r))) {
            let difference = i32::from(left as i16) - i32::from(right as i16);
            let normalised = matches!(difference, 0 | 0x4000..=0x7FFF | -0x8000..=-0x4001);
            let expected = match cc {
                Cc => left >= right,
                Cs => left < right,
                Hi => left > right,
                Ls => left <= right,
                Eq => left == right,
                Ne => left != right,
                Ge => difference >= 0,
                Lt => difference < 0,
                Gt => difference > 0,
                Le => difference <= 0,
                Nr => normalised,
                Nn => !normalised,
            };
            machine.cpu.reset(ORIGIN);
            machine.cpu.regs.set_word(Reg::C1, left);
            machine.cpu.regs.set_word(Reg::D1, right);
            machine.cpu.regs.set_word(Reg::A, 1);
            machine.cpu.inject(compare.words(), &mut machine.memory);
            let before = machine.cpu.regs.clone();
            machine.cpu.inject(instruction.words(), &mut machine.memory);
            let acted = machine.cpu.regs != before;
            let to_itself = instruction.operands() == [Operand::Relative(0)];
            assert!(acted == expected || to_itself, "{instruction} {left} {right}");
        }
    }
}

#[test]
fn no_opcode_upsets_the_core() {
    let mut machine = Machine::new("");
    let mut random = fastrand::Rng::with_seed(56800);
    for instruction in every_opcode() {
        machine.memory.code = [instruction.words(), &[0xE700; 3]].concat();
        machine.cpu.regs.pc = ORIGIN;
        machine.cpu.regs.omr = random.u16(..) & !omr::FETCH_FROM_X;
        machine.cpu.regs.m01 = random.u16(..);
        machine.memory.errors.clear();
        let step = machine.cpu.step(&mut machine.memory);
        assert!(step.cycles > 0);
        let unknown = machine.error_kinds().contains(&CodeErrorKind::UnknownOpcode);
        assert_eq!(unknown, instruction.mnemonic() == Mnemonic::Illegal, "{instruction}");
    }
}

#[test]
fn injected_instructions_leave_the_program_counter_and_meet_no_hazard() {
    let mut machine = Machine::new("R0=20 X:20=1234");
    for text in ["moveu.w #$FFFF,M01", "move.w X:(R0)+,Y0", "move.l PC,R4"] {
        assert_eq!(machine.inject(text), None);
    }
    assert_eq!(machine.cpu.pc(), ORIGIN);
    let expected = Machine::new("R0=21 X:20=1234 Y0=1234 R4=100");
    assert_eq!(machine.state(), expected.state());

    machine.inject("move.l #$2F800,R4");
    machine.inject("move.l R4,PC");
    assert_eq!(machine.cpu.pc(), 0x2F800);
    machine.inject("move.l #$8000,PC");
    assert_eq!(machine.cpu.pc(), 0x8000);
    assert_eq!(machine.memory.errors, []);
}

#[test]
fn an_injection_must_be_one_whole_instruction() {
    for words in [&[][..], &[0x8745], &[0xE700, 0xE700], &[0x0000], &[0xEA08]] {
        let mut machine = Machine::new("");
        let step = machine.cpu.inject(words, &mut machine.memory);
        assert_eq!(step.event, Some(Event::Illegal));
        let message = machine.memory.errors[0].to_string();
        assert!(message.ends_with("in an injected instruction"), "{message}");
    }
}

#[test]
fn the_core_tells_why_it_stops() {
    for (code, may_halt, event) in [
        ("debughlt", true, Some(Event::Halted)),
        ("debughlt", false, None),
        ("stop", true, Some(Event::Stop)),
        ("wait", true, Some(Event::Wait)),
    ] {
        let mut machine = Machine::new("");
        machine.memory.may_halt = may_halt;
        machine.load(code);
        assert_eq!(machine.run().1, event);
        assert_eq!(machine.cpu.pc(), ORIGIN + 1);
    }
    let mut machine = Machine::new("");
    machine.load("nop\ndc $1234");
    assert_eq!(machine.run().1, Some(Event::Illegal));
    let message = machine.memory.errors[0].to_string();
    assert_eq!(message, "unknown opcode 1234 at P:000101");
}

#[test]
fn a_call_from_above_64k_returns_there() {
    let mut machine = Machine::new("PC=2F800 SP=21 P:2F800=E254 P:2F801=100");
    machine.load("rts");
    machine.cpu.step(&mut machine.memory);
    assert_eq!(machine.memory.x, [(0x22, 0xF802), (0x23, 0x0B00)].into());
    machine.run();
    assert_eq!(machine.cpu.pc(), 0x2F802);
}

#[test]
fn rewritten_code_is_decoded_again() {
    let mut machine = Machine::new("SP=21 X:20=1 X0=2");
    for (code, changes) in [
        ("move.w #$1111,Y0", "Y0=1111"),
        ("move.w #$2222,Y0", "Y0=2222"),
        ("add.w X:(SP-1),X0", "X0=3 flags=U"),
        // The same first word, with another after it.
        ("add.w X0,X:(SP-1)", "X:20=4"),
    ] {
        let mut expected = Machine::new("");
        (expected.cpu, expected.memory) = (machine.cpu.clone(), machine.memory.clone());
        expected.set(changes);
        machine.cpu.regs.pc = ORIGIN;
        machine.load(code);
        machine.run();
        assert_eq!(machine.state(), expected.state(), "{code}");
    }
}

#[test]
fn a_bitwise_crc_gives_the_standard_check_value() {
    let mut machine = Machine::new("R0=40 X:20=3231 X:21=3433 X:22=3635 X:23=3837 X:24=39");
    machine.load(
        "
        move.l  #-1,A
        move.w  #0,Y0
        move.w  Y0,A2
        move.l  #$EDB88320,C
        do      #9,done
        moveu.bp X:(R0)+,B
        lsr16   B
        eor.l   B,A
        do      #8,byte_done
        asr     A
        tfr     A,B
        eor.l   C,B
        tcs     B,A
byte_done:
        nop
done:   move.l  #-1,B
        eor.l   B,A
        move.l  A10,X:$30",
    );
    machine.run();
    let crc = [0x30, 0x31].map(|address| machine.memory.x[&address]);
    assert_eq!(crc, [0x3926, 0xCBF4]);
    assert_eq!(machine.memory.errors, []);
}
