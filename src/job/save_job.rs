//! `--save-job`: the command line as a job file.

use std::path::Path;

use fflash_core::{ExitCode, Failure};
use fflash_station::{BoardJob, JobFile};

use crate::args::JobArgs;
use crate::console::Console;
use crate::report::Report;
use crate::session;

pub fn run(
    args: &JobArgs,
    mut file: JobFile,
    job: &BoardJob,
    path: &Path,
    console: &Console,
) -> Result<Report, Failure> {
    let has_own_words = !(file.board_places().is_empty() && job.own_places.is_empty());
    if file.verify && (has_own_words || job.has_kept_words) {
        let message = "A job file cannot hold -verify with serial numbers, data or kept words.";
        let help = "save the job that programs the boards, and add -verify when you run it.";
        return Err(Failure::new(ExitCode::Usage, message).help(help));
    }
    let target = &args.target;
    if let Some(converter) = session::converter(target)?.filter(|_| target.probe.is_empty()) {
        file.probe = vec![converter.spec()];
    }
    // Saved without its reads, this would become a job that erases.
    if args.read.is_used() && !file.has_words() {
        file.erase = None;
    }
    let left_out = [
        (args.read.is_used(), "-r, -v and -crc"),
        (args.write.resume.is_some() || args.write.no_resume, "--resume and --no-resume"),
        (target.remote.is_some(), "-remote"),
        (args.production.station.is_some(), "--station"),
    ];
    file.save(path)?;
    for (_, options) in left_out.into_iter().filter(|(is_given, _)| *is_given) {
        console.warn(format!("A job file does not hold {options}; add that when you run it."));
    }
    Ok(Report::passed(format!("The job is saved. Run it with --job {}.", path.display())))
}
