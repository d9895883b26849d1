//! The options of the subcommands. Their comments are the text of `--help`.

use std::path::PathBuf;

use clap::Args;
use fflash_probe::Spec;
use fflash_station::{DEFAULT_PORT, Endpoint};

use super::options::TargetArgs;

#[derive(Args, Debug)]
pub struct DoctorArgs {
    /// The flash configuration to check the chip against
    #[arg(value_name = "CFG")]
    pub config: Option<PathBuf>,
    /// Back up the flash, try every programming method on one blank page, and write a report
    #[arg(long)]
    pub trial: bool,
    /// Where the trial saves the flash [default: fflash-trial-backup.S]
    #[arg(long, value_name = "FILE", requires = "trial")]
    pub backup: Option<PathBuf>,
    /// Where the trial writes its report [default: fflash-trial.json]
    #[arg(long, value_name = "FILE", requires = "trial")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub target: TargetArgs,
}

#[derive(Args, Debug)]
pub struct PackArgs {
    /// The job file, as --save-job writes it
    pub job: PathBuf,
    /// The package to write (default: the job's name with .ffjob)
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args, Debug)]
pub struct ServeArgs {
    /// A probe to offer; repeat it for several, and the first is the default [env: FFLASH_PROBE]
    #[arg(long, value_name = "SPEC")]
    pub probe: Vec<Spec>,
    /// Where to listen; any address other than loopback needs a key
    #[arg(long, value_name = "HOST:PORT")]
    #[arg(default_value_t = Endpoint::new("127.0.0.1", DEFAULT_PORT))]
    pub listen: Endpoint,
    /// The file with the key that clients must have [env: FFLASH_KEY]
    #[arg(long, value_name = "FILE")]
    pub key_file: Option<PathBuf>,
    /// Write a new key to FILE, or print it, and exit
    #[arg(long, value_name = "FILE", conflicts_with_all = ["probe", "listen", "key_file", "trace"])]
    pub generate_key: Option<Option<PathBuf>>,
    /// Record every JTAG scan in this file
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
}
