//! The options for many boards and for job files. Their comments are the text of `--help`.

use std::path::PathBuf;

use clap::Args;
use fflash_station::{Column, Field, Repeat, values};

#[derive(Args, Debug)]
#[command(next_help_heading = "Production")]
pub struct ProductionArgs {
    /// Wait for a board, program it, wait for its removal; repeat for N boards or until Ctrl-C
    #[arg(long = "loop", value_name = "N", value_parser = values::repeat)]
    #[arg(num_args = 0..=1, default_missing_value = values::FOREVER)]
    pub repeat: Option<Repeat>,
    /// Give each board its own serial number: P:0x1F00:2. The low word is first, unless :big-endian
    /// follows
    #[arg(long, value_name = "P:ADDR:WORDS")]
    pub serial: Option<Field>,
    /// The text file that holds the next serial number
    #[arg(long, value_name = "FILE")]
    pub serial_file: Option<PathBuf>,
    /// Store the number as text, where each # is a digit: AB-#####
    #[arg(long, value_name = "TEXT")]
    pub serial_pattern: Option<String>,
    /// Add this to the number for each board (default: 1)
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub serial_step: Option<u64>,
    /// Give each board the next unused row of this CSV file
    #[arg(long, value_name = "FILE")]
    pub data: Option<PathBuf>,
    /// Where a column of --data goes: gain=X:0x1000:2:float (or int, frac, text, bytes); may repeat
    #[arg(long, value_name = "COLUMN=FIELD")]
    pub field: Vec<Column>,
    /// Append a line for each board to this .csv or .jsonl file
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// This station's name in the record (default: the computer's name)
    #[arg(long, value_name = "NAME")]
    pub station: Option<String>,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Job files")]
pub struct JobFileArgs {
    /// Run this job file or package; options on the command line override it
    #[arg(long, value_name = "FILE")]
    pub job: Option<PathBuf>,
    /// Ignore this key of the job file, such as lock; may repeat
    #[arg(long, value_name = "KEY", requires = "job")]
    pub without: Vec<String>,
    /// Write the job of this command line to a TOML file, and run nothing
    #[arg(long, value_name = "FILE")]
    pub save_job: Option<PathBuf>,
    /// The product's name, shown to the operator and saved in the record file
    #[arg(long, value_name = "TEXT")]
    pub name: Option<String>,
}
