//! The options of a job. Their comments are the text of `--help`.

#![allow(rustdoc::broken_intra_doc_links, reason = "brackets mark the original's spellings")]

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};
use fflash_core::image::{AddressUnit, Format, StoredChecksum};
use fflash_core::job::Speed;
use fflash_core::plan::EraseMode;
use fflash_core::{Address, Hertz, Range};
use fflash_probe::Spec;
use fflash_station::values as shared;

use super::production::{JobFileArgs, ProductionArgs};
use super::values::{self, Patches};

#[derive(Args, Debug)]
pub struct JobArgs {
    /// The flash configuration (.cfg), then S-record, ELF or Intel HEX files. Where files overlap,
    /// the later one is used
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub input: InputArgs,
    #[command(flatten)]
    pub write: WriteArgs,
    #[command(flatten)]
    pub read: ReadArgs,
    #[command(flatten)]
    pub target: TargetArgs,
    #[command(flatten)]
    pub production: ProductionArgs,
    #[command(flatten)]
    pub job_file: JobFileArgs,
    #[arg(skip)]
    pub positions: Positions,
}

/// Where some values stand among all the arguments, since `--binary` goes with the file after it.
#[derive(Debug, Default)]
pub struct Positions {
    pub files: Vec<usize>,
    pub last: Vec<usize>,
    pub binary: Vec<usize>,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// [-tFILE] Load this file after all the others
    #[arg(long, value_name = "FILE")]
    pub last: Vec<PathBuf>,
    /// Set words, replacing those of the files: P:0x1F00=0x1234,0x5678
    #[arg(long, value_name = "ADDR=WORDS", value_parser = values::patches)]
    pub set: Vec<Patches>,
    /// Whether addresses in Intel HEX or S-record files count bytes or words
    #[arg(long, value_name = "UNIT", ignore_case = true)]
    #[arg(value_parser = values::address_unit())]
    pub address_unit: Option<AddressUnit>,
    /// Load the raw binary file that follows at this address: P:0x0; may repeat
    #[arg(long, value_name = "ADDR")]
    pub binary: Vec<Address>,
    /// Exchange the two bytes of each word of raw, Intel HEX and other tools' S-record files
    #[arg(long)]
    pub swap_bytes: bool,
    /// Store a checksum after all other changes: P:0x1FF0=CRC-32,P:0x0-0x1FEF; may repeat
    #[arg(long, value_name = "ADDR=KIND,RANGE", value_parser = shared::checksum)]
    pub store_checksum: Vec<StoredChecksum>,
    /// Fail if any word lies outside flash
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Programming")]
pub struct WriteArgs {
    /// [-erase=MODE, -page] What to erase: all, unit (each flash unit that is written; the default)
    /// or page (each page that is written)
    #[arg(long, value_name = "MODE", value_parser = shared::erase_mode)]
    pub erase: Option<EraseMode>,
    /// Change only the given words; their pages are first saved in FOLDER (default: the current folder)
    #[arg(long, value_name = "FOLDER", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = ".", value_hint = ValueHint::DirPath)]
    pub keep: Option<PathBuf>,
    /// With --keep: finish an interrupted board, using its pages that were saved in FILE
    #[arg(long, value_name = "FILE", conflicts_with = "no_resume")]
    pub resume: Option<PathBuf>,
    /// With --keep or -lock: this is another board, not the one whose job was interrupted
    #[arg(long)]
    pub no_resume: bool,
    /// Never erase or write this range: P0x1e00:0x1eff; may repeat
    #[arg(long, value_name = "RANGE")]
    pub protect: Vec<Range>,
    /// Rewrite only the pages that differ
    #[arg(long)]
    pub skip_same: bool,
    /// [-verify] Compare the flash with the files; never writes
    #[arg(long)]
    pub verify: bool,
    /// [-verifyprog] Verify only the files' own words, not whole units or pages
    #[arg(long)]
    pub verifyprog: bool,
    /// Check that all flash, or RANGE, is erased; never writes
    #[arg(long, value_name = "RANGE", require_equals = true)]
    pub blank_check: Option<Option<Range>>,
    /// [-lock] Secure (lock) the chip after verification
    #[arg(long)]
    pub lock: bool,
    /// [-recover] Unlock a secured chip by erasing ALL flash
    #[arg(long)]
    pub recover: bool,
    /// [-d] Leave the chip in debug mode instead of running its program
    #[arg(long)]
    pub debug: bool,
    /// Show what would be erased and written; needs no probe
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Reading (a RANGE is P0x0:0x1fff or X0x1000-0x1fff)")]
pub struct ReadArgs {
    /// [-rRANGE] Save memory to the last file named: as S-records unless it ends in .elf or
    /// --format is given
    #[arg(long, value_name = "RANGE")]
    pub read: Vec<Range>,
    /// [-vRANGE] Show memory
    #[arg(long, value_name = "RANGE")]
    pub view: Vec<Range>,
    /// [-crcRANGE] Show the CRC-32 of memory
    #[arg(long, value_name = "RANGE")]
    pub crc: Vec<Range>,
    /// The checksum to show; `legacy` is meant to match the original Flash Programmer (unconfirmed)
    #[arg(long, value_name = "KIND", default_value = "crc32", ignore_case = true)]
    pub checksum: ChecksumKind,
    /// Save every flash unit to one file that restores the chip, before anything is erased
    #[arg(long, value_name = "FILE")]
    pub backup: Option<PathBuf>,
    /// The file format for -r and --backup: srec, elf, hex or bin
    #[arg(long, value_name = "FORMAT")]
    pub format: Option<Format>,
    /// [-dumpvirtual] Read the merged files instead of a chip; needs no probe
    #[arg(long)]
    pub dumpvirtual: bool,
}

impl ReadArgs {
    /// Whether there is a `-r`, `-v` or `-crc`.
    pub fn is_used(&self) -> bool {
        !(self.read.is_empty() && self.view.is_empty() && self.crc.is_empty())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ChecksumKind {
    #[default]
    Crc32,
    Legacy,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Chip and probe")]
pub struct TargetArgs {
    /// A built-in part in place of the .cfg file: 56F8013 (see `fflash devices`)
    #[arg(long, value_name = "PART")]
    pub device: Option<String>,
    /// The probe: ftdi, cmsis-dap, jlink, usbdm, osbdm, dirtyjtag, gpio:CHIP, parport:N, ccs, xvc:HOST:PORT,
    /// bitbang:HOST:PORT or sim:PART. Repeat it to program several boards [env: FFLASH_PROBE]
    #[arg(long, value_name = "SPEC")]
    pub probe: Vec<Spec>,
    /// [-USB] Use the one attached USB probe, and remember that
    #[arg(long, overrides_with_all = ["lpt", "port"])]
    pub usb: bool,
    /// [-LPTn] Use the Parallel Command Converter at this port, and remember that
    #[arg(long, value_name = "N", value_parser = values::port_number)]
    #[arg(overrides_with = "port")]
    pub lpt: Option<u8>,
    /// [-pADDR] Like -LPTn, but by the port's base address: 0x378, 0x278 or 0x3BC
    #[arg(long, value_name = "ADDR", value_parser = values::port_address)]
    pub port: Option<u32>,
    /// How flash is written: safe (slow; runs no code on the chip), normal (the default) or fast
    #[arg(long, value_name = "SPEED")]
    pub speed: Option<Speed>,
    /// [-jtagclk=KHZ] The JTAG clock (default: 800, or 250 on a 56800EX; lowered if there are errors)
    #[arg(long, value_name = "KHZ", value_parser = shared::kilohertz)]
    pub jtagclk: Option<Hertz>,
    /// The frequency of the board's crystal, on parts that use one (default: measured)
    #[arg(long, value_name = "MHZ", value_parser = shared::megahertz)]
    pub clock: Option<Hertz>,
    /// [-w] Wait for the board to be powered and out of reset
    #[arg(long)]
    pub wait: bool,
    /// [-remote=HOST[:PORT]] Use the probe of a computer that runs `fflash serve` (default port: 41475)
    #[arg(long, value_name = "HOST")]
    pub remote: Option<String>,
    /// [-timeout=SECONDS] How long to wait for the server to answer (default: 5)
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    pub timeout: Option<Duration>,
    /// The file with the server's shared key [env: FFLASH_KEY]
    #[arg(long, value_name = "FILE")]
    pub key_file: Option<PathBuf>,
    /// [-fastport] Accepted for old scripts; has no effect
    #[arg(long)]
    pub fastport: bool,
    /// [-gdi=FILE] Accepted for old scripts; has no effect
    #[arg(long, value_name = "FILE")]
    pub gdi: Option<OsString>,

    /// [-lFILE] Also write the log to this file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub log: Option<PathBuf>,
    /// [-s] Do not list the words that lie outside flash
    #[arg(long, help_heading = "Output")]
    pub silent: bool,
    /// Record every JTAG scan in this file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub trace: Option<PathBuf>,
}
