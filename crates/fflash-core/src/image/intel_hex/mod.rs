//! Intel HEX, with X words at the same offset as in S-records.

mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;

/// The sum of all bytes of a record.
const TOTAL: u8 = 0;

// The record types.
const DATA: u8 = 0;
const END: u8 = 1;
const SEGMENT_BASE: u8 = 2;
const SEGMENT_ENTRY: u8 = 3;
const LINEAR_BASE: u8 = 4;
const LINEAR_ENTRY: u8 = 5;
