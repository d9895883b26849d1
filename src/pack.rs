//! `fflash pack`: a job and its files as one package.

use fflash_core::Failure;
use fflash_station::JobFile;
use serde_json::json;

use crate::args::PackArgs;
use crate::console::Console;
use crate::destination::refuse_overlap;
use crate::report::Report;

pub fn run(args: &PackArgs, console: &Console) -> Result<Report, Failure> {
    let job = JobFile::open(&args.job)?;
    let output = args.output.clone().unwrap_or_else(|| args.job.with_extension("ffjob"));
    refuse_overlap("the package", &output, [args.job.as_path()].into_iter())?;
    let package = job.pack(&output, &mut |remark| console.remark(remark))?;
    let name = output.display().to_string();
    console.line(&format!("SHA-256: {}", package.sha256));
    let mut report = Report::passed(format!("The package is ready. Run it with --job {name}."));
    report.add("package", json!({ "path": name, "sha256": package.sha256 }));
    Ok(report)
}
