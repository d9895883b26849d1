//! What can be said of a line before its first board.

use fflash_core::job::Action;
use fflash_core::{ExitCode, Failure, preview};

use crate::{BoardData, BoardJob, Remark};

pub(super) fn line(board_job: &BoardJob, data: &BoardData) -> Result<(), Failure> {
    let job = &board_job.job;
    board_job.check()?;
    if !data.places().is_empty() && job.action != Action::Program {
        let message = "A serial number or data can be given only while a board is programmed.";
        return Err(Failure::new(ExitCode::Usage, message).help(
            "name the firmware file and leave out -verify, or leave out --serial and --data.",
        ));
    }
    if job.action == Action::Connect && !job.writes() && board_job.backup.is_none() {
        let message = "There is nothing to program, so every board that answers would pass.";
        return Err(Failure::new(ExitCode::Usage, message).help("name the firmware file."));
    }
    let checksums = board_job.checksums.iter().map(|it| ("The checksum".to_owned(), it.field()));
    data.check_overlaps(&checksums.collect::<Vec<_>>())?;
    let mut first = board_job.planned();
    first.image.merge(&data.peek()?.words);
    if job.device.is_some() {
        let map = preview(job)?;
        data.check(&map.device, &map.config_fields)?;
        preview(&first)?;
    }
    Ok(())
}

pub(super) fn remarks(job: &BoardJob, data: &BoardData) -> Vec<Remark> {
    let mut remarks: Vec<_> = job.side_effects().into_iter().map(Remark::Warning).collect();
    for (what, range) in data.places() {
        if let Some(warning) = job.replaced_code(&what, range) {
            remarks.push(Remark::Warning(warning));
        } else if job.job.image.count_in(range) > 0 {
            remarks.push(Remark::Note(format!("{what} replaces the files' words at {range}.")));
        }
        remarks.extend(job.erased_only_for(&what, range).map(Remark::Warning));
    }
    remarks
}
