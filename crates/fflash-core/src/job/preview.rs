//! The one answer to "what will this job erase, write and skip?".

use super::options::{self, usage};
use super::{Action, Job, skipped, vector};
use crate::device::{self, Chip};
use crate::flash::Security;
use crate::image::ERASED;
use crate::plan::{EraseMode, Plan};
use crate::reporter::Event;
use crate::safeguard::Sabotage;
use crate::{Device, ExitCode, Failure, FailureKind, Range, printable};

/// What a job will do, known before the chip is touched.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Preview {
    /// The flash map that the job goes by: the user's, corrected where it does not suit the part.
    pub device: Device,
    /// What is erased and written, by the units of `device`. It is empty if the job only reads.
    pub plan: Plan,
    /// What is compared with the image, if the job only verifies.
    pub compared: Plan,
    /// The corrections of the map, the words that are skipped, and any warning about the image.
    pub events: Vec<Event>,
    /// The words that set security and protection, on each part that the device may be.
    pub config_fields: Vec<Range>,
}

/// What `job` will erase, write and skip. [`run`](super::run) never erases more than this shows.
///
/// # Errors
///
/// Whatever would stop the job before it touches the chip, and [`FailureKind::NeedsDevice`] for a
/// job that leaves the device to the chip's ID.
pub fn preview(job: &Job) -> Result<Preview, Failure> {
    let (corrections, mut preview) = on_expected_chip(job)?;
    preview.events.splice(..0, corrections.into_iter().map(|text| Event::Warning { text }));
    Ok(preview)
}

/// What is corrected in the map, and the preview without those warnings.
fn on_expected_chip(job: &Job) -> Result<(Vec<String>, Preview), Failure> {
    options::check(job)?;
    let Some(device) = &job.device else {
        let help = "give --device PART or a .cfg file; `fflash devices` lists the parts.";
        let failure = usage("Without a chip, the job cannot be planned with no device.", help);
        return Err(failure.kind(FailureKind::NeedsDevice));
    };
    match device::expected_chip(device)? {
        Some(chip) => Ok((chip.warnings.clone(), Preview::on_chip(job, &chip)?)),
        // No known part has this flash, which the run reports once it has the chip's ID.
        None => Ok((Vec::new(), Preview::on_map(job, device)?)),
    }
}

/// The events that the files and the device alone give (ignored words, an image that secures the
/// chip), or the failure that would stop `job` before it touches the chip. [`run`](super::run)
/// starts with it.
///
/// # Errors
///
/// Options that contradict each other, a device that is not valid, and an image that does not suit
/// the device.
pub fn preflight(job: &Job) -> Result<Vec<Event>, Failure> {
    if job.device.is_some() {
        // The run tells of corrections once it knows the chip.
        return Ok(on_expected_chip(job)?.1.events);
    }
    options::check(job)?;
    if job.uses_image() && job.image.is_empty() {
        return Err(Failure::new(ExitCode::Image, "The files hold no word at all.")
            .help("export them again from the linker."));
    }
    Ok(Vec::new())
}

impl Preview {
    /// The preview for the chip that was found, or is expected.
    pub(super) fn on_chip(job: &Job, chip: &Chip) -> Result<Self, Failure> {
        if job.lock {
            chip.security_word()?;
        }
        let mut preview = Self::on_map(job, &chip.device)?;
        preview.events.extend(security_warning(job, &chip.device, Security::of(chip.family))?);
        if job.action == Action::Program {
            let planned =
                |address| vector::planned_word(&preview.plan, &job.image, address).ok_or(());
            let warning = vector::warning(chip, planned).ok().flatten();
            preview.events.extend(warning.map(|text| Event::Warning { text }));
        }
        Ok(Self { config_fields: chip.config_fields(), ..preview })
    }

    fn on_map(job: &Job, device: &Device) -> Result<Self, Failure> {
        let mut events = Vec::new();
        let mode = if job.erases_all() { EraseMode::All } else { job.erase };
        let (mut plan, mut compared) = (Plan::empty(), Plan::empty());
        if job.uses_image() {
            let covered = Plan::new(device, &job.image, mode)
                .map_err(|failure| naming_regions(failure, job, device))?;
            *if job.action == Action::Verify { &mut compared } else { &mut plan } = covered;
            events.extend(skipped::events(job, device)?);
        } else if job.erases_all() {
            plan = Plan::of(device, &Default::default(), mode);
        }
        check_protected(job, device)?;
        let protect = if Sabotage::NoProtect.is_active() { &[] } else { &job.protect[..] };
        // A protected page holds what it held before, so it is compared only if the files reach it.
        let not_compared: Vec<_> = device
            .units
            .iter()
            .flat_map(|unit| unit.pages())
            .filter(|&page| {
                protect.iter().any(|range| range.intersection(page).is_some())
                    && job.image.count_in(page) == 0
            })
            .collect();
        let (plan, compared) =
            (plan.around(device, protect), compared.around(device, &not_compared));
        let config_fields = device.config_field.map(device::config_field_at).into_iter().collect();
        Ok(Self { device: device.clone(), plan, compared, events, config_fields })
    }

    /// Fails if this preview, of the chip that was found, erases more than the one `shown` before.
    pub(super) fn check_within(&self, shown: &Self) -> Result<(), Failure> {
        let shown_ranges = shown.plan.erased();
        let is_shown = |range: &Range| range.words_in(&shown_ranges) == range.words();
        let Some(range) = self.plan.erased().into_iter().find(|range| !is_shown(range)) else {
            return Ok(());
        };
        let message = format!(
            "This chip's pages are larger than {} says, so the job would erase all of {range}.",
            self.device.name
        );
        Err(Failure::new(ExitCode::Config, printable(&message))
            .help("correct the page size, or use --device PART.")
            .kind(FailureKind::WrongDevice))
    }
}

fn security_warning(
    job: &Job,
    device: &Device,
    security: Security,
) -> Result<Option<Event>, Failure> {
    let Some(field) = device.config_field.filter(|_| job.action == Action::Program) else {
        return Ok(None);
    };
    let word = job.image.get(field).unwrap_or(ERASED);
    if job.lock && word != ERASED && !security.locks(word) {
        let message = format!("The device cannot be locked: the files put {word:#06x} at {field}.");
        return Err(usage(message, "-lock needs the security word left at 0xFFFF."));
    }
    Ok((security.may_secure(word) && !job.lock).then(|| Event::Warning {
        text: format!(
            "The image puts {word:#06x} in the security word at {field}, which {} the chip at its \
             next reset; only -recover undoes that.",
            if word == security.lock_word { "secures" } else { "on some parts secures" }
        ),
    }))
}

/// Fails if the job cannot keep a protected range.
fn check_protected(job: &Job, device: &Device) -> Result<(), Failure> {
    let refuse = |message: String, help| Err(usage(message, help).kind(FailureKind::Protected));
    for &range in &job.protect {
        let mut pages = device
            .units
            .iter()
            .flat_map(|unit| unit.pages())
            .filter(|page| page.intersection(range).is_some())
            .peekable();
        if pages.peek().is_none() {
            let message = format!(
                "The protected range {range} has no word in the flash of {}.",
                printable(&device.name)
            );
            return refuse(message, "check its memory space and its addresses, which count words.");
        }
        if job.lock
            && let Some(word) = device.config_field.filter(|&word| range.contains(word))
        {
            let message = format!("-lock writes {word}, which is in the protected range {range}.");
            return refuse(message, "leave out -lock, or protect less.");
        }
        let Some(page) =
            pages.find(|&page| job.action == Action::Program && job.image.count_in(page) > 0)
        else {
            continue;
        };
        return match job
            .image
            .ranges_in(range)
            .into_iter()
            .find(|run| device.unit_at(run.start()).is_some())
        {
            Some(run) => refuse(
                format!("The files would change {run}, which is in the protected range {range}."),
                "take those words out of the files, or protect less.",
            ),
            None => refuse(
                format!(
                    "The protected range {range} shares the page {page} with the files, and a page is erased as a whole."
                ),
                "move one of them to another page, or use --keep in place of --protect.",
            ),
        };
    }
    Ok(())
}

/// Adds where the words are, to the failure that none is in flash.
fn naming_regions(mut failure: Failure, job: &Job, device: &Device) -> Failure {
    if let Some((range, region)) = skipped::ranges(job, device).first() {
        failure.message += &format!(" Data @ {range} ignored ({region}).");
    }
    failure
}
