//! The system integration module (SIM): software reset, the copy of the chip ID, and clock gates.
//!
//! Offsets are from Processor Expert's `IO_Map.h`, Quick Start's `arch.h` and NXP's `PERI_SIM.h`.

use crate::context::Defects;
use crate::part::{Family, Gate, Part};

const CONTROL: usize = 0x00;
const RESET_STATUS: usize = 0x01;
const ID_800X: usize = 0x02;
const ID: usize = 0x06;
const CLOCK_ENABLES: usize = 0x0C;
const MISC0: usize = 0x23;
/// NVMOPT2H, where the 82xxx and 84xxx show the factory trim.
const FACTORY_TRIM: usize = 0x2C;
const HFM_WORDS: usize = 0x10;
const WORDS: usize = 0x53;

const SOFTWARE_RESET: u16 = 0x10;
/// In the reset status: the chip started in its boot ROM.
const BOOTED_FROM_ROM: u16 = 0x0600;
/// In MISC0 of the FTFA parts: the next software reset enters fast mode, and the chip is in it.
const FAST_MODE_REQUEST: u16 = 0x0004;
const FAST_MODE: u16 = 0x0100;
/// The bits above the trim are not promised to be 0.
const ABOVE_TRIM: u16 = 0x3C00;

pub(super) struct Integration {
    family: Family,
    chip_id: u32,
    registers: [u16; WORDS],
}

impl Integration {
    pub(super) fn new(part: &Part) -> Self {
        Self { family: part.family, chip_id: part.chip_id, registers: [0; WORDS] }
    }

    pub(super) fn words(&self) -> usize {
        if self.family.is_ex() { WORDS } else { HFM_WORDS }
    }

    pub(super) fn reset(&mut self, by_software: bool) {
        let asked = self.registers[MISC0] & FAST_MODE_REQUEST != 0;
        self.registers.fill(0);
        if by_software && asked && matches!(self.family, Family::F81xxx | Family::F82xxx) {
            self.registers[MISC0] = FAST_MODE_REQUEST | FAST_MODE;
        }
        if self.family == Family::F83xx {
            self.registers[CLOCK_ENABLES] = u16::MAX;
        }
    }

    pub(super) fn note_boot_from_rom(&mut self) {
        self.registers[RESET_STATUS] |= BOOTED_FROM_ROM;
    }

    pub(super) fn is_in_fast_mode(&self) -> bool {
        self.registers[MISC0] & FAST_MODE != 0
    }

    pub(super) fn is_open(&self, gate: Gate) -> bool {
        self.registers[gate.register] >> gate.bit & 1 == 1
    }

    pub(super) fn read(&self, offset: usize, defects: &Defects) -> u16 {
        let id = if self.family == Family::F800x { ID_800X } else { ID };
        match offset {
            _ if offset == id => (self.chip_id >> 16) as u16,
            _ if offset == id + 1 => self.chip_id as u16,
            FACTORY_TRIM if matches!(self.family, Family::F82xxx | Family::F84xxx) => {
                defects.factory_trim() | ABOVE_TRIM
            }
            _ => self.registers[offset],
        }
    }

    /// Writes a register, and says whether that asks for a software reset.
    pub(super) fn write(&mut self, offset: usize, value: u16) -> bool {
        let read_only = if offset == MISC0 { FAST_MODE } else { 0 };
        self.registers[offset] = self.registers[offset] & read_only | value & !read_only;
        offset == CONTROL && value & SOFTWARE_RESET != 0
    }
}
