//! Standard output and the log file. A write that fails is remembered, and never stops a job.

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use fflash_core::{ExitCode, Failure};
use fflash_station::files::cannot_write;
use same_file::Handle;

pub struct Sinks {
    log: Option<(PathBuf, File)>,
    loss: Option<Failure>,
    /// Known from the start, because a terminal that was closed no longer looks like one.
    is_terminal: bool,
}

impl Default for Sinks {
    fn default() -> Self {
        Self { log: None, loss: None, is_terminal: io::stdout().is_terminal() }
    }
}

impl Sinks {
    pub fn open_log(&mut self, path: &Path) -> Result<(), Failure> {
        let file = File::create(path).map_err(|error| cannot_write("the log", path, error))?;
        self.log = Some((path.to_owned(), file));
        Ok(())
    }

    pub fn log(&mut self, line: &str) {
        let ending = if cfg!(windows) { "\r\n" } else { "\n" };
        if let Some((path, file)) = &mut self.log
            && let Err(error) = file.write_all(format!("{line}{ending}").as_bytes())
        {
            self.loss.get_or_insert(cannot_write("the log", path, error));
            self.log = None;
        }
    }

    pub fn stdout(&mut self, line: &str) {
        // A reader that has left, such as `head` or a closed terminal, has all that it wants.
        if let Err(error) = writeln!(io::stdout(), "{line}")
            && error.kind() != ErrorKind::BrokenPipe
            && !self.is_terminal
        {
            let message = format!("Cannot write to standard output: {error}.");
            let help = "make room on the disk, or send the output elsewhere.";
            self.loss.get_or_insert(Failure::new(ExitCode::System, message).help(help));
        }
    }

    /// The first failure to write, if any.
    pub fn loss(&self) -> Option<Failure> {
        self.loss.clone()
    }
}

/// Writes a line to standard error, where a failure cannot be reported anywhere.
pub fn stderr(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Whether standard output and standard error end up in one place.
pub fn streams_are_joined() -> bool {
    (io::stdout().is_terminal() && io::stderr().is_terminal())
        || matches!((Handle::stdout(), Handle::stderr()), (Ok(out), Ok(err)) if out == err)
}
