//! A USB TAP behind a stand-in for CCS.
//!
//! Each command costs a round trip, and each word of memory 120 clocks. What the commands do at the
//! pins is inferred from Freescale's OSBDM firmware, so this cannot prove the driver right.
//!
//! [`open`] runs the driver's real bridge script, which needs `tclsh` and Unix. [`open_direct`] does
//! the script's work itself.

mod console;
mod eonce;

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener};

use console::Console;
use fflash_probe::{Probe, ProbeError, ProbeErrorKind, emulation};

use crate::{Bench, Emulated};

/// The `ccs` driver and its bridge script on an emulated USB TAP.
pub const DRIVER: Emulated = Emulated { name: "ccs", open: |bench| open(bench, hexadecimal) };

/// The program that stands in for CCS.
pub const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/ccs/ccs.tcl");

/// What a release of CCS can do.
#[derive(Clone, Copy, Debug)]
pub struct Version {
    has_scans: bool,
    knows_56800ex: bool,
}

impl Version {
    /// As with the classic CodeWarrior: no `jtag::` commands and no `hawkv3`.
    pub const CLASSIC: Self = Self { has_scans: false, knows_56800ex: false };
    /// As with CodeWarrior 10 and 11.
    pub const RECENT: Self = Self { has_scans: true, knows_56800ex: true };
}

/// How CCS writes a value, which nobody has published.
pub type Format = fn(u64) -> String;

/// The likeliest [`Format`].
pub fn hexadecimal(value: u64) -> String {
    format!("{value:#010X}")
}

/// Opens the `ccs` driver on a recent CCS whose USB TAP is wired to the chip on `bench`.
pub fn open(bench: &Bench, format: Format) -> Result<Box<dyn Probe>, ProbeError> {
    open_with(bench, Version::RECENT, format, "")
}

/// As [`open`], for any version, and with more `settings` for the spec.
pub fn open_with(
    bench: &Bench,
    version: Version,
    format: Format,
    settings: &str,
) -> Result<Box<dyn Probe>, ProbeError> {
    let serial = listen(Console::new(bench, version, format))
        .map_err(|error| ProbeError::new(ProbeErrorKind::NotFound, error.to_string()))?;
    let spec = format!("ccs,path={PROGRAM},serial={serial},timeout=120,{settings}").parse()?;
    emulation::ccs(&spec, bench.clock())
}

/// Opens the `ccs` driver without Tcl. `scans` is the setting of that name.
pub fn open_direct(
    bench: &Bench,
    version: Version,
    scans: bool,
) -> Result<Box<dyn Probe>, ProbeError> {
    let console = Console::new(bench, version, hexadecimal);
    emulation::ccs_over(
        Box::new(DirectBridge { console, reply: VecDeque::new() }),
        scans,
        bench.clock(),
    )
}

/// Starts a USB TAP that [`PROGRAM`] can use once, and returns its serial number.
pub fn plug_in(bench: &Bench, format: Format) -> io::Result<u16> {
    listen(Console::new(bench, Version::RECENT, format))
}

fn listen(mut console: Console) -> io::Result<u16> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let port = listener.local_addr()?.port();
    std::thread::spawn(move || -> io::Result<()> {
        let (stream, _) = listener.accept()?;
        stream.set_nodelay(true)?;
        for line in BufReader::new(&stream).lines() {
            let reply = console.run(&line?).map_or_else(|text| text, |text| format!("ok {text}"));
            (&stream).write_all(format!("{reply}\n").as_bytes())?;
        }
        Ok(())
    });
    Ok(port)
}

/// Does what the bridge script does. The driver writes a whole request at a time.
struct DirectBridge {
    console: Console,
    reply: VecDeque<u8>,
}

impl Write for DirectBridge {
    fn write(&mut self, request: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(request);
        let mut calls = text.lines().filter(|line| line.contains("::"));
        let reply = calls.try_fold("ok".to_owned(), |reply, line| match self.console.run(line) {
            Ok(values) => Ok(format!("{reply} {values}")),
            Err(text) => Err(format!("error {} {text}", line.split(' ').next().unwrap_or(line))),
        });
        writeln!(self.reply, "{}", reply.unwrap_or_else(|error| error))?;
        Ok(request.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for DirectBridge {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reply.read(buffer)
    }
}
