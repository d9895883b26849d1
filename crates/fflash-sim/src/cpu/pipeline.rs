//! Registers that are written late in the pipeline and read early.
//!
//! Such a value is not there for the next two cycles. The core stalls for a pointer; for the other
//! registers it goes on with the old value, which is a hazard.

use fflash_isa::{Instruction, Mnemonic, Mode, Operand, Reg};

use super::registers::pointer_index;

/// A set of registers: the pointers by their number, then the ones below.
type Set = u16;

const POINTERS: Set = 0xFF;
const M01: Set = 1 << 8;
const OMR: Set = 1 << 9;
const LC: Set = 1 << 10;
/// N has no interlock after a bit-field instruction.
const N_BITS: Set = 1 << 11;

/// Cycles lost by a store that also updates the pointer that it stores.
const SELF_STORE_STALL: u8 = 2;

#[derive(Clone, Copy)]
pub(super) struct Dependencies {
    reads_early: Set,
    writes_late: Set,
    own_stall: u8,
}

impl Dependencies {
    pub(super) fn of(instruction: &Instruction) -> Self {
        let own_stall = match *instruction.operands() {
            [
                Operand::Reg(stored),
                Operand::X(Mode::PostInc(reg) | Mode::PostDec(reg) | Mode::PostAddN(reg)),
            ] if stored == reg => SELF_STORE_STALL,
            _ => 0,
        };
        let operands = instruction.operands().iter();
        let addressing = operands.fold(0, |set, &operand| set | addressing(operand));
        Self {
            reads_early: addressing | implied_reads(instruction),
            writes_late: late_writes(instruction),
            own_stall,
        }
    }
}

fn pointer(reg: Reg) -> Set {
    1 << pointer_index(reg) | if reg == Reg::N { N_BITS } else { 0 }
}

/// What arithmetic on a pointer needs.
fn arithmetic(reg: Reg) -> Set {
    let modulo = matches!(reg, Reg::R0 | Reg::R1);
    pointer(reg) | if modulo { M01 } else { 0 }
}

fn addressing(operand: Operand) -> Set {
    match (operand, operand.pointer()) {
        (_, None) => 0,
        (Operand::X(mode) | Operand::P(mode), Some(reg)) => match mode {
            Mode::At(_) => pointer(reg),
            Mode::PlusN(_) | Mode::PostAddN(_) => arithmetic(reg) | pointer(Reg::N),
            _ => arithmetic(reg),
        },
        (_, Some(reg)) => pointer(reg),
    }
}

fn implied_reads(instruction: &Instruction) -> Set {
    use Mnemonic::*;
    let first = |count, needs: fn(Reg) -> Set| {
        let sources = instruction.operands().iter().take(count);
        sources.fold(0, |set, operand| match *operand {
            Operand::Reg(reg) => set | needs(reg),
            _ => set,
        })
    };
    match instruction.mnemonic() {
        Adda | AddaL | Suba | Deca | DecaL | Dectsta | TstdecaW => first(2, arithmetic),
        Tfra | Asla | Asra | Lsra | Nega | ZxtaB | ZxtaW | SxtaW | TstaW | TstaL => {
            first(1, pointer)
        }
        Cmpa | CmpaW => first(2, pointer),
        Jsr | Bsr | Rts | Rtsd | Rti | Rtid | Alignsp => pointer(Reg::SP),
        Do | Doslc | Rep => LC,
        // Saturation, rounding or the width of the flags changes what these do.
        Add | AddW | AddL | Adc | Sub | SubW | SubL | Sbc | Cmp | Tst | IncW | IncL | DecW
        | DecL | Neg | Abs | Rnd | Asl | AslW | Asr | AsllW | AsllL | Tfr | Tcc(_) => OMR,
        _ => 0,
    }
}

fn late_writes(instruction: &Instruction) -> Set {
    use Mnemonic::*;
    let operands = instruction.operands();
    let Some(&Operand::Reg(target)) = operands.last() else {
        return 0;
    };
    let bit_field = match instruction.mnemonic() {
        Bfclr | Bfset | Bfchg => true,
        MoveW | MoveuW | MoveL | ClrW => false,
        _ => return 0,
    };
    let immediate = !bit_field && matches!(operands[0], Operand::Imm(_));
    match target {
        Reg::M01 => M01,
        Reg::OMR => OMR,
        Reg::LC => LC,
        Reg::N if bit_field => N_BITS,
        _ if target.is_pointer() && !immediate => pointer(target) & POINTERS,
        _ => 0,
    }
}

/// The late writes that are still under way.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Pipeline {
    one_cycle_away: Set,
    two_cycles_away: Set,
}

impl Pipeline {
    /// Cycles that an instruction waits before it starts.
    #[inline]
    pub(super) fn stall(&self, next: &Dependencies) -> u32 {
        let pointers = next.reads_early & POINTERS;
        let wait = if pointers & self.two_cycles_away != 0 {
            2
        } else {
            u32::from(pointers & self.one_cycle_away != 0)
        };
        wait + u32::from(next.own_stall)
    }

    /// A register whose old value the instruction would use.
    #[inline]
    pub(super) fn hazard(&self, next: &Dependencies) -> Option<Reg> {
        let stale = next.reads_early & (self.one_cycle_away | self.two_cycles_away) & !POINTERS;
        if stale == 0 {
            return None;
        }
        [(M01, Reg::M01), (OMR, Reg::OMR), (LC, Reg::LC), (N_BITS, Reg::N)]
            .into_iter()
            .find_map(|(bit, reg)| (stale & bit != 0).then_some(reg))
    }

    /// Moves on past an instruction that took `cycles`.
    #[inline]
    pub(super) fn retire(&mut self, done: &Dependencies, cycles: u32) {
        self.one_cycle_away = if cycles == 1 { self.two_cycles_away } else { 0 };
        self.two_cycles_away = done.writes_late;
    }
}
