//! Locking a file that several stations use.

use std::fs::{File, OpenOptions, TryLockError};
use std::path::Path;
use std::time::{Duration, Instant};
use std::{io, thread};

/// A station holds the lock for one write. One that holds it this long has been stopped.
const LOCK_TIMEOUT: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(2);

/// The file at `path`, locked until it is closed.
pub(crate) fn open(path: &Path, options: &OpenOptions) -> io::Result<File> {
    let file = options.open(path)?;
    // Reading a pipe or a terminal could wait for ever.
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    lock(&file, LOCK_TIMEOUT)?;
    Ok(file)
}

fn lock(file: &File, timeout: Duration) -> io::Result<()> {
    let start = Instant::now();
    loop {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) if start.elapsed() < timeout => thread::sleep(POLL),
            Err(TryLockError::WouldBlock) => {
                let seconds = timeout.as_secs();
                let cause = format!("another program has kept it locked for {seconds} s");
                return Err(io::Error::new(io::ErrorKind::TimedOut, cause));
            }
            result => return Ok(result?),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_that_is_never_given_up_ends_the_wait() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let holder = open(file.path(), File::options().read(true)).unwrap();
        assert_eq!(lock(file.as_file(), POLL).unwrap_err().kind(), io::ErrorKind::TimedOut);
        drop(holder);
        lock(file.as_file(), Duration::ZERO).unwrap();
    }
}
