//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{ExitCode, Failure, printable};

/// Makes `bytes` the contents of `path`, whole or not at all, and waits until they are on disk.
///
/// A symbolic link is followed. A pipe or device is written directly, as it cannot be replaced.
///
/// # Errors
///
/// [`ExitCode::System`] if it cannot be written. A file that was there is then unchanged.
pub fn write_whole(path: impl AsRef<Path>, bytes: &[u8]) -> Result<(), Failure> {
    let path = path.as_ref();
    replace(path, bytes).map_err(|error| {
        let message = format!("Cannot write {}: {error}.", path.display());
        Failure::new(ExitCode::System, printable(&message))
            .help("check that the folder exists, is writable and has free space.")
    })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);

    // Created as any file is, because a temporary file's own permissions shut other users out.
    let mut new =
        tempfile::Builder::new().prefix(".fflash").make_in(folder, |at| File::create_new(at))?;
    new.as_file_mut().write_all(bytes)?;
    if let Some(old) = old {
        // Some file systems keep no permissions, which is no reason to lose the contents.
        let _ = new.as_file().set_permissions(old.permissions());
    }
    new.as_file().sync_all()?;
    new.persist(&path)?;
    // This makes the new name last through a power cut, on systems that can open a folder.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
