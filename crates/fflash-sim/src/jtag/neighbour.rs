//! Another device on the scan chain, which knows only IDCODE and BYPASS.

use super::state::{Path, Shifter};
use crate::setup::Chain;

/// An Arm JTAG-DP, as in OpenOCD's target files: the most common other device on a chain.
const IDCODE: u32 = 0x4BA0_0477;
const IDCODE_INSTRUCTION: u32 = 0xE;
const INSTRUCTION_BITS: u32 = 4;

pub(super) struct Neighbour {
    pub(super) side: Chain,
    pub(super) shifter: Shifter,
    instruction: u32,
}

impl Neighbour {
    pub(super) fn new(side: Chain) -> Self {
        Self { side, shifter: Shifter::BYPASS, instruction: IDCODE_INSTRUCTION }
    }

    pub(super) fn capture(&mut self, path: Path) {
        self.shifter = match path {
            Path::Instruction => Shifter::new(1, INSTRUCTION_BITS),
            Path::Data if self.instruction == IDCODE_INSTRUCTION => Shifter::new(IDCODE, 32),
            Path::Data => Shifter::BYPASS,
        };
    }

    pub(super) fn update(&mut self, path: Path) {
        if path == Path::Instruction {
            self.instruction = self.shifter.value;
        }
    }
}
