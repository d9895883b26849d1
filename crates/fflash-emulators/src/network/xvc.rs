//! A Xilinx Virtual Cable server.

use std::collections::VecDeque;

use fflash_probe::Hertz;

use super::{Connection, Server};
use crate::Bench;

/// Bytes of TMS and TDI together, as in Xilinx's own server.
const BUFFER: usize = 2048;

/// The period is a multiple of this many nanoseconds. It is rounded down, towards faster, as a
/// careless server would.
const PERIOD_STEP: u32 = 100;

/// A connection to a server that is wired to the chip on `bench`.
pub fn connect(bench: &Bench) -> Connection {
    Connection::new(bench, XvcServer { bench: bench.clone(), period: PERIOD_STEP, is_fixed: false })
}

/// As [`connect`], to a server like Xilinx's own: it echoes `settck`, and stays at `speed`.
pub fn connect_fixed(bench: &Bench, speed: Hertz) -> Connection {
    let period = 1_000_000_000 / speed.0;
    Connection::new(bench, XvcServer { bench: bench.clone(), period, is_fixed: true })
}

struct XvcServer {
    bench: Bench,
    period: u32,
    is_fixed: bool,
}

impl XvcServer {
    fn shift(&self, bits: usize, tms: &[u8], tdi: &[u8]) -> Vec<u8> {
        if tms.len() + tdi.len() > BUFFER {
            self.bench.complain("an XVC shift overflows the server's buffer");
        }
        let speed = Hertz(1_000_000_000 / self.period);
        self.bench.shift(bits, |index| tms[index / 8] >> (index % 8) & 1 == 1, tdi, speed)
    }
}

impl Server for XvcServer {
    fn serve(&mut self, requests: &[u8], replies: &mut VecDeque<u8>) -> Option<usize> {
        let (verb, rest) = requests.split_at(requests.iter().position(|&byte| byte == b':')? + 1);
        let number = || rest.first_chunk().copied().map(u32::from_le_bytes);
        let (reply, length) = match verb {
            b"getinfo:" => (format!("xvcServer_v1.0:{BUFFER}\n").into_bytes(), 0),
            b"settck:" if self.is_fixed => (number()?.to_le_bytes().to_vec(), 4),
            b"settck:" => {
                self.period = (number()? / PERIOD_STEP).max(1) * PERIOD_STEP;
                (self.period.to_le_bytes().to_vec(), 4)
            }
            b"shift:" => {
                let bits = number()? as usize;
                let bytes = bits.div_ceil(8);
                let (tms, tdi) = rest.get(4..4 + 2 * bytes)?.split_at(bytes);
                (self.shift(bits, tms, tdi), 4 + 2 * bytes)
            }
            _ => {
                self.bench.complain(format!("{} is no XVC request", verb.escape_ascii()));
                (Vec::new(), rest.len())
            }
        };
        if !replies.is_empty() {
            self.bench.complain("an XVC request came before the last reply was read");
        }
        replies.extend(reply);
        Some(verb.len() + length)
    }
}
