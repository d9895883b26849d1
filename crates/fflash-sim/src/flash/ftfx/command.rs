//! Reading a command from FCCOB, and checking it.

use std::ops::Range;

use super::hidden::ONCE_WORDS;
use super::{BUFFER_WORDS, FLEXNVM, Ftfx, PROGRAM_FLASH};
use crate::context::Context;
use crate::flash::Cell;
use crate::part::{Family, Module};
use crate::variant::Variant;

/// Command codes.
const CHECK_BLOCK: u8 = 0x00;
const CHECK_SECTION: u8 = 0x01;
const CHECK_WORDS: u8 = 0x02;
const READ_RESOURCE: u8 = 0x03;
const PROGRAM_TWO_WORDS: u8 = 0x06;
const PROGRAM_FOUR_WORDS: u8 = 0x07;
const ERASE_BLOCK: u8 = 0x08;
const ERASE_SECTOR: u8 = 0x09;
const PROGRAM_SECTION: u8 = 0x0B;
const CHECK_ALL: u8 = 0x40;
const READ_ONCE: u8 = 0x41;
pub(super) const PROGRAM_ONCE: u8 = 0x43;
const ERASE_ALL: u8 = 0x44;
const VERIFY_KEY: u8 = 0x45;
pub(super) const SWAP: u8 = 0x46;
const ERASE_ALL_AND_UNSECURE: u8 = 0x49;
pub(super) const PARTITION: u8 = 0x80;
const SET_FLEXRAM: u8 = 0x81;

/// In a command's byte address.
const FLEXNVM_BIT: u32 = 0x80_0000;
/// The read levels are 0 (normal), 1 (user) and 2 (factory).
const MAX_MARGIN: u8 = 2;

/// A command that has passed its checks. Ranges are indices of the array.
pub(super) enum Command {
    /// Two or four words from FCCOB.
    Program(Cell, Vec<u16>),
    ProgramSection(Cell, Vec<u16>),
    EraseSector(Cell),
    EraseBlock(Cell),
    EraseAll {
        unsecures: bool,
    },
    CheckSection(Cell, Range<usize>),
    CheckBlock(Cell, Range<usize>),
    CheckAll,
    CheckWords(Cell, [u16; 2]),
    /// Reads two words of the hidden fields.
    Read([u16; 2]),
    ProgramOnce(usize, [u16; 2]),
    Swap,
    Partition,
    SetFlexRam {
        is_eeprom: bool,
    },
}

/// Why a command does not start.
pub(super) enum Refusal {
    /// ACCERR, for a reason that completes "the command ...".
    Invalid(&'static str),
    /// ACCERR, in answer to a question that a host may ask.
    Absent,
    /// FPVIOL.
    Protected,
}

type Checked<T> = Result<T, Refusal>;

const NO_FLASH: &str = "names an address without flash";

fn require(condition: bool, otherwise: &'static str) -> Checked<()> {
    if condition { Ok(()) } else { Err(Refusal::Invalid(otherwise)) }
}

impl Ftfx {
    /// FCCOB`number`.
    pub(super) fn parameter(&self, number: usize) -> u8 {
        self.control.parameters[number ^ 3]
    }

    pub(super) fn decode(&self, context: &Context) -> Checked<Command> {
        use Module::{Ftfa, Ftfe, Ftfl};
        let has_block_erase = self.module != Ftfa || context.is(Variant::FtfaBlockErase);
        match (self.parameter(0), self.module) {
            (PROGRAM_FOUR_WORDS, Ftfe) if context.is(Variant::NoCommand07) => Err(Refusal::Absent),
            (PROGRAM_TWO_WORDS, Ftfa | Ftfl) => self.decode_program(1, context),
            (PROGRAM_FOUR_WORDS, Ftfe) => self.decode_program(2, context),
            (PROGRAM_SECTION, Ftfl | Ftfe) => self.decode_section(context),
            (ERASE_SECTOR, _) => {
                let words = self.array.blocks()[self.target(1, 1, context)?.block].page as usize;
                self.writable_target(words, words, context).map(Command::EraseSector)
            }
            (ERASE_BLOCK, _) if has_block_erase => self.decode_block_erase(context),
            (ERASE_ALL, _) if self.has_protection(context) => Err(Refusal::Protected),
            (ERASE_ALL, _) => Ok(Command::EraseAll { unsecures: false }),
            (ERASE_ALL_AND_UNSECURE, _)
                if matches!(self.family, Family::F81xxx | Family::F83xxx) =>
            {
                Ok(Command::EraseAll { unsecures: true })
            }
            (CHECK_BLOCK, Ftfl | Ftfe) | (CHECK_SECTION | CHECK_WORDS | CHECK_ALL, _) => {
                self.decode_check(context).map_err(|refusal| match refusal {
                    Refusal::Invalid(NO_FLASH) => Refusal::Absent,
                    other => other,
                })
            }
            (READ_RESOURCE, _) => Ok(Command::Read([u16::MAX; 2])),
            (READ_ONCE, _) => {
                let first = self.once_record()?;
                Ok(Command::Read([self.hidden.once[first], self.hidden.once[first + 1]]))
            }
            (PROGRAM_ONCE, _) => {
                let first = self.once_record()?;
                require(
                    self.hidden.once[first..][..2] == [u16::MAX; 2],
                    "writes a record that is already programmed",
                )?;
                Ok(Command::ProgramOnce(first, self.data(1, context)))
            }
            (SWAP, Ftfe) => Ok(Command::Swap),
            (PARTITION, Ftfl) => {
                require(self.hidden.backing_words == 0, "finds a partition")?;
                Ok(Command::Partition)
            }
            (SET_FLEXRAM, Ftfl) => match self.parameter(1) {
                0xFF => Ok(Command::SetFlexRam { is_eeprom: false }),
                0x00 if self.hidden.backing_words > 0 => {
                    Ok(Command::SetFlexRam { is_eeprom: true })
                }
                _ => Err(Refusal::Invalid("has a wrong mode")),
            },
            (VERIFY_KEY, _) => Err(Refusal::Invalid("is not modelled")),
            _ => Err(Refusal::Invalid("does not exist on this part")),
        }
    }

    fn decode_program(&self, longs: usize, context: &Context) -> Checked<Command> {
        let first = self.writable_target(2 * longs, 2 * longs, context)?;
        Ok(Command::Program(first, (1..=longs).flat_map(|long| self.data(long, context)).collect()))
    }

    fn decode_section(&self, context: &Context) -> Checked<Command> {
        require(self.buffer_is_ram(), "needs RAMRDY")?;
        let (unit, words) = self.section(context)?;
        let first = self.writable_target(unit, words, context)?;
        require(words <= BUFFER_WORDS / 2, "takes more than half the buffer")?;
        require(first.index + words <= self.array.page_of(first).end, "crosses a sector's end")?;
        Ok(Command::ProgramSection(first, self.buffer[..words].to_vec()))
    }

    fn decode_block_erase(&self, context: &Context) -> Checked<Command> {
        let block = self.target(2, 1, context)?.block;
        let indices = self.array.indices_of(block);
        require(
            indices.end <= self.reachable_words(context),
            "is not allowed on a partitioned FlexNVM",
        )?;
        let first = self.array.cell(block, 0);
        let is_protected = self.is_protected(first, indices.len(), context);
        if is_protected { Err(Refusal::Protected) } else { Ok(Command::EraseBlock(first)) }
    }

    fn decode_check(&self, context: &Context) -> Checked<Command> {
        let margin = |number, least| {
            require((least..=MAX_MARGIN).contains(&self.parameter(number)), "has a wrong margin")
        };
        match self.parameter(0) {
            CHECK_ALL => margin(1, 0).map(|()| Command::CheckAll),
            CHECK_WORDS => {
                margin(4, 1)?;
                Ok(Command::CheckWords(self.target(2, 2, context)?, self.data(2, context)))
            }
            CHECK_SECTION => {
                margin(6, 0)?;
                let (unit, words) = self.section(context)?;
                let first = self.target(unit, words, context)?;
                Ok(Command::CheckSection(first, first.index..first.index + words))
            }
            _ => {
                margin(4, 0)?;
                let cell = self.target(2, 1, context)?;
                Ok(Command::CheckBlock(cell, self.array.block_of(cell)))
            }
        }
    }

    /// The unit that a section is counted in, and its length, both in words.
    fn section(&self, context: &Context) -> Checked<(usize, usize)> {
        let unit = match self.module {
            Module::Ftfa if context.is(Variant::BlankUnit8) => 4,
            Module::Ftfa => 2,
            Module::Ftfl if self.target(1, 1, context)?.block == FLEXNVM => 2,
            Module::Ftfe if context.is(Variant::SectionUnit16) => 8,
            Module::Ftfl | Module::Ftfe => 4,
        };
        let count = usize::from(u16::from_be_bytes([self.parameter(4), self.parameter(5)]));
        require(count > 0, "has a count of 0").map(|()| (unit, unit * count))
    }

    /// The cell at the command's address, which is a multiple of `unit` words and has `words` of
    /// its block from there on.
    fn target(&self, unit: usize, words: usize, context: &Context) -> Checked<Cell> {
        let address =
            u32::from_be_bytes([0, self.parameter(1), self.parameter(2), self.parameter(3)]);
        let block = if address & FLEXNVM_BIT == 0 { PROGRAM_FLASH } else { FLEXNVM };
        let bytes = address & !FLEXNVM_BIT;
        require(block < self.array.blocks().len(), NO_FLASH)?;
        let cell = self.array.cell(block, bytes / 2);
        let end = self.array.indices_of(block).end.min(self.reachable_words(context));
        require(cell.index + words <= end, NO_FLASH)?;
        require((bytes as usize).is_multiple_of(2 * unit), "has a misaligned address")?;
        Ok(cell)
    }

    fn writable_target(&self, unit: usize, words: usize, context: &Context) -> Checked<Cell> {
        let first = self.target(unit, words, context)?;
        if self.is_protected(first, words, context) { Err(Refusal::Protected) } else { Ok(first) }
    }

    /// The two words in FCCOB4 to 7 (`long` 1) or in FCCOB8 to B (`long` 2).
    fn data(&self, long: usize, context: &Context) -> [u16; 2] {
        let mut bytes = self.control.parameters.as_chunks::<4>().0[long];
        if context.is(Variant::FccobReversed) {
            bytes.reverse();
        }
        [u16::from_le_bytes([bytes[0], bytes[1]]), u16::from_le_bytes([bytes[2], bytes[3]])]
    }

    fn once_record(&self) -> Checked<usize> {
        let first = 2 * usize::from(self.parameter(1));
        require(first < ONCE_WORDS, "names no record").map(|()| first)
    }
}
