//! The running CCS, with every process that it starts and what they print.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempPath;

use super::group::Group;

pub(super) const POLL: Duration = Duration::from_millis(10);
/// How long CCS has to end by itself.
const EXIT_TIMEOUT: Duration = Duration::from_secs(2);
/// How much of the end of its output an error shows.
const SHOWN_BYTES: u64 = 600;

/// Dropping it ends CCS. The program may be only a launcher, so its children are ended too.
pub(super) struct Process {
    child: Child,
    group: Group,
    log: TempPath,
}

impl Process {
    /// Starts `command`, with its output going to the file `log`.
    pub(super) fn spawn(mut command: Command, log: TempPath) -> io::Result<Self> {
        let output = File::options().append(true).open(&log)?;
        // The console may end at the end of its input, so that stays open.
        command.stdin(Stdio::piped()).stdout(output.try_clone()?).stderr(output);
        let (child, group) = Group::spawn(&mut command)?;
        Ok(Self { child, group, log })
    }

    /// Whether the program has ended with a failure. One that ended well may have been a launcher.
    pub(super) fn has_failed(&mut self) -> bool {
        Group::leader_succeeded(&mut self.child) == Some(false)
    }

    /// A sentence to add to an error, with what CCS printed last; empty if it printed nothing.
    pub(super) fn last_output(&self) -> String {
        let mut bytes = Vec::new();
        let _ = File::open(&self.log).and_then(|mut file| {
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(SHOWN_BYTES)))?;
            file.take(SHOWN_BYTES).read_to_end(&mut bytes)
        });
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let text = lines.collect::<Vec<_>>().join(" | ");
        let text = text.replace(|c: char| !matches!(c, ' '..='~'), "?");
        if text.is_empty() { text } else { format!(" CCS printed: \"{text}\"") }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.stdin.take());
        let deadline = Instant::now() + EXIT_TIMEOUT;
        while Group::leader_succeeded(&mut self.child).is_none() && Instant::now() < deadline {
            std::thread::sleep(POLL);
        }
        self.group.kill();
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
