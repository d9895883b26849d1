//! What the core sees of the chip around it.

use super::CodeError;

/// Memory and the debug unit. Addresses count 16-bit words.
///
/// Every access of an instruction happens before its cycles are reported.
pub(crate) trait Bus {
    /// Called before each instruction that is fetched from memory.
    fn begin_instruction(&mut self) {}
    /// Reads a word of the instruction at the program counter. Nothing is fetched ahead.
    fn fetch(&mut self, address: u32) -> u16;
    /// Reads program memory as data.
    fn read_p(&mut self, address: u32) -> u16;
    /// Writes program memory.
    fn write_p(&mut self, address: u32, value: u16);
    /// Reads a word of data memory.
    fn read_x(&mut self, address: u32) -> u16;
    /// Writes a word of data memory.
    fn write_x(&mut self, address: u32, value: u16);
    /// Reads a long in one access. `address` is even and holds the low word.
    fn read_x_long(&mut self, address: u32) -> u32;
    /// Writes a long in one access. `address` is even and takes the low word.
    fn write_x_long(&mut self, address: u32, value: u32);
    /// Reads the low or `high` byte of the word at `address`.
    fn read_x_byte(&mut self, address: u32, high: bool) -> u8 {
        self.read_x(address).to_le_bytes()[usize::from(high)]
    }
    /// Writes the low or `high` byte of the word at `address`.
    fn write_x_byte(&mut self, address: u32, high: bool, value: u8);
    /// Records that the program did something the core manual forbids.
    fn report(&mut self, error: CodeError);
    /// Whether DEBUGHLT halts the core; otherwise it does nothing.
    fn debug_halt_allowed(&self) -> bool;
}
