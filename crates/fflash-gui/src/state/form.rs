//! The job as the window's controls hold it, and how that maps to a [`JobFile`].

use std::fmt::Display;
use std::path::{Path, PathBuf};

use fflash_core::image::{AddressUnit, Format};
use fflash_core::job::Speed;
use fflash_core::plan::EraseMode;
use fflash_core::{Failure, Hertz, Job};
use fflash_station::{InputFile, JobFile, Repeat, values};

use super::preferences::{
    DeviceChoice, FileAddresses, JobChoices, Options, ProductionChoice, incomplete,
};

/// A line of the list of firmware files.
#[derive(Clone, PartialEq)]
pub struct FirmwareFile {
    pub path: PathBuf,
    /// Where a raw binary starts, as it was typed.
    pub address: String,
}

#[derive(Clone, Default, PartialEq)]
pub struct JobForm {
    pub files: Vec<FirmwareFile>,
    pub choices: JobChoices,
    /// The job that was opened. It supplies what has no control, and the exact value of every
    /// control that has not been changed.
    pub base: JobFile,
}

impl JobForm {
    /// The form that shows `job`.
    pub fn of(job: &JobFile) -> Self {
        let file = |input: &InputFile| FirmwareFile {
            path: input.path.clone(),
            address: shown(&input.binary),
        };
        let khz = |clock: Hertz| (clock.0 + 500) / 1000;
        let device = match (&job.config, &job.device) {
            (Some(config), _) => DeviceChoice::Config(config.path.display().to_string()),
            (None, Some(part)) => DeviceChoice::Part(part.clone()),
            (None, None) => DeviceChoice::Automatic,
        };
        let file_addresses = match job.address_unit {
            None => FileAddresses::Automatic,
            Some(AddressUnit::Word) => FileAddresses::Words,
            Some(AddressUnit::Byte) => FileAddresses::Bytes,
        };
        let options = Options {
            erase: job.erase.unwrap_or_default(),
            leave_in_debug: job.debug,
            wait_for_power: job.wait,
            lock: job.lock,
            verify_programmed_only: job.verifyprog,
            jtag_clock_khz: job.jtagclk.map(khz),
            board_clock_khz: job.clock.map(khz),
            speed: job.speed.unwrap_or_default(),
            protect: joined(&job.protect, ", "),
            skip_same: job.skip_same,
            keep: job.keep.is_some(),
            keep_folder: shown_path(&job.keep),
            backup_file: shown_path(&job.backup),
            set_words: joined(&job.set, ", "),
            checksums: joined(job.store_checksum.iter().map(values::checksum_text), "; "),
            swap_bytes: job.swap_bytes,
            strict: job.strict,
        };
        let production = ProductionChoice {
            serial_field: shown(&job.serial),
            serial_file: shown_path(&job.serial_file),
            serial_pattern: shown(&job.serial_pattern),
            serial_step: shown(&job.serial_step),
            data_file: shown_path(&job.data),
            data_fields: joined(&job.field, "; "),
            record_file: shown_path(&job.record),
            boards: match job.repeat {
                Some(Repeat::Boards(count)) => count.to_string(),
                _ => String::new(),
            },
        };
        let choices = JobChoices { device, file_addresses, options, production };
        Self { files: job.files.iter().map(file).collect(), choices, base: job.clone() }
    }

    /// Whether it differs from the job that was opened.
    pub fn is_changed(&self) -> bool {
        *self != Self::of(&self.base)
    }

    /// A job that only connects, with no device. It reads no file.
    pub fn connection(&self) -> Result<Job, Failure> {
        let mut file = self.switches();
        (file.device, file.config) = (None, None);
        let mut job = file.connection(&mut drop)?;
        job.leave_in_debug = file.debug;
        Ok(job)
    }

    /// The job with the device and the switches, which is all that cannot be mistyped.
    pub fn switches(&self) -> JobFile {
        let (mut job, now, was) = (self.base.clone(), &self.choices, Self::of(&self.base).choices);
        if now.device != was.device {
            (job.device, job.config) = match &now.device {
                DeviceChoice::Automatic => (None, None),
                DeviceChoice::Part(name) => (Some(name.clone()), None),
                DeviceChoice::Config(path) => (None, Some(InputFile::new(path))),
            };
        }
        job.address_unit = match now.file_addresses {
            FileAddresses::Automatic => None,
            FileAddresses::Words => Some(AddressUnit::Word),
            FileAddresses::Bytes => Some(AddressUnit::Byte),
        };
        let (now, was) = (&now.options, &was.options);
        if (now.erase, now.keep) != (was.erase, was.keep) {
            job.erase = Some(now.erase).filter(|&mode| !now.keep && mode != EraseMode::default());
        }
        if now.jtag_clock_khz != was.jtag_clock_khz {
            job.jtagclk = now.jtag_clock_khz.map(Hertz::khz);
        }
        if now.board_clock_khz != was.board_clock_khz {
            job.clock = now.board_clock_khz.map(Hertz::khz);
        }
        if now.speed != was.speed {
            job.speed = Some(now.speed).filter(|&speed| speed != Speed::default());
        }
        job.debug = now.leave_in_debug;
        job.wait = now.wait_for_power;
        job.lock = now.lock;
        job.verifyprog = now.verify_programmed_only;
        job.skip_same = now.skip_same;
        job.swap_bytes = now.swap_bytes;
        job.strict = now.strict;
        job
    }

    /// The job with its firmware files added.
    pub fn with_files(&self) -> Result<JobFile, Failure> {
        let mut job = self.switches();
        if self.files != Self::of(&self.base).files {
            job.files = self.files.iter().map(FirmwareFile::input).collect::<Result<_, _>>()?;
        }
        Ok(job)
    }

    /// The job of the Flash screen: one board, with no serial number, data or record.
    ///
    /// A package's job stays whole, because any change to it is noted in each board's record.
    pub fn for_one_board(&self) -> Result<JobFile, Failure> {
        if self.base.package().is_some() {
            return Ok(self.base.clone());
        }
        let mut job = self.with_files()?;
        let (now, was) = (&self.choices.options, Self::of(&self.base).choices.options);
        if (now.keep, &now.keep_folder) != (was.keep, &was.keep_folder) {
            job.keep = path(&now.keep_folder).filter(|_| now.keep);
            if now.keep && job.keep.is_none() {
                let cause =
                    "Keep needs a folder, in which it saves the pages before it erases them.";
                return Err(incomplete(cause, "fill in “Save pages in” under More Options."));
            }
        }
        if now.backup_file != was.backup_file {
            job.backup = path(&now.backup_file);
            let needs_option =
                |format: &Format| matches!(format, Format::IntelHex | Format::Binary);
            job.format = job.backup.as_ref().and_then(Format::for_name).filter(needs_option);
        }
        job.protect = list("Protect", &now.protect, &[',', ';'], str::parse)?;
        job.set = parsed("Set words", &now.set_words, values::patches)?.unwrap_or_default();
        job.store_checksum = list("Checksums", &now.checksums, &[';'], values::checksum)?;
        (job.serial, job.serial_file, job.serial_pattern, job.serial_step) = Default::default();
        (job.data, job.field, job.record, job.repeat) = Default::default();
        Ok(job)
    }

    /// The whole job, as the Production screen runs it and as it is saved.
    pub fn for_production(&self) -> Result<JobFile, Failure> {
        let (mut job, base) = (self.for_one_board()?, &self.base);
        let (now, was) = (&self.choices.production, Self::of(base).choices.production);
        let file = |text: &str, exact: &Option<PathBuf>| {
            if text == shown_path(exact) { exact.clone() } else { path(text) }
        };
        job.serial = parsed("Serial number at", &now.serial_field, str::parse)?;
        job.serial_file = file(&now.serial_file, &base.serial_file);
        if job.serial.is_some() != job.serial_file.is_some() {
            let cause = "Serial numbers need both “Serial number at” and “Serial file”.";
            return Err(incomplete(cause, "fill in both, or empty both."));
        }
        if job.serial.is_some() {
            job.serial_pattern = Some(now.serial_pattern.clone()).filter(|text| !text.is_empty());
            job.serial_step = parsed("Step", &now.serial_step, count)?;
        }
        job.data = file(&now.data_file, &base.data);
        job.field = if now.data_fields == was.data_fields {
            base.field.clone()
        } else {
            list("Data fields", &now.data_fields, &[';'], str::parse)?
        };
        if job.data.is_some() == job.field.is_empty() {
            let cause = "Data for each board needs both “Data file” and “Data fields”.";
            return Err(incomplete(cause, "fill in both, or empty both."));
        }
        job.record = file(&now.record_file, &base.record);
        job.repeat = if now.boards == was.boards {
            base.repeat
        } else {
            parsed("Boards", &now.boards, count)?.map(Repeat::Boards)
        };
        Ok(job)
    }
}

impl FirmwareFile {
    fn input(&self) -> Result<InputFile, Failure> {
        let mut input = InputFile::new(&self.path);
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        input.binary = parsed(&format!("Address of {name}"), &self.address, str::parse)?;
        Ok(input)
    }
}

fn shown(value: &Option<impl Display>) -> String {
    joined(value, "")
}

fn shown_path(path: &Option<PathBuf>) -> String {
    shown(&path.as_deref().map(Path::display))
}

fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn path(text: &str) -> Option<PathBuf> {
    Some(text.trim()).filter(|text| !text.is_empty()).map(PathBuf::from)
}

fn count(text: &str) -> Result<u64, Failure> {
    let number = text.parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| incomplete("This is not a whole number above 0.", "fix it, or empty it."))
}

/// The value in the input called `name`, unless that is empty.
fn parsed<T>(
    name: &str,
    text: &str,
    parse: fn(&str) -> Result<T, Failure>,
) -> Result<Option<T>, Failure> {
    let value = Some(text.trim()).filter(|text| !text.is_empty()).map(parse).transpose();
    value.map_err(|mut failure| {
        failure.message = format!("{name}: {}", failure.message);
        failure
    })
}

fn list<T>(
    name: &str,
    text: &str,
    separators: &[char],
    parse: fn(&str) -> Result<T, Failure>,
) -> Result<Vec<T>, Failure> {
    text.split(separators).filter_map(|item| parsed(name, item, parse).transpose()).collect()
}
