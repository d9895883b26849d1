//! The five-digit parts.

mod commands;
mod security;
mod system;
mod variants;

use fflash_probe::{Hertz, Op, Scan};
use fflash_sim::Security;
use fflash_sim::Space::P;

use crate::host::*;

const FSTAT: u32 = 0xE3C0;
const FSEC: u32 = 0xE3C1;
const FPROT: u32 = 0xE3C8;

/// FSTAT after a command.
const DONE: u8 = 0x80;
const ACCERR: u8 = 0xA0;
const FPVIOL: u8 = 0x90;
const FAILED: u8 = 0x81;

const CHECK_SECTION: u8 = 0x01;
const PROGRAM_2: u8 = 0x06;
const PROGRAM_4: u8 = 0x07;
const ERASE_BLOCK: u8 = 0x08;
const ERASE_SECTOR: u8 = 0x09;
const PROGRAM_SECTION: u8 = 0x0B;
const CHECK_ALL: u8 = 0x40;
const ERASE_ALL: u8 = 0x44;

/// The word offset that commands have for the start of FlexNVM.
const FLEXNVM: u32 = 0x40_0000;
const SECURITY_WORD: u32 = 0x206;

impl Host {
    /// A halted chip with its cache off.
    fn uncached(setup: &str) -> Self {
        let mut host = Self::halted(setup);
        if !host.chip().part().starts_with("56F83") {
            host.set(0xDE02, 0);
        }
        host.set(0xC006, 0xA000);
        host
    }

    fn set_long(&mut self, address: u32, value: u32) {
        self.inject(&format!("move.l #{address},R0\n move.l #${value:X},A\n move.l A10,X:(R0)"));
    }

    fn set_fstat(&mut self, value: u8) {
        self.inject(&format!("move.l #$1C780,R0\n move.w #{value},Y0\n move.bp Y0,X:(R0)"));
    }

    /// Launches a command on the word at `offset`, with the longs of FCCOB4 to B.
    fn begin(&mut self, code: u8, offset: u32, longs: &[u32]) {
        self.set_long(0xE3C2, u32::from(code) << 24 | (2 * offset));
        (0xE3C4..).step_by(2).zip(longs).for_each(|(at, &long)| self.set_long(at, long));
        self.set_fstat(0x70);
        self.set_fstat(0x80);
    }

    /// Runs a command to its end, and gives FSTAT.
    fn execute(&mut self, code: u8, offset: u32, longs: &[u32]) -> u8 {
        self.begin(code, offset, longs);
        self.wait(2_000);
        self.get(FSTAT) as u8
    }

    fn security(&self) -> Security {
        self.chip().security()
    }

    fn core_clock(&self) -> Hertz {
        self.chip().core_clock()
    }

    fn eeprom(&self) -> Option<Vec<u16>> {
        self.chip().eeprom().map(<[u16]>::to_vec)
    }

    fn words(&self, address: u32, count: u32) -> Vec<u16> {
        self.chip().read_flash(P, address..address + count).unwrap()
    }

    /// Puts `words` in flash, and halts from reset so that a configuration field counts.
    fn restart_with(&mut self, address: u32, words: &[u16]) {
        self.chip().preload(P, address, words).unwrap();
        self.halt_from_reset();
    }

    /// Asks for the JTAG erase for `micros`, waits `ms`, and resets the chip.
    fn jtag_erase(&mut self, micros: u64, ms: u64) {
        self.run(&[
            Op::TapReset,
            Scan::instruction(8, 5).into(),
            Scan::data(4, 1).into(),
            Scan::instruction(8, 9).into(),
            Scan::data(16, 0xFFFF).into(),
            Op::Delay(std::time::Duration::from_micros(micros)),
            Scan::data(16, 0).into(),
        ]);
        self.wait(ms);
        self.halt_from_reset();
    }
}
