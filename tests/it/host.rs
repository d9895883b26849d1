//! Trouble on the computer's side never harms a chip or a file.

use std::process::Stdio;

use fflash_core::Address;

use crate::support::{Bench, Run};

const APP: (Address, &[u16]) = (Address::p(0), &[1, 2, 3, 4]);

fn bench() -> Bench {
    let bench = Bench::new("56F8013");
    bench.image("app.S", &[APP]);
    bench
}

#[test]
fn a_closed_pipe_stops_nothing() {
    for options in ["-vP0:ff", "--json"] {
        let bench = bench();
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = bench.command();
        command.args(["flash.cfg", "app.S", "out.S", "-rP0:3", options]);
        Run::of(command.stdout(writer.try_clone().unwrap()).stderr(writer)).exits(0);
        bench.assert_flash(&[APP]);
        assert_eq!(bench.load("out.S"), bench.load("app.S"));
    }
}

#[test]
fn destinations_are_checked_before_the_chip_is_touched() {
    let bench = bench();
    for options in
        ["-lnone/log.txt", "-l.", "none/out.S -rP0:3", "--backup none/old.S", "--trace none/t"]
    {
        let run = bench.run(&format!("flash.cfg app.S {options}")).exits(7);
        run.says("The device was not touched.").lacks("Chip ID");
    }
    bench.assert_flash(&[]);
}

#[test]
fn no_output_overwrites_an_input_or_another_output() {
    let bench = bench();
    bench.preload(APP.0, APP.1);
    std::fs::hard_link(bench.path("app.S"), bench.path("link.S")).unwrap();
    let before = (bench.read("flash.cfg"), bench.read("app.S"));
    for options in [
        "-lapp.S",
        "-l./flash.cfg",
        "-llink.S",
        "-lchip.state",
        "--trace app.S",
        "--backup app.S",
        "out.S -rP0:3 -lout.S",
        "-lsame.txt --trace ./same.txt",
    ] {
        bench.run(&format!("flash.cfg app.S {options}")).exits(6).says("would overwrite");
    }
    assert_eq!((bench.read("flash.cfg"), bench.read("app.S")), before);
    bench.assert_flash(&[APP]);
}

#[test]
fn an_error_reaches_the_log_and_each_stream_once() {
    let bench = bench();
    let run = bench.run("flash.cfg none.S -llog.txt").exits(2);
    for text in [&run.stdout, &run.stderr, &bench.read("log.txt")] {
        assert_eq!(text.matches("Error: ").count(), 1, "{text}");
    }
    let both = std::fs::File::create(bench.path("both.txt")).unwrap();
    let mut command = bench.command();
    command
        .args(["flash.cfg", "none.S"])
        .stdout(Stdio::from(both.try_clone().unwrap()))
        .stderr(both);
    Run::of(&mut command).exits(2);
    assert_eq!(bench.read("both.txt").matches("Error: ").count(), 1);
}

#[test]
fn a_refused_command_line_leaves_no_earlier_pass_in_its_log() {
    let bench = bench();
    for (mistake, cause) in [
        ("-llog.txt -verfy", "Unknown option"),
        ("-jtagclk=x --log log.txt", "Bad value"),
        ("/Llog.txt --backup app.S", "would overwrite"),
    ] {
        bench.run("flash.cfg app.S -llog.txt").exits(0);
        bench.run(&format!("flash.cfg app.S {mistake}")).exits(6);
        let log = bench.read("log.txt");
        assert!(log.contains(cause) && !log.contains("Passed"), "{log}");
    }
    let app = bench.read("app.S");
    bench.run("flash.cfg app.S -lapp.S -verfy").exits(6);
    assert_eq!(bench.read("app.S"), app);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let bench = bench();
    // The header is ESC [ 2 J and a bell.
    bench.write("app.S", "S00800001B5B324A07FE\nS307000000000100F7\nS70500000000FA\n");
    let hostile = "\x1b[2J\u{9b}\x07\r\u{202e}";
    for json in ["-s", "--json"] {
        for (argument, code) in [("-s", 0), (hostile, 2), (&format!("-x{hostile}"), 6)] {
            let run = bench.run_with(["flash.cfg", "app.S", argument, json]).exits(code);
            let text = run.stdout + &run.stderr;
            assert!(!text.contains(['\x1b', '\u{9b}', '\x07', '\r', '\u{202e}']), "{text:?}");
        }
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::ffi::OsStr;
    use std::fs::File;
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    #[test]
    fn a_full_disk_is_exit_7_with_the_true_state_of_the_flash() {
        let bench = bench();
        let run_into_full_disk = |arguments: &[&str]| {
            Run::of(bench.command().args(arguments).stdout(File::create("/dev/full").unwrap()))
        };
        bench.run("flash.cfg app.S -l/dev/full").exits(7).says("not touched");
        run_into_full_disk(&["flash.cfg", "app.S"]).exits(7).says("not touched");
        bench.assert_flash(&[]);
        run_into_full_disk(&["flash.cfg", "app.S", "--json"])
            .exits(7)
            .says("complete and verified");
        bench.assert_flash(&[APP]);
    }

    #[test]
    fn names_need_not_be_utf_8() {
        let bench = bench();
        let name = |bytes: &'static [u8]| OsStr::from_bytes(bytes);
        bench.image(name(b"caf\xE9.S"), &[APP]);
        let arguments =
            [&b"flash.cfg"[..], b"-tcaf\xE9.S", b"-l\xFF.txt", b"\xFE.S", b"-rP0:3", b"--json"];
        bench.run_with(arguments.map(name)).exits(0).json();
        assert!(bench.read(name(b"\xFF.txt")).contains("Verification Passed"));
        assert_eq!(bench.load(name(b"\xFE.S")), bench.load("app.S"));
        bench.run_with([name(b"-erase=\xFF")]).exits(6);
        bench.run_with([name(b"-\xFF")]).exits(6);
    }
}

#[cfg(unix)]
mod unix {
    use super::*;
    use crate::support::{Running, words};

    #[test]
    fn ctrl_c_ends_the_wait_for_a_board() {
        let bench = bench();
        let probe = bench.probe();
        let mut fflash =
            bench.start(&format!("flash.cfg app.S -w --probe {probe},fault=no-power,realtime"));
        fflash.wait_for("Waiting for the device");
        fflash.interrupt();
        fflash.finish().exits(7).says("The device was not touched.");
    }

    #[test]
    fn a_closed_terminal_lets_the_board_in_hand_finish() {
        let bench = Bench::new("56F8013");
        let app = words(3, 0x1000);
        bench.image("app.S", &[(Address::p(0), &app)]);
        let probe = bench.probe();
        let mut fflash =
            bench.start(&format!("flash.cfg app.S -jtagclk=200 --probe {probe},realtime"));
        fflash.wait_for("Chip ID");
        fflash.signal("HUP");
        fflash.finish().exits(0);
        bench.assert_flash(&[(Address::p(0), &app)]);
    }

    #[test]
    fn a_closed_terminal_ends_the_wait_for_a_board_unless_under_nohup() {
        // If the tests themselves run under nohup, no shell can take that back.
        let is_ignored = bench().shell("kill -HUP $$").status().unwrap().success();
        let cases = [("", "no-power", 7), ("trap '' HUP;", "late-power:1500", 0)];
        for &(trap, power, code) in &cases[usize::from(is_ignored)..] {
            let bench = bench();
            let options = format!("-w --probe sim:56F8013,fault={power},realtime");
            let script = format!(r#"{trap} exec "$0" flash.cfg app.S {options}"#);
            let mut fflash = Running::of(&mut bench.shell(&script));
            fflash.wait_for("Waiting for the device");
            fflash.signal("HUP");
            fflash.finish().exits(code);
        }
    }

    /// The view is more than the pipe holds, so the program is stuck until it is read.
    #[test]
    fn a_second_ctrl_c_exits_at_once() {
        let bench = bench();
        let mut fflash = bench.start("flash.cfg -vP0:1FFF -vP0:1FFF -vP0:1FFF");
        fflash.wait_for("Memory Dump");
        fflash.interrupt_until_it_exits();
        fflash.finish().exits(7).says("Interrupted again");
    }

    #[test]
    fn a_disk_that_fills_during_the_job_stops_nothing() {
        let bench = Bench::new("56F8013");
        let app = words(3, 0x1F00);
        bench.image("app.S", &[(Address::p(0), &app)]);
        // The limit is 2 or 4 KiB, by the shell: more than the log's opening, less than all of it.
        let script = r#"trap '' XFSZ; ulimit -f 4; exec "$0" flash.cfg app.S -page -llog.txt --probe sim:56F8013"#;
        let run = Run::of(&mut bench.shell(script)).exits(7);
        run.says("Cannot write the log").says("The flash is complete and verified.");
    }

    #[test]
    fn after_ctrl_c_the_same_command_gives_a_correct_chip() {
        let bench = Bench::new("56F8037");
        let app = words(3, 0x7000);
        bench.image("app.S", &[(Address::p(0), &app)]);
        let probe = bench.probe();
        let mut fflash =
            bench.start(&format!("flash.cfg app.S -jtagclk=100 --probe {probe},realtime"));
        fflash.wait_for("Erased");
        fflash.interrupt();
        fflash.finish().exits(7).says("partly written");
        bench.run("flash.cfg app.S").exits(0);
        bench.assert_flash(&[(Address::p(0), &app)]);
    }
}
