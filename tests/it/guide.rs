//! Every example line of the original's user guide, with the dashes that its PDF has.

use fflash_core::image::{ERASED, crc32};
use fflash_core::{Address, Range};

use crate::support::{Bench, Running, image_of, words};

const APP: Address = Address::p(0);
const OLD: (Address, &[u16]) = (Address::p(0x1000), &[0x0BAD, 0x0BAD]);

fn app() -> Vec<u16> {
    words(1, 300)
}

/// A chip with something old in it, and the application under each name that the guide uses.
fn bench(part: &str) -> Bench {
    let bench = Bench::new(part);
    for name in ["my_appl.S", "my_appl.s", "my_app.S"] {
        bench.image(name, &[(APP, &app())]);
    }
    bench.preload(OLD.0, OLD.1);
    bench
}

fn unit_crc() -> String {
    format!("{:#010x}", crc32(&image_of(&[(APP, &app())]).filled(Range::p(0, 0x1FFF))))
}

/// Runs `line`, which must put the application, and nothing else, in flash.
#[track_caller]
fn programs(line: &str, message: &str) -> Bench {
    let bench = bench("56F8013");
    bench.run(line).exits(0).says(message);
    bench.assert_flash(&[(APP, &app())]);
    bench
}

#[test]
fn the_log_is_that_of_figure_2_1() {
    let run = bench("56F8013").run("flash.cfg my_appl.S").exits(0);
    let unit = "Flash unit #0 (P:0x000000-0x001FFF)";
    let mut lines = run.stdout.lines();
    for start in [
        "56800E Flash Programmer v",
        "Program ran on: ",
        "Using Configuration File: flash.cfg",
        "1 flash unit(s) defined in the config file.",
        "Reading File my_appl.S...",
        "S-record ID: ",
        "Connected to ",
        "Chip ID: 0x01f2401d",
        "Core ID: 0x02211004, ",
        "Placing the device into debug mode, please wait...",
        &format!("{unit} Erased, and Checked Blank"),
        &format!("{unit} programmed, 300 words written"),
        &format!("{unit} Verification Passed CRC32 ({})", unit_crc()),
        "Resetting the device to user mode...",
        "Init: ",
    ] {
        assert!(lines.any(|line| line.starts_with(start)), "no `{start}` in\n{}", run.stdout);
    }
    assert_eq!((lines.next(), run.stderr.as_str()), (None, ""));
    assert!(!run.stdout.contains(['\r', '\x1b']), "a progress bar went into a pipe");
}

#[test]
fn crc() {
    let line = format!("Memory (P:0x000000-0x001FFF) CRC32 ({})", unit_crc());
    programs("flash.cfg my_appl.S –crcP0x0-0x1fff", &line);
}

#[test]
fn debug_mode() {
    let bench = programs("flash.cfg my_appl.S –d", "Leaving the device in debug mode");
    bench.run("flash.cfg -d").exits(0).lacks("user mode");
}

#[test]
fn dumpvirtual() {
    let bench = bench("56F8013");
    let first_row = format!("p:000000  {:04X} {:04X} ", app()[0], app()[1]);
    let run = bench.run("flash.cfg my_appl.S –dumpvirtual –vP0x0:0x1fff").exits(0);
    run.says(&first_row).says("p:001000  FFFF FFFF").says("p:001FF8").lacks("Chip ID");
    bench.assert_flash(&[OLD]);
}

#[test]
fn erase_page_and_page() {
    for line in ["flash.cfg my_appl.S –erase=page", "flash.cfg my_appl.s –page"] {
        let bench = bench("56F8013");
        bench.preload(Address::p(0x1FF), &[0x0BAD]);
        bench.run(line).exits(0).says("Flash unit #0, page #1 (P:0x000100-0x0001FF) Erased");
        bench.assert_flash(&[(APP, &app()), OLD]);
    }
}

#[test]
fn jtagclk() {
    programs("flash.cfg my_appl.S –jtagclk=1000 --json", r#""jtag_clock":1000000"#);
}

#[test]
fn log_file() {
    let bench = bench("56F8013");
    bench.write("mylog.txt", "an older, longer log\n".repeat(100));
    let run = bench.run("flash.cfg my_appl.S –lmylog.txt").exits(0);
    assert!(bench.read("mylog.txt").lines().eq(run.stdout.lines()));
    bench.assert_flash(&[(APP, &app())]);
}

#[test]
fn lock() {
    let bench = bench("56F8013");
    let run = bench.run("flash.cfg my_appl.S –lock").exits(0);
    assert!(run.stdout.find("Verification Passed").unwrap() < run.stdout.find("locked").unwrap());
    bench.assert_flash(&[(APP, &app()), (Address::p(0x1FF7), &[0xE70A])]);
}

/// `--probe` keeps these off whatever is really attached to this computer.
#[test]
fn converters() {
    for (option, converter) in [(".LPT1", "-LPT1"), ("–p0x378", "-LPT1"), ("–USB", "-USB")] {
        let probe = Bench::new("56F8013").probe();
        let line = format!("flash.cfg my_appl.S {option} --probe {probe}");
        programs(&line, &format!("overrides {converter}"));
    }
}

#[test]
fn read() {
    let bench = bench("56F8323");
    bench.preload(APP, &app());
    let before = bench.flash();
    bench.run("flash.cfg readout_x.S –rX0x0:0xfff").exits(0).says("Read Memory: ");
    assert_eq!(bench.load("readout_x.S").ranges(), [Range::x(0, 0xFFF)]);

    bench.write("readout_p.S", "an older dump");
    bench.run("flash.cfg readout_p.S –rP0x0:0xfff").exits(0);
    let expected = image_of(&[(APP, &[ERASED; 0x1000]), (APP, &app())]);
    assert_eq!(bench.load("readout_p.S"), expected);
    assert_eq!(bench.flash(), before);
}

#[test]
fn recover() {
    let app = app();
    let examples: [(_, &[_]); 2] =
        [("flash.cfg –recover", &[]), ("flash.cfg my_appl.S –recover", &[(APP, &app[..])])];
    for (line, flash) in examples {
        let bench = bench("56F8013");
        bench.preload(Address::p(0x1FF7), &[0xE70A]);
        bench.run(line).exits(0).says("security disabled");
        bench.assert_flash(flash);
    }
}

/// The guide's addresses are other people's, so a server of our own stands in for them.
#[test]
fn remote() {
    for form in
        ["my_appl.S –remote=127.0.0.1", "my_appl.S–remote=127.0.0.1", "my_appl.S –remote=localhost"]
    {
        let bench = bench("56F8013");
        let mut server = Running::of(bench.command().args(["serve", "--listen", "127.0.0.1:0"]));
        let port = server.wait_for("listening on 127.0.0.1:");
        bench.run(&format!("flash.cfg {form}:{port} -timeout=60")).exits(0).says(&unit_crc());
        bench.assert_flash(&[(APP, &app())]);
    }
}

#[test]
fn silent() {
    let bench = bench("56F8013");
    bench.image(
        "my_appl.S",
        &[(APP, &app()), (Address::x(0), &[1; 0x113]), (Address::x(0x200), &[2])],
    );
    let run = bench.run("flash.cfg my_appl.S –s").exits(0).lacks("Data @");
    assert_eq!(
        run.stdout.matches("Some data ignored, details not reported (silent mode)").count(),
        1
    );
    bench.assert_flash(&[(APP, &app())]);
    bench.run("flash.cfg my_appl.S").exits(0).says("Data @ X:0x000000-0x000112 ignored (X RAM)");
}

#[test]
fn last_file() {
    let bench = bench("56F8013");
    let serial = (Address::p(0x10), &[0x0042_u16][..]);
    bench.image("serial.S", &[serial]);
    for line in ["flash.cfg my_app.S –tserial.S", "–tserial.S flash.cfg my_app.S"] {
        bench.run(line).exits(0).says("serial.S changes 1 word (P:0x000010)");
        bench.assert_flash(&[(APP, &app()), serial]);
    }
}

#[test]
fn timeout() {
    programs("flash.cfg my_appl.S –timeout=10", "Verification Passed");
    // The system completes the connection, and nobody ever answers on it.
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("flash.cfg my_appl.S –remote={} –timeout=1", silent.local_addr().unwrap());
    bench("56F8013").run(&line).exits(3).says("silent for the timeout of 1 s");
}

#[test]
fn view() {
    let bench = bench("56F8323");
    bench.preload(Address::x(0x1000), &[0x4869]);
    let run = bench.run("flash.cfg –vX0x0:0x1000").exits(0).says("x:000FF8  ");
    run.says(&format!("x:001000  4869{}  Hi\n", " ".repeat(35)));
    bench.run("flash.cfg –vP0x0:0x1000").exits(0).says("p:001000  0BAD ");
    bench.assert_flash(&[OLD, (Address::x(0x1000), &[0x4869])]);
}

#[test]
fn verify() {
    let bench = bench("56F8013");
    let run = bench.run("flash.cfg my_appl.S –verify").exits(5).says("FAIL");
    run.says("Verification Failed CRC32").says("The device was not touched.");
    bench.assert_flash(&[OLD]);
    bench.run("flash.cfg my_appl.S").exits(0);
    bench.run("flash.cfg my_appl.S –verify").exits(0).says("PASS").says(&unit_crc());
}

#[test]
fn verifyprog() {
    let bench = programs("flash.cfg my_appl.S –verifyprog", "Verification Passed");
    bench.preload(OLD.0, OLD.1);
    bench.run("flash.cfg my_appl.S -verify -verifyprog").exits(0);
    bench.run("flash.cfg my_appl.S -verify").exits(5).says("P:0x001000");
}

#[test]
fn wait() {
    let bench = bench("56F8013");
    let late = format!("--probe {},fault=late-power:30000", bench.probe());
    bench.run(&format!("flash.cfg my_appl.S {late}")).exits(4).says("not powered up");
    bench.run(&format!("flash.cfg my_appl.S –w {late}")).exits(0).says("Waiting for the device");
    bench.assert_flash(&[(APP, &app())]);
}

#[test]
fn partially_writing_over_a_unit() {
    let bench = bench("56F8013");
    bench.write("56801x_flash.cfg", bench.read("flash.cfg"));
    bench.preload(APP, &app());
    let patch = (Address::p(0x20), &[0x1111_u16, 0x2222][..]);
    bench.image("patch.s", &[patch]);
    bench.run("56801x_flash.cfg -rP0x0:0x1fff original.s").exits(0);
    bench.run("56801x_flash.cfg original.s patch.s").exits(0).says("changes 2 words");
    bench.assert_flash(&[(APP, &app()), OLD, patch]);
}
