//! How the value of each key of a job file is read from TOML and written to it.

use std::path::{Path, PathBuf};

use fflash_core::image::AddressUnit;
use fflash_core::plan::EraseMode;
use fflash_core::{Failure, Hertz, Range};
use fflash_probe::Spec;
use toml::Value;

use super::values::{self, FOREVER, bad};
use super::{InputFile, paths};
use crate::Repeat;

/// The settings of a probe that name a program or library to run, or arguments for it.
const PROGRAM_SETTINGS: [&str; 2] = ["path", "script-option"];

pub(super) type Read<T> = Result<T, Failure>;

pub(super) fn flag(value: &Value) -> Read<bool> {
    value.as_bool().ok_or_else(|| bad("It must be true or false, without quotes."))
}

/// A number may stand with or without quotes.
pub(super) fn text(value: &Value) -> Read<String> {
    match value {
        Value::String(text) => Ok(text.trim().to_owned()),
        Value::Integer(_) | Value::Float(_) => Ok(value.to_string()),
        _ => Err(bad("It must be one value, with quotes around text.")),
    }
}

pub(super) fn parsed<T: std::str::FromStr<Err: Into<Failure>>>(value: &Value) -> Read<T> {
    text(value)?.parse().map_err(Into::into)
}

pub(super) fn shown(value: &impl ToString) -> Read<Value> {
    Ok(value.to_string().into())
}

/// A single item needs no brackets. One text may stand for several items.
pub(super) fn read_list<T, I: IntoIterator<Item = T>>(
    value: &Value,
    read: fn(&Value) -> Read<I>,
) -> Read<Vec<T>> {
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    Ok(items.iter().map(read).collect::<Read<Vec<_>>>()?.into_iter().flatten().collect())
}

pub(super) fn write_list<T>(items: &[T], write: fn(&T) -> Read<Value>) -> Read<Option<Value>> {
    let values = items.iter().map(write).collect::<Read<Vec<_>>>()?;
    Ok((!values.is_empty()).then_some(values.into()))
}

pub(super) fn path(value: &Value) -> Read<PathBuf> {
    paths::from_text(&text(value)?)
}

pub(super) fn write_path(path: &impl AsRef<Path>) -> Read<Value> {
    paths::to_text(path.as_ref()).map(Value::from)
}

pub(super) fn keep(value: &Value) -> Read<PathBuf> {
    if value.as_bool() == Some(true) { Ok(".".into()) } else { path(value) }
}

pub(super) fn blank_check(value: &Value) -> Read<Option<Range>> {
    if value.as_bool() == Some(true) { Ok(None) } else { parsed(value).map(Some) }
}

pub(super) fn write_blank_check(range: &Option<Range>) -> Read<Value> {
    range.as_ref().map_or(Ok(true.into()), shown)
}

pub(super) fn config(value: &Value) -> Read<InputFile> {
    path(value).map(InputFile::new)
}

pub(super) fn input(value: &Value) -> Read<InputFile> {
    let Some(table) = value.as_table() else { return config(value) };
    if let Some(other) = table.keys().find(|key| !["path", "binary"].contains(&key.as_str())) {
        return Err(bad(format!("A file takes only the keys `path` and `binary`, not `{other}`.")));
    }
    let mut file = config(table.get("path").ok_or_else(|| bad("A file has no `path`."))?)?;
    file.binary = table.get("binary").map(parsed).transpose()?;
    Ok(file)
}

pub(super) fn write_input(file: &InputFile) -> Read<Value> {
    let path = write_path(&file.path)?;
    let Some(address) = file.binary else { return Ok(path) };
    let entries = [("path".to_owned(), path), ("binary".to_owned(), shown(&address)?)];
    Ok(Value::Table(entries.into_iter().collect()))
}

/// Job files travel by mail, and opening one must never run anything.
fn refuse_program(spec: &Spec) -> Read<()> {
    match PROGRAM_SETTINGS.iter().find(|setting| spec.get(setting).is_some()) {
        None => Ok(()),
        Some(setting) => Err(bad(format!(
            "A job file cannot name a program to start, so its probe cannot have `{setting}=`."
        ))
        .help("leave the probe out, and give it at the station with --probe or FFLASH_PROBE.")),
    }
}

pub(super) fn probe(value: &Value) -> Read<Spec> {
    let spec = parsed(value)?;
    refuse_program(&spec).and(Ok(spec))
}

pub(super) fn write_probe(spec: &Spec) -> Read<Value> {
    refuse_program(spec).and_then(|()| shown(spec))
}

pub(super) fn repeat(value: &Value) -> Read<Repeat> {
    if value.as_bool() == Some(true) { Ok(Repeat::Forever) } else { values::repeat(&text(value)?) }
}

pub(super) fn write_repeat(repeat: &Repeat) -> Read<Value> {
    match repeat {
        Repeat::Once => Err(bad("A loop cannot be done once; leave it out.")),
        Repeat::Boards(count) => write_count(count),
        Repeat::Forever => shown(&FOREVER),
    }
}

pub(super) fn step(value: &Value) -> Read<u64> {
    text(value)?.parse().map_err(|_| bad("It must be a whole number, 1 or more."))
}

pub(super) fn write_count(count: &u64) -> Read<Value> {
    i64::try_from(*count).map(Value::from).or_else(|_| shown(count))
}

pub(super) fn write_clock(clock: &Hertz, unit: u32) -> Read<Value> {
    let is_whole = clock.0.is_multiple_of(unit);
    Ok(if is_whole {
        (clock.0 / unit).into()
    } else {
        (f64::from(clock.0) / f64::from(unit)).into()
    })
}

pub(super) fn write_unit(unit: &AddressUnit) -> Read<Value> {
    shown(&if *unit == AddressUnit::Byte { "byte" } else { "word" })
}

pub(super) fn write_erase(mode: &EraseMode) -> Read<Value> {
    shown(&match mode {
        EraseMode::All => "all",
        EraseMode::Unit => "unit",
        EraseMode::Page => "page",
    })
}
