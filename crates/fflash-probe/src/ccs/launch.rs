//! Starts CCS on the bridge script, and waits for the script to call back.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use tempfile::TempPath;

use super::process::{POLL, Process};
use crate::connection::Connection;
use crate::{ProbeError, ProbeErrorKind};

const SCRIPT: &str = include_str!("bridge.tcl");

pub(super) const BRIDGE: &str = "CCS bridge";

/// How long a caller has to show the token.
const GREETING_TIMEOUT: Duration = Duration::from_secs(2);
/// Starting takes CCS much longer than answering.
const START_TIMEOUTS: u32 = 3;

/// How to start CCS.
pub(super) struct Launch {
    pub program: PathBuf,
    pub script_option: String,
    pub timeout: Duration,
}

/// A CCS whose script has not yet connected.
struct Started {
    process: Process,
    listener: TcpListener,
    token: String,
    /// Only this user can read the file, and it is removed once the token has been used.
    _script: TempPath,
}

impl Launch {
    pub(super) fn run(&self) -> Result<(Connection, Process), ProbeError> {
        let failure = |error: io::Error, output: String| {
            let program = self.program.display();
            let message = format!("Cannot start CCS ({program}): {error}.{output}");
            ProbeError::new(ProbeErrorKind::NotFound, message).help(
                "close any running CCS. Versions differ in how they take a script: try \
                 --probe ccs,script-option=file or --probe ccs,script-option=script.",
            )
        };
        let mut started = self.start().map_err(|error| failure(error, String::new()))?;
        let connection = self
            .accept(&mut started)
            .and_then(|stream| Connection::tcp(stream, BRIDGE.to_owned(), self.timeout))
            .map_err(|error| failure(error, started.process.last_output()))?;
        Ok((connection, started.process))
    }

    fn start(&self) -> io::Result<Started> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        let (port, token) = (listener.local_addr()?.port(), new_token()?);
        let temporary =
            |suffix| tempfile::Builder::new().prefix("fflash-").suffix(suffix).tempfile();
        let (mut script, log) = (temporary(".tcl")?, temporary(".log")?.into_temp_path());
        writeln!(script, "set fflash_port {port}\nset fflash_token {token}")?;
        write!(script, "set fflash_log {}\n{SCRIPT}", tcl_word(&log.to_string_lossy()))?;
        let script = script.into_temp_path();

        let mut command = Command::new(&self.program);
        command.args(cfg!(unix).then_some("-nogfx")).arg(&self.script_option).arg(&script);
        Ok(Started { process: Process::spawn(command, log)?, listener, token, _script: script })
    }

    fn accept(&self, started: &mut Started) -> io::Result<TcpStream> {
        let Started { process, listener, token, .. } = started;
        let deadline = Instant::now() + self.timeout * START_TIMEOUTS;
        while Instant::now() < deadline {
            if let Ok((stream, _)) = listener.accept() {
                if shows_token(&stream, token).unwrap_or(false) {
                    return Ok(stream);
                }
                continue;
            }
            if process.has_failed() {
                return Err(io::Error::other("it ended with an error"));
            }
            std::thread::sleep(POLL);
        }
        Err(io::Error::other("it did not run the bridge script in time"))
    }
}

/// `text` as one Tcl word in which no character has a special meaning.
fn tcl_word(text: &str) -> String {
    text.encode_utf16().map(|unit| format!("\\u{unit:04X}")).collect()
}

fn new_token() -> io::Result<String> {
    let random = || getrandom::u64().map_err(|error| io::Error::other(error.to_string()));
    Ok(format!("{:016x}{:016x}", random()?, random()?))
}

fn shows_token(mut stream: &TcpStream, token: &str) -> io::Result<bool> {
    stream.set_nonblocking(false)?;
    stream.set_read_timeout(Some(GREETING_TIMEOUT))?;
    let mut line = vec![0; token.len() + 1];
    stream.read_exact(&mut line)?;
    Ok(line.strip_suffix(b"\n") == Some(token.as_bytes()))
}
