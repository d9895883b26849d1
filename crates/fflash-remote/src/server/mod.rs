//! The server: a thread for each connection, and a queue for each probe.

mod connection;
mod limiter;
mod probe_list;
mod queue;

use std::net::{SocketAddr, TcpListener};
use std::time::Duration;
use std::{io, thread};

use fflash_core::job::Cancel;
use fflash_core::{ExitCode, Failure};

use self::connection::Connection;
use self::limiter::ConnectionLimiter;
use self::probe_list::ProbeList;
use crate::wire::Socket;
use crate::{Endpoint, Key, Offer, limits};

/// How often an idle server looks for a new client and for a request to stop.
const ACCEPT_POLL: Duration = Duration::from_millis(10);

/// A server that listens, and serves once [`run`](Self::run) is called.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    key: Option<Key>,
    probes: ProbeList,
}

/// What all connections of a running server share.
struct Host<'a> {
    key: Option<Key>,
    probes: ProbeList,
    limiter: ConnectionLimiter,
    shutdown: &'a Cancel,
    log: &'a (dyn Fn(String) + Sync),
}

impl Server {
    /// Listens at `endpoint` and opens the benches. Without a key, only loopback is allowed.
    pub fn bind(
        endpoint: &Endpoint,
        key: Option<Key>,
        offers: Vec<Offer>,
    ) -> Result<Self, Failure> {
        let cannot_listen = |error: io::Error| {
            let help = match error.kind() {
                io::ErrorKind::AddrInUse => {
                    "stop the other server (it may be CodeWarrior's CCS), or choose another port."
                }
                _ => "name an address of this computer; 0.0.0.0 stands for all of them.",
            };
            Failure::new(ExitCode::System, format!("Cannot listen on {endpoint}: {error}."))
                .help(help)
        };
        let addresses = endpoint.resolve(limits::OPENING).map_err(cannot_listen)?;
        if key.is_none() && !addresses.iter().all(|address| address.ip().is_loopback()) {
            let message = format!("Other computers could reach {endpoint}, so it needs a key.");
            return Err(Failure::new(ExitCode::Usage, message).help(
                "make one with `fflash serve --generate-key FILE`, then give `--key-file FILE` \
                 (or FFLASH_KEY) to the server and to each client.",
            ));
        }
        let listener = TcpListener::bind(&addresses[..]).map_err(cannot_listen)?;
        listener.set_nonblocking(true).map_err(cannot_listen)?;
        let address = listener.local_addr().map_err(cannot_listen)?;
        Ok(Self { listener, address, key, probes: ProbeList::open(offers)? })
    }

    /// Where it listens, with the port that the system chose for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves clients, giving `log` a printable line for each request and each refusal.
    ///
    /// After [`Cancel::stop_waiting`] it turns waiting clients away, and returns when the running
    /// jobs have finished. [`Cancel::cancel`] stops those too.
    pub fn run(self, shutdown: &Cancel, log: &(dyn Fn(String) + Sync)) {
        let Self { listener, key, probes, .. } = self;
        let host = &Host { key, probes, limiter: ConnectionLimiter::default(), shutdown, log };
        thread::scope(move |scope| {
            while !shutdown.ends_waiting() {
                // Besides "nobody there", errors concern one client or a short lack of resources.
                let Ok((stream, peer)) = listener.accept() else {
                    thread::sleep(ACCEPT_POLL);
                    continue;
                };
                let started = Socket::new(stream, limits::OPENING).and_then(|socket| {
                    let connection = Connection::new(host, socket, peer);
                    thread::Builder::new().spawn_scoped(scope, || connection.serve())
                });
                if let Err(error) = started {
                    log(format!("{peer}: cannot be served: {error}"));
                }
            }
            drop(listener);
            host.limiter.close_idle();
        });
    }
}
