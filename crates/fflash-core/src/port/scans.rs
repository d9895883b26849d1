//! What a port that works in single scans offers beyond memory access.

use std::time::Duration;

use fflash_isa::Reg;

use super::link::Link;
use super::script::Script;
use crate::error::Result;

/// Scans reach ORX and OTX while the core runs.
pub(crate) trait Scans<'a> {
    fn link(&self) -> &Link<'a>;

    /// Runs `script` and returns what it captured.
    fn run(&mut self, script: &Script) -> Result<Vec<u64>>;

    /// Sets registers and PC, and once they have read back right, begins a script that starts the
    /// core. A damaged address therefore never runs.
    fn start_routine(&mut self, entry: u32, registers: &[(Reg, u32)]) -> Result<Script>;

    /// Runs `script`, waits for the core to halt after about `expected`, and returns what the
    /// script captured.
    fn finish_routine(&mut self, script: Script, expected: Duration) -> Result<Vec<u64>>;

    /// Halts a routine that does not end by itself.
    fn stop_routine(&mut self) -> Result<()>;
}

impl dyn Scans<'_> + '_ {
    /// Runs a script that captures `N` values.
    pub(crate) fn ask<const N: usize>(&mut self, script: &Script) -> Result<[u64; N]> {
        self.run(script).map(super::requests::exactly)
    }
}
