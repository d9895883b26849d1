//! What old scripts do that the original's guide is silent about.

use fflash_core::image::ERASED;
use fflash_core::{Address, Range};

use crate::support::{Bench, Run, image_of};

const APP: (Address, &[u16]) = (Address::p(0), &[1, 2, 3, 4]);
const OLD: (Address, &[u16]) = (Address::p(0x1000), &[0x0BAD]);
const SECURED: (Address, &[u16]) = (Address::p(0x1FF7), &[0xE70A]);

fn bench() -> Bench {
    let bench = Bench::new("56F8013");
    bench.image("app.S", &[APP]);
    bench.preload(OLD.0, OLD.1);
    bench
}

#[test]
fn options_take_any_place_case_and_dash() {
    let bench = bench();
    let run = bench.run("/ERASE=Page flash.cfg -FastPort app.S -gdi=C:\\gdi.dll /CRCp0:3").exits(0);
    run.says("Note: -fastport").says("Note: -gdi=").says("Memory (P:0x000000-0x000003) CRC32");
    bench.assert_flash(&[APP, OLD]);
}

#[test]
fn an_absolute_path_is_not_an_option() {
    let bench = bench();
    bench.run_with([bench.path("flash.cfg"), bench.path("app.S")]).exits(0);
    bench.run_with([bench.path("flash.cfg"), bench.path("none.S")]).exits(2).says("none.S");
}

#[test]
fn wrong_parameters_are_exit_6_and_touch_nothing() {
    let bench = bench();
    for (options, message) in [
        ("-verfy", "did you mean -verify?"),
        ("--devise 56F8013", "did you mean --device?"),
        ("-erase=sector", "-erase=sector: the erase mode must be all, unit or page"),
        ("-jtagclk=0", "from 1 to"),
        ("-timeout 10", "-timeout=10"),
        ("-l log.txt", "without a space"),
        ("-vP0x10:0x0", "before its start"),
        ("-p0x123", "0x378"),
        ("-LPT0", "-LPT0"),
        ("-remote=", "needs a value"),
        ("-verify -recover", "never writes"),
        ("-verify -lock", "never writes"),
        ("-dumpvirtual", "-r, -v or -crc"),
        ("-dumpvirtual -vP0:1 -verify", "uses no chip"),
        ("-dumpvirtual -vP0:1 --loop", "uses no chip"),
        ("--device 56F8013", "leave one of them out"),
        ("--address-unit nibble", "byte, word"),
        ("--backup", "--backup"),
    ] {
        let run = bench.run(&format!("flash.cfg app.S {options}")).exits(6);
        run.says(message).says("The device was not touched.");
    }
    bench.run("device").exits(6).says("did you mean `fflash devices`?");
    bench.run("").exits(6).says("--help");
    bench.run("flash.cfg -verify").exits(6);
    bench.assert_flash(&[OLD]);
}

#[test]
fn a_mistyped_lock_is_a_log_with_a_warning() {
    let bench = bench();
    bench.run("flash.cfg app.S -lokc").exits(0).says("Did you mean -lock?");
    assert!(bench.read("okc").contains("Did you mean -lock?"));
    bench.assert_flash(&[APP]);
}

#[test]
fn missing_files_have_their_own_exit_codes() {
    let bench = bench();
    bench.run("56801x_flash.cfg app.S").exits(1).says("--device 56F801");
    bench.run("flash.txt app.S").exits(1).says("flash.txt");
    bench.run("flash.cfg none.S").exits(2).says("none.S");
    bench.run("none.S app.S").exits(2).says("none.S");
    bench.run("flash.cfg app.S -tnone.S").exits(2).says("none.S");
    bench.assert_flash(&[OLD]);
}

#[test]
fn files_go_by_their_contents() {
    let bench = bench();
    bench.write("the map.txt", bench.read("flash.cfg"));
    bench.write("Café release.cfg", bench.read("app.S"));
    bench.image("Name With Spaces.S", &[(Address::p(1), &[9])]);
    bench.run_with(["the map.txt", "Café release.cfg", "", "-tName With Spaces.S"]).exits(0);
    bench.assert_flash(&[APP, (Address::p(1), &[9])]);
}

#[test]
fn without_a_probe_nothing_passes() {
    let bench = bench();
    let run =
        |line: &str| Run::of(bench.command().env_remove("FFLASH_PROBE").args(line.split(' ')));
    run("flash.cfg app.S").exits(3).says("--probe");
    run("flash.cfg none.S").exits(2);
    run("flash.cfg app.S -dumpvirtual -crcP0:3").exits(0);
    // No computer has a ninth parallel port.
    run("flash.cfg -LPT9").exits(3);
    run("flash.cfg").exits(3).says("parport:9 (remembered");
}

#[test]
fn a_dump_is_the_last_file_and_reloads_to_the_same_place() {
    let bench = Bench::new("56F8323");
    let data = (Address::x(0x1001), &[7_u16, 8][..]);
    bench.image("app.S", &[APP, data]);
    bench.run("flash.cfg app.S out.elf -rX0x1000-0x1003 -rP0:3").exits(0);
    assert!(std::fs::read(bench.path("out.elf")).unwrap().starts_with(b"\x7fELF"));
    assert_eq!(
        bench.load("out.elf"),
        image_of(&[APP, (Address::x(0x1000), &[ERASED, 7, 8, ERASED])])
    );
    bench.run("out.S -rX0x1001:0x1002").exits(0);
    assert_eq!(bench.load("out.S"), image_of(&[data]));
    bench.assert_flash(&[APP, data]);
}

#[test]
fn a_dump_never_replaces_an_input() {
    let bench = bench();
    let before = (bench.read("flash.cfg"), bench.read("app.S"));
    bench.run("flash.cfg -rP0:3").exits(6).says("needs a file");
    bench.run("flash.cfg app.S -dumpvirtual -rP0:3").exits(6).says("only input");
    bench.run("flash.cfg app.S --set P:0=7 -dumpvirtual -rP0:3").exits(6).says("only input");
    bench.run("flash.cfg app.S ./app.S -rP0:3").exits(6).says("would overwrite");
    bench.run("flash.cfg app.S flash.cfg -rP0:3").exits(6).says("would overwrite");
    assert_eq!((bench.read("flash.cfg"), bench.read("app.S")), before);
}

#[test]
fn a_failed_read_leaves_the_old_dump() {
    let bench = bench();
    bench.write("out.S", "the old dump");
    let probe = bench.probe();
    bench
        .run(&format!("flash.cfg out.S -rP0:1fff --probe {probe},fault=probe-lost:90000"))
        .exits(3);
    assert_eq!(bench.read("out.S"), "the old dump");
}

#[test]
fn the_virtual_device_is_the_merged_flash() {
    let bench = bench();
    bench.image("more.S", &[(Address::p(3), &[9]), (Address::x(0), &[5])]);
    bench
        .run("flash.cfg app.S more.S out.S -dumpvirtual -rP0:4 -vX0:0")
        .exits(0)
        .says("x:000000  FFFF");
    assert_eq!(bench.load("out.S").filled(Range::p(0, 4)), [1, 2, 3, 9, ERASED]);
    assert_eq!(bench.load("out.S").len(), 5);
    bench.assert_flash(&[OLD]);
}

#[test]
fn a_secured_chip_is_erased_only_by_recover() {
    let bench = bench();
    bench.preload(SECURED.0, SECURED.1);
    bench.write("flash.cfg", bench.read("flash.cfg") + "unlock_flash_on_connect 1\n");
    for line in ["flash.cfg app.S", "flash.cfg app.S -erase=all", "flash.cfg -vP0:3"] {
        bench.run(line).exits(8).says("The device is in secure mode, and cannot proceed.");
    }
    bench.assert_flash(&[OLD, SECURED]);
    bench.run("flash.cfg app.S -recover -lock").exits(0);
    bench.assert_flash(&[APP, SECURED]);
}

#[test]
fn lock_alone_keeps_the_flash() {
    let bench = bench();
    bench.run("flash.cfg -lock -erase=all").exits(0).says("confirmed");
    bench.assert_flash(&[OLD, SECURED]);
}

#[test]
fn an_image_that_secures_the_chip_gets_a_warning() {
    let bench = bench();
    bench.image("app.S", &[APP, SECURED]);
    bench.run("flash.cfg app.S").exits(0).says("Warning: ").says("secure");
}

#[test]
fn a_config_alone_changes_nothing() {
    let bench = bench();
    bench.run("flash.cfg").exits(0).says("Chip ID: 0x01f2401d");
    bench.run("flash.cfg -erase=unit").exits(0);
    bench.run("flash.cfg -erase=all -vP1000:1000").exits(0).says("0BAD");
    bench.assert_flash(&[OLD]);
}

#[test]
fn erase_all_takes_every_unit_and_erase_unit_only_those_written() {
    let bench = Bench::new("56F8323");
    let data = (Address::x(0x1000), &[7_u16][..]);
    bench.image("app.S", &[APP]);
    bench.preload(data.0, data.1);
    bench.run("flash.cfg app.S").exits(0);
    bench.assert_flash(&[APP, data]);
    bench.run("flash.cfg app.S -erase=all").exits(0);
    bench.assert_flash(&[APP]);
    bench.run("flash.cfg -erase=all").exits(0);
    bench.assert_flash(&[]);
}

#[test]
fn the_files_together_must_have_a_word_in_flash() {
    let bench = bench();
    bench.image("ram.x.S", &[(Address::x(0), &[1, 2])]);
    bench.write("empty.x.S", "S0090000000044415441DC\nS70500000000FA\n");
    bench.run("flash.cfg ram.x.S empty.x.S").exits(2).says("The device was not touched.");
    bench.assert_flash(&[OLD]);
    bench.run("flash.cfg app.S ram.x.S empty.x.S").exits(0);
    bench.assert_flash(&[APP]);
}

#[test]
fn the_wrong_chip_is_left_alone() {
    let bench = bench();
    bench.run("--device 56F8323 app.S").exits(4).says("0x01f2401d").says("not touched");
    bench.assert_flash(&[OLD]);
}
