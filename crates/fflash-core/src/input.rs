//! Reads input files. This is the one place that knows encodings and line endings.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::{ExitCode, Failure, printable};

/// The most that is read of any image or configuration file.
pub(crate) const MAX_BYTES: usize = 64 << 20;

/// The end-of-file mark that DOS editors and `copy a+b` leave.
const CTRL_Z: char = '\x1A';
const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// The contents of a file, pipe or device of at most [`MAX_BYTES`].
pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    check_size(file.metadata().map_or(0, |metadata| metadata.len()))?;
    let mut bytes = Vec::new();
    file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    check_size(bytes.len() as u64)?;
    Ok(bytes)
}

/// Refuses more than [`MAX_BYTES`].
pub(crate) fn check_size(bytes: u64) -> io::Result<()> {
    if bytes <= MAX_BYTES as u64 {
        return Ok(());
    }
    let cause = format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20);
    Err(io::Error::new(io::ErrorKind::FileTooLarge, cause))
}

/// The text of a file in UTF-8, UTF-16 or a legacy code page, without its byte order mark.
///
/// Code pages cannot be told apart, and are all read as Latin-1. That is harmless: everything
/// that carries meaning in these files is ASCII.
pub fn text(bytes: &[u8]) -> Cow<'_, str> {
    match bytes {
        [0xFF, 0xFE, rest @ ..] | rest @ [1..=0xFF, 0, 1..=0xFF, 0, ..] => {
            utf16(rest, u16::from_le_bytes).into()
        }
        [0xFE, 0xFF, rest @ ..] | rest @ [0, 1..=0xFF, 0, 1..=0xFF, ..] => {
            utf16(rest, u16::from_be_bytes).into()
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => narrow_text(rest),
    }
}

/// Text in UTF-8 or a legacy code page.
pub(crate) fn narrow_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text.into()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, rest) = bytes.as_chunks();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
        .chain(rest.iter().copied().map(char::from))
        .collect()
}

/// Whether `character` is ignored at either end of a line. That includes the byte order mark and
/// Ctrl-Z, which end up in the middle of a file when two files are joined.
pub(crate) fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\0' | CTRL_Z | BYTE_ORDER_MARK)
}

/// The lines that are not blank, trimmed and numbered from 1, whether they end in LF, CRLF or CR.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (u32, &str)> {
    let all = text.lines().flat_map(|line| line.trim_end_matches('\r').split('\r'));
    (1..).zip(all.map(|line| line.trim_matches(is_padding))).filter(|(_, line)| !line.is_empty())
}

/// The start of `text`, short enough to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    const CHARACTERS: usize = 40;
    match text.char_indices().nth(CHARACTERS) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}

/// The file that is being read. It puts its name into failures, and collects warnings.
pub(crate) struct Source {
    name: String,
    code: ExitCode,
    warnings: Vec<String>,
    left_out: usize,
}

impl Source {
    /// Further warnings about one file are only counted.
    const MAX_WARNINGS: usize = 20;

    /// A file whose failures have the exit code `code`.
    pub(crate) fn new(name: &str, code: ExitCode) -> Self {
        Self { name: name.to_owned(), code, warnings: Vec::new(), left_out: 0 }
    }

    /// An error in the file, or at one place in it.
    pub(crate) fn failure(&self, location: Location, cause: &str, help: &str) -> Failure {
        Failure::new(self.code, self.sentence(location, cause)).help(printable(help))
    }

    /// Adds a warning about the file, or about one place in it.
    pub(crate) fn warn(&mut self, location: Location, cause: &str) {
        if self.warnings.len() < Self::MAX_WARNINGS {
            self.warnings.push(self.sentence(location, cause));
        } else {
            self.left_out += 1;
        }
    }

    /// The warnings, in the order they arose.
    pub(crate) fn into_warnings(mut self) -> Vec<String> {
        if self.left_out > 0 {
            let cause = format!("{} more warnings are not shown", self.left_out);
            self.warnings.push(self.sentence(Location::File, &cause));
        }
        self.warnings
    }

    fn sentence(&self, location: Location, cause: &str) -> String {
        let name = &self.name;
        printable(&match location {
            Location::File => format!("{name}: {cause}."),
            Location::Line(line) => format!("{name}, line {line}: {cause}."),
            Location::Segment(segment) => format!("{name}, segment {segment}: {cause}."),
        })
    }
}

/// What part of a file a message is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Location {
    /// All of it.
    File,
    /// A line of text, counted from 1.
    Line(u32),
    /// An ELF program header, counted from 0.
    Segment(u32),
}
