//! What can be said of a [`BoardJob`] before the chip is touched.

use fflash_core::device::{Part, Unit};
use fflash_core::image::ERASED;
use fflash_core::job::{Action, preflight};
use fflash_core::plan::EraseMode;
use fflash_core::{Address, Device, ExitCode, Failure, Image, Preview, Range, Space, preview};

use super::{BoardJob, Resume, keep};
use crate::files::{check_folder_writable, check_writable};

/// The start of the configuration field: two words of security, then two of protection.
const SECURITY_WORDS: u32 = 4;
/// The instruction that does nothing, as a stand-in for an unknown word.
const NOP: u16 = 0xE700;

impl BoardJob {
    /// Fails with whatever would stop the job before it touches the chip. It changes no file.
    pub fn check(&self) -> Result<(), Failure> {
        self.check_options()?;
        // Kept words and checksums must not make a plan out of files that have no word in flash.
        preflight(&self.job)?;
        if self.job.device.is_some() {
            let preview = preview(&self.planned())?;
            self.check_checksums(&preview)?;
            if !self.pages_to_save(&preview).is_empty() {
                check_folder_writable("pages in", self.folder())?;
            }
            let units: Vec<_> = preview.device.units.iter().map(|unit| unit.range).collect();
            self.backup.iter().try_for_each(|_| self.format.check(&units))?;
        }
        if let Resume::From(path) = &self.resume {
            keep::load(path)?;
        }
        self.backup.iter().try_for_each(|path| check_writable("the backup", path))?;
        let Some(folder) = &self.keep else { return Ok(()) };
        check_folder_writable("kept pages in", folder)?;
        if self.resume == Resume::IfProven { keep::check_markers(folder) } else { Ok(()) }
    }

    /// What it will erase and write, as [`preview`] gives it.
    pub fn preview(&self) -> Result<Preview, Failure> {
        let mut job = self.planned();
        let mut shown = preview(&job)?;
        if self.keep.is_some() {
            // The words that are kept are not known yet, but must not be taken for blank ones.
            let mut kept = Image::new();
            for page in shown.plan.erased() {
                kept.write(page.start(), &vec![NOP; page.words() as usize]);
            }
            kept = kept.without(shown.config_fields.iter().copied());
            kept.merge(&job.image);
            job.image = kept;
            shown.events = preview(&job)?.events;
        }
        Ok(shown)
    }

    fn check_options(&self) -> Result<(), Failure> {
        let job = &self.job;
        let has_image = matches!(job.action, Action::Program | Action::Verify);
        let locks_another_board = job.lock && self.resume == Resume::Never;
        let (message, help) = if self.keep.is_some() && job.action != Action::Program {
            ("--keep needs words to change.", "name a file, or give --set.")
        } else if self.keep.is_some() && (job.recover || job.erase == EraseMode::All) {
            ("--keep cannot be used with -recover or -erase=all.", "leave one of them out.")
        } else if self.keep.is_none() && self.resume != Resume::IfProven && !locks_another_board {
            (
                "--resume needs --keep, and --no-resume needs --keep or -lock.",
                "leave the option out.",
            )
        } else if !self.checksums.is_empty() && !has_image {
            ("--store-checksum needs firmware to store the checksum in.", "name the firmware file.")
        } else if !self.checksums.is_empty() && job.device.is_none() {
            (
                "--store-checksum needs to know the device.",
                "name a .cfg file first, or give --device PART.",
            )
        } else {
            return Ok(());
        };
        Err(Failure::new(ExitCode::Usage, message).help(help))
    }

    fn check_checksums(&self, preview: &Preview) -> Result<(), Failure> {
        let checksums = self.checksums_in_flash();
        for (index, checksum) in checksums.iter().enumerate() {
            let (range, field) = (checksum.range(), checksum.field());
            check_in_flash("The checksum", field, &preview.device)?;
            check_in_flash("The checksum's range", range, &preview.device)?;
            check_not_security("The checksum", field, &preview.device, &preview.config_fields)?;
            let overlaps = |other: Range| other.intersection(field).is_some();
            let mut earlier = checksums[..index].iter();
            let (message, help) = if earlier.any(|it| overlaps(it.range()) || overlaps(it.field()))
            {
                let message = format!("The checksum at {field} would make an earlier one wrong.");
                (message, "if one checksum is stored inside the range of another, list it first.")
            } else if self.job.lock
                && preview.device.security_word().is_some_and(|at| range.contains(at))
            {
                let message =
                    format!("-lock changes a word of {range} after its checksum is made.");
                (message, "end the range before the security word.")
            } else {
                continue;
            };
            return Err(Failure::new(ExitCode::Usage, message).help(help));
        }
        Ok(())
    }

    /// Warnings about words that are lost although the user may not expect it: flash that is
    /// erased only for `--set` or a checksum, and code that a checksum replaces.
    pub fn side_effects(&self) -> Vec<String> {
        let set = self.set.iter().filter_map(|&range| self.erased_only_for("--set", range));
        let checksums = self.checksums_in_flash().into_iter().flat_map(|checksum| {
            let (what, field) = ("The checksum", checksum.field());
            self.replaced_code(what, field).into_iter().chain(self.erased_only_for(what, field))
        });
        let mut warnings: Vec<_> = set.chain(checksums).collect();
        warnings.dedup();
        warnings
    }

    /// A warning if `what`, which goes to `range`, replaces words of the files that look like code.
    pub(crate) fn replaced_code(&self, what: &str, range: Range) -> Option<String> {
        let words: Vec<u16> = range.addresses().filter_map(|at| self.job.image.get(at)).collect();
        words.iter().any(|word| ![0, ERASED].contains(word)).then(|| {
            format!("{what} replaces the files' words at {range}, which may be code: {words:04X?}.")
        })
    }

    /// A warning if `what`, which goes to `range`, erases a unit or page that the files leave alone.
    pub(crate) fn erased_only_for(&self, what: &str, range: Range) -> Option<String> {
        let job = &self.job;
        let is_meant = job.recover || job.erase == EraseMode::All || self.keep.is_some();
        // With -erase=page a page of program flash is the user's choice. Data flash is where the
        // application itself stores things.
        let is_chosen_page = job.erase == EraseMode::Page && range.space == Space::P;
        if job.action != Action::Program || is_meant || is_chosen_page {
            return None;
        }
        let erased = |unit: Unit| match job.erase {
            EraseMode::Page => unit.pages().find(|page| page.contains(range.start())),
            _ => Some(unit.range),
        };
        let files = job.image.without(self.set.iter().copied());
        let areas = units_at(job.device.as_ref(), range.start()).into_iter().filter_map(erased);
        let smallest = areas.min_by_key(|area| area.words())?;
        // With no device, the files may lie in the same unit of a larger part.
        let has_files = match job.device {
            Some(_) => files.count_in(smallest) > 0,
            None => {
                files.iter().any(|(at, _)| at.space == Space::P && range.space == Space::P)
                    || files.count_in(smallest) > 0
            }
        };
        let area =
            job.device.as_ref().map_or(format!("the flash around {}", range.start()), |_| {
                format!("all of {smallest}")
            });
        let is_protected = job.protect.iter().any(|range| range.intersection(smallest).is_some());
        (!has_files && !is_protected).then(|| {
            format!(
                "{what} erases {area}, where the files have no words; add --keep to keep the \
                 other words there."
            )
        })
    }
}

/// The unit of `device` that holds `address`; with no device, that of each part.
fn units_at(device: Option<&Device>, address: Address) -> Vec<Unit> {
    let of_parts = || Part::all().iter().flat_map(|part| part.units).copied().collect();
    let mut units: Vec<Unit> = device.map_or_else(of_parts, |device| device.units.clone());
    units.retain(|unit| unit.range.contains(address));
    units
}

/// Checks that all of `range`, where `what` goes, is flash.
pub(crate) fn check_in_flash(what: &str, range: Range, device: &Device) -> Result<(), Failure> {
    let units = device.units.iter().map(|unit| unit.range);
    let inside = units.clone().filter_map(|unit| unit.intersection(range));
    if inside.map(Range::words).sum::<u32>() == range.words() {
        return Ok(());
    }
    let units: Vec<_> = units.map(|unit| unit.to_string()).collect();
    Err(Failure::new(ExitCode::Usage, format!("{what} at {range} does not lie in flash."))
        .help(format!("the flash is {}.", units.join(", "))))
}

/// Checks that no value of `what`, at `range`, can change the security or protection words.
pub(crate) fn check_not_security(
    what: &str,
    range: Range,
    device: &Device,
    config_fields: &[Range],
) -> Result<(), Failure> {
    // On the 56800EX parts these words are spread over the whole field.
    let guard = |&field: &Range| {
        if device.erased_is_secured() { field } else { Range::at(field.start(), SECURITY_WORDS) }
    };
    let mut guarded = config_fields.iter().map(guard);
    let Some(field) = guarded.find(|field| field.intersection(range).is_some()) else {
        return Ok(());
    };
    let message = format!("{what} at {range} could secure or protect the chip.");
    Err(Failure::new(ExitCode::Usage, message).help(format!("choose an address outside {field}.")))
}
