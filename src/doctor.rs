//! `fflash doctor`: a test of the set-up, printed as a report to attach to a bug.

use std::env::consts::{ARCH, OS};

use fflash_core::job::Action;
use fflash_core::{Failure, Outcome};
use fflash_station::JobFile;

use crate::args::DoctorArgs;
use crate::console::Console;
use crate::report::Report;
use crate::{interrupt, listings, session};

pub fn run(args: &DoctorArgs, warnings: &[String], console: &Console) -> Result<Report, Failure> {
    let file = session::describe_target(&args.target, args.config.as_deref());
    session::begin(&args.target, &file, &[], &[], warnings, console)?;
    let system = format!("{OS} {ARCH}");
    console.line(&format!("System: {system}"));
    let attached = listings::attached_probes(console).unwrap_or_else(|failure| {
        console.warn(failure.message);
        Vec::new()
    });
    let mut report = Report::from(examine(args, &file, console).unwrap_or_else(Outcome::from));
    report.add("system", system);
    report.add("probes", attached);
    Ok(report)
}

fn examine(args: &DoctorArgs, file: &JobFile, console: &Console) -> Result<Outcome, Failure> {
    let mut job = file.connection(&mut |remark| console.remark(remark))?;
    job.action = Action::Doctor;
    let [programmer] = &mut session::programmers(&args.target, file, console)?[..] else {
        return Err(session::one_probe_only("doctor"));
    };
    let cancel = interrupt::install(console, false);
    let mut outcome = programmer.run(&job, &cancel, &mut |event| console.event(&event));
    outcome.help.get_or_insert_with(|| "nothing needs to change.".into());
    Ok(outcome)
}
