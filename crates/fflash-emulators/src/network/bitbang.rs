//! A remote_bitbang server, as fast as the one that serves the simulated chip.

use std::collections::VecDeque;

use fflash_probe::Hertz;

use super::{Connection, Server};
use crate::Bench;

const SPEED: Hertz = Hertz::khz(100);

/// A connection to a server that is wired to the chip on `bench`.
pub fn connect(bench: &Bench) -> Connection {
    bench.set_speed(SPEED);
    Connection::new(bench, BitbangServer { bench: bench.clone() })
}

struct BitbangServer {
    bench: Bench,
}

impl Server for BitbangServer {
    fn serve(&mut self, requests: &[u8], replies: &mut VecDeque<u8>) -> Option<usize> {
        match *requests.first()? {
            request @ b'0'..=b'7' => {
                self.bench.set_pins(request & 4 != 0, request & 2 != 0, request & 1 != 0);
            }
            b'R' => replies.push_back(b'0' + u8::from(self.bench.tdo())),
            request @ b'r'..=b'u' => {
                self.bench.set_test_reset(request >= b't');
                self.bench.set_reset(matches!(request, b's' | b'u'));
            }
            b'Q' => {}
            other => self.bench.complain(format!("{other:#04X} is no remote_bitbang request")),
        }
        Some(1)
    }
}
