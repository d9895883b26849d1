//! The address unit: linear and modulo arithmetic on pointers.

use fflash_isa::{Mnemonic, Operand, Reg};

use super::{Execution, register};
use crate::cpu::flags::Sum;
use crate::cpu::registers::{LINEAR, POINTER_MASK};
use crate::cpu::span::Span;
use crate::cpu::{Bus, CodeErrorKind};

/// In M01: R1 is a modulo pointer as well as R0.
const BOTH_POINTERS: u16 = 1 << 15;
/// In M01: the largest buffer size, less one.
const MAX_MODULUS: u16 = 0x3FFF;

impl<B: Bus> Execution<'_, B> {
    fn is_modulo(&self, reg: Reg) -> bool {
        let m01 = self.regs.m01;
        m01 != LINEAR && (reg == Reg::R0 || reg == Reg::R1 && m01 & BOTH_POINTERS != 0)
    }

    /// The pointer `reg` moved by `offset`.
    #[inline]
    pub(super) fn offset(&mut self, reg: Reg, offset: i32) -> u32 {
        self.sum(self.regs.pointer(reg), offset, self.is_modulo(reg))
    }

    #[inline]
    fn sum(&mut self, base: u32, offset: i32, modulo: bool) -> u32 {
        if modulo {
            self.modulo_sum(base, offset)
        } else {
            base.wrapping_add_signed(offset) & POINTER_MASK
        }
    }

    /// The buffer starts at `base` rounded down to the next power of two that holds it.
    fn modulo_sum(&mut self, base: u32, offset: i32) -> u32 {
        let modulus = self.regs.m01 & !BOTH_POINTERS;
        let size = u32::from(modulus) + 1;
        // The constant may be the buffer's address, with the register as the index.
        let (base, offset) = match u32::try_from(offset) {
            Ok(address) if address > size && base <= size => (address, base.cast_signed()),
            _ => (base, offset),
        };
        if !(1..=MAX_MODULUS).contains(&modulus) || offset.unsigned_abs() > size {
            let complaint = format!("has no defined address with M01 = {:04X}", self.regs.m01);
            self.report(CodeErrorKind::Undefined, &complaint);
        }
        let index = base & (size.next_power_of_two() - 1);
        let wrapped = (index.cast_signed() + offset).rem_euclid(size.cast_signed());
        (base - index + wrapped.cast_unsigned()) & POINTER_MASK
    }

    fn signed_pointer(&self, reg: Reg) -> i64 {
        Span::LOW_24.signed(self.regs.pointer(reg).into())
    }

    /// ADDA, ADDA.L and SUBA: the second operand moved by the first.
    pub(super) fn add_pointers(&mut self) {
        let pointer = register(self.op.second);
        let base = self.regs.pointer(pointer);
        let (step, step_is_modulo) = match self.op.source {
            Operand::Imm(value) => (value, false),
            source => {
                let reg = register(source);
                (self.signed_pointer(reg) as i32, self.is_modulo(reg))
            }
        };
        // ADDA.L doubles its first register.
        let (base, step) = match (self.op.mnemonic, self.op.source) {
            (Mnemonic::AddaL, Operand::Imm(_)) => (base << 1 & POINTER_MASK, step),
            (Mnemonic::AddaL, _) => (base, 2 * step),
            (Mnemonic::Suba, _) => (base, -step),
            _ => (base, step),
        };
        let sum = self.sum(base, step, step_is_modulo || self.is_modulo(pointer));
        self.regs.set_pointer(register(self.op.target), sum);
    }

    pub(super) fn decrement_pointer(&mut self) {
        let reg = register(self.op.target);
        let old = self.regs.pointer(reg).into();
        let step = 1 + i32::from(self.op.mnemonic == Mnemonic::DecaL);
        let new = self.offset(reg, -step);
        self.regs.set_pointer(reg, new);
        match self.op.mnemonic {
            Mnemonic::TstdecaW => self.regs.note_test(old, Span::LOW_WORD),
            Mnemonic::Dectsta => {
                self.regs.note_sum(Sum::difference(old, 1), Span::LOW_24);
                self.regs.note_sign(new.into(), Span::LOW_24);
            }
            _ => {}
        }
    }

    pub(super) fn convert_pointer(&mut self) {
        let value = self.signed_pointer(register(self.op.source));
        let result = match self.op.mnemonic {
            Mnemonic::Nega => -value,
            Mnemonic::Asla => value << 1,
            Mnemonic::Asra => value >> 1,
            Mnemonic::Lsra => Span::LOW_24.unsigned(value) >> 1,
            Mnemonic::ZxtaB => value & 0xFF,
            Mnemonic::ZxtaW => Span::LOW_WORD.unsigned(value),
            Mnemonic::SxtaW => Span::LOW_WORD.signed(value),
            _ => value,
        };
        self.regs.set_pointer(register(self.op.target), result as u32);
    }

    /// CMPA, and TSTA as a comparison with zero.
    pub(super) fn compare_pointers(&mut self, span: Span) {
        let left = self.signed_pointer(register(self.op.target));
        let right = match self.op.mnemonic {
            Mnemonic::Cmpa | Mnemonic::CmpaW => self.signed_pointer(register(self.op.source)),
            _ => 0,
        };
        self.regs.note_sum(Sum::difference(left, right), span);
    }
}
