//! Where the user's CCS is installed.

use std::env;
use std::path::{Path, PathBuf};

use crate::{ProbeError, ProbeErrorKind, Spec};

const PROGRAM: &str = if cfg!(windows) { "ccs.exe" } else { "ccs" };

/// Names CCS where a spec cannot, as with `-USB`.
const VARIABLE: &str = "FFLASH_CCS";

/// The folders that CodeWarrior's installers make, under a program folder.
const VENDORS: [&str; 3] = ["Freescale", "NXP", "Metrowerks"];

/// How far below a vendor's folder `ccs/bin` may lie: `PRODUCT/MCU/ccs/bin`.
const MAX_DEPTH: usize = 2;

/// The program named by `path=` or the variable, else one that is found.
pub(super) fn find(spec: &Spec) -> Result<PathBuf, ProbeError> {
    let named = spec.get("path").map(PathBuf::from).or_else(named_by_variable);
    let (found, message) = match named {
        Some(path) => (program_at(&path), format!("CCS is not at {}.", path.display())),
        None => (search(), "CCS, which drives the CodeWarrior USB TAP, was not found.".to_owned()),
    };
    found.ok_or_else(|| {
        ProbeError::new(ProbeErrorKind::NotFound, message).help(format!(
            "install CodeWarrior, or name its {PROGRAM} with --probe ccs,path=FILE or {VARIABLE}."
        ))
    })
}

/// Looks where the variable says, else in CodeWarrior's usual places, then along `PATH`.
pub(super) fn search() -> Option<PathBuf> {
    if let Some(path) = named_by_variable() {
        return program_at(&path);
    }
    let vendors = program_folders().into_iter().flat_map(|top| VENDORS.map(|name| top.join(name)));
    let installed = vendors.filter_map(|folder| search_below(&folder, MAX_DEPTH)).next();
    // Other products have a program called ccs, so only CodeWarrior's layout counts.
    let is_ccs_folder = |folder: &PathBuf| folder.is_absolute() && folder.ends_with("ccs/bin");
    installed.or_else(|| {
        env::split_paths(&env::var_os("PATH")?).filter(is_ccs_folder).find_map(|f| program_at(&f))
    })
}

fn named_by_variable() -> Option<PathBuf> {
    env::var_os(VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from)
}

fn program_folders() -> Vec<PathBuf> {
    if cfg!(windows) {
        let folders = ["ProgramFiles(x86)", "ProgramFiles"].into_iter().filter_map(env::var_os);
        folders.map(PathBuf::from).chain([r"C:\".into()]).collect()
    } else {
        ["/opt", "/usr/local"].map(PathBuf::from).into_iter().chain(env::home_dir()).collect()
    }
}

/// The program at `path`, which may be the file or one of the folders just above it.
fn program_at(path: &Path) -> Option<PathBuf> {
    let in_folders = ["", "bin", "ccs/bin"].map(|folder| path.join(folder).join(PROGRAM));
    let program = [path.to_owned()].into_iter().chain(in_folders).find(|file| file.is_file())?;
    std::path::absolute(program).ok()
}

/// Prefers the last name in the alphabet, which is usually the newest version.
fn search_below(folder: &Path, depth: usize) -> Option<PathBuf> {
    let program = folder.join("ccs").join("bin").join(PROGRAM);
    if program.is_file() {
        return Some(program);
    }
    let depth = depth.checked_sub(1)?;
    let mut children: Vec<_> = folder.read_dir().ok()?.flatten().map(|e| e.path()).collect();
    children.sort();
    children.iter().rev().find_map(|child| search_below(child, depth))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_installation_is_found_and_any_of_its_folders_names_it() {
        let vendor = tempfile::tempdir().unwrap();
        let install = |product: &str| {
            let folder = vendor.path().join(product).join("ccs").join("bin");
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::write(folder.join(PROGRAM), "").unwrap();
            folder.join(PROGRAM)
        };
        assert_eq!(search_below(vendor.path(), MAX_DEPTH), None);
        install("CW 10.2");
        let newest = install("CW 11.1/MCU");
        assert_eq!(search_below(vendor.path(), MAX_DEPTH).as_ref(), Some(&newest));
        for name in newest.ancestors().take(4) {
            assert_eq!(program_at(name).as_ref(), Some(&newest));
        }
        assert_eq!(program_at(vendor.path()), None);
    }
}
