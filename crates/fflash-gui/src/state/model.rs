//! The state of the whole program, and how it follows files, dialogs and settings.

use std::path::PathBuf;
use std::sync::Arc;

use fflash_core::{Failure, device, image};
use fflash_probe::Attached;
use fflash_station::Settings;

use super::jobs::Request;
use super::loader::{Loader, Reason};
use super::picker::{DialogPurpose, Picker};
use super::preferences::{DeviceChoice, Preferences, ProbeChoice, RemoteChoice, incomplete};
use super::probes::ProbeSet;
use super::production::Production;
use super::project::{Project, Sources};
use super::run::Run;
use super::store::Store;
use super::viewer::Viewer;
use super::worker::{Task, Wake, Worker};
use crate::FileDialogs;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Screen {
    Flash,
    Memory,
    Production,
    Doctor,
    Settings,
}

/// What the program waits for the user to decide.
#[derive(Clone, PartialEq)]
pub enum Question {
    /// Whether to erase a locked chip.
    Recover,
    /// Which of the parts with the chip's ID is on the board.
    WhichPart { chip_id: u32, parts: Vec<String> },
    /// What to save from the viewer.
    WhichRange,
    /// Whether to quit in the middle of a job.
    Quit,
}

/// A message that stays until it is dismissed.
#[derive(PartialEq)]
pub enum Notice {
    Done(String),
    Warning(String),
    Failed(Failure),
}

pub struct Model {
    pub preferences: Preferences,
    pub files: Vec<PathBuf>,
    pub project: Project,
    /// Whether the project was last read because a file changed on disk.
    pub rebuilt: bool,
    /// The one probe of every screen but Production.
    pub probes: Result<ProbeSet, Failure>,
    pub line_probes: Result<ProbeSet, Failure>,
    pub screen: Screen,
    pub question: Option<Question>,
    pub notices: Vec<Notice>,
    /// The latest job of the Flash screen.
    pub run: Option<Run>,
    pub doctor: Option<Run>,
    pub viewer: Option<Viewer>,
    pub production: Production,
    /// The probes that the last search found.
    pub attached: Option<Result<Vec<Attached>, Failure>>,
    pub picker: Picker,
    pub(super) search: Option<Task<(), Result<Vec<Attached>, Failure>>>,
    pub(super) release: Option<Task<(), Result<(), Failure>>>,
    /// Whether a server said that the chip on the current probe is simulated.
    pub(super) found_simulated: bool,
    /// The work that starts as soon as the files have been read.
    pub(super) request: Option<Request>,
    pub(super) loader: Loader,
    /// The choices that `probes` and `line_probes` were made from.
    probe_choices: Option<(ProbeChoice, RemoteChoice, Vec<String>)>,
    store: Store,
    // Last, so that the tasks above stop waiting before it waits for them.
    pub(super) worker: Worker,
}

impl Model {
    pub fn new(settings: Settings, dialogs: Arc<dyn FileDialogs>, wake: Wake) -> Self {
        let (store, preferences, notices) = Store::open(settings);
        let unset = || Err(incomplete("No probe is chosen.", "choose one in Settings."));
        let mut model = Self {
            files: Vec::new(),
            project: Project::load(Sources::new(&[], &Preferences::default())),
            rebuilt: false,
            probes: unset(),
            line_probes: unset(),
            screen: Screen::Flash,
            question: None,
            notices: notices.into_iter().map(Notice::Warning).collect(),
            run: None,
            doctor: None,
            viewer: None,
            production: Production::default(),
            attached: None,
            picker: Picker::new(dialogs, wake.clone()),
            search: None,
            release: None,
            found_simulated: false,
            request: None,
            loader: Loader::new(wake.clone()),
            probe_choices: None,
            preferences,
            store,
            worker: Worker::new(wake),
        };
        model.follow_probe_choices();
        model
    }

    /// Catches up with the worker, the dialogs, the settings and the files on disk.
    pub fn update(&mut self) {
        self.poll_loader();
        self.poll_jobs();
        if self.is_busy() {
            return;
        }
        if let Some((purpose, answer)) = self.picker.poll()
            && let Err(failure) = answer.and_then(|paths| self.use_chosen_files(purpose, paths))
        {
            self.notify(Notice::Failed(failure));
        }
        self.follow_probe_choices();
        if self.is_loading() {
            self.outdate_run();
        }
        if self.question.is_none() {
            self.loader.follow(&self.project, self.sources());
        }
    }

    pub(super) fn sources(&self) -> Sources {
        Sources::new(&self.files, &self.preferences)
    }

    /// Whether the project does not yet show the latest change of files or options.
    pub fn is_loading(&self) -> bool {
        !self.project.is_made_from(&self.sources())
    }

    fn poll_loader(&mut self) {
        match self.loader.poll() {
            None | Some(Ok(None)) => {}
            Some(Ok(Some((project, reason)))) => {
                (self.project, self.rebuilt) = (project, reason == Reason::ChangedOnDisk);
                self.outdate_run();
                self.start_request();
            }
            Some(Err(failure)) => {
                self.request = None;
                self.notify(Notice::Failed(failure));
            }
        }
    }

    pub(super) fn follow_probe_choices(&mut self) {
        let Preferences { probe, remote, gang, .. } = &self.preferences;
        let choices = Some((probe.clone(), remote.clone(), gang.clone()));
        if choices == self.probe_choices {
            return;
        }
        self.probe_choices = choices;
        self.probes = probe.spec().and_then(|spec| self.store.probes(Vec::from_iter(spec), remote));
        self.line_probes =
            self.preferences.line_specs().and_then(|specs| self.store.probes(specs, remote));
        (self.found_simulated, self.doctor) = (false, None);
        self.production = Production::default();
        self.outdate_run();
    }

    /// Adds a position to the production line. The first call also names the one that there was.
    pub fn add_position(&mut self) {
        let spec = self.preferences.probe.spec().ok().flatten();
        let first = spec.map(|spec| spec.to_string()).unwrap_or_default();
        // Simulated chips need no names of their own.
        let is_simulated = matches!(self.preferences.probe, ProbeChoice::Simulated(_));
        let next = if is_simulated { first.clone() } else { String::new() };
        let gang = &mut self.preferences.gang;
        gang.extend(gang.is_empty().then_some(first));
        gang.push(next);
    }

    pub(super) fn outdate_run(&mut self) {
        self.run.iter_mut().for_each(|run| run.outdated = true);
    }

    pub fn save_preferences(&mut self) {
        if let Err(failure) = self.store.save(self.preferences.clone()) {
            self.notify(Notice::Failed(failure));
        }
    }

    /// Whether results come from a simulated chip.
    pub fn is_simulated(&self) -> bool {
        self.found_simulated
            || self.preferences.probe.is_simulated()
            || [&self.probes, &self.line_probes].into_iter().flatten().any(ProbeSet::has_simulator)
    }

    pub fn show(&mut self, screen: Screen) {
        if !self.is_busy() && screen != self.screen {
            self.close_viewer();
            self.notices.retain(|notice| !matches!(notice, Notice::Done(_)));
            self.screen = screen;
        }
    }

    pub fn notify(&mut self, notice: Notice) {
        self.notices.retain(|old| *old != notice && !matches!(old, Notice::Done(_)));
        self.notices.push(notice);
    }

    /// Loads `paths` in place of the current firmware.
    pub fn open_files(&mut self, paths: Vec<PathBuf>) {
        self.files.clear();
        self.add_files(paths);
    }

    /// Loads `paths` after the current firmware. A flash configuration becomes the device.
    pub fn add_files(&mut self, paths: Vec<PathBuf>) {
        for path in paths {
            let path = std::path::absolute(&path).unwrap_or(path);
            if device::is_config(&path) {
                self.preferences.device = DeviceChoice::Config(path.display().to_string());
            } else if !self.files.contains(&path) {
                self.files.push(path);
            }
        }
        self.preferences.remember_files(&self.files);
    }

    fn use_chosen_files(
        &mut self,
        purpose: DialogPurpose,
        paths: Vec<PathBuf>,
    ) -> Result<(), Failure> {
        let Some(path) = paths.first().cloned() else {
            return Ok(());
        };
        let name = path.display().to_string();
        match purpose {
            DialogPurpose::OpenFirmware => self.open_files(paths),
            DialogPurpose::AddFirmware => self.add_files(paths),
            DialogPurpose::OpenConfig => self.preferences.device = DeviceChoice::Config(name),
            DialogPurpose::OpenSerials => self.preferences.production.serial_file = name,
            DialogPurpose::AppendRecords => self.preferences.production.record_file = name,
            DialogPurpose::SaveLog(text) => {
                image::write_whole(&path, text.as_bytes())?;
                self.notify(Notice::Done(format!("Saved the log to {name}")));
            }
            DialogPurpose::SaveRange(range) => self.save_range(range, path)?,
        }
        Ok(())
    }
}

impl Drop for Model {
    fn drop(&mut self) {
        self.store.forget_failure();
        self.save_preferences();
    }
}
