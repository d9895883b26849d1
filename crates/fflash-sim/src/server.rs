//! Serves a chip over OpenOCD's remote_bitbang protocol.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};

use fflash_probe::{Hertz, ProbeError, ProbeErrorKind};

use crate::{Chip, SharedChip, Violation};

/// The protocol carries no speed. OpenOCD's erase gives up too soon above about 130 kHz.
const TCK_RATE: Hertz = Hertz::khz(100);
/// Code in RAM is really executed, so a client's long silence must not become a long computation.
/// This is more than the longest watchdog period.
const LONGEST_EXECUTED_PAUSE: Duration = Duration::from_secs(10);
/// A client that leaves its replies unread for this long is dropped.
const WRITE_TIMEOUT: Duration = Duration::from_secs(60);
const BUFFER_BYTES: usize = 256 << 10;

/// What [`serve`] has to tell.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServerEvent {
    /// The client broke a rule of the hardware.
    Violation(Violation),
    /// The client sent this byte, which is no request, and is dropped.
    BadRequest(u8),
    /// A client has gone, and the state file is up to date.
    ClientLeft {
        /// Rising edges of TCK that the chip had from it.
        tck: u64,
    },
}

/// Serves `chip` to one client after another, until the listener or the state file fails.
///
/// Each TCK counts 10 µs, and the client's real pauses are added. The state file is written before
/// any reply that could show a change, so killing the server loses nothing that a client saw
/// finished.
pub fn serve(
    listener: &TcpListener,
    chip: &SharedChip,
    report: &mut dyn FnMut(ServerEvent),
) -> ProbeError {
    chip.lock().set_tck_rate(TCK_RATE);
    let mut server = Server { chip, report, pause_began: Instant::now() };
    loop {
        let served = match listener.accept() {
            Ok((stream, _)) => server.serve_client(stream),
            Err(error) if is_transient(&error) => Ok(()),
            Err(error) => {
                let message = format!("The simulator cannot accept clients: {error}.");
                Err(ProbeError::new(ProbeErrorKind::Lost, message))
            }
        };
        if let Err(error) = served {
            return error;
        }
    }
}

fn is_transient(error: &io::Error) -> bool {
    use io::ErrorKind::{ConnectionAborted, ConnectionReset, Interrupted};
    matches!(error.kind(), ConnectionAborted | ConnectionReset | Interrupted)
}

struct Server<'a> {
    chip: &'a SharedChip,
    report: &'a mut dyn FnMut(ServerEvent),
    pause_began: Instant,
}

/// Why a client's requests end.
enum Disconnect {
    Quit,
    BadRequest(u8),
}

impl Server<'_> {
    fn serve_client(&mut self, mut stream: TcpStream) -> Result<(), ProbeError> {
        let first_tck = self.chip.lock().counts().tck;
        let (mut requests, mut replies) = (vec![0; BUFFER_BYTES], Vec::new());
        let mut open =
            stream.set_nodelay(true).and(stream.set_write_timeout(Some(WRITE_TIMEOUT))).is_ok();
        while open {
            let count = match stream.read(&mut requests) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => result.unwrap_or(0),
            };
            replies.clear();
            let may_continue = self.answer(&requests[..count], &mut replies)?;
            open = stream.write_all(&replies).is_ok() && may_continue && count > 0;
        }
        let mut chip = self.chip.lock();
        chip.end_job()?;
        let tck = chip.counts().tck - first_tck;
        drop(chip);
        (self.report)(ServerEvent::ClientLeft { tck });
        Ok(())
    }

    /// Lets the pause pass and performs `requests`. Says whether the client may go on.
    fn answer(&mut self, requests: &[u8], replies: &mut Vec<u8>) -> Result<bool, ProbeError> {
        let mut pause = self.pause_began.elapsed();
        let mut chip = self.chip.lock();
        if chip.is_running_from_ram() {
            pause = pause.min(LONGEST_EXECUTED_PAUSE);
        }
        chip.advance(pause);
        let disconnect =
            requests.iter().try_for_each(|&byte| perform(byte, &mut chip, replies)).err();
        // The client starts to wait when the reply arrives, or sooner: never after this moment.
        self.pause_began = Instant::now();
        chip.save_what_the_host_saw()?;
        let (violations, lost) = (chip.take_violations(), chip.probe_is_lost());
        drop(chip);
        violations.into_iter().map(ServerEvent::Violation).for_each(&mut *self.report);
        if let Some(Disconnect::BadRequest(byte)) = disconnect {
            (self.report)(ServerEvent::BadRequest(byte));
        }
        Ok(disconnect.is_none() && !lost)
    }
}

fn perform(request: u8, chip: &mut Chip, replies: &mut Vec<u8>) -> Result<(), Disconnect> {
    match request {
        b'0'..=b'7' => chip.set_pins(request & 4 != 0, request & 2 != 0, request & 1 != 0),
        b'R' => replies.push(b'0' + u8::from(chip.tdo())),
        b'r'..=b'u' => {
            chip.set_test_reset((request - b'r') & 2 != 0);
            chip.set_reset((request - b'r') & 1 != 0);
        }
        b'Z' => chip.advance(Duration::from_millis(1)),
        b'z' => chip.advance(Duration::from_micros(1)),
        b'B' | b'b' | b'\r' | b'\n' => {}
        b'Q' => return Err(Disconnect::Quit),
        _ => return Err(Disconnect::BadRequest(request)),
    }
    Ok(())
}
