//! Counts connections. Those without a request yet are counted apart, so that idle ones cannot
//! keep a real client out.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Shutdown;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::limits;
use crate::wire::Socket;

#[derive(Default)]
pub(super) struct ConnectionLimiter(Mutex<Connections>);

#[derive(Default)]
struct Connections {
    arrivals: u64,
    /// By order of arrival.
    idle: BTreeMap<u64, Socket>,
    admitted: BTreeSet<u64>,
}

/// A connection's place in the count, given up when dropped.
pub(super) struct Slot<'a> {
    limiter: &'a ConnectionLimiter,
    number: u64,
}

impl ConnectionLimiter {
    pub fn enter(&self, socket: Socket) -> Slot<'_> {
        let mut connections = self.connections();
        if connections.idle.len() >= limits::IDLE_CONNECTIONS
            && let Some((_, oldest)) = connections.idle.pop_first()
        {
            oldest.shut(Shutdown::Both);
        }
        connections.arrivals += 1;
        let number = connections.arrivals;
        connections.idle.insert(number, socket);
        Slot { limiter: self, number }
    }

    pub fn close_idle(&self) {
        self.connections().idle.values().for_each(|socket| socket.shut(Shutdown::Both));
    }

    fn connections(&self) -> MutexGuard<'_, Connections> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Slot<'_> {
    /// Counts the connection among the requests, if there is room.
    pub fn admit(&self) -> bool {
        let mut connections = self.limiter.connections();
        connections.admitted.len() < limits::REQUESTS
            && connections.idle.remove(&self.number).is_some()
            && connections.admitted.insert(self.number)
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        let mut connections = self.limiter.connections();
        connections.idle.remove(&self.number);
        connections.admitted.remove(&self.number);
    }
}
