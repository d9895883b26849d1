//! One instruction, with its words and its meaning.

use std::borrow::Borrow;
use std::fmt;

use crate::form::{Form, MAX_OPERANDS};
use crate::pattern::{self, Bits, MAX_WORDS};
use crate::{Evidence, Mnemonic, Operand, table};

/// A valid instruction. It does not know its address: branch targets are relative.
#[derive(Clone, Copy)]
pub struct Instruction {
    form: &'static Form,
    operands: [Operand; MAX_OPERANDS],
    words: [u16; MAX_WORDS],
}

/// Why words are no instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The opcode is reserved, or outside the subset that this crate knows.
    #[error("unknown opcode {0:04X}")]
    Unknown(u16),
    /// The words end before the instruction does.
    #[error("incomplete instruction")]
    Truncated,
}

/// No form of the mnemonic takes these operands.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no form of {mnemonic} takes these operands; check their kinds, ranges and alignment")]
pub struct EncodeError {
    mnemonic: Mnemonic,
}

/// What the assembler knows of an instruction's place.
#[derive(Clone, Copy, Default)]
pub(crate) struct Placement {
    pub(crate) address: u32,
    /// Shorter forms are ruled out, so that a layout cannot oscillate.
    pub(crate) min_words: usize,
}

impl Instruction {
    /// The most words that an instruction has.
    pub const MAX_WORDS: usize = MAX_WORDS;

    /// Builds an instruction in its shortest confirmed form, or else in its shortest form.
    ///
    /// A DO is taken to stand at address 0; [`assemble`](crate::assemble) places loops properly.
    pub fn encode(mnemonic: Mnemonic, operands: &[Operand]) -> Result<Self, EncodeError> {
        Self::encode_at(mnemonic, operands, Placement::default())
    }

    pub(crate) fn encode_at(
        mnemonic: Mnemonic,
        operands: &[Operand],
        placement: Placement,
    ) -> Result<Self, EncodeError> {
        let first_fit = |operands: &[Operand]| {
            table::by_mnemonic(mnemonic)
                .filter(|form| placement.suits(form, operands))
                .find_map(|form| Self::from_bits(form, form.encode(operands)?))
        };
        let with_implied_destination = || {
            let last = operands.last().filter(|_| mnemonic.implies_destination())?;
            first_fit(&[operands, &[*last]].concat())
        };
        first_fit(operands).or_else(with_implied_destination).ok_or(EncodeError { mnemonic })
    }

    /// Decodes the instruction that `words` begin with.
    ///
    /// Only the instruction's own words are taken, except after `add.w X:(SP-n),R`, where the next
    /// word tells it from `add.w R,X:(SP-n)`.
    pub fn decode(words: impl IntoIterator<Item: Borrow<u16>>) -> Result<Self, DecodeError> {
        let mut reader =
            Reader { words: words.into_iter().map(|word| *word.borrow()), bits: 0, count: 0 };
        let mut opcode = reader.word(0)?;
        let prefixed = table::is_prefix(opcode);
        if prefixed {
            opcode = reader.word(1)?;
        }
        let known = !(Bits::MAX >> (16 * reader.count));
        let mut error = DecodeError::Unknown(opcode);
        for form in table::by_opcode(opcode, prefixed) {
            if !form.may_match(reader.bits, known) {
                continue;
            }
            if let Err(truncated) = reader.word(form.words - 1) {
                error = truncated;
            } else if let Some(instruction) = Self::from_bits(form, reader.bits) {
                return Ok(instruction);
            }
        }
        Err(error)
    }

    fn from_bits(form: &'static Form, bits: Bits) -> Option<Self> {
        Some(Self {
            form,
            operands: form.decode(bits)?,
            words: std::array::from_fn(|index| pattern::word(bits, index)),
        })
    }

    /// The operation.
    #[inline]
    pub fn mnemonic(&self) -> Mnemonic {
        self.form.mnemonic
    }

    /// The operands in the order of the text: sources first.
    #[inline]
    pub fn operands(&self) -> &[Operand] {
        &self.operands[..self.form.codecs.len()]
    }

    /// The encoding in program order, with the prefix word if there is one.
    #[inline]
    pub fn words(&self) -> &[u16] {
        &self.words[..self.form.words]
    }

    /// Core cycles without stalls; for a conditional branch, when it is taken.
    #[inline]
    pub fn cycles(&self) -> u32 {
        self.form.cycles.taken.into()
    }

    /// Core cycles without stalls when a conditional branch falls through.
    #[inline]
    pub fn cycles_not_taken(&self) -> u32 {
        self.form.cycles.not_taken.into()
    }

    /// How well this form's encoding is known.
    pub fn evidence(&self) -> Evidence {
        self.form.evidence
    }

    /// Whether the instruction is right at `address`. Only a DO with an immediate count can be
    /// wrong: it has one opcode for a body of one word and another for the rest.
    pub fn suits_address(&self, address: u32) -> bool {
        let placement = Placement { address, min_words: 0 };
        placement.suits(self.form, self.operands())
    }
}

impl Placement {
    fn suits(self, form: &Form, operands: &[Operand]) -> bool {
        let body_suits = form.one_word_body.is_none_or(|wanted| {
            let end = self.address.wrapping_add(form.words as u32 + 1);
            wanted == (operands.last() == Some(&Operand::Target(end)))
        });
        body_suits && form.words >= self.min_words
    }
}

/// Takes words from a source only when they are needed.
struct Reader<I> {
    words: I,
    bits: Bits,
    count: usize,
}

impl<I: Iterator<Item = u16>> Reader<I> {
    fn word(&mut self, index: usize) -> Result<u16, DecodeError> {
        while self.count <= index {
            let word = self.words.next().ok_or(DecodeError::Truncated)?;
            self.bits |= pattern::place(word, self.count);
            self.count += 1;
        }
        Ok(pattern::word(self.bits, index))
    }
}

impl PartialEq for Instruction {
    fn eq(&self, other: &Self) -> bool {
        self.words() == other.words()
    }
}

impl Eq for Instruction {}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.mnemonic())?;
        let mut separator = ' ';
        for (operand, codec) in self.operands.iter().zip(&self.form.codecs) {
            if codec.is_hex() {
                write!(f, "{separator}{operand:#}")?;
            } else {
                write!(f, "{separator}{operand}")?;
            }
            separator = ',';
        }
        Ok(())
    }
}

impl fmt::Debug for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} {:04X?}", self.words())
    }
}
