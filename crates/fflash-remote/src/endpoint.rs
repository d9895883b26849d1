//! Network addresses as users write them.

use std::net::{Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::sync::mpsc;
use std::time::Duration;
use std::{fmt, io, thread};

use fflash_core::{ExitCode, Failure, printable};

/// The port of the vendor's CCS server, whose place `fflash serve` takes.
pub const DEFAULT_PORT: u16 = 41475;

/// A host and a port, parsed from `HOST`, `HOST:PORT` or `[IPV6]:PORT`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Endpoint {
    host: String,
    port: u16,
}

impl Endpoint {
    /// The endpoint at `port` of `host`, which is a name or an IP address.
    pub fn new(host: impl Into<String>, port: u16) -> Self {
        Self { host: host.into(), port }
    }

    /// The name or IP address.
    pub fn host(&self) -> &str {
        &self.host
    }

    /// The TCP port.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Looks the host up. The system's resolver has no timeout, so it runs on its own thread.
    pub(crate) fn resolve(&self, timeout: Duration) -> io::Result<Vec<SocketAddr>> {
        let (sender, answer) = mpsc::channel();
        let name = (self.host.clone(), self.port);
        thread::Builder::new().spawn(move || sender.send(name.to_socket_addrs()))?;
        let addresses = answer.recv_timeout(timeout).map_err(|_| io::ErrorKind::TimedOut)??;
        Ok(addresses.collect())
    }
}

impl From<SocketAddr> for Endpoint {
    fn from(address: SocketAddr) -> Self {
        Self::new(address.ip().to_string(), address.port())
    }
}

impl FromStr for Endpoint {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self, Failure> {
        Self::parse_with_port(text, DEFAULT_PORT)
    }
}

impl Endpoint {
    /// Parses `text`, with `default_port` if it names none.
    pub fn parse_with_port(text: &str, default_port: u16) -> Result<Self, Failure> {
        let invalid = |cause: &str| {
            Failure::new(ExitCode::Usage, format!("Address `{}`: {cause}.", printable(text)))
                .help("write HOST or HOST:PORT, such as BOB, 1.2.3.4:1000 or [::1]:1000.")
        };
        let text = text.trim();
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !text.ends_with(']') && !is_ipv6(text) => {
                (host, port.parse().map_err(|_| invalid("the port is not a number up to 65535"))?)
            }
            _ => (text, default_port),
        };
        let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let in_name = |letter: char| letter.is_alphanumeric() || "-._".contains(letter);
        if host.is_empty() {
            Err(invalid("the host is missing"))
        } else if is_ipv6(host) || host.chars().all(in_name) {
            Ok(Self::new(host, port))
        } else {
            Err(invalid("this is neither a host name nor an IP address"))
        }
    }
}

fn is_ipv6(text: &str) -> bool {
    text.parse::<Ipv6Addr>().is_ok()
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if is_ipv6(&self.host) {
            write!(f, "[{}]:{}", self.host, self.port)
        } else {
            write!(f, "{}:{}", printable(&self.host), self.port)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_forms_of_the_guide_and_ipv6() {
        for (text, shown) in [
            ("127.0.0.1:1000", "127.0.0.1:1000"),
            ("1.2.3.4", "1.2.3.4:41475"),
            ("BOB", "BOB:41475"),
            ("::1", "[::1]:41475"),
            ("[::1]", "[::1]:41475"),
            ("[::1]:9", "[::1]:9"),
        ] {
            assert_eq!(text.parse::<Endpoint>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn refuses_what_is_no_address() {
        for text in ["", ":1000", "BOB:", "BOB:65536", "BOB:x", "a b", "http://bob:1", "[::1"] {
            assert_eq!(text.parse::<Endpoint>().unwrap_err().code, ExitCode::Usage, "{text}");
        }
    }
}
