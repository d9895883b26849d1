//! A core with memory, whose state is written as `NAME=hex` pairs.

use std::collections::BTreeMap;

use fflash_isa::{Instruction, Program, Reg, assemble};

use crate::cpu::span::Span;
use crate::cpu::{Bus, CodeError, CodeErrorKind, Cpu, Event};

pub(super) const ORIGIN: u32 = 0x100;
/// The letters of the condition codes from bit 0; S is SZ.
const FLAGS: &str = "CVZNUELS";

#[derive(Clone, Default)]
pub(super) struct Memory {
    pub(super) p: BTreeMap<u32, u16>,
    pub(super) x: BTreeMap<u32, u16>,
    /// The code at [`ORIGIN`].
    pub(super) code: Vec<u16>,
    pub(super) errors: Vec<CodeError>,
    pub(super) may_halt: bool,
}

impl Bus for Memory {
    fn fetch(&mut self, address: u32) -> u16 {
        let index = address.wrapping_sub(ORIGIN) as usize;
        match self.code.get(index) {
            Some(&word) => word,
            None => self.read_p(address),
        }
    }

    fn read_p(&mut self, address: u32) -> u16 {
        self.p.get(&address).copied().unwrap_or_default()
    }

    fn write_p(&mut self, address: u32, value: u16) {
        self.p.insert(address, value);
    }

    fn read_x(&mut self, address: u32) -> u16 {
        self.x.get(&address).copied().unwrap_or_default()
    }

    fn write_x(&mut self, address: u32, value: u16) {
        self.x.insert(address, value);
    }

    fn read_x_long(&mut self, address: u32) -> u32 {
        u32::from(self.read_x(address + 1)) << 16 | u32::from(self.read_x(address))
    }

    fn write_x_long(&mut self, address: u32, value: u32) {
        self.write_x(address, value as u16);
        self.write_x(address + 1, (value >> 16) as u16);
    }

    fn write_x_byte(&mut self, address: u32, high: bool, value: u8) {
        let mut bytes = self.read_x(address).to_le_bytes();
        bytes[usize::from(high)] = value;
        self.write_x(address, u16::from_le_bytes(bytes));
    }

    fn report(&mut self, error: CodeError) {
        self.errors.push(error);
    }

    fn debug_halt_allowed(&self) -> bool {
        self.may_halt
    }
}

pub(super) struct Machine {
    pub(super) cpu: Cpu,
    pub(super) memory: Memory,
}

impl Machine {
    pub(super) fn new(state: &str) -> Self {
        let mut machine = Self { cpu: Cpu::new(ORIGIN), memory: Memory::default() };
        machine.set(state);
        machine
    }

    /// Takes pairs such as `A=F_8000_0000`, `X:20=1234`, `P:40=E700` and `flags=NZ`.
    pub(super) fn set(&mut self, state: &str) {
        let hex = |digits: &str| i64::from_str_radix(&digits.replace('_', ""), 16).unwrap();
        let regs = &mut self.cpu.regs;
        for pair in state.split_whitespace() {
            let (name, value) = pair.split_once('=').unwrap();
            if name == "flags" {
                for (bit, letter) in FLAGS.chars().enumerate() {
                    regs.set_flag(1 << bit, value.contains(letter));
                }
            } else if let Some(address) = name.strip_prefix("X:") {
                self.memory.write_x(hex(address) as u32, hex(value) as u16);
            } else if let Some(address) = name.strip_prefix("P:") {
                self.memory.write_p(hex(address) as u32, hex(value) as u16);
            } else {
                match Reg::named(name).unwrap() {
                    reg if reg.is_accumulator() => regs.set_aligned(reg, hex(value)),
                    reg => regs.set_long(reg, hex(value) as u32),
                }
            }
        }
    }

    /// Memory and the registers, but for the loop registers and shadows, as pairs.
    pub(super) fn state(&self) -> Vec<String> {
        use Reg::*;
        let mut regs = self.cpu.regs.clone();
        let letters = FLAGS.chars().enumerate();
        let flags: String =
            letters.filter_map(|(bit, letter)| regs.flag(1 << bit).then_some(letter)).collect();
        let mut state = vec![format!("flags={flags}"), format!("MR={:X}", regs.sr >> 8)];
        for reg in [A, B, C, D] {
            let value = Span::FULL.unsigned(regs.aligned(reg));
            state.push(format!("{reg}={value:X}"));
        }
        for reg in [X0, Y0, Y1, R0, R1, R2, R3, R4, R5, N, SP, N3, M01, OMR, LC] {
            state.push(format!("{reg}={:X}", regs.long(reg)));
        }
        for (space, words) in [('X', &self.memory.x), ('P', &self.memory.p)] {
            state.extend(words.iter().map(|(a, w)| format!("{space}:{a:X}={w:X}")));
        }
        state
    }

    pub(super) fn load(&mut self, source: &str) -> Program {
        let program = assemble(source, ORIGIN, &[]).unwrap_or_else(|error| panic!("{error}"));
        self.memory.code = program.words().to_vec();
        program
    }

    /// Runs until an event, or until the code is left. Returns the cycles.
    pub(super) fn run(&mut self) -> (u32, Option<Event>) {
        let code = ORIGIN..ORIGIN + self.memory.code.len() as u32;
        let mut cycles = 0;
        while code.contains(&self.cpu.pc()) {
            let step = self.cpu.step(&mut self.memory);
            cycles += step.cycles;
            assert!(cycles < 100_000, "the code does not end");
            if step.event.is_some() {
                return (cycles, step.event);
            }
        }
        (cycles, None)
    }

    pub(super) fn inject(&mut self, text: &str) -> Option<Event> {
        let instruction: Instruction = text.parse().unwrap();
        self.cpu.inject(instruction.words(), &mut self.memory).event
    }

    pub(super) fn error_kinds(&self) -> Vec<CodeErrorKind> {
        self.memory.errors.iter().map(|error| error.kind).collect()
    }
}

/// One of every opcode, plain and prefixed, with small even numbers in its extension words.
pub(super) fn every_opcode() -> impl Iterator<Item = Instruction> {
    let spellings = |opcode| {
        [[opcode, 0x0124, 0x0246, 0], [opcode, 0xE702, 0x0246, 0], [0xE031, opcode, 0x0124, 0x0246]]
    };
    let all = (0..=u16::MAX).flat_map(spellings);
    all.filter_map(|words| Instruction::decode(words).ok())
}
