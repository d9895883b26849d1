//! Strict request and reply over a byte stream.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::{ProbeError, ProbeErrorKind, Spec};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_TIMEOUT_SECONDS: f64 = 3600.0;

/// A connection to a server.
pub trait Stream: Read + Write + Send {}

impl<S: Read + Write + Send> Stream for S {}

/// The spec's `timeout=SECONDS`: how long the far end may stay silent.
pub(crate) fn timeout_setting(spec: &Spec) -> Result<Duration, ProbeError> {
    let Some(text) = spec.get("timeout") else { return Ok(DEFAULT_TIMEOUT) };
    let seconds = text.parse().ok().filter(|s| (0.001..=MAX_TIMEOUT_SECONDS).contains(s));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| {
        spec.invalid(format!("`timeout` takes seconds, from 0.001 to {MAX_TIMEOUT_SECONDS}"))
    })
}

/// A stream that stays failed once it has failed: a late reply must never answer a new request.
pub(crate) struct Connection {
    stream: BufReader<Box<dyn Stream>>,
    name: String,
    failure: Option<ProbeError>,
    round_trips: u64,
}

impl Connection {
    /// `name` says what is at the far end, without an article.
    pub(crate) fn new(stream: Box<dyn Stream>, name: String) -> Self {
        Self { stream: BufReader::new(stream), name, failure: None, round_trips: 0 }
    }

    pub(crate) fn tcp(stream: TcpStream, name: String, timeout: Duration) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(timeout))?;
        stream.set_write_timeout(Some(timeout))?;
        Ok(Self::new(Box::new(stream), name))
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn round_trips(&self) -> u64 {
        self.round_trips
    }

    /// Sends what needs no reply.
    pub(crate) fn send(&mut self, request: &[u8]) -> Result<(), ProbeError> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.stream.get_mut().write_all(request).map_err(|error| self.broken(&error))
    }

    /// Sends a request and waits for `length` bytes.
    pub(crate) fn ask(&mut self, request: &[u8], length: usize) -> Result<Vec<u8>, ProbeError> {
        self.send(request)?;
        self.round_trips += 1;
        let mut reply = vec![0; length];
        self.stream.read_exact(&mut reply).map_err(|error| self.broken(&error))?;
        Ok(reply)
    }

    /// Sends a request and waits for a line of at most `limit` bytes.
    pub(crate) fn ask_line(&mut self, request: &[u8], limit: u64) -> Result<String, ProbeError> {
        self.send(request)?;
        self.round_trips += 1;
        let mut line = Vec::new();
        let length = (&mut self.stream).take(limit).read_until(b'\n', &mut line);
        match length.map_err(|error| self.broken(&error))? {
            _ if line.ends_with(b"\n") => Ok(String::from_utf8_lossy(&line).trim().to_owned()),
            length if length as u64 == limit => Err(self.bad_reply(&line)),
            _ => Err(self.broken(&io::ErrorKind::UnexpectedEof.into())),
        }
    }

    /// Fails the connection because `reply` does not follow the protocol.
    pub(crate) fn bad_reply(&mut self, reply: &[u8]) -> ProbeError {
        const SHOWN: usize = 40;
        let start = reply[..reply.len().min(SHOWN)].escape_ascii();
        self.fail(
            format_args!("answered \"{start}\", which does not follow its protocol"),
            "check that the address and the kind of probe are right.",
        )
    }

    fn broken(&mut self, error: &io::Error) -> ProbeError {
        const RESTART: &str = "check that it is still running, and run the job again.";
        match error.kind() {
            io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock => self.fail(
                "did not answer in time",
                "it may be serving another client; if it is only slow, add ,timeout=SECONDS.",
            ),
            io::ErrorKind::UnexpectedEof => self.fail("closed the connection", RESTART),
            _ => self.fail(format_args!("was lost: {error}"), RESTART),
        }
    }

    fn fail(&mut self, cause: impl Display, help: &str) -> ProbeError {
        let message = format!("The {} {cause}.", self.name);
        self.failure.insert(ProbeError::new(ProbeErrorKind::Lost, message).help(help)).clone()
    }
}
