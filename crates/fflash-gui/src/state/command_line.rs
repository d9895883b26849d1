//! The `fflash` command that does what the window would.

use std::borrow::Cow;
use std::path::PathBuf;

use fflash_core::plan::EraseMode;
use fflash_station::Route;

use super::preferences::{DeviceChoice, FileAddresses, Options, Preferences, ProductionChoice};

/// The work that a command stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CommandKind {
    Program,
    Doctor,
    Production,
}

/// The command, quoted for this system's shell. The server's key is never part of it.
pub fn command(
    kind: CommandKind,
    files: &[PathBuf],
    preferences: &Preferences,
    routes: &[Route],
) -> String {
    let mut words = vec!["fflash".to_owned()];
    if kind == CommandKind::Doctor {
        words.push("doctor".into());
    }
    match &preferences.device {
        DeviceChoice::Automatic => {}
        DeviceChoice::Part(part) => words.extend(option("--device", part)),
        DeviceChoice::Config(path) => words.push(path.clone()),
    }
    if kind != CommandKind::Doctor {
        words.extend(files.iter().map(|path| path.display().to_string()));
        words.extend(flash_words(preferences));
    }
    words.extend(connection_words(preferences.options));
    words.extend(route_words(routes));
    if kind == CommandKind::Production {
        words.extend(production_words(&preferences.production));
    }
    let quote = if cfg!(windows) { quote_for_cmd } else { quote_for_sh };
    words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" ")
}

fn option(name: &str, value: impl ToString) -> [String; 2] {
    [name.into(), value.to_string()]
}

fn flash_words(preferences: &Preferences) -> impl Iterator<Item = String> {
    let options = preferences.options;
    let switches = [
        (preferences.file_addresses == FileAddresses::Words, "--address-unit=word"),
        (preferences.file_addresses == FileAddresses::Bytes, "--address-unit=byte"),
        (options.erase == EraseMode::All, "-erase=all"),
        (options.erase == EraseMode::Page, "-erase=page"),
        (options.verify_programmed_only, "-verifyprog"),
        (options.lock, "-lock"),
        (options.leave_in_debug, "-d"),
    ];
    switches.into_iter().filter(|(wanted, _)| *wanted).map(|(_, switch)| switch.to_owned())
}

fn connection_words(options: Options) -> Vec<String> {
    let mut words = Vec::from_iter(options.wait_for_power.then(|| "-w".to_owned()));
    words.extend(options.jtag_clock_khz.map(|khz| format!("-jtagclk={khz}")));
    if let Some(khz) = options.board_clock_khz {
        words.extend(option("--clock", f64::from(khz) / 1e3));
    }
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

fn production_words(choice: &ProductionChoice) -> impl Iterator<Item = String> {
    let values = [
        ("--serial", choice.serial_field.trim()),
        ("--serial-file", choice.serial_file.trim()),
        ("--record", choice.record_file.trim()),
    ];
    let given = values.into_iter().filter(|(_, value)| !value.is_empty());
    given.flat_map(|(name, value)| option(name, value)).chain(["--loop".into()])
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
