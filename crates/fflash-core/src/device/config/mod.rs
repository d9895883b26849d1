//! CodeWarrior's flash configuration (`.cfg`) files.

mod directive;
mod print;
mod read;

use std::io;
use std::path::Path;

use super::{Device, name};
use crate::input::{self, Location, Source};
use crate::{ExitCode, Failure, image, printable};

/// What a `.cfg` file holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// The flash map, named after the file.
    pub device: Device,
    /// What was skipped or corrected, each with its file and line.
    pub warnings: Vec<String>,
}

impl Device {
    /// Reads the `.cfg` file at `path`.
    ///
    /// # Errors
    ///
    /// [`ExitCode::Config`] if it is missing, faulty or for another core.
    pub fn load(path: impl AsRef<Path>) -> Result<Config, Failure> {
        let name = path.as_ref().display().to_string();
        let bytes = input::read(path.as_ref()).map_err(|error| unreadable(&name, &error))?;
        Self::parse(&name, &bytes)
    }

    /// Reads the contents of a `.cfg` file; `name` stands for it in messages.
    ///
    /// # Errors
    ///
    /// As [`load`](Self::load).
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Config, Failure> {
        input::check_size(bytes.len() as u64).map_err(|error| unreadable(name, &error))?;
        if image::Format::of(bytes).is_some() {
            return Err(Source::new(name, ExitCode::Config).failure(
                Location::File,
                "This is a firmware image, not a flash configuration file",
                "name the .cfg file first, or give --device PART.",
            ));
        }
        read::config(name, &input::text(bytes))
    }
}

fn unreadable(name: &str, error: &io::Error) -> Failure {
    let message = match error.kind() {
        io::ErrorKind::NotFound => format!("Flash Configuration File Not Found: {name}"),
        _ => format!("Cannot read the flash configuration file {name}: {error}."),
    };
    Failure::new(ExitCode::Config, printable(&message)).help(name::hint_for_file(name))
}

/// Whether `path` is meant as a configuration file rather than as an image.
///
/// The contents decide. If they cannot (the file is missing, or is a pipe, which can be read only
/// once), the extension does.
pub fn is_config(path: impl AsRef<Path>) -> bool {
    let path = path.as_ref();
    if let Some(Ok(bytes)) = path.is_file().then(|| input::read(path)) {
        if image::Format::of(&bytes).is_some() {
            return false;
        }
        if is_config_text(&input::text(&bytes)) {
            return true;
        }
    }
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("cfg"))
}

/// Whether any line of `text` is one that only configuration files have.
pub(crate) fn is_config_text(text: &str) -> bool {
    input::lines(text).any(|(_, line)| directive::is_known(line))
}
