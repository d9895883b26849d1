//! `fflash serve` and `-remote=`, as real processes on loopback.

use fflash_core::Address;
use serde_json::Value;

use crate::support::{Bench, Run, Running, words};

const START: Address = Address::p(0);

/// A bench whose `app.S` has `count` words, and those words.
fn bench_with_app(count: usize) -> (Bench, Vec<u16>) {
    let (bench, app) = (Bench::new("56F8013"), words(6, count));
    bench.image("app.S", &[(START, &app)]);
    (bench, app)
}

/// A server on a free port, and the option that reaches it.
fn serve(bench: &Bench, options: &str) -> (Running, String) {
    let mut server = bench.start(&format!("serve --listen 127.0.0.1:0 {options}"));
    // A loaded machine may keep the server from its heartbeats for a while.
    let remote = format!("-remote={} -timeout=120", server.wait_for("listening on"));
    (server, remote)
}

/// The log without the lines that tell when and where the job ran.
fn log(run: &Run) -> Vec<&str> {
    let differs = |line: &&str| {
        ["Program ran on", "Using probe", "Init: "].iter().any(|start| line.starts_with(start))
            || line.contains("fflash-keep")
    };
    run.stdout.lines().chain(run.stderr.lines()).filter(|line| !differs(line)).collect()
}

#[test]
fn each_operation_is_the_same_here_and_on_a_server() {
    let [(here, _), (there, _)] = [300; 2].map(bench_with_app);
    let (_server, remote) = serve(&there, "");
    for (line, code) in [
        ("flash.cfg", 0),
        ("flash.cfg app.S -verify", 5),
        ("flash.cfg app.S --set X:0x10=1", 0),
        ("flash.cfg app.S -verify -verifyprog -w", 0),
        ("flash.cfg app.S --skip-same -jtagclk=400", 0),
        ("flash.cfg -vP0x0:0x1f -crcP0x0:0x1fff", 0),
        ("flash.cfg out.S -rP0x0:0x1ff", 0),
        ("flash.cfg --backup all.S", 0),
        ("flash.cfg --set P:0x5=0x1234 --keep", 0),
        ("--device 56F8013 --set P:0x1000=1 -page -d", 0),
        ("flash.cfg app.S --protect P0x1000:0x10ff --speed safe", 0),
        ("doctor", 0),
        ("--device 56F8323 app.S", 4),
        ("flash.cfg --set X:0x10=1", 2),
        ("flash.cfg app.S -erase=all -lock", 0),
        ("flash.cfg app.S", 8),
        ("flash.cfg app.S -recover", 0),
    ] {
        let local = here.run(line).exits(code);
        assert_eq!(log(&there.run(&format!("{line} {remote}")).exits(code)), log(&local), "{line}");
        assert_eq!(there.flash(), here.flash(), "{line}");
    }
    for file in ["out.S", "all.S"] {
        assert_eq!(there.read(file), here.read(file));
    }
}

#[test]
fn the_json_and_the_time_on_the_probes_clock_are_the_same() {
    let [(here, _), (there, _)] = [300; 2].map(bench_with_app);
    let (_server, remote) = serve(&there, "");
    let remotely = there.run(&format!("flash.cfg app.S --json {remote}")).exits(0).json();
    assert_eq!(remotely, here.run("flash.cfg app.S --json").exits(0).json());
}

#[test]
fn a_client_killed_in_mid_job_leaves_a_correct_chip() {
    let (bench, app) = bench_with_app(0x1F00);
    let (mut server, remote) = serve(&bench, &format!("--probe {},realtime", bench.probe()));
    let mut client = bench.start(&format!("flash.cfg app.S -jtagclk=100 {remote}"));
    client.wait_for("Erased, and Checked Blank");
    drop(client);
    assert!(server.wait_for("probe 1: exit").starts_with("0:"));
    bench.assert_flash(&[(START, &app)]);
}

#[test]
fn a_waiting_job_ends_when_its_client_goes() {
    let (bench, _) = bench_with_app(1);
    let (mut server, remote) = serve(&bench, "--probe sim:56F8013,fault=no-power");
    let mut client = bench.start(&format!("flash.cfg app.S -w {remote}"));
    client.wait_for("Waiting for the device");
    drop(client);
    assert!(server.wait_for("probe 1: exit").starts_with("7:"));
    bench.run(&format!("flash.cfg app.S {remote}")).exits(4);
}

#[test]
fn a_job_that_only_reads_ends_when_its_client_goes() {
    let (bench, _) = bench_with_app(1);
    let (mut server, remote) = serve(&bench, "");
    let mut client = bench.start(&format!("flash.cfg -vX0:ffffff {remote}"));
    client.wait_for("Placing the device into debug mode");
    drop(client);
    assert!(server.wait_for("probe 1: exit").starts_with("7:"));
    bench.run(&format!("flash.cfg app.S {remote}")).exits(0);
}

#[test]
fn a_server_killed_in_mid_job_is_never_a_pass() {
    let (bench, _) = bench_with_app(1);
    let (server, remote) = serve(&bench, "--probe sim:56F8013,fault=no-power");
    let mut client = bench.start(&format!("flash.cfg app.S -w {remote}"));
    client.wait_for("Waiting for the device");
    drop(server);
    client.finish().exits(3).says("The state of the flash is unknown").says("start it again");
}

#[test]
fn twenty_clients_at_once_each_get_their_turn() {
    let bench = Bench::new("56F8013");
    let (_server, remote) = serve(&bench, "");
    let pages: Vec<_> = (0..20).map(|page| (Address::p(page * 0x100), [page as u16])).collect();
    let start = |(at, [word]): &(Address, [u16; 1])| {
        bench.start(&format!("flash.cfg --set {at}={word:#x} -page {remote}"))
    };
    for client in pages.iter().map(start).collect::<Vec<_>>() {
        client.finish().exits(0);
    }
    bench.assert_flash(&pages.iter().map(|(at, word)| (*at, &word[..])).collect::<Vec<_>>());
}

#[test]
fn only_the_right_key_is_served() {
    let (bench, app) = bench_with_app(16);
    bench.run("serve --generate-key line.key").exits(0);
    bench.write("other.key", bench.run("serve --generate-key").exits(0).stdout);
    let (_server, remote) = serve(&bench, "--key-file line.key");
    let line = format!("flash.cfg app.S {remote}");
    bench.run(&line).exits(3).says("needs a key");
    bench.run(&format!("{line} --key-file other.key")).exits(3).says("refused the key");
    bench.assert_flash(&[]);
    Run::of(bench.command().args(line.split(' ')).env("FFLASH_KEY", bench.read("line.key")))
        .exits(0);
    bench.assert_flash(&[(START, &app)]);
}

#[test]
fn a_server_refuses_to_start_unsafely_or_without_its_probe() {
    let bench = Bench::new("56F8013");
    bench.run("serve --listen 0.0.0.0:0").exits(6).says("--generate-key");
    bench.run("serve --listen 127.0.0.1:0 --key-file absent.key").exits(6).says("absent.key");
    let mut no_probe = bench.command();
    Run::of(no_probe.args(["serve", "--listen", "127.0.0.1:0"]).env_remove("FFLASH_PROBE"))
        .exits(3);
}

#[test]
fn a_served_probe_cannot_be_opened_by_another_process() {
    let (bench, _) = bench_with_app(1);
    let _server = serve(&bench, "");
    bench.run("flash.cfg app.S").exits(3).says("is busy");
}

#[test]
fn a_client_chooses_among_the_servers_probes_and_opens_nothing() {
    let bench = Bench::new("56F8013");
    let (_server, remote) = serve(&bench, "--probe sim:56F8013 --probe sim:56F8323");
    let run = |options: &str| bench.run(&format!("--device 56F8323 {remote} {options}"));
    for choice in ["--probe 2", "--probe sim:56f8323"] {
        run(choice).exits(0).says("Simulated 56F8323");
    }
    for choice in ["-USB", "-LPT1", "--probe sim", "--probe sim:56F8323,state=made.state"] {
        run(choice).exits(3).says("1 is sim:56F8013; 2 is sim:56F8323");
    }
    for again in ["2", "sim:56F8323"] {
        run(&format!("--set P:0=1 --probe 2 --probe {again}")).exits(6).says("named twice");
    }
    assert_eq!([bench.names("made"), bench.names("settings")].concat(), [""; 0]);
}

#[test]
fn no_serial_number_is_spent_on_a_probe_that_the_server_lacks() {
    let (bench, _) = bench_with_app(16);
    bench.write("serial.txt", "1");
    let (_server, remote) = serve(&bench, "");
    let options = "--probe 2 --serial P:20:1 --serial-file serial.txt";
    bench.run(&format!("flash.cfg app.S {options} {remote}")).exits(3).says("no probe `2`");
    assert_eq!(bench.read("serial.txt"), "1");
}

#[test]
fn a_gang_loops_through_a_server() {
    let (bench, _) = bench_with_app(16);
    bench.write("serial.txt", "1");
    let (_server, remote) = serve(&bench, &"--probe sim:56F8013,conveyor=1000 ".repeat(2));
    let options = "--probe 1 --probe 2 --loop 5 --serial P:20:1 --serial-file serial.txt --json";
    let object = bench.run(&format!("flash.cfg app.S -page {options} {remote}")).exits(0).json();
    assert_eq!((&object["passed"], bench.read("serial.txt")), (&Value::from(5), "6\n".into()));
}

#[cfg(unix)]
#[test]
fn ctrl_c_at_the_server_finishes_the_running_job() {
    let (bench, app) = bench_with_app(0x1F00);
    let (server, remote) = serve(&bench, &format!("--probe {},realtime", bench.probe()));
    let mut client = bench.start(&format!("flash.cfg app.S -jtagclk=100 {remote}"));
    client.wait_for("Erased, and Checked Blank");
    server.interrupt();
    client.finish().exits(0);
    server.finish().exits(0);
    bench.assert_flash(&[(START, &app)]);
}
