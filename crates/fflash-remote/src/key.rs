//! The secret that a server shares with its clients.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::str::FromStr;
use std::{env, fmt};

use argon2::{Algorithm, Argon2, Params, Version};
use fflash_core::image::decode_text;
use fflash_core::{ExitCode, Failure};

const KEY_BYTES: usize = 32;
const VARIABLE: &str = "FFLASH_KEY";
const MAX_FILE_BYTES: usize = 4096;
/// Passphrases with fewer characters are within reach of guessing, even when stretched.
const SOUND_PASSPHRASE: usize = 16;

// Part of the protocol: both ends must stretch a passphrase alike.
const SALT: &[u8] = b"fflash key 1";
const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;

/// A shared key: 64 hexadecimal digits, or any other text as a passphrase.
#[derive(Clone, PartialEq, Eq)]
pub struct Key {
    secret: [u8; KEY_BYTES],
    guessable: bool,
}

impl Key {
    /// The text of a new random key.
    pub fn generate() -> Result<String, Failure> {
        let mut secret = [0; KEY_BYTES];
        getrandom::fill(&mut secret).map_err(|error| {
            Failure::new(ExitCode::System, format!("The system gave no random numbers: {error}."))
        })?;
        Ok(hex::encode(secret))
    }

    /// Writes a new random key to `path`, for its owner only. An existing file is never replaced.
    pub fn generate_file(path: &Path) -> Result<(), Failure> {
        let text = Self::generate()?;
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let written = options.open(path).and_then(|mut file| {
            writeln!(file, "{text}")?;
            file.sync_all()
        });
        written.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => file_failure(path, "it exists already")
                .help("name another file; clients may depend on the key in this one."),
            _ => Failure::new(ExitCode::System, file_failure(path, error).message),
        })
    }

    /// The key in `file` if one is named, else the one in `FFLASH_KEY`, if any.
    pub fn find(file: Option<&Path>) -> Result<Option<Self>, Failure> {
        match (file, env::var_os(VARIABLE)) {
            (Some(path), _) => Self::read(path).map(Some),
            (None, Some(text)) if !text.is_empty() => text.to_string_lossy().parse().map(Some),
            (None, _) => Ok(None),
        }
    }

    /// Whether it comes from a passphrase so short that an eavesdropper could guess it.
    pub fn is_guessable(&self) -> bool {
        self.guessable
    }

    pub(crate) fn secret(&self) -> &[u8; KEY_BYTES] {
        &self.secret
    }

    fn read(path: &Path) -> Result<Self, Failure> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| file_failure(path, error))?;
        let text = decode_text(&bytes);
        match text.trim().lines().count() {
            0 => Err(file_failure(path, "it is empty")),
            1 if bytes.len() <= MAX_FILE_BYTES => text.parse(),
            _ => Err(file_failure(path, "a key must be one short line of text")),
        }
    }

    fn stretch(passphrase: &str) -> Result<Self, argon2::Error> {
        let mut secret = [0; KEY_BYTES];
        let cost = Params::new(MEMORY_KIB, PASSES, 1, Some(KEY_BYTES))?;
        let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, cost);
        argon2.hash_password_into(passphrase.as_bytes(), SALT, &mut secret)?;
        Ok(Self { secret, guessable: passphrase.chars().count() < SOUND_PASSPHRASE })
    }
}

fn file_failure(path: &Path, cause: impl fmt::Display) -> Failure {
    Failure::new(ExitCode::Usage, format!("Key file {}: {cause}.", path.display()))
        .help("`fflash serve --generate-key FILE` makes one; copy it to each client.")
}

fn is_no_text(character: char) -> bool {
    character.is_control() || character == char::REPLACEMENT_CHARACTER
}

impl FromStr for Key {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self, Failure> {
        let text = text.trim();
        let mut secret = [0; KEY_BYTES];
        if text.is_empty() {
            Err(Failure::new(ExitCode::Usage, "The key is empty.")
                .help("`fflash serve --generate-key` prints a new one."))
        } else if text.contains(is_no_text) {
            // Bytes that are not text all decode alike, which would leave little of a binary key.
            Err(Failure::new(ExitCode::Usage, "The key is not one line of text.")
                .help("`fflash serve --generate-key` prints a good one."))
        } else if hex::decode_to_slice(text, &mut secret).is_ok() {
            Ok(Self { secret, guessable: false })
        } else {
            Self::stretch(text).map_err(|error| {
                Failure::new(ExitCode::System, format!("The passphrase cannot be used: {error}."))
            })
        }
    }
}

impl fmt::Debug for Key {
    /// Keeps the secret out of logs.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Key").finish_non_exhaustive()
    }
}
