//! The Tcl commands of CCS that the driver uses.
//!
//! The `ccs::` commands and their arguments are those of the Tcl script for `hawkv2`, the 56800E,
//! that comes with CCS. The `jtag::` commands are from threads 316053 and 339053 on
//! community.nxp.com, and older versions of CCS may lack them.

use crate::{Command, Core, Memory, Register, Scan};

/// The chip's place in the JTAG chain.
const POSITION: u8 = 0;
/// Register numbers that stand for the chip's IDCODE and for the core's status.
const CHIP_ID: &str = "0x1000";
const CORE_STATUS: &str = "0x1001";
/// What CCS needs to move one word, judging by Freescale's OSBDM firmware, which has the same
/// commands (ehntoo/osbdm, `osbdm-sw/osbdm-JM60/src/jtag_dsc.c`).
pub(super) const CLOCKS_PER_WORD: u64 = 120;
/// Halting and running save and restore about this many registers.
const SAVED_REGISTERS: u64 = 16;

/// The chain for raw scans, in which CCS expects no particular chip.
pub(super) const ANY_CHIP: &str = "testcore";

pub(super) fn chain_name(core: Core) -> &'static str {
    match core {
        Core::E => "hawkv2",
        Core::Ex => "hawkv3",
    }
}

/// One line for the bridge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Call {
    pub(super) line: String,
    /// How many values it returns, and how many bits each has.
    pub(super) values: usize,
    pub(super) bits: u8,
    /// About how many JTAG clocks it takes.
    pub(super) clocks: u64,
}

impl Call {
    pub(super) fn new(line: impl Into<String>) -> Self {
        Self { line: line.into(), values: 0, bits: 0, clocks: SAVED_REGISTERS * CLOCKS_PER_WORD }
    }

    fn returning(self, values: usize, bits: u8) -> Self {
        Self { values, bits, ..self }
    }

    fn moving(self, words: usize) -> Self {
        Self { clocks: words as u64 * CLOCKS_PER_WORD, ..self }
    }

    pub(super) fn chain(name: &str) -> Self {
        Self::new(format!("ccs::config_chain {name}"))
    }

    /// That the unit is kHz is an assumption.
    pub(super) fn speed(khz: u32) -> Self {
        Self::new(format!("ccs::set_max_tck {POSITION} {khz}"))
    }

    pub(super) fn recovery_divider(divider: u8) -> Self {
        Self::new(format!("ccs::config_template {POSITION} dakar_hfm_divisor {divider}"))
    }

    /// While this is on, every reset erases the chip.
    pub(super) fn recovery_on_reset(on: bool) -> Self {
        let flag = u8::from(on);
        Self::new(format!("ccs::config_template {POSITION} dakar_enable_lockout_recovery {flag}"))
    }

    pub(super) fn reset_and_halt() -> Self {
        Self::new("ccs::reset_to_debug")
    }

    /// That pin 0 is RESET is an assumption.
    pub(super) fn reset_pin(asserted: bool) -> Self {
        Self::new(format!("jtag::set_pin 0 {}", u8::from(!asserted))).moving(0)
    }

    pub(super) fn tap_state(name: &str) -> Self {
        Self::new(format!("jtag::state_move {name}")).moving(0)
    }

    pub(super) fn scan(scan: Scan) -> Self {
        let command = if scan.capture { "scan_io" } else { "scan_out" };
        let path = if scan.register == Register::Instruction { "ir" } else { "dr" };
        let bits = scan.bits.clamp(1, Scan::MAX_BITS);
        let line = format!("jtag::{command} {path} {bits} {:#X}", scan.tdi & mask(bits));
        Self::new(line).moving(1).returning(scan.capture.into(), bits)
    }

    fn read_register(name: &str, bits: u8) -> Self {
        Self::new(format!("ccs::read_reg {POSITION} {name} 1")).moving(1).returning(1, bits)
    }

    fn read_memory(memory: Memory, address: u32, words: usize) -> Self {
        let line = format!("ccs::read_mem {POSITION} {address:#X} 2 {} {words}", space(memory));
        Self::new(line).moving(words).returning(words, 16)
    }

    /// The size of the values' type is the size of each access.
    fn write_memory<T: std::fmt::UpperHex>(memory: Memory, address: u32, values: &[T]) -> Self {
        let (size, space) = (size_of::<T>(), space(memory));
        let list: String = values.iter().map(|value| format!(" {value:#X}")).collect();
        Self::new(format!("ccs::write_mem {POSITION} {address:#X} {size} {space}{list}"))
            .moving(values.len())
    }

    /// The calls for `command`, each moving `max_words` at most. There are none for the commands
    /// that change the driver's own state, or wait.
    pub(super) fn of(command: &Command, max_words: usize) -> Vec<Self> {
        let at = |address: u32, offset: usize| address.wrapping_add(offset as u32);
        vec![match *command {
            Command::ReadChipId => Self::read_register(CHIP_ID, 32),
            Command::ReadCoreId => Self::read_register("idcode", 32),
            Command::ReadCoreStatus => Self::read_register(CORE_STATUS, 4),
            Command::ResetAndHalt => Self::reset_and_halt(),
            Command::ResetAndRun => Self::new("ccs::reset_to_user"),
            Command::Halt => Self::new(format!("ccs::stop_core {POSITION}")),
            Command::Run => Self::new(format!("ccs::run_core {POSITION}")),
            Command::Read { memory, address, words } => {
                let words = words as usize;
                let part = |n| Self::read_memory(memory, at(address, n), max_words.min(words - n));
                return (0..words).step_by(max_words).map(part).collect();
            }
            Command::Write { memory, address, ref words } => {
                let part = |(n, part)| Self::write_memory(memory, at(address, n * max_words), part);
                return words.chunks(max_words).enumerate().map(part).collect();
            }
            Command::WriteByte { byte_address, value } => {
                Self::write_memory(Memory::X, byte_address, &[value])
            }
            Command::WriteLong { address, value } => {
                Self::write_memory(Memory::X, address, &[value])
            }
            Command::ReadRegister(register) => Self::read_register(&register.to_string(), 24),
            Command::WriteRegister(register, value) => {
                Self::new(format!("ccs::write_reg {POSITION} {register} {value:#X}")).moving(1)
            }
            Command::Connect(_) | Command::LockoutRecovery { .. } | Command::Delay(_) => {
                return Vec::new();
            }
        }]
    }
}

fn space(memory: Memory) -> u8 {
    match memory {
        Memory::P => 0,
        Memory::X => 1,
    }
}

/// The value of `bits` ones.
pub(super) fn mask(bits: u8) -> u64 {
    u64::MAX >> (Scan::MAX_BITS - bits.clamp(1, Scan::MAX_BITS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_transfers_are_cut_into_several_calls() {
        let lines = |command| Call::of(&command, 2).into_iter().map(|call| call.line);
        let write = Command::Write { memory: Memory::P, address: 0x8000, words: vec![1, 0xAB, 3] };
        assert!(
            lines(write)
                .eq(["ccs::write_mem 0 0x8000 2 0 0x1 0xAB", "ccs::write_mem 0 0x8002 2 0 0x3"])
        );
        let read = Command::Read { memory: Memory::X, address: 0xF400, words: 3 };
        assert!(lines(read).eq(["ccs::read_mem 0 0xF400 2 1 2", "ccs::read_mem 0 0xF402 2 1 1"]));
    }
}
