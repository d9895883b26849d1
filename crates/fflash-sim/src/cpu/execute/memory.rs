//! Finding, reading and writing operands.

use fflash_isa::{Mode, Operand, Reg};

use super::Execution;
use crate::cpu::registers::{PC_MASK, POINTER_MASK, omr};
use crate::cpu::span::Span;
use crate::cpu::{Bus, CodeErrorKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Size {
    /// A byte by a word pointer and an offset in bytes.
    Byte,
    /// A byte by an address in bytes.
    ByteByPointer,
    Word,
    Long,
}

/// An operand with its address worked out.
#[derive(Clone, Copy)]
pub(super) enum Location {
    Constant(i32),
    Reg(Reg),
    X(u32),
    XByte { address: u32, high: bool },
    P(u32),
}

impl<B: Bus> Execution<'_, B> {
    #[inline]
    pub(super) fn read(&mut self, operand: Operand, size: Size) -> u32 {
        let location = self.locate(operand, size);
        self.load(location, size)
    }

    #[inline]
    pub(super) fn write(&mut self, operand: Operand, size: Size, value: u32) {
        let location = self.locate(operand, size);
        self.store(location, size, value);
    }

    /// Works out where an operand is, and updates its pointer.
    #[inline]
    pub(super) fn locate(&mut self, operand: Operand, size: Size) -> Location {
        match operand {
            Operand::Imm(value) => Location::Constant(value),
            Operand::X(mode) => self.locate_data(mode, size),
            Operand::P(mode) => {
                if self.regs.mode(omr::FETCH_FROM_X) {
                    self.report(CodeErrorKind::Undefined, "is not allowed while OMR has XP set");
                }
                Location::P(self.address(mode, 1) & PC_MASK)
            }
            _ => Location::Reg(super::register(operand)),
        }
    }

    fn locate_data(&mut self, mode: Mode, size: Size) -> Location {
        let byte = |address, low_bit: u32| Location::XByte { address, high: low_bit & 1 != 0 };
        match (size, mode) {
            (Size::Word, _) => Location::X(self.address(mode, 1)),
            (Size::Long, _) => Location::X(self.long_address(mode)),
            (Size::ByteByPointer, _) => {
                let address = self.address(mode, 1);
                byte(address >> 1, address)
            }
            (Size::Byte, Mode::Offset(reg, bytes)) => {
                byte(self.offset(reg, bytes >> 1), bytes.cast_unsigned())
            }
            (Size::Byte, _) => byte(self.address(mode, 1), 0),
        }
    }

    /// SP points to the odd word of a long, every other pointer to the even one.
    fn long_address(&mut self, mode: Mode) -> u32 {
        let address = self.address(mode, 2);
        if (address & 1 != 0) != (mode.pointer() == Some(Reg::SP)) {
            let complaint = format!("makes a misaligned long access to X:{address:06X}");
            self.report(CodeErrorKind::Misaligned, &complaint);
        }
        address & !1
    }

    /// The address of an access to something that is `width` addresses wide.
    fn address(&mut self, mode: Mode, width: i32) -> u32 {
        let n = i64::from(self.regs.pointer(Reg::N));
        let (reg, update) = match mode {
            Mode::PostInc(reg) => (reg, width),
            Mode::PostDec(reg) => (reg, -width),
            Mode::PostAddN(reg) => (reg, Span::LOW_WORD.signed(n) as i32),
            Mode::PlusN(reg) => return self.offset(reg, Span::LOW_24.signed(n) as i32 * width),
            Mode::Offset(reg, offset) => return self.offset(reg, offset),
            Mode::At(reg) => return self.regs.pointer(reg),
            Mode::Absolute(address) => return address & POINTER_MASK,
            _ => unreachable!("no form has the mode {mode}"),
        };
        let (address, updated) = (self.regs.pointer(reg), self.offset(reg, update));
        self.regs.set_pointer(reg, updated);
        address
    }

    #[inline]
    pub(super) fn load(&mut self, location: Location, size: Size) -> u32 {
        match (location, size) {
            (Location::Constant(value), _) => value.cast_unsigned(),
            (Location::Reg(reg), Size::Long) => self.regs.long(reg),
            (Location::Reg(reg), _) => self.regs.word(reg).into(),
            (Location::X(address), Size::Long) => self.bus.read_x_long(address),
            (Location::X(address), _) => self.bus.read_x(address).into(),
            (Location::XByte { address, high }, _) => self.bus.read_x_byte(address, high).into(),
            (Location::P(address), _) => self.bus.read_p(address).into(),
        }
    }

    #[inline]
    pub(super) fn store(&mut self, location: Location, size: Size, value: u32) {
        match (location, size) {
            (Location::Reg(reg), _) if reg == Reg::HWS && self.loops_are_full() => {}
            (Location::Reg(reg), Size::Long) => self.regs.set_long(reg, value),
            (Location::Reg(reg), _) => self.regs.set_word(reg, value as u16),
            (Location::X(address), Size::Long) => self.bus.write_x_long(address, value),
            (Location::X(address), _) => self.bus.write_x(address, value as u16),
            (Location::XByte { address, high }, _) => {
                self.bus.write_x_byte(address, high, value as u8);
            }
            (Location::P(address), _) => self.bus.write_p(address, value as u16),
            (Location::Constant(_), _) => unreachable!("no form writes to an immediate"),
        }
    }

    /// An operand as the data ALU takes it.
    #[inline]
    pub(super) fn load_aligned(&mut self, location: Location, size: Size) -> i64 {
        match (location, size) {
            (Location::Reg(reg), _) => self.regs.aligned(reg),
            (_, Size::Long) => self.load(location, size).cast_signed().into(),
            _ => Span::align(self.load(location, size) as u16),
        }
    }

    #[inline]
    pub(super) fn read_aligned(&mut self, operand: Operand, size: Size) -> i64 {
        let location = self.locate(operand, size);
        self.load_aligned(location, size)
    }

    #[inline]
    pub(super) fn store_aligned(&mut self, location: Location, size: Size, value: i64) {
        match (location, size) {
            (Location::Reg(reg), _) => self.regs.set_aligned(reg, value),
            (_, Size::Long) => self.store(location, size, value as u32),
            _ => self.store(location, size, (value >> Span::WORD.bottom) as u32),
        }
    }
}
