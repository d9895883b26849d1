//! Every opcode that reaches memory through a pointer does what the same operation does with an
//! absolute address, which is worked out here.

use fflash_isa::{Instruction, Mnemonic, Mode, Operand, Reg};

use super::machine::{Machine, ORIGIN, every_opcode};
use crate::cpu::registers::Registers;

const STATE: &str = "A=0_1234_5678 B=F_8765_4321 C=1_0000_0001 D=0_0000_FFFF X0=80 Y0=7FFF Y1=FF01 \
    R0=2000 R1=3000 R2=4000 R3=5000 R4=6000 R5=7000 N=26 SP=8001";

/// The address that `mode` reaches, and what it adds to its pointer.
fn reach(mode: Mode, regs: &Registers, suffix: &str) -> (u32, i32) {
    let width = if suffix == "l" { 2 } else { 1 };
    let n = regs.pointer(Reg::N) as i32;
    let (offset, update) = match mode {
        Mode::PostInc(_) => (0, width),
        Mode::PostDec(_) => (0, -width),
        Mode::PostAddN(_) => (0, n),
        Mode::PlusN(_) => (n * width, 0),
        Mode::Offset(_, offset) => (offset, 0),
        _ => (0, 0),
    };
    let base = regs.pointer(mode.pointer().unwrap());
    let address = match suffix {
        "b" => (2 * base).wrapping_add_signed(offset),
        "l" => base.wrapping_add_signed(offset) & !1,
        _ => base.wrapping_add_signed(offset),
    };
    let mask = if suffix == "b" { 0x1FF_FFFF } else { 0xFF_FFFF };
    (address & mask, update)
}

/// The same operation on `address`, if there is such an instruction.
fn plain(instruction: &Instruction, mode: Mode, address: u32) -> Option<Instruction> {
    let name = instruction.mnemonic().to_string();
    let by_byte_address = name.strip_suffix(".b").map(|stem| format!("{stem}.bp"));
    let mnemonic = Mnemonic::named(&by_byte_address.unwrap_or(name))?;
    let mut operands = instruction.operands().to_vec();
    let index = operands.iter().position(|&o| o == Operand::X(mode))?;
    operands[index] = Operand::X(Mode::Absolute(address));
    Instruction::encode(mnemonic, &operands).ok()
}

fn execute(machine: &mut Machine, instruction: Instruction, filled: u32) {
    machine.cpu.reset(ORIGIN);
    machine.memory.x = [(filled, 0x8134), (filled + 1, 0x7FC2)].into();
    machine.set(STATE);
    machine.cpu.inject(instruction.words(), &mut machine.memory);
}

#[test]
fn every_mode_reaches_its_address() {
    let (mut ours, mut reference) = (Machine::new(STATE), Machine::new(STATE));
    let start = ours.cpu.regs.clone();
    let mut compared = 0;
    for instruction in every_opcode() {
        let mut modes = instruction.operands().iter().filter_map(|o| match *o {
            Operand::X(mode) => Some((mode, mode.pointer()?)),
            _ => None,
        });
        let Some((mode, pointer)) = modes.next() else {
            continue;
        };
        let name = instruction.mnemonic().to_string();
        let suffix = name.split_once('.').map_or("", |(_, suffix)| suffix);
        let (address, update) = reach(mode, &start, suffix);
        let Some(plain) = plain(&instruction, mode, address) else {
            // Only the pushes and pops of control registers, and the top of memory, have no twin.
            assert!(suffix == "l" && pointer == Reg::SP || address > 0xFFFF, "{instruction}");
            continue;
        };
        let word = address >> u32::from(suffix.starts_with('b'));
        execute(&mut ours, instruction, word);
        execute(&mut reference, plain, word);
        if instruction.operands().last() != Some(&pointer.into()) {
            let updated = start.pointer(pointer).wrapping_add_signed(update);
            reference.cpu.regs.set_pointer(pointer, updated);
        }
        assert_eq!(ours.cpu.regs, reference.cpu.regs, "{instruction:?}");
        assert_eq!(ours.memory.x, reference.memory.x, "{instruction:?}");
        compared += 1;
    }
    assert_eq!(ours.memory.errors, []);
    assert!(compared > 20_000, "{compared}");
}
