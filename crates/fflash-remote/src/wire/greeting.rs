//! The line that each side sends first: `fflash VERSION plain|noise`. A later release may add
//! words to it.

use std::io::{Read, Write};

use super::{Socket, WireError};

/// The version of the protocol.
pub(crate) const VERSION: u32 = 1;

const MAGIC: &str = "fflash ";
const MAX_LINE: usize = 64;

pub(super) struct Greeting {
    keyed: bool,
    line: String,
}

impl Greeting {
    pub fn new(keyed: bool) -> Self {
        let line = format!("{MAGIC}{VERSION} {}\n", if keyed { "noise" } else { "plain" });
        Self { keyed, line }
    }

    /// The line as it is on the wire.
    pub fn line(&self) -> &str {
        &self.line
    }

    pub fn send(&self, socket: &Socket) -> Result<(), WireError> {
        Ok(socket.clone().write_all(self.line().as_bytes())?)
    }

    pub fn receive(socket: &Socket) -> Result<Self, WireError> {
        let line = read_line(socket.clone())?;
        let mut words = line.split_ascii_whitespace().skip(1);
        match (words.next().and_then(|version| version.parse().ok()), words.next()) {
            (Some(VERSION), Some("plain")) => Ok(Self { keyed: false, line }),
            (Some(VERSION), Some("noise")) => Ok(Self { keyed: true, line }),
            (Some(VERSION) | None, _) => Err(WireError::Foreign),
            (Some(other), _) => Err(WireError::Version(other)),
        }
    }

    /// A side that has a key never falls back to plain text.
    pub fn accepts(&self, peer: &Self) -> Result<(), WireError> {
        match (self.keyed, peer.keyed) {
            (true, false) => Err(WireError::PeerHasNoKey),
            (false, true) => Err(WireError::PeerHasKey),
            _ => Ok(()),
        }
    }
}

/// Reads byte by byte, to take nothing of what follows and to stop at the first foreign one.
fn read_line(mut source: impl Read) -> Result<String, WireError> {
    let mut line = String::new();
    while !line.ends_with('\n') {
        let mut byte = [0];
        source.read_exact(&mut byte)?;
        line.push(char::from(byte[0]));
        let is_ours = line.is_ascii() && (MAGIC.starts_with(&line) || line.starts_with(MAGIC));
        if line.len() > MAX_LINE || !is_ours {
            return Err(WireError::Foreign);
        }
    }
    Ok(line)
}
