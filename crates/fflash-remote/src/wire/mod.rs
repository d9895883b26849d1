//! From a socket to messages: greeting, optional encryption, frames.

mod frame;
mod greeting;
mod noise;
mod socket;

use std::io;

pub(crate) use frame::{Receiver, Sender};
use greeting::{Greeting, VERSION};

pub(crate) use socket::Socket;

use crate::Key;

/// Why a connection cannot go on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum WireError {
    #[error("it does not speak the fflash protocol")]
    Foreign,
    #[error("it speaks version {0} of the protocol, not version {VERSION}")]
    Version(u32),
    #[error("it has no key")]
    PeerHasNoKey,
    #[error("it uses a key")]
    PeerHasKey,
    #[error("its key is a different one")]
    WrongKey,
    #[error("a message of {size} bytes is over the limit of {limit}")]
    TooLong { size: usize, limit: usize },
    #[error("a message cannot be read: {0}")]
    Malformed(#[from] serde_json::Error),
    #[error("it stopped answering")]
    Silent,
    #[error("it closed the connection")]
    Closed,
    #[error("{0}")]
    Io(io::Error),
}

impl From<io::Error> for WireError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            TimedOut | WouldBlock => Self::Silent,
            UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe => Self::Closed,
            _ => Self::Io(error),
        }
    }
}

/// Opens the protocol as the server, which speaks first.
pub(crate) fn accept(socket: &Socket, key: Option<&Key>) -> Result<(Sender, Receiver), WireError> {
    let greeting = Greeting::new(key.is_some());
    greeting.send(socket)?;
    greeting.accepts(&Greeting::receive(socket)?)?;
    let cipher = key.map(|key| noise::respond(socket, key, greeting.line())).transpose()?;
    Ok(frame::open(socket, cipher))
}

/// Opens the protocol as the client, which says nothing to a server of another kind.
pub(crate) fn connect(socket: &Socket, key: Option<&Key>) -> Result<(Sender, Receiver), WireError> {
    let greeting = Greeting::new(key.is_some());
    let servers = Greeting::receive(socket)?;
    greeting.send(socket)?;
    greeting.accepts(&servers)?;
    let cipher = key.map(|key| noise::initiate(socket, key, servers.line())).transpose()?;
    Ok(frame::open(socket, cipher))
}
