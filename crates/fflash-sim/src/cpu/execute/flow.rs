//! Branches, calls, hardware loops and the instructions that stop the core.

use fflash_isa::{Mnemonic, Mode, Operand, Reg};

use super::memory::Size;
use super::{Execution, Flow, register};
use crate::cpu::registers::{PC_MASK, Registers, omr, sr};
use crate::cpu::{Bus, CodeErrorKind, Event};

const BRANCH_DELAY_SLOTS: u32 = 2;
const RETURN_DELAY_SLOTS: u32 = 3;
/// The extra cycles of a loop that is skipped.
const DO_SKIP_CYCLES: u32 = 2;
const DOSLC_SKIP_CYCLES: u32 = 3;

const TOP_OF_STACK: Operand = Operand::X(Mode::At(Reg::SP));

impl<B: Bus> Execution<'_, B> {
    pub(super) fn control(&mut self) -> Flow {
        use Mnemonic::*;
        match self.op.mnemonic {
            Bcc(condition) | Jcc(condition) => self.jump_if(self.regs.holds(condition)),
            Brset | Brclr => {
                self.test_bits();
                self.jump_if(self.regs.flag(sr::CARRY))
            }
            Bra | Jmp => Flow::Jump(self.destination()),
            Brad | Jmpd => Flow::Delayed { target: self.destination(), slots: BRANCH_DELAY_SLOTS },
            Bsr | Jsr => self.call(),
            Rts | Rti => Flow::Jump(self.pop_return()),
            Rtsd | Rtid => Flow::Delayed { target: self.pop_return(), slots: RETURN_DELAY_SLOTS },
            Do | Doslc => self.begin_loop(),
            Enddo => {
                self.regs.leave_loop();
                Flow::Next
            }
            Rep => Flow::Repeat(self.read(self.op.source, Size::Word) as u16),
            Debughlt if self.bus.debug_halt_allowed() => Flow::Event(Event::Halted),
            Debughlt => Flow::Next,
            Stop => Flow::Event(Event::Stop),
            Wait => Flow::Event(Event::Wait),
            _ => {
                self.report(CodeErrorKind::UnknownOpcode, "raises an exception");
                Flow::Event(Event::Illegal)
            }
        }
    }

    fn destination(&self) -> u32 {
        let address = match self.op.target {
            Operand::Relative(distance) => {
                let own_address = self.at.unwrap_or(self.regs.pc);
                own_address.wrapping_add_signed(distance)
            }
            Operand::Target(address) => address,
            indirect => self.regs.pointer(register(indirect)),
        };
        address & PC_MASK
    }

    fn jump_if(&self, taken: bool) -> Flow {
        if taken { Flow::Jump(self.destination()) } else { Flow::NotTaken }
    }

    fn move_stack_pointer(&mut self, words: i32) {
        let moved = self.offset(Reg::SP, words);
        self.regs.set_pointer(Reg::SP, moved);
    }

    fn call(&mut self) -> Flow {
        let resume = self.regs.pc;
        for word in [resume as u16, self.regs.status(resume)] {
            self.move_stack_pointer(1);
            self.write(TOP_OF_STACK, Size::Word, word.into());
        }
        Flow::Jump(self.destination())
    }

    fn pop_return(&mut self) -> u32 {
        let pop = Operand::X(Mode::PostDec(Reg::SP));
        let status = self.read(pop, Size::Word) as u16;
        if matches!(self.op.mnemonic, Mnemonic::Rti | Mnemonic::Rtid) {
            self.regs.set_word(Reg::SR, status);
        }
        u32::from((status & sr::PAGE) >> sr::PAGE_SHIFT) << 16 | self.read(pop, Size::Word)
    }

    /// Saves SP as a long, and leaves it odd and pointing to a free long.
    pub(super) fn align_stack(&mut self) {
        let old = self.regs.pointer(Reg::SP);
        self.regs.set_pointer(Reg::SP, (old + 2) | 1);
        self.write(Operand::X(Mode::PostInc(Reg::SP)), Size::Long, old);
    }

    /// Whether the hardware stack has no room, which is reported.
    pub(super) fn loops_are_full(&mut self) -> bool {
        let full = self.regs.flag(sr::LOOP) && self.regs.mode(omr::NESTED_LOOP);
        if full {
            self.report(CodeErrorKind::Sequence, "overflows the hardware stack");
        }
        full
    }

    fn begin_loop(&mut self) -> Flow {
        let (start, after) = (self.regs.pc, self.destination());
        if self.loops_are_full() {
            return Flow::Event(Event::Illegal);
        }
        self.check_body(start, after);
        if let Some(cycles) = self.load_count() {
            return Flow::Skip { target: after, cycles };
        }
        let regs = &mut *self.regs;
        (regs.la2, regs.la) = (regs.la, after.wrapping_sub(1) & PC_MASK);
        regs.push_hws(start);
        Flow::Next
    }

    /// Gets the count into LC. If it is for no passes, returns the cycles that skipping takes.
    fn load_count(&mut self) -> Option<u32> {
        if self.op.mnemonic == Mnemonic::Doslc {
            let skipped = self.regs.lc.cast_signed() <= 0;
            // The move that loaded LC pushed the outer loop's count to LC2.
            if skipped && self.regs.flag(sr::LOOP) {
                self.regs.lc = self.regs.lc2;
            }
            return skipped.then_some(DOSLC_SKIP_CYCLES);
        }
        let count = self.read(self.op.source, Size::Word) as u16;
        if count != 0 {
            self.regs.set_word(Reg::LC, count);
        }
        (count == 0).then_some(DO_SKIP_CYCLES)
    }

    fn check_body(&mut self, start: u32, after: u32) {
        let shortest = 1 + u32::from(self.op.mnemonic == Mnemonic::Doslc);
        let own_address = start.wrapping_sub(self.op.words);
        if after < start + shortest {
            self.report(CodeErrorKind::Sequence, "has too short a body");
        } else if !self.op.instruction.suits_address(own_address) {
            self.report(CodeErrorKind::Sequence, "has the wrong opcode for its body");
        } else if self.regs.flag(sr::LOOP) && after == self.regs.la + 1 {
            self.report(CodeErrorKind::Sequence, "ends with the loop around it");
        }
    }
}

impl Registers {
    /// Repeats or leaves the loop, if the program counter has just passed its last word.
    #[inline]
    pub(in crate::cpu) fn follow_loop(&mut self) {
        if !self.flag(sr::LOOP) || self.pc != self.la + 1 {
            return;
        }
        if self.lc > 1 {
            self.lc -= 1;
            self.pc = self.hws[0] & PC_MASK;
        } else {
            self.leave_loop();
        }
    }

    fn leave_loop(&mut self) {
        if self.mode(omr::NESTED_LOOP) {
            (self.lc, self.la) = (self.lc2, self.la2);
        }
        self.pop_hws();
    }
}
