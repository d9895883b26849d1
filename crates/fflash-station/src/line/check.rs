//! What can be said of a line before a board is changed.

use fflash_core::device::{Family, Part, resolve};
use fflash_core::job::Action;
use fflash_core::{Device, ExitCode, Failure, Job, Range, preview};

use crate::{BoardData, BoardJob, Remark, Table};

pub(super) fn line(board_job: &BoardJob, data: &BoardData) -> Result<(), Failure> {
    let job = &board_job.job;
    // Without files, a place outside flash would be reported as a job with no words.
    if let Some(device) = job.device.as_ref().filter(|_| board_job.keep.is_some()) {
        data.check(device, &[])?;
    }
    board_job.check()?;
    if !data.places().is_empty() && job.action != Action::Program {
        let message = "A serial number or data can be written only while a board is programmed.";
        return Err(Failure::new(ExitCode::Usage, message).help(
            "name the firmware file and leave out -verify. To add them to the firmware that the \
             board already holds, give --keep.",
        ));
    }
    if job.action == Action::Connect && !job.writes() && board_job.backup.is_none() {
        let message = "There is nothing to program, so every board that answers would pass.";
        return Err(Failure::new(ExitCode::Usage, message).help("name the firmware file."));
    }
    data.check_overlaps(board_job)?;
    let mut first = board_job.clone();
    first.add_words(&data.peek()?.words)?;
    if job.device.is_some() {
        let map = preview(job)?;
        data.check(&map.device, &map.config_fields)?;
        first.check()?;
    }
    Ok(())
}

pub(super) fn remarks(job: &BoardJob, data: &BoardData) -> Vec<Remark> {
    let mut remarks: Vec<_> = job.side_effects().into_iter().map(Remark::Warning).collect();
    for (what, range) in data.places() {
        let range = job.unalias(range);
        if let Some(warning) = job.replaced_code(&what, range) {
            remarks.push(Remark::Warning(warning));
        } else if job.job.image.within([range]).without(job.set.iter().copied()).count_in(range) > 0
        {
            remarks.push(Remark::Note(format!("{what} replaces the files' words at {range}.")));
        }
        remarks.extend(job.erased_only_for(&what, range).map(Remark::Warning));
    }
    remarks.extend(data.table.iter().flat_map(Table::repeated_addresses).map(Remark::Warning));
    remarks
}

/// Whether only the chip can tell if the boards' own values may go where they are to go.
pub(super) fn needs_chip_id(job: &BoardJob, data: &BoardData) -> bool {
    // A `.cfg` file may have the security words in the wrong place.
    let is_near_security = |map: &Device, range: Range| {
        let mut fields = Part::all().iter().flat_map(config_field);
        map.part().is_none() && fields.any(|field| field.intersection(map.unalias(range)).is_some())
    };
    let device = job.job.device.as_ref();
    data.places().iter().any(|(_, range)| device.is_none_or(|map| is_near_security(map, *range)))
}

/// Checks the places of the boards' own values on a chip with this ID.
pub(super) fn on_chip(job: &Job, data: &BoardData, chip_id: u32) -> Result<(), Failure> {
    if job.device.is_some() {
        // If the chip does not suit the map, the job itself says so.
        let Ok(chip) = resolve(job.device.as_ref(), chip_id, &job.image) else { return Ok(()) };
        let parts = Part::all().iter().filter(|part| chip.parts.contains(&part.name));
        return data.check(&chip.device, &parts.flat_map(config_field).collect::<Vec<_>>());
    }
    let parts = || Family::of(chip_id).into_iter().flat_map(Family::parts);
    let config_fields: Vec<_> = parts().flat_map(config_field).collect();
    // The values must not make a plan out of files that have no word in flash.
    let checks = parts().map(|part| {
        let mut job = job.clone();
        data.check(job.device.insert(part.device()), &config_fields)?;
        preview(&job).map(drop)
    });
    checks.reduce(Result::or).unwrap_or(Ok(()))
}

fn config_field(part: &Part) -> Vec<Range> {
    let mut job = Job::default();
    job.device = Some(part.device());
    preview(&job).map(|preview| preview.config_fields).unwrap_or_default()
}
