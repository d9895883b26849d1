use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use fflash_probe::{Op, Probe, ProbeError, ProbeErrorKind, Scan};

use crate::echo;

fn open(spec: &str) -> Result<Box<dyn Probe>, ProbeError> {
    fflash_probe::open(&spec.parse()?, &[echo::DRIVER])
}

fn refusal(spec: &str) -> ProbeError {
    open(spec).err().unwrap_or_else(|| panic!("`{spec}` was opened"))
}

#[test]
fn an_unknown_kind_is_answered_with_the_known_ones() {
    let help = refusal("nonesuch:1").help.unwrap();
    let kinds = "ftdi, usbdm, osbdm, dirtyjtag, cmsis-dap, jlink, gpio, parport, xvc, bitbang, ccs, usb, echo.";
    assert!(help.contains(kinds), "{help}");
}

#[test]
fn a_probe_named_by_its_usual_name_gets_what_its_owner_needs() {
    let multilink = refusal("Multilink");
    assert!(multilink.message.contains("does not publish the protocol"), "{multilink}");
    assert!(multilink.help.unwrap().contains("Raspberry Pi Pico"));
    assert!(refusal("debugprobe").help.unwrap().contains("DirtyJTAG"));
    assert!(refusal("usbtap").help.unwrap().contains("is `ccs`"));
}

#[test]
fn mistakes_in_a_spec_are_refused_before_any_probe_is_looked_for() {
    let specs = [
        "usb:1",
        "usb,layout=tigard",
        "echo,no-reset=0",
        "xvc",
        "xvc:127.0.0.1:9,timeout=0",
        "bitbang:127.0.0.1:9,timeout=nan",
        "bitbang:127.0.0.1:9,speed=1",
        "parport:0x70",
        "parport:1,invert-trst=no",
        "dirtyjtag:pico",
        "gpio,tck=1,tms=2,tdi=3,tdo=4",
        "gpio:0,tck=1,tms=2,tdi=3",
        "gpio:0,tck=1,tms=2,tdi=3,tdo=N",
        "gpio:0,tck=1,tms=2,tdi=3,tdo=4,reset=2",
        "gpio:../tty,tck=1,tms=2,tdi=3,tdo=4",
        "ccs,scans=no",
        "ccs:utap",
        "ccs,serial=1;exit",
        "ccs,serial=[exit]",
        "ccs,script-option=eval",
    ];
    for spec in specs {
        assert_eq!(refusal(spec).kind, ProbeErrorKind::BadSpec, "{spec}");
    }
}

#[test]
fn what_is_absent_is_not_found_and_comes_with_advice() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("file");
    std::fs::write(&file, "kept").unwrap();
    let mut specs = vec![
        "jlink,serial=none-such".to_owned(),
        "cmsis-dap,serial=none-such".to_owned(),
        format!("ccs,path={}", folder.path().display()),
    ];
    specs.push("gpio:999,tck=1,tms=2,tdi=3,tdo=4".to_owned());
    specs.extend(cfg!(unix).then(|| format!("gpio:{},tck=1,tms=2,tdi=3,tdo=4", file.display())));
    specs.extend(cfg!(unix).then(|| format!("parport:{}", file.display())));
    for spec in specs {
        let error = refusal(&spec);
        assert!(error.kind == ProbeErrorKind::NotFound && error.help.is_some(), "{error:?}");
    }
    assert_eq!(std::fs::read(file).unwrap(), b"kept");
}

#[test]
fn no_reset_keeps_the_line_still_and_says_so() {
    let batch = [Op::Reset(true), Scan::data(8, 0x5A).captured().into()];
    let (mut wired, mut bare) = (open("echo").unwrap(), open("echo,no-reset").unwrap());
    assert!(wired.info().reset_line && wired.run(&batch).is_err());
    assert!(!bare.info().reset_line);
    assert_eq!(bare.run(&batch), Ok(vec![0x5A]));
}

#[test]
fn a_state_file_is_one_probe_however_it_is_spelt() {
    let folder = tempfile::tempdir().unwrap();
    let spec = |name| format!("echo,state={}", folder.path().join(name).display());
    let first = open(&spec("chip")).unwrap();
    assert_eq!(refusal(&spec("./chip")).kind, ProbeErrorKind::Busy);
    assert!(open(&spec("other")).is_ok());
    drop(first);
    assert!(open(&spec("chip")).is_ok());
}

#[test]
fn another_process_holds_a_probe_until_it_dies() {
    // The test runs itself as the other process, which finds the spec in this variable.
    const HOLD: &str = "FFLASH_TEST_HOLD";
    if let Ok(spec) = std::env::var(HOLD) {
        let _probe = open(&spec).unwrap();
        println!("holding");
        return drop(std::io::stdin().read_line(&mut String::new()));
    }
    let folder = tempfile::tempdir().unwrap();
    let spec = format!("echo,state={}", folder.path().join("chip").display());
    let mut holder = Command::new(std::env::current_exe().unwrap())
        .args(["another_process_holds_a_probe_until_it_dies", "--nocapture"])
        .env(HOLD, &spec)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut output = BufReader::new(holder.stdout.take().unwrap()).lines();
    assert!(output.any(|line| line.unwrap().ends_with("holding")));
    assert_eq!(refusal(&spec).kind, ProbeErrorKind::Busy);
    holder.kill().unwrap();
    holder.wait().unwrap();
    assert!(open(&spec).is_ok());
}
