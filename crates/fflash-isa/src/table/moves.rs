//! Moves, and the clears and tests that share their addressing modes.

use super::Table;
use super::fields::*;
use crate::Evidence::{self, Compiled, Confirmed, Debugger, Manual};
use crate::Mnemonic::{self, *};
use crate::slot::{Number, Range, Registers, Slot};
use crate::{Mode, Operand, Reg};

const LOADS: Registers = registers!('d':
    A A1 B B1 C C1 D D1  X0 A2 Y0 B2 - A0 Y1 B0  R0 SP R1 N3 R2 M01 R3 HWS  R4 OMR R5 SR N LC - LA);
const STORES: Registers = registers!('d':
    A1 A B1 B C1 C D1 D  X0 A2 Y0 B2 - A0 Y1 B0  R0 SP R1 N3 R2 M01 R3 HWS  R4 OMR R5 SR N LC - LA);
const WORD_TARGETS: Registers = registers!('h': A B C D X0 Y0 - Y1 R0 R1 R2 R3 R4 R5 N);
const LONG_TARGETS: Registers = registers!('h': A B C D - - - Y R0 R1 R2 R3 R4 R5 N);
const LONG_SOURCES: Registers = registers!('h': A10 B10 C10 D10 - - - Y R0 R1 R2 R3 R4 R5 N);
const PROGRAM_DATA: Registers = registers!('g': A B C A1 X0 Y0 B1 Y1 R0 R1 R2 R3 R4 R5 N);
const STACKED: Registers = registers!('d': A2 B2 C2 D2 X0 Y0 LC2 Y1 SP N3 M01 HWS OMR SR LC LA);

const COPY_TARGET: Number = hex('b', Range::Unsigned);

pub(super) fn add(table: &mut Table) {
    words(table);
    longs(table);
    bytes(table);
    short_offsets(table);
    program_memory(table);
    between_registers(table);
    immediates(table);
    control_registers(table);
}

/// The end of an opcode, which selects the addressing mode.
struct Tail {
    pattern: String,
    memory: Slot,
    cycles: u8,
    /// Which of a head's marks gives the evidence; `None` where only the manual has the mode.
    column: Option<usize>,
}

impl Tail {
    fn new(pattern: &str, memory: Slot, cycles: u8, column: usize) -> Self {
        Self { pattern: pattern.into(), memory, cycles, column: Some(column) }
    }

    /// The four modes without an extension word; `lead` is the bits before them.
    fn indirect(lead: &str, pointers: Registers) -> [Self; 4] {
        let tail = |bits, shape, cycles| Self::new(&format!("{lead}{bits}"), Slot::Via(pointers, shape), cycles, 0);
        [
            tail("0 r0rr", |reg| Operand::X(Mode::PostInc(reg)), 1),
            tail("0 r1rr", |reg| Operand::X(Mode::PlusN(reg)), 2),
            tail("1 r0rr", |reg| Operand::X(Mode::PostDec(reg)), 1),
            tail("1 r1rr", |reg| Operand::X(Mode::At(reg)), 1),
        ]
    }
}

/// Where the memory operand stands among the operands.
#[derive(Clone, Copy)]
enum Access {
    Store(Slot),
    Load(Slot),
    Alone,
    CopyTo(Number),
}
use Access::*;

impl Table {
    /// Adds a form for each tail after `head`.
    fn combine(&mut self, mnemonic: Mnemonic, access: Access, head: &str, tails: &[Tail], marks: &[Evidence]) {
        for &Tail { ref pattern, memory, cycles, column } in tails {
            let pattern = format!("{head} {pattern}");
            let evidence = column.map_or(Manual, |column| marks[column]);
            match access {
                Store(source) => self.add(mnemonic, &[source, memory], &pattern, cycles, evidence),
                Load(target) => self.add(mnemonic, &[memory, target], &pattern, cycles, evidence),
                Alone => self.add(mnemonic, &[memory], &pattern, cycles, evidence),
                CopyTo(address) => {
                    let pattern = pattern.replace('+', "") + "[b]";
                    self.add(mnemonic, &[memory, Slot::Absolute(address)], &pattern, cycles + 1, evidence)
                }
            };
        }
    }
}

/// A word load is MOVE.W into the data ALU and MOVEU.W into any other register.
fn word_loads(targets: Registers) -> [(Mnemonic, Slot); 2] {
    [(MoveW, Slot::Reg(targets.only(Reg::is_data))), (MoveuW, Slot::Reg(targets.only(|reg| !reg.is_data())))]
}

fn words(table: &mut Table) {
    let mut tails = Vec::from(Tail::indirect("00", POINTERS));
    tails.extend([
        Tail::new("101 r1rr", Slot::Via(POINTERS, |reg| Operand::X(Mode::PostAddN(reg))), 1, 1),
        Tail::new("100 r0rr [a+]", OFFSET, 2, 2),
        Tail::new("111 1100 [a+]", ABSOLUTE, 2, 3),
    ]);
    let usual = [Confirmed, Manual, Confirmed, Confirmed];
    for (mnemonic, target) in word_loads(LOADS) {
        table.combine(mnemonic, Load(target), "1111 dddd d", &tails, &usual);
    }
    table.combine(MoveW, Store(Slot::Reg(STORES)), "1101 dddd d", &tails, &usual);
    table.combine(MoveW, Load(is(Reg::Y)),         "1101 0110 0", &tails, &[Manual; 4]);
    table.combine(MoveW, CopyTo(COPY_TARGET),      "1111 0110 0", &tails, &[Compiled, Manual, Manual, Compiled]);
    table.combine(ClrW,  Alone,                    "1101 1111 0", &tails, &usual);
    table.combine(TstW,  Alone,                    "1111 1111 0", &tails, &[Confirmed, Manual, Manual, Confirmed]);
}

fn longs(table: &mut Table) {
    let [post_inc, plus_n, post_dec, at] = Tail::indirect("001", POINTERS);
    let tails = [
        post_inc, Tail { column: None, ..plus_n }, post_dec, at,
        Tail::new("0110 r0rr [a+]", Slot::Offset(POINTERS, halved(DISPLACEMENT)), 2, 1),
        Tail::new("0111 1101 [a+]", LONG_ABSOLUTE, 2, 2),
    ];
    table.combine(MoveL, Store(Slot::Reg(LONG_SOURCES)), "1101 hhhh", &tails, &[Confirmed; 3]);
    table.combine(MoveL, Load(Slot::Reg(LONG_TARGETS)),  "1111 hhhh", &tails, &[Confirmed; 3]);
    table.combine(MoveL, CopyTo(halved(COPY_TARGET)),    "1111 0110", &tails, &[Manual, Confirmed, Manual]);
    table.combine(ClrL,  Alone,                          "1101 1111", &tails, &[Confirmed, Confirmed, Compiled]);
    table.combine(TstL,  Alone,                          "1111 1111", &tails, &[Compiled, Manual, Confirmed]);
}

fn bytes(table: &mut Table) {
    let mut byte_pointer = Vec::from(Tail::indirect("101", POINTERS_BUT_SP));
    byte_pointer.extend([
        Tail::new("1110 r1rr [a+]", Slot::Offset(POINTERS_BUT_SP, ADDRESS), 2, 1),
        Tail::new("1111 1101 [a+]", ABSOLUTE, 2, 2),
    ]);
    let word_pointer = [
        Tail::new("1110 r0rr [a+]", OFFSET, 2, 3),
        Tail { column: None, ..Tail::new("1011 1111", Slot::Is(Operand::X(Mode::At(Reg::SP))), 1, 0) },
    ];
    let moves = [Confirmed, Compiled, Compiled, Compiled];
    for (bp, b, access, head, marks) in [
        (MoveBp,  MoveB,  Store(Slot::Reg(WORD_SOURCES)), "1101 0hhh", moves),
        (MoveBp,  MoveB,  Load(Slot::Reg(WORD_TARGETS)),  "1111 0hhh", moves),
        (MoveuBp, MoveuB, Load(Slot::Reg(WORD_TARGETS)),  "1111 1hhh", moves),
        (ClrBp,   ClrB,   Alone,                          "1101 1001", [Manual, Manual, Compiled, Compiled]),
        (TstBp,   TstB,   Alone,                          "1101 1000", [Compiled, Manual, Compiled, Compiled]),
    ] {
        table.combine(bp, access, head, &byte_pointer, &marks);
        table.combine(b, access, head, &word_pointer, &marks);
    }
}

fn short_offsets(table: &mut Table) {
    let ahead = number('a', Range::Unsigned);
    let behind = Number { bias: -8, ..ahead };
    let near = [
        Tail::new("00aa rarr", Slot::Offset(POINTERS_BUT_SP, ahead), 2, 0),
        Tail { column: None, ..Tail::new("00aa 1a11", Slot::Offset(SP, behind), 2, 0) },
    ];
    table.combine(MoveW, Store(Slot::Reg(WORD_SOURCES)), "1001 0hhh", &near, &[Confirmed]);
    table.combine(MoveW, Load(Slot::Reg(WORD_TARGETS)),  "1011 0hhh", &near, &[Confirmed]);

    for (mnemonic, target) in word_loads(WORD_TARGETS) {
        table.add(mnemonic, &[STACK, target], "1011 hhhh 01aa aaaa", 2, Confirmed);
    }
    let long_stack = Slot::Offset(SP, halved(STACK_DEPTH));
    table.add(MoveW, &[Slot::Reg(WORD_SOURCES), STACK],      "1001 hhhh 01aa aaaa", 2, Confirmed);
    table.add(TstW,  &[STACK],                               "1011 1111 01aa aaaa", 2, Confirmed);
    table.add(MoveL, &[Slot::Reg(LONG_SOURCES), long_stack], "1001 hhhh 11aa aaaa", 2, Confirmed);
    table.add(MoveL, &[long_stack, Slot::Reg(LONG_TARGETS)], "1011 hhhh 11aa aaaa", 2, Confirmed);
}

fn program_memory(table: &mut Table) {
    let tails = [
        Tail::new("0rr", Slot::Via(POINTERS, |reg| Operand::P(Mode::PostInc(reg))), 5, 0),
        Tail::new("1rr", Slot::Via(POINTERS, |reg| Operand::P(Mode::PostAddN(reg))), 5, 1),
    ];
    table.combine(MoveW, Store(Slot::Reg(PROGRAM_DATA)), "1000 gggg 0110 0", &tails, &[Confirmed, Manual]);
    for (mnemonic, target) in word_loads(PROGRAM_DATA) {
        table.combine(mnemonic, Load(target), "1000 gggg 0110 1", &tails, &[Confirmed, Manual]);
    }
}

fn between_registers(table: &mut Table) {
    for (mnemonic, target) in word_loads(LOADS) {
        table.add(mnemonic, &[Slot::Reg(ANY_WORD), target], "1000 dddd d00s ssss", 1, Confirmed);
    }
    let pointer = Slot::Reg(POINTERS_BUT_SP);
    table.add(ClrW,  &[Slot::Reg(LOADS)],                 "1000 dddd d000 1111", 1, Confirmed);
    table.add(TstW,  &[Slot::Reg(ANY_WORD_BUT_HWS)],      "1000 1111 000s ssss", 1, Confirmed);
    table.add(MoveW, &[Slot::Reg(WORD_SOURCES), pointer], "1110 0hhh 0010 1rrr", 1, Confirmed);
    table.add(MoveL, &[Slot::Reg(LONG_SOURCES), pointer], "1110 0hhh 0010 0rrr", 1, Confirmed);
    table.add(MoveL, &[pointer, Slot::Reg(LONG_TARGETS)], "1110 0hhh 0110 0rrr", 1, Confirmed);
}

fn immediates(table: &mut Table) {
    for (mnemonic, target) in word_loads(ANY_WORD) {
        table.add(mnemonic, &[BIT_PATTERN, target], "1000 0111 010s ssss [i]", 2, Confirmed);
    }
    let short = Slot::Imm(number('i', Range::SignedWord));
    let rest_of_c_and_d = Slot::Reg(registers!('d': C2 D2 C0 D0));
    let long = Slot::Reg(LONG_TARGETS);
    table.add(MoveW, &[short, Slot::Reg(WORD_TARGETS)], "1110 hhhh 1iii iiii",          1, Confirmed);
    table.add(MoveW, &[short, is(Reg::Y)],              "1110 1111 1iii iiii",          1, Manual);
    table.add(MoveW, &[short, ABSOLUTE],                "1110 0110 1iii iiii [a]",      2, Confirmed);
    table.add(MoveW, &[BIT_PATTERN, is(Reg::Y)],        "1000 0111 0100 0110 [i]",      2, Manual);
    table.add(MoveW, &[BIT_PATTERN, rest_of_c_and_d],   "1000 0110 0101 00dd [i]",      2, Confirmed);
    table.add(MoveW, &[BIT_PATTERN, AT],                "1000 0110 0100 r0rr [i]",      2, Confirmed);
    table.add(MoveW, &[BIT_PATTERN, OFFSET],            "1000 0110 0100 r1rr [i] [a]",  3, Confirmed);
    table.add(MoveW, &[BIT_PATTERN, ABSOLUTE],          "1000 0110 0101 0100 [a+] [i]", 3, Confirmed);
    table.add(MoveW, &[BIT_PATTERN, STACK],             "1010 0110 11aa aaaa [i]",      2, Confirmed);
    table.add(MoveL, &[SIGNED, long],                   "1110 111h 0hhi iiii",          1, Confirmed);
    table.add(MoveL, &[SIGNED, long],                   "1110 0100 0000 hhhh [i]",      2, Confirmed);
    table.add(MoveL, &[BIT_PATTERN, long],              "1110 0100 0001 hhhh [i] [I]",  3, Confirmed);
}

fn control_registers(table: &mut Table) {
    let push = Slot::Is(Operand::X(Mode::PostInc(Reg::SP)));
    let pop = Slot::Is(Operand::X(Mode::PostDec(Reg::SP)));
    let pushed = Slot::Reg(STACKED.only(|reg| reg != Reg::SP));
    table.add(MoveL, &[pushed, push],            "1110 0101 0000 dddd", 1, Confirmed);
    table.add(MoveL, &[pop, Slot::Reg(STACKED)], "1110 0101 0001 dddd", 1, Confirmed);
    table.add(MoveL, &[is(Reg::LA2), push],      "1110 0111 0001 0101", 1, Confirmed);
    table.add(MoveL, &[pop, is(Reg::LA2)],       "1110 0111 0001 0100", 1, Manual);

    // Debuggers inject these. The manual has none of them, so their cycles are those of similar moves.
    table.add(MoveL, &[is(Reg::PC), is(Reg::R4)], "1110 0111 0001 0110",         1, Confirmed);
    table.add(MoveL, &[is(Reg::R4), is(Reg::PC)], "1110 0111 0001 0111",         1, Debugger);
    table.add(MoveL, &[BIT_PATTERN, is(Reg::PC)], "1110 0111 0001 1110 [i] [I]", 3, Debugger);
}
