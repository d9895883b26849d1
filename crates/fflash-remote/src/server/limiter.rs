//! Counts connections. Those without a request yet are counted apart, so that idle ones cannot
//! keep a real client out.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Shutdown;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::limits;
use crate::wire::Socket;

#[derive(Default)]
pub(super) struct Lobby(Mutex<Guests>);

#[derive(Default)]
struct Guests {
    arrivals: u64,
    /// By order of arrival.
    newcomers: BTreeMap<u64, Socket>,
    admitted: BTreeSet<u64>,
}

/// A connection's place in the lobby, given up when dropped.
pub(super) struct Seat<'a> {
    lobby: &'a Lobby,
    number: u64,
}

impl Lobby {
    pub fn enter(&self, socket: Socket) -> Seat<'_> {
        let mut guests = self.guests();
        if guests.newcomers.len() >= limits::NEWCOMERS
            && let Some((_, oldest)) = guests.newcomers.pop_first()
        {
            oldest.shut(Shutdown::Both);
        }
        guests.arrivals += 1;
        let number = guests.arrivals;
        guests.newcomers.insert(number, socket);
        Seat { lobby: self, number }
    }

    pub fn close_newcomers(&self) {
        self.guests().newcomers.values().for_each(|socket| socket.shut(Shutdown::Both));
    }

    fn guests(&self) -> MutexGuard<'_, Guests> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seat<'_> {
    /// Counts the connection among the requests, if there is room.
    pub fn admit(&self) -> bool {
        let mut guests = self.lobby.guests();
        guests.admitted.len() < limits::REQUESTS
            && guests.newcomers.remove(&self.number).is_some()
            && guests.admitted.insert(self.number)
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        let mut guests = self.lobby.guests();
        guests.newcomers.remove(&self.number);
        guests.admitted.remove(&self.number);
    }
}
