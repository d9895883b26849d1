//! A TCP stream on which every wait is bounded.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A handle to a connection. Clones share the stream and its limits.
#[derive(Clone)]
pub(crate) struct Socket(Arc<Shared>);

struct Shared {
    stream: TcpStream,
    timeouts: Mutex<Timeouts>,
}

#[derive(Clone, Copy)]
struct Timeouts {
    silence: Duration,
    deadline: Option<Instant>,
}

impl Socket {
    /// A socket that gives up after `silence` without progress.
    pub fn new(stream: TcpStream, silence: Duration) -> io::Result<Self> {
        // On some systems an accepted stream inherits the listener's mode.
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        let timeouts = Mutex::new(Timeouts { silence, deadline: None });
        Ok(Self(Arc::new(Shared { stream, timeouts })))
    }

    /// From now on, gives up after `silence` without progress, or after `total` in any case.
    pub fn allow(&self, silence: Duration, total: Option<Duration>) {
        let deadline = total.map(|total| Instant::now() + total);
        *self.0.timeouts.lock().unwrap_or_else(PoisonError::into_inner) =
            Timeouts { silence, deadline };
    }

    /// Ends one or both directions, which wakes any thread that waits on them.
    pub fn shut(&self, direction: Shutdown) {
        // It fails only if the connection has ended already.
        let _ = self.0.stream.shutdown(direction);
    }

    fn next_wait(&self) -> io::Result<Duration> {
        let Timeouts { silence, deadline } =
            *self.0.timeouts.lock().unwrap_or_else(PoisonError::into_inner);
        let left = deadline.map_or(silence, |end| end.saturating_duration_since(Instant::now()));
        if left.is_zero() { Err(io::ErrorKind::TimedOut.into()) } else { Ok(left.min(silence)) }
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // macOS refuses socket options once the peer has gone, though data may still be waiting.
        let _ = self.0.stream.set_read_timeout(Some(self.next_wait()?));
        (&self.0.stream).read(buffer)
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.stream.set_write_timeout(Some(self.next_wait()?))?;
        (&self.0.stream).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
