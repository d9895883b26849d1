//! The steps for a probe whose own software drives the chip's debug port.

use std::fmt;
use std::time::Duration;

/// One step of a batch for [`Probe::run_commands`](crate::Probe::run_commands).
///
/// [`Connect`](Self::Connect) comes first. Memory and registers need a halted core, and accessing
/// memory changes no register.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Command {
    /// Resets the TAPs and looks for a chip with this core. The chip is not reset.
    Connect(Core),
    /// Gives the chip TAP's IDCODE. It may be the one that was seen on connecting.
    ReadChipId,
    /// Gives the core TAP's IDCODE.
    ReadCoreId,
    /// Gives the four status bits that the core TAP's instruction register captures.
    ReadCoreStatus,
    /// Pulses RESET, and halts the core before its first instruction.
    ResetAndHalt,
    /// Pulses RESET, and lets the application start.
    ResetAndRun,
    /// Halts the core where it is.
    Halt,
    /// Lets the core run from its PC.
    Run,
    /// Gives one value for each of so many `words`, from a word `address` on.
    Read { memory: Memory, address: u32, words: u32 },
    /// Writes `words` in order, from a word `address` on.
    Write { memory: Memory, address: u32, words: Vec<u16> },
    /// Writes one byte of X memory. Its address is twice that of the word, plus 1 for the high byte.
    WriteByte { byte_address: u32, value: u8 },
    /// Writes two words of X memory in one access, the low one at the even word `address`.
    WriteLong { address: u32, value: u32 },
    /// Gives a register's value.
    ReadRegister(CoreRegister),
    /// Sets a register.
    WriteRegister(CoreRegister, u32),
    /// Resets a 56800E and starts the erase that unsecures it, with this flash clock `divider`.
    /// The erase may still be running when the command returns.
    LockoutRecovery { divider: u8 },
    /// Waits at least this long, counted from when everything before it is done.
    Delay(Duration),
}

/// The cores that a probe can be told to expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Core {
    /// The 56800E.
    E,
    /// The 56800EX.
    Ex,
}

/// The two address spaces of the core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// Program memory.
    P,
    /// Data memory.
    X,
}

/// A register of the core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are those of the core's manual")]
#[rustfmt::skip]
pub enum CoreRegister {
    X0, Y0, Y1,
    A0, A1, A2, B0, B1, B2, C0, C1, C2, D0, D1, D2,
    R0, R1, R2, R3, R4, R5, N, M01,
    Omr, Sr, Sp, Pc,
    /// The status register of EOnCE, which is read without an injected instruction.
    Osr,
}

impl Command {
    /// How many values it gives.
    pub fn values(&self) -> usize {
        match self {
            Self::Read { words, .. } => *words as usize,
            Self::ReadChipId | Self::ReadCoreId | Self::ReadCoreStatus | Self::ReadRegister(_) => 1,
            _ => 0,
        }
    }
}

/// The register's name in lower case.
impl fmt::Display for CoreRegister {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_ascii_lowercase())
    }
}

/// The command's line in a trace.
impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Connect(Core::E) => f.write_str("connect 56800E"),
            Self::Connect(Core::Ex) => f.write_str("connect 56800EX"),
            Self::ReadChipId => f.write_str("chip-id"),
            Self::ReadCoreId => f.write_str("core-id"),
            Self::ReadCoreStatus => f.write_str("core-status"),
            Self::ResetAndHalt => f.write_str("reset-and-halt"),
            Self::ResetAndRun => f.write_str("reset-and-run"),
            Self::Halt => f.write_str("halt"),
            Self::Run => f.write_str("run"),
            Self::Read { memory, address, words } => {
                write!(f, "read {memory:?}:{address:06X} {words}")
            }
            Self::Write { memory, address, words } => {
                write!(f, "write {memory:?}:{address:06X}")?;
                words.iter().try_for_each(|word| write!(f, " {word:04X}"))
            }
            Self::WriteByte { byte_address, value } => {
                write!(f, "write-byte {byte_address:06X} {value:02X}")
            }
            Self::WriteLong { address, value } => {
                write!(f, "write-long X:{address:06X} {value:08X}")
            }
            Self::ReadRegister(register) => write!(f, "get {register}"),
            Self::WriteRegister(register, value) => write!(f, "set {register} {value:04X}"),
            Self::LockoutRecovery { divider } => write!(f, "recover {divider:02X}"),
            Self::Delay(time) => write!(f, "delay {:.6}", time.as_secs_f64()),
        }
    }
}
