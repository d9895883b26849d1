//! The spec `usb`, which is what the guide's `-USB` means.

use crate::usb::allows_serial;
use crate::{Attached, Probe, ProbeError, ProbeErrorKind, Spec, ccs};

pub(crate) const KIND: &str = "usb";

/// Chooses a probe, and has `open_chosen` open it.
pub(crate) fn open(
    spec: &Spec,
    open_chosen: impl FnOnce(&Spec) -> Result<Box<dyn Probe>, ProbeError>,
) -> Result<Box<dyn Probe>, ProbeError> {
    spec.no_target()?;
    spec.allow_only(&["serial"])?;
    let attached = super::list_usb()?;
    let chosen = choose(spec, &attached)?;
    open_chosen(&chosen).map_err(|error| match chosen.kind() {
        ccs::KIND => nothing_found(error, &attached),
        _ => error,
    })
}

/// The one attached USB JTAG probe, else the USB TAP. That cannot be recognised on the bus,
/// because its USB numbers are not published.
///
/// A probe with a problem still counts: skipping it might program the wrong board.
pub(super) fn choose(spec: &Spec, attached: &[Attached]) -> Result<Spec, ProbeError> {
    let candidates: Vec<(&str, &str)> = attached
        .iter()
        .filter(|probe| probe.automatic && allows_serial(spec, probe.serial.as_deref()))
        .filter_map(|probe| Some((probe.name.as_str(), probe.spec.as_deref()?)))
        .collect();
    match (candidates.as_slice(), spec.get("serial")) {
        ([], None) => ccs::KIND.parse(),
        ([], Some(serial)) if ccs::is_serial_number(serial) => {
            format!("{},serial={serial}", ccs::KIND).parse()
        }
        ([], Some(_)) => Err(spec
            .not_found("no probe with that serial number is attached")
            .help("check its cable; `fflash probes` lists what is attached.")),
        ([(_, only)], _) => only.parse(),
        _ => {
            Err(spec.ambiguous(candidates.iter().map(|(name, spec)| format!("{name} as `{spec}`"))))
        }
    }
}

/// Explains why the USB TAP was tried, and names the devices that were skipped.
fn nothing_found(mut error: ProbeError, attached: &[Attached]) -> ProbeError {
    if error.kind != ProbeErrorKind::NotFound {
        return error;
    }
    error.message =
        format!("No USB JTAG probe was found, so the USB TAP was tried. {}", error.message);
    let skipped = attached.iter().filter(|probe| !probe.automatic).filter_map(|probe| {
        let Attached { name, spec, problem, advice, .. } = probe;
        Some(match spec {
            Some(spec) => format!("{name} is used only when named: --probe {spec}."),
            None => {
                format!(
                    "{name} cannot be used, because {}: {}",
                    problem.as_ref()?,
                    advice.as_ref()?
                )
            }
        })
    });
    let help: Vec<String> = error.help.take().into_iter().chain(skipped).collect();
    error.help(format!("plug in a probe (`fflash probes` lists them), or {}", help.join(" ")))
}
