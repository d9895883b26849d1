//! The `fflash` command that does what the window would.

use std::borrow::Cow;
use std::path::Path;

use fflash_core::Failure;
use fflash_core::image::AddressUnit;
use fflash_core::plan::EraseMode;
use fflash_station::{JobFile, Repeat, Route, values};

use super::form::JobForm;

/// The work that a command stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CommandKind {
    Program,
    Doctor,
    Production,
}

/// The command, quoted for this system's shell. The server's key is never part of it.
pub fn command(kind: CommandKind, form: &JobForm, routes: &[Route]) -> Result<String, Failure> {
    let job = match kind {
        CommandKind::Doctor => form.switches(),
        CommandKind::Program => form.for_one_board()?,
        CommandKind::Production => form.for_production()?,
    };
    let mut words = vec!["fflash".to_owned()];
    match (kind, job.package()) {
        (CommandKind::Doctor, package) => {
            words.push("doctor".into());
            // A package's configuration file is not on the disk.
            if package.is_none() || job.config.is_none() {
                words.extend(device_words(&job));
            }
            words.extend(connection_words(&job));
            words.extend(route_words(routes));
        }
        (_, Some(package)) => {
            words.extend(option("--job", package.path.display()));
            words.extend(route_words(routes));
        }
        (_, None) => {
            words.extend(device_words(&job));
            words.extend(flash_words(&job));
            words.extend(connection_words(&job));
            words.extend(route_words(routes));
            words.extend(production_words(&job));
        }
    }
    if kind == CommandKind::Production {
        words.push("--loop".into());
        if let Some(Repeat::Boards(count)) = job.repeat {
            words.push(count.to_string());
        }
    }
    let quote = if cfg!(windows) { quote_for_cmd } else { quote_for_sh };
    Ok(words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" "))
}

fn option(name: &str, value: impl ToString) -> [String; 2] {
    [name.into(), value.to_string()]
}

/// The option once for each of `values`.
fn each(name: &str, values: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    values.into_iter().flat_map(|value| option(name, value)).collect()
}

fn path_option(name: &str, path: Option<&Path>) -> Vec<String> {
    each(name, path.map(Path::display))
}

fn device_words(job: &JobFile) -> Vec<String> {
    let mut words = each("--device", &job.device);
    words.extend(job.config.iter().map(|config| config.path.display().to_string()));
    words
}

fn flash_words(job: &JobFile) -> Vec<String> {
    let mut words = Vec::new();
    for file in &job.files {
        words.extend(each("--binary", file.binary));
        words.push(file.path.display().to_string());
    }
    let switches = [
        (job.address_unit == Some(AddressUnit::Word), "--address-unit=word"),
        (job.address_unit == Some(AddressUnit::Byte), "--address-unit=byte"),
        (job.swap_bytes, "--swap-bytes"),
        (job.strict, "--strict"),
        (job.erase == Some(EraseMode::All), "-erase=all"),
        (job.erase == Some(EraseMode::Page), "-erase=page"),
        (job.skip_same, "--skip-same"),
        (job.verify, "-verify"),
        (job.verifyprog, "-verifyprog"),
        (job.recover, "-recover"),
        (job.lock, "-lock"),
        (job.debug, "-d"),
    ];
    words.extend(switches.into_iter().filter(|(on, _)| *on).map(|(_, switch)| switch.to_owned()));
    words.extend(job.blank_check.map(|range| match range {
        Some(range) => format!("--blank-check={range}"),
        None => "--blank-check".to_owned(),
    }));
    words.extend(each("--protect", &job.protect));
    words.extend(each("--set", &job.set));
    words.extend(each("--store-checksum", job.store_checksum.iter().map(values::checksum_text)));
    words.extend(job.keep.iter().map(|folder| format!("--keep={}", folder.display())));
    words.extend(path_option("--backup", job.backup.as_deref()));
    words.extend(each("--format", job.format.map(|format| format.name())));
    words
}

fn connection_words(job: &JobFile) -> Vec<String> {
    let mut words = Vec::from_iter(job.wait.then(|| "-w".to_owned()));
    words.extend(each("--speed", job.speed));
    words.extend(job.jtagclk.map(|clock| format!("-jtagclk={}", f64::from(clock.0) / 1e3)));
    words.extend(each("--clock", job.clock.map(|clock| f64::from(clock.0) / 1e6)));
    words
}

fn route_words(routes: &[Route]) -> Vec<String> {
    let mut words = Vec::new();
    if let Some(Route::Remote { server, .. }) = routes.first() {
        // The long form, because PowerShell splits `-remote=1.2.3.4` at the first dot.
        words.extend(option("--remote", &server.endpoint));
        words.push(format!("-timeout={}", server.timeout.as_secs()));
    }
    for route in routes {
        if let Route::Local(probe) | Route::Remote { probe: Some(probe), .. } = route {
            words.extend(option("--probe", probe));
        }
    }
    words
}

fn production_words(job: &JobFile) -> Vec<String> {
    [
        each("--serial", job.serial),
        path_option("--serial-file", job.serial_file.as_deref()),
        each("--serial-pattern", &job.serial_pattern),
        each("--serial-step", job.serial_step),
        path_option("--data", job.data.as_deref()),
        each("--field", &job.field),
        path_option("--record", job.record.as_deref()),
        each("--name", &job.name),
    ]
    .concat()
}

fn is_plain(word: &str, punctuation: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c))
}

fn quote_for_sh(word: &str) -> Cow<'_, str> {
    if is_plain(word, "-_./:=,") {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''")).into()
}

/// Quotes for `cmd.exe` and the C runtime behind it.
fn quote_for_cmd(word: &str) -> Cow<'_, str> {
    if is_plain(word, r"-_./:=\") {
        return word.into();
    }
    let quoted = |piece: &str| {
        // Backslashes are special only before a quote.
        let doubled = |text: &str| format!("{text}{}", &text[text.trim_end_matches('\\').len()..]);
        format!("\"{}\"", piece.split('"').map(doubled).collect::<Vec<_>>().join("\"\""))
    };
    // Variables expand even within quotes, so `%` is escaped outside them.
    word.split('%').map(quoted).collect::<Vec<_>>().join("^%").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_for_sh() {
        assert_eq!(quote_for_sh("-erase=page"), "-erase=page");
        assert_eq!(quote_for_sh("/a b/$(it's).S"), r"'/a b/$(it'\''s).S'");
        assert_eq!(quote_for_sh(""), "''");
    }

    #[test]
    fn quotes_for_cmd() {
        assert_eq!(quote_for_cmd(r"C:\work\app.S"), r"C:\work\app.S");
        assert_eq!(quote_for_cmd(r"C:\R&D files\"), r#""C:\R&D files\\""#);
        assert_eq!(quote_for_cmd("50%PATH%.S"), r#""50"^%"PATH"^%".S""#);
        assert_eq!(quote_for_cmd(r#"a\"b"#), r#""a\\""b""#);
    }
}
