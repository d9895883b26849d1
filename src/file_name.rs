//! What a name suggests of a file whose contents cannot be looked at.

use std::path::Path;

pub fn is_image(path: &Path) -> bool {
    has_extension(path, &["s", "elf", "hex", "bin", "s19", "s28", "s37", "srec", "mot"])
}

pub fn is_config(path: &Path) -> bool {
    has_extension(path, &["cfg"])
}

pub fn is_job(path: &Path) -> bool {
    has_extension(path, &["toml", "ffjob"])
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|end| known.iter().any(|known| end.eq_ignore_ascii_case(known)))
}
