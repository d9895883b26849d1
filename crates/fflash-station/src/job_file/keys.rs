//! The keys of a job file: for each, its comment, and how it is read and written.

use fflash_core::image::Format;
use toml::Value;

use super::JobFile;
use super::toml_values::*;
use super::values::{self, bad};

pub(super) struct Key {
    pub name: &'static str,
    pub comment: &'static str,
    /// A value, in TOML.
    pub example: &'static str,
    /// Whether it decides what a board holds in the end. The other keys describe the station.
    pub describes_product: bool,
    pub read: fn(&Value, &mut JobFile) -> Read<()>,
    /// `None` if the job does not use it.
    pub write: fn(&JobFile) -> Read<Option<Value>>,
    pub differs: fn(&JobFile, &JobFile) -> bool,
    pub copy: fn(&JobFile, &mut JobFile),
}

/// A row of [`KEYS`]. Its shape is `flag`, or `one` or `list` with a reader and a writer.
macro_rules! key {
    ($product:expr, $name:literal, $field:ident, flag, $comment:literal) => {
        key!(@ $product, $name, $field, "true", $comment, flag, |it: &bool| Ok(it.then_some(true.into())))
    };
    ($product:expr, $name:literal, $field:ident, one($read:expr, $write:expr), $example:literal, $comment:literal) => {
        key!(@ $product, $name, $field, $example, $comment,
            |value| $read(value).map(Some), |it: &Option<_>| it.as_ref().map($write).transpose())
    };
    ($product:expr, $name:literal, $field:ident, list($read:expr, $write:expr), $example:literal, $comment:literal) => {
        key!(@ $product, $name, $field, $example, $comment,
            |value| read_list(value, $read), |it: &Vec<_>| write_list(it, $write))
    };
    (@ $product:expr, $name:literal, $field:ident, $example:expr, $comment:literal, $read:expr, $write:expr) => {
        Key {
            name: $name,
            comment: $comment,
            example: $example,
            describes_product: $product,
            read: |value, job| $read(value).map(|it| job.$field = it),
            write: |job| $write(&job.$field),
            differs: |a, b| a.$field != b.$field,
            copy: |from, to| to.$field.clone_from(&from.$field),
        }
    };
}

/// Below this, the nearest key is a worse answer than none: `remote` is not `recover`.
const MIN_SIMILARITY: f64 = 0.85;

const PRODUCT: bool = true;
const STATION: bool = false;

#[rustfmt::skip]
pub(super) const KEYS: &[Key] = &[
    key!(PRODUCT, "name", name, one(text, shown), "\"Motor controller\"",
        "The product's name, shown to the operator and saved in the record file."),
    key!(PRODUCT, "device", device, one(text, shown), "\"56F8013\"",
        "A built-in part; `fflash devices` lists them."),
    key!(PRODUCT, "config", config, one(config, write_input), "\"flash.cfg\"",
        "A flash configuration file, in place of `device`."),
    key!(PRODUCT, "files", files, list(|it| Ok([input(it)?]), write_input),
        "[\"app.elf\", { path = \"table.bin\", binary = \"P:0x1000\" }]",
        "The firmware. Where files overlap, the later one is used. A raw binary needs its address."),
    key!(PRODUCT, "set", set, list(|it| values::patches(&text(it)?), shown), "[\"P:0x1F00=0x1234,0x5678\"]",
        "Words that replace those of the files."),
    key!(PRODUCT, "address-unit", address_unit, one(|it| values::address_unit(&text(it)?), write_unit), "\"byte\"",
        "What the addresses in Intel HEX or S-record files count: byte or word."),
    key!(PRODUCT, "swap-bytes", swap_bytes, flag, "Exchange the two bytes of each word of the files."),
    key!(PRODUCT, "strict", strict, flag, "Fail if any word lies outside flash."),
    key!(PRODUCT, "store-checksum", store_checksum,
        list(|it| Ok([values::checksum(&text(it)?)?]), |it| shown(&values::checksum_text(it))),
        "[\"P:0x1FF0=CRC-32,P:0x0-0x1FEF\"]", "Checksums to store, after all other changes."),
    key!(PRODUCT, "erase", erase, one(|it| values::erase_mode(&text(it)?), write_erase), "\"page\"",
        "What to erase: all (the whole flash), unit (each flash unit that is written; the default) or page (each page that is written)."),
    key!(PRODUCT, "keep", keep, one(keep, write_path), "\".\"",
        "Keep the other words of the pages that are written. The pages are first saved in this folder."),
    key!(PRODUCT, "protect", protect, list(|it| Ok([parsed(it)?]), shown), "[\"P:0x1E00-0x1EFF\"]",
        "Ranges that are never erased or written."),
    key!(STATION, "skip-same", skip_same, flag, "Rewrite only the pages that differ."),
    key!(PRODUCT, "verify", verify, flag, "Only compare the flash with the files."),
    key!(PRODUCT, "blank-check", blank_check, one(blank_check, write_blank_check), "true",
        "Only check that the flash is erased. To check only a part, give a range in place of true."),
    key!(PRODUCT, "verifyprog", verifyprog, flag, "Verify only the files' own words."),
    key!(PRODUCT, "lock", lock, flag, "Secure (lock) the chip after verification."),
    key!(PRODUCT, "recover", recover, flag, "First erase ALL flash, even of a secured chip."),
    key!(STATION, "debug", debug, flag, "Leave the chip halted instead of running its program."),
    key!(STATION, "backup", backup, one(path, write_path), "\"old.S\"",
        "Save all flash here before anything is erased."),
    key!(STATION, "format", format, one(parsed, |it: &Format| shown(&it.name())), "\"hex\"",
        "The backup's format: srec, elf, hex or bin."),
    key!(STATION, "probe", probe, list(|it| Ok([probe(it)?]), write_probe), "[\"usb\"]",
        "The probes. Leave this out to let each station use its own."),
    key!(STATION, "speed", speed, one(parsed, shown), "\"safe\"",
        "How flash is written: safe, normal or fast."),
    key!(STATION, "jtagclk", jtagclk, one(|it| values::kilohertz(&text(it)?), |it| write_clock(it, 1_000)), "800",
        "The JTAG clock in kHz."),
    key!(PRODUCT, "clock", clock, one(|it| values::megahertz(&text(it)?), |it| write_clock(it, 1_000_000)), "8",
        "The frequency of the board's crystal in MHz, on parts that use one."),
    key!(STATION, "wait", wait, flag, "Wait for the board to be powered and out of reset."),
    key!(STATION, "loop", repeat, one(repeat, write_repeat), "\"forever\"",
        "Program one board after another: a number of boards, or forever."),
    key!(PRODUCT, "serial", serial, one(parsed, shown), "\"P:0x1F00:2\"",
        "Where each board's serial number goes: SPACE:ADDRESS:WORDS[:big-endian]."),
    key!(PRODUCT, "serial-file", serial_file, one(path, write_path), "\"serial.txt\"",
        "The text file that holds the next serial number."),
    key!(PRODUCT, "serial-pattern", serial_pattern, one(text, shown), "\"AB-#####\"",
        "Store the serial number as text; each # is a digit."),
    key!(PRODUCT, "serial-step", serial_step, one(step, write_count), "1",
        "What is added to the serial number for each board."),
    key!(PRODUCT, "data", data, one(path, write_path), "\"calibration.csv\"",
        "A CSV file with a row of values for each board."),
    key!(PRODUCT, "field", field, list(|it| Ok([parsed(it)?]), shown), "[\"gain=P:0x1F10:2:float\"]",
        "Where columns of `data` go: COLUMN=SPACE:ADDRESS:WORDS[:TYPE][:big-endian]."),
    key!(STATION, "record", record, one(path, write_path), "\"boards.csv\"",
        "Append a line for each board to this .csv or .jsonl file."),
];

/// The key called `name`, or a failure that names the nearest.
pub(super) fn find(name: &str) -> Read<&'static Key> {
    let plain = name.to_ascii_lowercase().replace('_', "-");
    KEYS.iter().find(|key| key.name == name).ok_or_else(|| {
        let likeness = |key: &&Key| strsim::jaro_winkler(key.name, &plain);
        let nearest = KEYS.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let help = match nearest.filter(|key| likeness(key) > MIN_SIMILARITY) {
            Some(key) => format!("did you mean `{}`?", key.name),
            None => "a saved job lists every key; give other options on the command line.".into(),
        };
        bad(format!("Unknown key `{name}`.")).help(help)
    })
}
