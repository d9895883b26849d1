//! Keeps the files that a run writes from replacing files that matter.

use std::path::Path;

use fflash_core::{ExitCode, Failure};
use fflash_station::files::is_same_file;
use fflash_station::holds_kept_words;

/// Refuses to write `what` at `path` if that is also one of the `others`, under any name.
pub fn refuse_overlap<'a>(
    what: &str,
    path: &Path,
    mut others: impl Iterator<Item = &'a Path>,
) -> Result<(), Failure> {
    let Some(other) = others.find(|other| is_same_file(path, other)) else { return Ok(()) };
    let message = format!(
        "Writing {what} {} would overwrite {}, which this command also uses.",
        path.display(),
        other.display()
    );
    Err(Failure::new(ExitCode::Usage, message).help(format!("give {what} a name of its own.")))
}

/// Refuses to replace a file that may be the only copy of a board's words.
pub fn refuse_kept_words(what: &str, path: &Path) -> Result<(), Failure> {
    if !holds_kept_words(path) {
        return Ok(());
    }
    let message = format!(
        "Writing {what} would overwrite {}, which holds the saved contents of a board.",
        path.display()
    );
    Err(Failure::new(ExitCode::Usage, message).help(format!("give {what} a name of its own.")))
}
