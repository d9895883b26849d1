//! The list of a table's rows that were given to boards. `docs/production.md` gives the format.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use fflash_core::{ExitCode, Failure};

use crate::files::sync_folder;
use crate::{printable_json, shared_file};

const HEADER: &str = "fflash used rows 1";
const MAX_BYTES: u64 = 256 << 20;

/// The text of some cells, by the names of their columns.
pub type Values = BTreeMap<String, String>;

pub(super) struct UsedRows {
    path: PathBuf,
    /// Locked. `None` if the list was only read.
    file: Option<File>,
    /// What must be written before the next line.
    separator: String,
    /// A line that was cut short has no values, and still counts as a row.
    pub rows: Vec<Values>,
}

impl UsedRows {
    /// The list as it is now. It makes no file.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        if !path.exists() {
            return Self::parse(path, &[]);
        }
        Ok(Self { file: None, ..Self::lock(path)? })
    }

    /// The list, which no other station can change until this is dropped.
    pub fn lock(path: &Path) -> Result<Self, Failure> {
        let fail = |error| unusable(path, &error);
        let mut options = File::options();
        let file = shared_file::open(path, options.read(true).append(true).create(true));
        let (file, mut bytes) = (file.map_err(fail)?, Vec::new());
        if (&file).take(MAX_BYTES).read_to_end(&mut bytes).map_err(fail)? as u64 == MAX_BYTES {
            return Err(fail(io::ErrorKind::FileTooLarge.into()));
        }
        Ok(Self { file: Some(file), ..Self::parse(path, &bytes)? })
    }

    fn parse(path: &Path, bytes: &[u8]) -> Result<Self, Failure> {
        let text = String::from_utf8_lossy(bytes);
        let text = text.trim_start_matches('\u{FEFF}');
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let separator = match lines.next() {
            None => format!("{HEADER}\n"),
            Some(HEADER) if text.ends_with('\n') => String::new(),
            Some(HEADER) => "\n".to_owned(),
            Some(_) => {
                let message = format!("{} does not start with `{HEADER}`.", path.display());
                return Err(Failure::new(ExitCode::Usage, message).help(
                    "it is damaged, not UTF-8, or from a later release; restore a good copy.",
                ));
            }
        };
        let rows = lines.map(|line| serde_json::from_str(line).unwrap_or_default()).collect();
        Ok(Self { path: path.to_owned(), file: None, separator, rows })
    }

    /// Adds a row to a locked list, and waits until that is on disk.
    pub fn add(&mut self, values: &Values) -> Result<(), Failure> {
        let mut write = || {
            let line = printable_json(&serde_json::to_string(values)?);
            let file = self.file.as_mut().ok_or(io::ErrorKind::PermissionDenied)?;
            file.write_all(format!("{}{line}\n", self.separator).as_bytes())?;
            file.sync_all()
        };
        write().map_err(|error| unusable(&self.path, &error))?;
        sync_folder(&self.path);
        Ok(())
    }
}

fn unusable(path: &Path, error: &io::Error) -> Failure {
    Failure::new(ExitCode::System, format!("The list of used rows, {}: {error}.", path.display()))
        .help("it must be a file that can be read, written and locked.")
}
