//! Which instructions are forbidden in delay slots, after REP, at the end of a loop, or injected.

use fflash_isa::{Mnemonic, Operand, Reg};

use super::decoded::Decoded;

/// How many words at the end of a DO body must leave the flow and the loop registers alone.
/// The manual's list is incomplete, so the model takes the cautious reading.
const GUARDED_LOOP_WORDS: u32 = 3;

/// Where an instruction stands when it is executed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Plain,
    /// In the delay slots of a branch, with this many words of them left.
    DelaySlots(u32),
    Repeated,
    Injected,
}

impl Decoded {
    /// Why the instruction may not be executed in `position`.
    #[inline]
    pub(super) fn misplaced(&self, position: Position) -> Option<&'static str> {
        use Mnemonic::*;
        match position {
            Position::Injected => {
                matches!(self.mnemonic, Brad | Jmpd | Rtsd | Rtid | Do | Doslc | Rep)
                    .then_some("needs instructions after it")
            }
            _ if self.mnemonic == MoveL && self.moves_pc() => {
                Some("is only known to work when injected")
            }
            Position::Plain => None,
            Position::DelaySlots(left) if self.words > left => Some("overruns the delay slots"),
            Position::DelaySlots(_) => {
                let adds_to_stack = self.mnemonic == AddW && self.target.pointer() == Some(Reg::SP);
                let forbidden = self.is_special() || self.moves_control() || adds_to_stack;
                forbidden.then_some("is not allowed in a delay slot")
            }
            Position::Repeated => {
                (self.words > 1 || self.is_special()).then_some("cannot be repeated")
            }
        }
    }

    /// Whether the instruction, at `address`, is too near the `last` word of the running loop.
    #[inline]
    pub(super) fn crowds_loop_end(&self, address: u32, last: u32) -> bool {
        use Mnemonic::*;
        let end = address + self.words - 1;
        if address > last || end + GUARDED_LOOP_WORDS <= last {
            return false;
        }
        let moves_loop = matches!(self.target, Operand::Reg(Reg::LC | Reg::LA | Reg::HWS))
            && self.mnemonic != TstW
            || self.source == Operand::Reg(Reg::HWS);
        let barred_as_last = matches!(self.mnemonic, Rep | Stop | Wait) && end == last;
        end > last || self.changes_flow() || moves_loop || barred_as_last || self.mnemonic == Enddo
    }

    fn moves_pc(&self) -> bool {
        [self.source, self.target].contains(&Operand::Reg(Reg::PC))
    }

    fn changes_flow(&self) -> bool {
        use Mnemonic::*;
        let loops = matches!(self.mnemonic, Do | Doslc);
        let names_target =
            matches!(self.target, Operand::Relative(_) | Operand::Target(_) | Operand::Indirect(_));
        names_target && !loops || matches!(self.mnemonic, Rts | Rtsd | Rti | Rtid)
    }

    /// What neither a delay slot nor REP takes.
    fn is_special(&self) -> bool {
        use Mnemonic::*;
        let controls_core = matches!(self.mnemonic, Stop | Wait | Debughlt | Debugev | Illegal);
        let loops = matches!(self.mnemonic, Do | Doslc | Enddo | Rep);
        let program_memory = [self.source, self.target].map(|o| matches!(o, Operand::P(_)));
        self.changes_flow()
            || controls_core
            || loops
            || program_memory.contains(&true)
            || matches!(self.mnemonic, Tcc(_) | Swap | Alignsp)
    }

    /// Whether this moves, tests or changes bits of SP or a control register.
    fn moves_control(&self) -> bool {
        use Mnemonic::*;
        let is_control = |operand| match operand {
            Operand::Reg(reg) => reg == Reg::SP || !(reg.is_data() || reg.is_pointer()),
            _ => false,
        };
        matches!(self.mnemonic, MoveW | MoveuW | MoveL | ClrW | TstW | Bfclr | Bfset | Bfchg)
            && (is_control(self.source) || is_control(self.target))
    }
}
