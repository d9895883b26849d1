//! Keeps the preferences in the settings file that the command line uses too.

use fflash_core::{ExitCode, Failure};
use fflash_probe::Spec;
use fflash_station::{ProbeOptions, Settings};

use super::preferences::{Preferences, ProbeChoice, RemoteChoice};
use super::probes::ProbeSet;

const SECTION: &str = "gui";

pub struct Store {
    settings: Settings,
    saved: Preferences,
    /// What could not be saved. It is not tried again on every frame.
    failed: Option<Preferences>,
}

impl Store {
    /// The store, what it holds, and the notices about a damaged file.
    pub fn open(mut settings: Settings) -> (Self, Preferences, Vec<String>) {
        let saved = without_simulators(settings.section(SECTION), &Preferences::default());
        let notices = settings.take_notices();
        (Self { settings, saved: saved.clone(), failed: None }, saved, notices)
    }

    /// Writes `preferences` if they changed since the last attempt.
    pub fn save(&mut self, preferences: Preferences) -> Result<(), Failure> {
        let wanted = without_simulators(preferences, &self.saved);
        if wanted == self.saved || self.failed.as_ref() == Some(&wanted) {
            return Ok(());
        }
        let result = self.settings.save_section(SECTION, &wanted);
        match result {
            Ok(()) => (self.saved, self.failed) = (wanted, None),
            Err(_) => self.failed = Some(wanted),
        }
        result
    }

    /// Lets the next [`save`](Self::save) try again what has failed.
    pub fn forget_failure(&mut self) {
        self.failed = None;
    }

    /// The probes named by `specs`, or with none, the one that the command line would use.
    pub fn probes(&mut self, specs: Vec<Spec>, remote: &RemoteChoice) -> Result<ProbeSet, Failure> {
        let choices = ProbeOptions { probes: specs, converter: None, remote: remote.server()? }
            .choose(&mut self.settings)
            .map_err(|mut failure| {
                // The command line has the words of the original programmer, for old scripts.
                if failure.code == ExitCode::Probe {
                    failure.message = "No probe is chosen.".into();
                }
                failure.help("choose a probe in Settings.")
            })?;
        let routes = choices.into_iter().map(|choice| choice.route).collect();
        Ok(ProbeSet { routes, remote: remote.clone() })
    }
}

/// `preferences` with the probes of `earlier` in place of simulated chips, so that the next
/// operator never starts on one.
fn without_simulators(mut preferences: Preferences, earlier: &Preferences) -> Preferences {
    if preferences.probe.is_simulated() {
        preferences.probe = earlier.probe.clone();
    }
    if preferences.gang.iter().any(|name| ProbeChoice::Other(name.clone()).is_simulated()) {
        preferences.gang.clone_from(&earlier.gang);
    }
    preferences
}
