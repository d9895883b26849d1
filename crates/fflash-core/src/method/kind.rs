//! The names of the methods.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A way to move words into flash. A job starts with the fastest that the chip and the probe
/// allow, and goes on with the next if that fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// A loader in RAM is fed through the debug port while the flash works.
    Streamed,
    /// A buffer in RAM is filled while the core is halted, and a routine writes it to flash.
    Buffered,
    /// The host writes the flash registers, and no code runs on the chip.
    Direct,
}

impl Method {
    /// The next simpler one.
    pub(crate) fn fallback(self) -> Option<Self> {
        match self {
            Self::Streamed => Some(Self::Buffered),
            Self::Buffered => Some(Self::Direct),
            Self::Direct => None,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Streamed => "streamed",
            Self::Buffered => "buffered",
            Self::Direct => "direct",
        })
    }
}
