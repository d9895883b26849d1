//! How the stand-in for CCS reaches the chip: an EOnCE client that shares no code with fflash's.
//!
//! It takes the steps of Freescale's OSBDM firmware, which has the same commands as CCS
//! (ehntoo/osbdm, `osbdm-sw/osbdm-JM60/src/jtag_dsc.c`).

use fflash_isa::{Instruction, Mnemonic, Mode, Operand, Reg};
use fflash_probe::{Hertz, Scan, TapWalker};

use crate::Bench;

const CHIP_IR_BITS: u8 = 8;
const CHIP_SELECT_TAP: u64 = 0x05;
const CHIP_LOCKOUT_RECOVERY: u64 = 0x08;
const CORE_TAP: u64 = 2;
const CORE_IR_BITS: u8 = 4;
const CORE_IDCODE: u64 = 0x2;
const ENABLE_EONCE: u64 = 0x6;
const DEBUG_REQUEST: u64 = 0x7;
const HALTED: u64 = 0xD;

const OCR: u64 = 0x01;
const OCR_POWER_UP: u64 = 0x20;
const OPDBR: u64 = 0x04;
const READ_OSR: u64 = 0x83;
const READ_OTX: u64 = 0x87;
const GO: u64 = 0x40;
const EXIT_DEBUG: u64 = 0x3F;
/// OTX as the core sees it. R1 points at it while the core is halted.
const OTX_ADDRESS: u32 = 0xFF_FFFE;
const OTX: Operand = Operand::X(Mode::At(Reg::R1));

/// What moving one word of memory costs.
const CLOCKS_PER_WORD: u64 = 120;

pub(super) struct Client {
    pub(super) bench: Bench,
    pub(super) speed: Hertz,
    walker: TapWalker,
    clocks: u64,
}

/// The TAPs.
impl Client {
    pub(super) fn new(bench: &Bench, speed: Hertz) -> Self {
        Self { bench: bench.clone(), speed, walker: TapWalker::default(), clocks: 0 }
    }

    pub(super) fn reset_tap(&mut self) {
        self.walker.reset(|clock| _ = self.bench.tck(clock.tms, clock.tdi, self.speed));
    }

    pub(super) fn scan(&mut self, scan: Scan) -> u64 {
        let (mut value, mut bit) = (0, 0);
        self.walker.scan(scan.captured(), |clock| {
            let tdo = self.bench.tck(clock.tms, clock.tdi, self.speed);
            self.clocks += 1;
            if clock.capture {
                (value, bit) = (value | u64::from(tdo) << bit, bit + 1);
            }
        });
        value
    }

    fn data(&mut self, bits: u8, tdi: u64) -> u64 {
        self.scan(Scan::data(bits, tdi))
    }

    fn core_instruction(&mut self, code: u64) -> u64 {
        self.scan(Scan::instruction(CORE_IR_BITS, code))
    }

    /// Selects the core TAP, and returns the chip's ID.
    pub(super) fn select_core(&mut self) -> u64 {
        self.reset_tap();
        let chip_id = self.data(32, 0);
        self.scan(Scan::instruction(CHIP_IR_BITS, CHIP_SELECT_TAP));
        self.data(4, CORE_TAP);
        self.status();
        chip_id
    }

    pub(super) fn core_id(&mut self) -> u64 {
        self.core_instruction(CORE_IDCODE);
        let id = self.data(32, 0);
        self.status();
        id
    }

    /// One capture of the core's status, which may be stale.
    pub(super) fn status(&mut self) -> u64 {
        self.core_instruction(ENABLE_EONCE)
    }

    pub(super) fn is_halted(&mut self) -> bool {
        [self.status(), self.status(), self.status()][2] == HALTED
    }

    pub(super) fn read_osr(&mut self) -> u64 {
        self.data(8, READ_OSR);
        self.data(16, 0)
    }

    pub(super) fn request_halt(&mut self) {
        self.core_instruction(DEBUG_REQUEST);
    }

    pub(super) fn start_recovery(&mut self, divider: u64) {
        self.reset_tap();
        self.scan(Scan::instruction(CHIP_IR_BITS, CHIP_LOCKOUT_RECOVERY));
        self.data(16, divider);
    }
}

/// The halted core. A function returns `None` for an operand that no instruction takes.
impl Client {
    fn execute(&mut self, mnemonic: Mnemonic, from: Operand, to: Operand) -> Option<()> {
        let instruction = Instruction::encode(mnemonic, &[from, to]).ok()?;
        let words = instruction.words();
        for (index, &word) in words.iter().enumerate() {
            self.data(8, if index + 1 == words.len() { OPDBR | GO } else { OPDBR });
            self.data(16, word.into());
        }
        Some(())
    }

    fn read_otx(&mut self, bits: u8) -> u32 {
        self.data(8, READ_OTX);
        self.data(bits, 0) as u32
    }

    /// Powers EOnCE up and points R1 at OTX. Returns what R1 held.
    pub(super) fn take_core(&mut self) -> Option<u32> {
        self.data(8, OCR);
        self.data(8, OCR_POWER_UP);
        self.execute(Mnemonic::MoveL, Reg::R1.into(), Operand::X(Mode::Absolute(OTX_ADDRESS)))?;
        let r1 = self.read_otx(32);
        self.write_register(Reg::R1, OTX_ADDRESS).map(|()| r1)
    }

    pub(super) fn run(&mut self) {
        self.data(8, EXIT_DEBUG);
    }

    /// Reading or writing the PC changes R4, and doing so to some parts of C and D changes A.
    pub(super) fn read_register(&mut self, register: Reg) -> Option<u32> {
        if let Some((whole, part_of_a)) = through_a(register) {
            self.execute(Mnemonic::Tfr, whole.into(), Reg::A.into())?;
            return self.read_register(part_of_a);
        }
        if register == Reg::PC {
            self.execute(Mnemonic::MoveL, register.into(), Reg::R4.into())?;
            return self.read_register(Reg::R4);
        }
        let (mnemonic, bits) =
            if register.is_pointer() { (Mnemonic::MoveL, 32) } else { (Mnemonic::MoveW, 16) };
        self.execute(mnemonic, register.into(), OTX)?;
        Some(self.read_otx(bits))
    }

    pub(super) fn write_register(&mut self, register: Reg, value: u32) -> Option<()> {
        if let Some((whole, part_of_a)) = through_a(register) {
            self.execute(Mnemonic::Tfr, whole.into(), Reg::A.into())?;
            self.write_register(part_of_a, value)?;
            return self.execute(Mnemonic::Tfr, Reg::A.into(), whole.into());
        }
        let (number, to) = (Operand::Imm(value.cast_signed()), register.into());
        match register {
            Reg::PC => {
                self.write_register(Reg::R4, value)?;
                self.execute(Mnemonic::MoveL, Reg::R4.into(), to)
            }
            _ if register.is_pointer() || register == Reg::Y => {
                self.execute(Mnemonic::MoveL, number, to)
            }
            _ => self
                .execute(Mnemonic::MoveW, number, to)
                .or_else(|| self.execute(Mnemonic::MoveuW, number, to)),
        }
    }

    /// Reads the word that `next` names, which steps R0 on.
    pub(super) fn read_word(&mut self, next: Operand) -> Option<u32> {
        let start = self.clocks;
        self.execute(Mnemonic::MoveW, next, Reg::Y0.into())?;
        let word = self.read_register(Reg::Y0);
        self.pad(start);
        word
    }

    /// Writes `value` to the 1, 2 or 4 `bytes` that `next` names.
    pub(super) fn write(&mut self, next: Operand, bytes: u32, value: u32) -> Option<()> {
        let (mnemonic, register) = match bytes {
            1 => (Mnemonic::MoveBp, Reg::Y0),
            2 => (Mnemonic::MoveW, Reg::Y0),
            _ => (Mnemonic::MoveL, Reg::Y),
        };
        let start = self.clocks;
        self.write_register(register, value)?;
        self.execute(mnemonic, register.into(), next)?;
        self.pad(start);
        Some(())
    }

    /// Idles until the access that began at clock `start` has taken as long as one of CCS's.
    fn pad(&mut self, start: u64) {
        while self.clocks < start + CLOCKS_PER_WORD {
            self.bench.tck(false, true, self.speed);
            self.clocks += 1;
        }
    }
}

/// For a register that moves cannot name: its accumulator, and the same part of A.
fn through_a(register: Reg) -> Option<(Reg, Reg)> {
    match register {
        Reg::C0 => Some((Reg::C, Reg::A0)),
        Reg::C2 => Some((Reg::C, Reg::A2)),
        Reg::D0 => Some((Reg::D, Reg::A0)),
        Reg::D2 => Some((Reg::D, Reg::A2)),
        _ => None,
    }
}
