//! The programmer's model, and how moves see each register.

use fflash_isa::Reg;

use super::span::Span;

/// Bits of the status register.
pub(super) mod sr {
    pub const CARRY: u16 = 1 << 0;
    pub const OVERFLOW: u16 = 1 << 1;
    pub const ZERO: u16 = 1 << 2;
    pub const NEGATIVE: u16 = 1 << 3;
    pub const UNNORMALISED: u16 = 1 << 4;
    pub const EXTENSION: u16 = 1 << 5;
    pub const LIMIT: u16 = 1 << 6;
    pub const SIZE: u16 = 1 << 7;
    pub const INTERRUPT_MASK: u16 = 3 << 8;
    /// Where bits 20 to 16 of the program counter show.
    pub const PAGE_SHIFT: u32 = 10;
    pub const PAGE: u16 = 0x1F << PAGE_SHIFT;
    pub const LOOP: u16 = 1 << 15;
}

/// Bits of the operating mode register.
pub(super) mod omr {
    pub const SATURATE: u16 = 1 << 4;
    pub const ROUND_UP: u16 = 1 << 5;
    pub const FETCH_FROM_X: u16 = 1 << 7;
    pub const FLAGS_32_BIT: u16 = 1 << 8;
    pub const NESTED_LOOP: u16 = 1 << 15;
    pub const IMPLEMENTED: u16 = 0x81FB;
}

pub(super) const POINTER_MASK: u32 = 0xFF_FFFF;
pub(super) const PC_MASK: u32 = 0x1F_FFFF;
/// The value of M01 for plain address arithmetic.
pub(super) const LINEAR: u16 = 0xFFFF;

/// Fills what reset leaves undefined, so that a program that assumes zero fails.
const JUNK: u32 = 0xA5_A5A5;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Registers {
    pub(super) pc: u32,
    /// A to D, sign-extended from bit 35.
    accumulators: [i64; 4],
    x0: u16,
    y0: u16,
    y1: u16,
    /// R0 to R5, N and SP.
    pointers: [u32; 8],
    n3: u16,
    pub(super) m01: u16,
    /// The shadows of R0, R1 and N.
    shadow_pointers: [u32; 3],
    shadow_m01: u16,
    /// Without the page bits.
    pub(super) sr: u16,
    pub(super) omr: u16,
    pub(super) lc: u16,
    pub(super) lc2: u16,
    pub(super) la: u32,
    pub(super) la2: u32,
    /// The hardware stack, top first.
    pub(super) hws: [u32; 2],
}

/// Which of A to D holds `reg`, a whole accumulator or a part of one.
#[inline]
fn accumulator_index(reg: Reg) -> usize {
    reg as usize % 4
}

/// The number of a pointer register, from 0 for R0 to 7 for SP.
#[inline]
pub(super) fn pointer_index(reg: Reg) -> usize {
    (reg as usize - Reg::R0 as usize) % 8
}

impl Registers {
    pub(super) fn new(pc: u32) -> Self {
        let word = JUNK as u16;
        Self {
            pc: pc & PC_MASK,
            accumulators: [i64::from(JUNK) << 11; 4],
            x0: word,
            y0: word,
            y1: word,
            pointers: [JUNK; 8],
            n3: word,
            m01: LINEAR,
            shadow_pointers: [JUNK; 3],
            shadow_m01: word,
            sr: sr::INTERRUPT_MASK,
            omr: 0,
            lc: word,
            lc2: word,
            la: JUNK,
            la2: JUNK,
            hws: [JUNK; 2],
        }
    }

    #[inline]
    pub(super) fn flag(&self, flag: u16) -> bool {
        self.sr & flag != 0
    }

    #[inline]
    pub(super) fn set_flag(&mut self, flag: u16, on: bool) {
        self.sr = self.sr & !flag | if on { flag } else { 0 };
    }

    #[inline]
    pub(super) fn mode(&self, bit: u16) -> bool {
        self.omr & bit != 0
    }

    /// SR as it reads while the program counter is `pc`.
    pub(super) fn status(&self, pc: u32) -> u16 {
        self.sr | ((pc >> 16) as u16) << sr::PAGE_SHIFT
    }

    #[inline]
    pub(super) fn pointer(&self, reg: Reg) -> u32 {
        self.pointers[pointer_index(reg)]
    }

    #[inline]
    pub(super) fn set_pointer(&mut self, reg: Reg, value: u32) {
        self.pointers[pointer_index(reg)] = value & POINTER_MASK;
    }

    /// A register as the data ALU takes it: 36 bits with their sign, a word in bits 31 to 16.
    #[inline]
    pub(super) fn aligned(&mut self, reg: Reg) -> i64 {
        match reg {
            _ if reg.is_accumulator() => self.accumulators[accumulator_index(reg)],
            Reg::Y => Span::LONG.signed(self.long(reg).into()),
            _ => Span::align(self.word(reg)),
        }
    }

    /// Stores as much of a data ALU result as `reg` holds.
    #[inline]
    pub(super) fn set_aligned(&mut self, reg: Reg, value: i64) {
        match reg {
            _ if reg.is_accumulator() => self.set_part(reg, Span::FULL, value),
            Reg::Y => (self.y1, self.y0) = ((value >> 16) as u16, value as u16),
            _ => self.set_word(reg, (value >> 16) as u16),
        }
    }

    #[inline]
    fn part(&self, reg: Reg, span: Span) -> i64 {
        span.signed(self.accumulators[accumulator_index(reg)]) >> span.bottom
    }

    #[inline]
    fn set_part(&mut self, reg: Reg, span: Span, value: i64) {
        let accumulator = &mut self.accumulators[accumulator_index(reg)];
        *accumulator = Span::FULL.signed(span.merge(*accumulator, value << span.bottom));
    }

    /// Reads a word. A whole accumulator passes the limiter, and HWS pops.
    pub(super) fn word(&mut self, reg: Reg) -> u16 {
        use Reg::*;
        match reg {
            X0 => self.x0,
            Y0 => self.y0,
            Y1 => self.y1,
            A | B | C | D => self.limited_word(reg),
            A2 | B2 | C2 | D2 => self.part(reg, Span::EXTENSION) as u16,
            A1 | B1 | C1 | D1 => self.part(reg, Span::WORD) as u16,
            A0 | B0 | C0 | D0 => self.part(reg, Span::LOW_WORD) as u16,
            N3 => self.n3,
            M01 => self.m01,
            OMR => self.omr,
            SR => self.status(self.pc),
            LC => self.lc,
            LC2 => self.lc2,
            LA => self.la as u16,
            HWS => self.pop_hws() as u16,
            _ => self.pointer(reg) as u16,
        }
    }

    fn limited_word(&mut self, reg: Reg) -> u16 {
        let value = self.part(reg, Span::UPPER);
        let limited = value.clamp(i16::MIN.into(), i16::MAX.into());
        if limited != value {
            self.sr |= sr::LIMIT;
        }
        limited as u16
    }

    /// Loads a word: with its sign into the data ALU, without into anything else.
    pub(super) fn set_word(&mut self, reg: Reg, value: u16) {
        use Reg::*;
        match reg {
            X0 => self.x0 = value,
            Y0 => self.y0 = value,
            Y1 => self.y1 = value,
            A | B | C | D | Y => self.set_aligned(reg, Span::align(value)),
            A2 | B2 | C2 | D2 => self.set_part(reg, Span::EXTENSION, value.into()),
            A1 | B1 | C1 | D1 => self.set_part(reg, Span::WORD, value.into()),
            A0 | B0 | C0 | D0 => self.set_part(reg, Span::LOW_WORD, value.into()),
            N3 => self.n3 = value,
            M01 => self.m01 = value,
            OMR => self.omr = value & omr::IMPLEMENTED,
            SR => self.sr = value & !sr::PAGE,
            LC => (self.lc2, self.lc) = (self.lc, value),
            LC2 => self.lc2 = value,
            LA => self.la = value.into(),
            HWS => self.push_hws(value.into()),
            _ => self.set_pointer(reg, value.into()),
        }
    }

    /// Reads a long. A narrower register is extended with zeros.
    pub(super) fn long(&mut self, reg: Reg) -> u32 {
        use Reg::*;
        match reg {
            A10 | B10 | C10 | D10 => self.part(reg, Span::LONG) as u32,
            Y => u32::from(self.y1) << 16 | u32::from(self.y0),
            LA => self.la,
            LA2 => self.la2,
            HWS => self.pop_hws(),
            PC => self.pc,
            _ if reg.is_pointer() => self.pointer(reg),
            _ => self.word(reg).into(),
        }
    }

    /// Loads a long. A narrower register takes its low bits.
    pub(super) fn set_long(&mut self, reg: Reg, value: u32) {
        use Reg::*;
        match reg {
            A | B | C | D | Y => self.set_aligned(reg, value.cast_signed().into()),
            LA => self.la = value & POINTER_MASK,
            LA2 => self.la2 = value & POINTER_MASK,
            HWS => self.push_hws(value & POINTER_MASK),
            PC => self.pc = value & PC_MASK,
            _ if reg.is_pointer() => self.set_pointer(reg, value),
            _ => self.set_word(reg, value as u16),
        }
    }

    pub(super) fn push_hws(&mut self, address: u32) {
        self.hws = [address, self.hws[0]];
        if self.flag(sr::LOOP) {
            self.omr |= omr::NESTED_LOOP;
        } else {
            self.omr &= !omr::NESTED_LOOP;
        }
        self.sr |= sr::LOOP;
    }

    pub(super) fn pop_hws(&mut self) -> u32 {
        self.set_flag(sr::LOOP, self.mode(omr::NESTED_LOOP));
        self.omr &= !omr::NESTED_LOOP;
        let second = self.hws[1];
        std::mem::replace(&mut self.hws[0], second)
    }

    pub(super) fn swap_shadows(&mut self) {
        let shadowed = [Reg::R0, Reg::R1, Reg::N];
        for (reg, shadow) in shadowed.into_iter().zip(&mut self.shadow_pointers) {
            std::mem::swap(&mut self.pointers[pointer_index(reg)], shadow);
        }
        std::mem::swap(&mut self.m01, &mut self.shadow_m01);
    }
}
