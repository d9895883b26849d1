//! What is peculiar to the bridge to CCS.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

use fflash_emulators::Bench;
use fflash_emulators::ccs::{self, Format, PROGRAM, Version, hexadecimal};
use fflash_probe::{Notice, Probe, ProbeError, ProbeErrorKind, Scan};

use crate::jobs::{program_job, run_on};
use crate::{IDCODE_8013, READ_IDCODE, assert_clean, bench};

const BRIDGE: &str = include_str!("../../../fflash-probe/src/ccs/bridge.tcl");

pub fn open(bench: &Bench, version: Version, settings: &str) -> Result<Box<dyn Probe>, ProbeError> {
    ccs::open_with(bench, version, hexadecimal, settings)
}

fn refusal(settings: &str) -> ProbeError {
    let spec = format!("ccs,path={PROGRAM},timeout=120,{settings}").parse().unwrap();
    fflash_probe::emulation::ccs(&spec, bench("56F8013").clock()).err().unwrap()
}

#[test]
fn results_may_be_hexadecimal_or_decimal_and_the_user_is_warned() {
    let formats: [Format; 2] = [hexadecimal, |value| (value as i32).to_string()];
    for format in formats {
        let bench = bench("56F8013");
        let mut probe = ccs::open(&bench, format).unwrap();
        assert_eq!(probe.run(&READ_IDCODE).unwrap(), [IDCODE_8013]);
        let bypass = [Scan::instruction(8, 0xFF).into(), Scan::data(32, !0).captured().into()];
        assert_eq!(probe.run(&bypass).unwrap(), [0xFFFF_FFFE]);
        let notices = probe.take_notices();
        assert!(matches!(&notices[..], [Notice::Warning(text)] if text.contains("experimental")));
        assert_clean(&bench);
    }
}

#[test]
fn nothing_is_written_through_a_ccs_whose_values_are_misread() {
    let formats: [Format; 4] = [
        |value| hexadecimal((value as u32).swap_bytes().into()),
        |value| format!("{value:08X}"),
        |value| format!("{} {}", value >> 16, value & 0xFFFF),
        |value| hexadecimal(value & 0xFFFF),
    ];
    for (format, settings) in formats.into_iter().flat_map(|f| [(f, ""), (f, "scans")]) {
        let bench = bench("56F8013");
        let mut probe = ccs::open_with(&bench, Version::RECENT, format, settings).unwrap();
        assert!(!run_on(&mut *probe, &program_job()).passed());
        assert_eq!(bench.chip().lock().counts().erases, 0);
        assert_clean(&bench);
    }
}

/// Runs `script` in place of CCS, and returns the error.
fn failed_start(folder: &Path, script: &str) -> ProbeError {
    let program = folder.join("ccs");
    // Another test's child may inherit a file that this process is writing, which blocks `exec`.
    let install = "printf '#!/bin/sh\\n%s\\n' \"$1\" > \"$0\" && chmod +x \"$0\"";
    assert!(
        Command::new("sh")
            .args(["-c", install])
            .arg(&program)
            .arg(script)
            .status()
            .unwrap()
            .success()
    );
    let spec = format!("ccs,path={},timeout=0.5", program.display()).parse().unwrap();
    fflash_probe::emulation::ccs(&spec, bench("56F8013").clock()).err().unwrap()
}

#[test]
fn what_ccs_prints_reaches_the_user() {
    let folder = tempfile::tempdir().unwrap();
    let error = failed_start(folder.path(), "printf 'licence \\033[2Jerror' >&2; exit 1");
    assert!(error.message.contains("CCS printed: \"licence ?[2Jerror\""), "{error}");
    let no_sockets =
        "(echo 'proc socket args {error {no sockets here}}'; cat $3) | tclsh >/dev/null; exit 1";
    assert!(failed_start(folder.path(), no_sockets).message.contains("no sockets here"));
}

#[test]
fn a_program_that_a_launcher_leaves_behind_is_ended() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let launcher = format!("(sleep 60; echo alive) > {} &", pipe.display());
    let output = std::thread::spawn(move || std::fs::read_to_string(pipe).unwrap());
    assert!(failed_start(folder.path(), &launcher).message.contains("in time"));
    assert_eq!(output.join().unwrap(), "");
}

#[test]
fn a_missing_probe_and_a_ccs_that_will_not_start_are_told_apart() {
    let (absent, stubborn) = (refusal("serial=none"), refusal("script-option=script"));
    assert!(absent.message.contains("CC not present"), "{absent}");
    assert!(stubborn.help.unwrap().contains("script-option=file"));
    assert_eq!([absent.kind, stubborn.kind], [ProbeErrorKind::NotFound; 2]);
}

#[test]
fn the_bridge_evaluates_nothing_and_releases_reset_when_fflash_dies() {
    Command::new("tclsh").arg("/dev/null").status().expect("these tests need tclsh");
    let bench = bench("56F8013");
    let serial = ccs::plug_in(&bench, hexadecimal).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let mut script = tempfile::NamedTempFile::new().unwrap();
    write!(script, "set fflash_port {port}\nset fflash_token secret\n{BRIDGE}").unwrap();
    let mut ccs =
        Command::new(PROGRAM).args(["-nogfx", "-file"]).arg(script.path()).spawn().unwrap();

    let (socket, _) = listener.accept().unwrap();
    let mut replies = BufReader::new(&socket).lines().map(Result::unwrap);
    assert_eq!(replies.next().unwrap(), "secret");
    let mut ask = |request: &str| {
        (&socket).write_all(format!("{request}\nsync\n").as_bytes()).unwrap();
        replies.next().unwrap()
    };
    for line in [
        "exit 7",
        "[exit 7]",
        "ccs::run_core 0; exit 7",
        "jtag::scan_io dr 8 [exit 7]",
        "config cc utap:$x",
        "{",
        "ccs::write_mem 0 0x0 2 0 [exit 7]",
        "* 0",
        "",
    ] {
        assert!(ask(line).ends_with("not a request of this bridge"), "{line}");
    }
    // RESET is held, but the lock has been given up, as it is for a change of speed.
    let hold = "ccs::config_chain testcore\njtag::lock\njtag::set_pin 0 0\njtag::unlock";
    assert_eq!(ask(&format!("config cc utap:{serial}\n{hold}")).trim(), "ok");
    assert!(bench.holds_reset());
    socket.shutdown(std::net::Shutdown::Both).unwrap();
    assert!(ccs.wait().unwrap().success());
    assert!(bench.pins_are_released());
}
