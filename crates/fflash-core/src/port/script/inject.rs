//! The instructions that the host has the halted core execute.
//!
//! R5 points at the EOnCE data registers throughout; the rest are scratch. Registers and bits are
//! those of the DSP56800E/EX Core Reference Manual, chapters 8 and 11.

use fflash_isa::{Instruction, Mnemonic, Mode, Operand, Reg};

use super::{EonceRegister, Script};
use crate::port::chip::{LINEAR_ADDRESSES, SR_INTERRUPT_MASK};
use crate::{Address, Space};

/// ORX when read and OTX when written, as the core sees them.
pub(crate) const EONCE_DATA: u32 = 0xFF_FFFE;
/// OTXRXSR: ORX holds a value that the core has not read.
pub(crate) const RDF: u16 = 0x01;
/// OTXRXSR: OTX holds a value that the host has not read.
pub(crate) const TDF: u16 = 0x02;
/// OCR: EOnCE stays powered while the core runs, so that DEBUGHLT halts. A reset clears it.
pub(crate) const POWER_UP: u32 = 0x20;
/// OMR: nested loop, 32-bit flags, fetching from X, saturation, external X and P memory.
pub(crate) const OMR_MODES: u16 = 0x8199;

const PORT: Operand = Operand::X(Mode::At(Reg::R5));
/// OTXRXSR as the core sees it.
pub(crate) const PORT_STATUS: Operand = Operand::X(Mode::Offset(Reg::R5, -1));

/// An instruction whose form is fixed in this crate's source.
pub(crate) fn instruction(mnemonic: Mnemonic, operands: &[Operand]) -> Instruction {
    Instruction::encode(mnemonic, operands).expect("callers use only forms that exist")
}

pub(crate) fn move_word(from: impl Into<Operand>, to: impl Into<Operand>) -> Instruction {
    instruction(Mnemonic::MoveW, &[from.into(), to.into()])
}

pub(crate) fn move_long(from: impl Into<Operand>, to: impl Into<Operand>) -> Instruction {
    instruction(Mnemonic::MoveL, &[from.into(), to.into()])
}

pub(crate) fn immediate(word: u16) -> Operand {
    Operand::Imm(word.into())
}

/// The word that R0 points at, after which R0 steps on.
pub(crate) fn next_word(space: Space) -> Operand {
    match space {
        Space::P => Operand::P(Mode::PostInc(Reg::R0)),
        Space::X => Operand::X(Mode::PostInc(Reg::R0)),
    }
}

/// A peripheral's register.
pub(crate) fn register(address: Address) -> Operand {
    Operand::X(Mode::Absolute(address.word & Space::X.last_word()))
}

/// Writes the low byte of Y0 to the byte address in R2.
pub(crate) fn store_byte() -> Instruction {
    instruction(Mnemonic::MoveBp, &[Reg::Y0.into(), Operand::X(Mode::At(Reg::R2))])
}

/// Writes Y to the address in R2.
pub(crate) fn store_long() -> Instruction {
    move_long(Reg::Y, Operand::X(Mode::At(Reg::R2)))
}

/// Lets one cycle pass, and clears Y0. A NOP is one wrong bit away from RTS, which may return to
/// the reset vector: a second wrong bit would then start the application.
fn pause() -> Instruction {
    move_word(immediate(0), Reg::Y0)
}

/// The instruction that puts all of `source` into OTX.
pub(crate) fn to_host(source: Reg) -> Instruction {
    let source = match source {
        Reg::A => Reg::A10,
        Reg::B => Reg::B10,
        Reg::C => Reg::C10,
        Reg::D => Reg::D10,
        other => other,
    };
    move_long(source, PORT)
}

impl Script {
    /// Loads an accumulator, Y or a pointer register.
    pub(crate) fn set(&mut self, register: Reg, value: u32) -> &mut Self {
        self.inject(move_long(Operand::Imm(value.cast_signed()), register))
    }

    /// Captures an accumulator, Y or a pointer register.
    pub(crate) fn get(&mut self, register: Reg) -> &mut Self {
        self.inject(to_host(register)).read(EonceRegister::OTX)
    }

    /// Loads `register` from ORX, which empties it.
    pub(crate) fn take_from_host(&mut self, register: Reg) -> &mut Self {
        self.inject(move_long(PORT, register))
    }

    /// Stores one or two words at R0 by way of Y, and returns what Y then holds.
    pub(crate) fn store(&mut self, space: Space, words: &[u16]) -> u32 {
        let long = words.iter().rev().fold(0, |long, &word| long << 16 | u32::from(word));
        self.set(Reg::Y, long);
        for half in [Reg::Y0, Reg::Y1].into_iter().take(words.len()) {
            self.inject(move_word(half, next_word(space)));
        }
        long
    }

    /// Writes one word. In P memory that changes R0 and Y0.
    pub(crate) fn poke(&mut self, address: Address, value: u16) -> &mut Self {
        if address.space == Space::P {
            self.set(Reg::R0, address.word).inject(move_word(immediate(value), Reg::Y0));
            return self.inject(move_word(Reg::Y0, next_word(Space::P)));
        }
        self.inject(move_word(immediate(value), register(address)))
    }

    /// Writes a long to X memory by way of Y.
    pub(crate) fn poke_long(&mut self, address: Address, value: u32) -> &mut Self {
        self.set(Reg::Y, value).inject(move_long(Reg::Y, register(address)))
    }

    /// Writes a byte of X memory by way of R2 and Y0.
    pub(crate) fn poke_byte(&mut self, byte_address: u32, value: u8) -> &mut Self {
        self.set(Reg::R2, byte_address).inject(move_word(immediate(value.into()), Reg::Y0));
        self.inject(store_byte())
    }

    /// Sets the PC through R4, and reads what it then is back into R4.
    pub(crate) fn set_pc(&mut self, address: u32) -> &mut Self {
        self.set(Reg::R4, address).inject(move_long(Reg::R4, Reg::PC));
        self.set(Reg::R4, 0).inject(move_long(Reg::PC, Reg::R4))
    }

    pub(crate) fn set_modulo(&mut self, value: u16) -> &mut Self {
        self.inject(instruction(Mnemonic::MoveuW, &[immediate(value), Reg::M01.into()]))
    }

    /// Undoes whatever state the application or an interrupted routine may have left in the core,
    /// and points R5 at EOnCE.
    pub(crate) fn prepare_core(&mut self) -> &mut Self {
        const SR_IN_LOOP: u16 = 0x8000;

        let bits = |mnemonic, mask, register: Reg| {
            instruction(mnemonic, &[immediate(mask), register.into()])
        };
        self.write(EonceRegister::OCR, POWER_UP)
            .set_modulo(LINEAR_ADDRESSES)
            .inject(bits(Mnemonic::Bfclr, OMR_MODES, Reg::OMR))
            .inject(bits(Mnemonic::Bfset, SR_INTERRUPT_MASK, Reg::SR))
            .inject(bits(Mnemonic::Bfclr, SR_IN_LOOP, Reg::SR))
            // These take effect two cycles late.
            .inject(pause())
            .inject(pause())
            .set(Reg::R5, EONCE_DATA)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What one wrong bit can make of a one-word instruction, other than a move.
    fn other_than_moves(sent: Instruction) -> Vec<Mnemonic> {
        let &[word] = sent.words() else { panic!("{sent} has several words") };
        let damaged = (0..16).filter_map(|bit| Instruction::decode([word ^ 1 << bit, 0, 0]).ok());
        damaged.map(|it| it.mnemonic()).filter(|it| !it.to_string().starts_with("move")).collect()
    }

    #[test]
    fn no_wrong_bit_makes_a_jump_of_the_pause() {
        assert!(other_than_moves(instruction(Mnemonic::Nop, &[])).contains(&Mnemonic::Rts));
        assert_eq!(other_than_moves(pause()), []);
    }
}
