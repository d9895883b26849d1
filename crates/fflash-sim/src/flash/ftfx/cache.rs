//! The flash cache. It is as large as the flash, so what it holds stays until it is cleared.
//!
//! Its two controls are PFB0CR in `PERI_FMC.h` and CPCR in `PERI_MCM.h` of NXP's headers.

use std::collections::HashMap;

use crate::part::Family;

const LINE_WORDS: usize = 4;

/// The flash memory controller's registers: PFAPR, PFB0CR and PFB1CR.
const FMC: std::ops::Range<u32> = 0xDE00..0xDE06;
const PFB0CR_LOW: u32 = 0xDE02;
const PFB0CR_HIGH: u32 = 0xDE03;
const ENABLES: u16 = 0x001F;
const INVALIDATE: u16 = 0x00F8;

const CPCR: std::ops::Range<u32> = 0xC006..0xC008;
const CLEAR: u16 = 1 << 10;
/// One bit disables the cache, and the other the prefetch buffer.
const DISABLES: u16 = 1 << 13 | 1 << 15;

pub(super) struct Cache {
    family: Family,
    fmc: [u16; 6],
    cpcr: [u16; 2],
    lines: HashMap<usize, [u16; LINE_WORDS]>,
}

impl Cache {
    /// As after a reset: on, and empty.
    pub(super) fn new(family: Family) -> Self {
        Self { family, fmc: [0, 0, ENABLES, 0, 0, 0], cpcr: [0; 2], lines: HashMap::new() }
    }

    pub(super) fn read(&mut self, index: usize, words: &[u16]) -> u16 {
        if !self.is_on() {
            return words[index];
        }
        let number = index / LINE_WORDS;
        self.lines.entry(number).or_insert(words.as_chunks().0[number])[index % LINE_WORDS]
    }

    pub(super) fn has_register_at(&self, address: u32) -> bool {
        CPCR.contains(&address) || self.has_fmc() && FMC.contains(&address)
    }

    pub(super) fn read_register(&mut self, address: u32) -> u16 {
        *self.register(address)
    }

    pub(super) fn write_register(&mut self, address: u32, value: u16) {
        let command = match address {
            PFB0CR_HIGH => INVALIDATE,
            _ if address == CPCR.start && self.cpcr_controls_it() => CLEAR,
            _ => 0,
        };
        if command != 0 && value & command == command {
            self.lines.clear();
        }
        *self.register(address) = value & !command;
    }

    fn register(&mut self, address: u32) -> &mut u16 {
        if CPCR.contains(&address) {
            &mut self.cpcr[(address - CPCR.start) as usize]
        } else {
            &mut self.fmc[(address - FMC.start) as usize]
        }
    }

    /// The 80xxx headers list both controls, so there both must turn it off.
    fn is_on(&self) -> bool {
        self.has_fmc() && self.fmc[(PFB0CR_LOW - FMC.start) as usize] & ENABLES != 0
            || self.cpcr_controls_it() && self.cpcr[0] & DISABLES != DISABLES
    }

    fn has_fmc(&self) -> bool {
        self.family != Family::F83xxx
    }

    fn cpcr_controls_it(&self) -> bool {
        matches!(self.family, Family::F80xxx | Family::F83xxx)
    }
}
