//! The firmware files and the device, and the jobs that they make.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use fflash_core::device::Config;
use fflash_core::image::{self, FileReport};
use fflash_core::job::{Action, preflight};
use fflash_core::{Device, Event, Failure, Image, Job};

use super::map::FlashMap;
use super::preferences::{DeviceChoice, FileAddresses, Options, Preferences, incomplete};

/// Everything that a [`Project`] is made from; it is out of date when this has changed.
#[derive(Clone, PartialEq)]
pub struct Sources {
    files: Vec<PathBuf>,
    device: DeviceChoice,
    file_addresses: FileAddresses,
    options: Options,
}

impl Sources {
    pub fn new(files: &[PathBuf], preferences: &Preferences) -> Self {
        Self {
            files: files.to_vec(),
            device: preferences.device.clone(),
            file_addresses: preferences.file_addresses,
            options: preferences.options,
        }
    }

    fn paths(&self) -> Vec<PathBuf> {
        let mut paths = self.files.clone();
        if let DeviceChoice::Config(path) = &self.device {
            paths.push(path.into());
        }
        paths
    }
}

/// The size and time of some files, which change when a file is rebuilt.
#[derive(Clone, Default)]
pub struct Stamps(Vec<(PathBuf, Option<(u64, SystemTime)>)>);

impl Stamps {
    fn of(paths: Vec<PathBuf>) -> Self {
        Self(paths.into_iter().map(|path| (path.clone(), stamp(&path))).collect())
    }

    pub fn have_changed(&self) -> bool {
        self.0.iter().any(|(path, old)| stamp(path) != *old)
    }
}

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

pub struct Project {
    sources: Sources,
    pub stamps: Stamps,
    pub image: Image,
    /// The image's SHA-256, as production records have it.
    pub fingerprint: String,
    /// What each file gave; empty if any of them failed.
    pub reports: Vec<FileReport>,
    pub file_failure: Option<Failure>,
    /// `None` goes by the chip ID.
    pub device: Result<Option<Device>, Failure>,
    pub device_warnings: Vec<String>,
    /// What programming would skip or warn of, or why it would not start.
    pub preview: Result<Vec<Event>, Failure>,
    pub map: Option<FlashMap>,
}

impl Project {
    pub fn load(sources: Sources) -> Self {
        // Taken first, so that a file which changes while it is read is read again.
        let stamps = Stamps::of(sources.paths());
        let loaded = image::load_all(&sources.files, &sources.file_addresses.load_options());
        let (image, reports, file_failure) = match loaded {
            Ok(merged) => (merged.image, merged.files, None),
            Err(failure) => {
                (Image::new(), Vec::new(), (!sources.files.is_empty()).then_some(failure))
            }
        };
        let mut device_warnings = Vec::new();
        let device = load_device(&sources.device, &mut device_warnings);
        let map = device.as_ref().ok().and_then(Option::as_ref);
        let map = map.map(|device| FlashMap::new(device, &image, sources.options.erase));
        let preview = Ok(Vec::new());
        let mut project = Self {
            sources,
            stamps,
            fingerprint: image.sha256(),
            image,
            reports,
            file_failure,
            device,
            device_warnings,
            preview,
            map,
        };
        if let Ok(job) = project.job(Action::Program) {
            project.preview = preflight(&job);
        }
        project
    }

    /// What stands in the way of programming these files.
    pub fn failure(&self) -> Option<&Failure> {
        self.file_failure.as_ref().or(self.device.as_ref().err()).or(self.preview.as_ref().err())
    }

    pub fn is_made_from(&self, sources: &Sources) -> bool {
        self.sources == *sources
    }

    /// Draws the map by the chip ID where no device was chosen.
    pub fn learn_chip(&mut self, chip_id: u32) {
        if self.sources.device == DeviceChoice::Automatic
            && let Ok(chip) = fflash_core::device::resolve(None, chip_id, &self.image)
        {
            self.map = Some(FlashMap::new(&chip.device, &self.image, self.sources.options.erase));
        }
    }

    /// The job that does `action` with these files and options.
    pub fn job(&self, action: Action) -> Result<Job, Failure> {
        let options = self.sources.options;
        let mut job = options.connection();
        job.action = action;
        if action != Action::Connect {
            job.device = self.device.clone()?;
        }
        if matches!(action, Action::Program | Action::Verify) {
            if self.sources.files.is_empty() {
                return Err(incomplete(
                    "No firmware is loaded.",
                    "open a file on the Flash screen.",
                ));
            }
            self.file_failure.clone().map_or(Ok(()), Err)?;
            job.image = self.image.clone();
            job.erase = options.erase;
            job.verify_programmed_only = options.verify_programmed_only;
            job.lock = options.lock && action == Action::Program;
        }
        Ok(job)
    }

    /// The lines with which the log of `job` tells what it was made from.
    pub fn log_lines(&self, job: &Job) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(device) = &job.device {
            let name = fflash_core::printable(&device.name);
            lines.push(format!("Using device {name}: {} flash unit(s)", device.units.len()));
            lines.extend(self.device_warnings.iter().map(|text| format!("Warning: {text}")));
        }
        if !job.image.is_empty() {
            lines.extend(self.reports.iter().flat_map(FileReport::log_lines));
        }
        lines
    }
}

fn load_device(
    choice: &DeviceChoice,
    warnings: &mut Vec<String>,
) -> Result<Option<Device>, Failure> {
    match choice {
        DeviceChoice::Automatic => Ok(None),
        DeviceChoice::Part(name) => Device::builtin(name).map(Some),
        DeviceChoice::Config(path) if path.is_empty() => {
            Err(incomplete("No configuration file is chosen.", "choose one in Settings."))
        }
        DeviceChoice::Config(path) => {
            let Config { device, warnings: found, .. } = Device::load(Path::new(path))?;
            *warnings = found;
            Ok(Some(device))
        }
    }
}
