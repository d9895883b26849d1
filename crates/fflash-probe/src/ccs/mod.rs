//! The CodeWarrior USB TAP, through the user's CodeWarrior Connection Server (CCS). Experimental.
//!
//! The probe's protocol is unpublished, so CCS is started with a Tcl script of ours that passes
//! commands to it. By default those are CCS's debug commands, which move whole blocks of memory.
//! The setting `scans` selects raw scans, each of which costs a round trip.

mod bridge;
mod call;
mod group;
mod install;
mod launch;
mod process;
mod usb_tap;

use bridge::Bridge;
use usb_tap::UsbTap;

use crate::connection::{Connection, Stream, timeout_setting};
use crate::host_clock::SharedClock;
use crate::layer::Layer;
use crate::lock::ProbeLock;
use crate::{Attached, Probe, ProbeError, Spec};

pub(crate) const KIND: &str = "ccs";

const NAME: &str = "CodeWarrior USB TAP through CCS (experimental)";

/// The options by which versions of CCS take a script, without their dash.
const SCRIPT_OPTIONS: [&str; 2] = ["file", "script"];

pub(crate) fn open(spec: &Spec, clock: SharedClock) -> Result<Box<dyn Probe>, ProbeError> {
    let settings = Settings::of(spec)?;
    // One for all USB TAPs: without a serial number CCS takes any of them.
    let lock = ProbeLock::acquire("ccs", "The USB TAP")?;
    Ok(lock.around(settings.start(clock)?))
}

/// Starts the program that a `ccs` spec names, and the driver on it, without taking the lock.
pub fn start(spec: &Spec, clock: SharedClock) -> Result<Box<dyn Probe>, ProbeError> {
    Settings::of(spec)?.start(clock)
}

/// Starts the driver on a stream whose far end acts as the bridge script does.
pub fn over(
    stream: Box<dyn Stream>,
    prefers_scans: bool,
    clock: SharedClock,
) -> Result<Box<dyn Probe>, ProbeError> {
    let bridge = Bridge::open(Connection::new(stream, launch::BRIDGE.to_owned()), None, None)?;
    Ok(Box::new(UsbTap::new(bridge, prefers_scans, clock)))
}

/// CCS, if it is installed. Whether a USB TAP is attached shows only on starting it.
pub(crate) fn list() -> Vec<Attached> {
    let describe = |program: std::path::PathBuf| {
        Attached::probe(NAME, KIND).only_by_name(format!(
            "CCS is installed as {}; whether a USB TAP is attached shows only when it is used.",
            program.display()
        ))
    };
    install::search().into_iter().map(describe).collect()
}

/// Whether `text` can be the serial number of a USB TAP.
pub(crate) fn is_serial_number(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric())
}

struct Settings {
    launch: launch::Launch,
    serial: Option<String>,
    prefers_scans: bool,
}

impl Settings {
    fn of(spec: &Spec) -> Result<Self, ProbeError> {
        spec.no_target()?;
        spec.allow_only(&["serial", "path", "script-option", "timeout", "scans"])?;
        let prefers_scans = spec.flag("scans")?;
        let serial = spec.get("serial");
        if serial.is_some_and(|serial| !is_serial_number(serial)) {
            return Err(spec.invalid("a USB TAP's serial number has only letters and digits"));
        }
        let usual = SCRIPT_OPTIONS[usize::from(cfg!(windows))];
        let script_option = spec.get("script-option").unwrap_or(usual);
        if !SCRIPT_OPTIONS.contains(&script_option) {
            return Err(spec.invalid("`script-option` must be `file` or `script`"));
        }
        let launch = launch::Launch {
            timeout: timeout_setting(spec)?,
            script_option: format!("-{script_option}"),
            program: install::find(spec)?,
        };
        Ok(Self { launch, serial: serial.map(str::to_owned), prefers_scans })
    }

    fn start(self, clock: SharedClock) -> Result<Box<dyn Probe>, ProbeError> {
        let (connection, process) = self.launch.run()?;
        let bridge = Bridge::open(connection, Some(process), self.serial.as_deref())?;
        Ok(Box::new(UsbTap::new(bridge, self.prefers_scans, clock)))
    }
}
