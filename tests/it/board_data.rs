//! Text serial numbers, rows of data and stored checksums.

use std::collections::BTreeSet;

use fflash_core::image::crc32;
use fflash_core::{Address, Range};
use serde_json::{Value, json};

use crate::support::Bench;

const APP: (Address, &[u16]) = (Address::p(0), &[0xE154, 0x0100]);
const AT: Address = Address::p(0x20);
const SAMPLE: &str = include_str!("../../docs/samples/calibration.csv");
const FIELDS: &str = "flash.cfg app.S --data rows.csv --field offset=P:0x20:1 \
    --field Gain=P:0x21:2:float --field address=P:0x23:3:bytes:big-endian --field label=P:0x26:3:text";
const FIRST_ROW: [u16; 9] = [0xFFFC, 0, 0x3FC0, 0x001A, 0x2B3C, 0x4D5E, 0x656C, 0x7466, 0];
const SECOND_ROW: [u16; 9] = [12, 0, 0x3E80, 0x001A, 0x2B3C, 0x4D5F, 0x6972, 0x6867, 0x74];

fn bench() -> Bench {
    let bench = Bench::new("56F8013");
    bench.image("app.S", &[APP]);
    bench.write("rows.csv", SAMPLE);
    bench
}

#[test]
fn serial_numbers_take_a_pattern_a_step_and_a_byte_order() {
    let bench = bench();
    for (options, first, words, next) in [
        ("P:20:4 --serial-pattern AB-#####", "17", &[0x4241, 0x302D, 0x3030, 0x3731][..], "18"),
        ("P:20:5:big-endian --serial-pattern #-#", "42", &[0x342D, 0x3200, 0, 0, 0], "43"),
        ("P:20:2:big-endian --serial-step 10", "305419896", &[0x1234, 0x5678], "305419906"),
        ("P0x20:2:big-endian:swap-bytes", "305419896", &[0x3412, 0x7856], "305419897"),
    ] {
        bench.write("serial.txt", first);
        bench.run(&format!("flash.cfg app.S --serial-file serial.txt --serial {options}")).exits(0);
        bench.assert_flash(&[APP, (AT, words)]);
        assert_eq!(bench.read("serial.txt").trim(), next);
    }
    bench.write("serial.txt", "100");
    for (options, cause) in [
        ("P:20:4 --serial-pattern A##", "100 does not fit in A##"),
        ("P:20:1 --serial-pattern A###", "the field holds 2"),
        ("P:20:4 --serial-pattern AB", "no #"),
        ("P:20:5", "1, 2, 3 or 4"),
        ("P:20:2:float", "type must be int"),
        ("P:20:2 --serial-step 0", "serial-step"),
    ] {
        let line = format!("flash.cfg app.S --serial-file serial.txt --serial {options}");
        bench.run(&line).exits(6).says(cause);
    }
}

#[test]
fn each_board_gets_the_next_row_and_the_record_has_it() {
    let bench = bench();
    bench.run(&format!("{FIELDS} --dry-run")).exits(0).says("next row of data is 1");
    assert_eq!(bench.names("rows"), ["rows.csv"]);
    for row in [FIRST_ROW, SECOND_ROW] {
        bench.run(&format!("{FIELDS} --record r.jsonl")).exits(0);
        bench.assert_flash(&[APP, (AT, &row)]);
    }
    bench.run(FIELDS).exits(6).says("no row is left").lacks("Chip ID");
    let last: Value = bench.read("r.jsonl").lines().last().unwrap().parse().unwrap();
    assert_eq!((&last["data_row"], &last["data"]["Gain"]), (&json!(2), &json!("0.25")));
    assert_eq!(bench.read("rows.csv"), SAMPLE);
}

#[test]
fn a_table_goes_on_after_a_spreadsheet_has_saved_it_and_not_after_it_was_sorted() {
    let bench = bench();
    bench.write("rows.csv.used", include_str!("../../docs/samples/calibration.csv.used"));
    let [header, first, second] = SAMPLE.lines().collect::<Vec<_>>()[..] else { panic!() };
    bench.write("rows.csv", [header, second, first].join("\n"));
    bench.run(FIELDS).exits(6).says("row 1 has changed since it was used");
    let german = SAMPLE.replace(',', ";").replace('.', ",").replace("1,5", "1,50");
    let saved = format!("\u{FEFF}sep=;\nLos 7;;;;\n;;;;\n{german};;;;\n").replace('\n', "\r\n");
    bench.write("rows.csv", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    bench.run(FIELDS).exits(0);
    bench.assert_flash(&[APP, (AT, &SECOND_ROW)]);
}

#[test]
fn a_bad_table_or_field_touches_no_board() {
    let bench = bench();
    for (old, new, cause) in [
        ("12", "70000", "line 3, column `offset`: `70000` is not between"),
        ("2,12", "\n\n2,x", "line 5, column `offset`"),
        ("0.25", "", "line 3, column `Gain`: `` is empty"),
        ("0.25", "\"1,250\"", "can mean 1250 or 1.250"),
        ("0.25", "0,25", "more cells than the header"),
        ("12,0.25,00:1A:2B:3C:4D:5F,right", ",,,", "line 3, column `offset`"),
        ("right", "rechts!", "the field holds 6"),
        ("gain", "gian", "no header names a column `Gain`"),
        ("unit", "gain", "two columns"),
        ("2,12", "Total,12", "looks like a total"),
        ("left", "\"left", "line 2 has a quote that is never closed"),
    ] {
        bench.write("rows.csv", SAMPLE.replace(old, new));
        bench.run(FIELDS).exits(6).says(cause);
    }
    bench.write("rows.csv", format!("{SAMPLE},8,1.75,00:1A:2B:3C:4D:60,both"));
    bench.run(FIELDS).exits(6).says("line 4 has nothing in its first column");
    let gain = "flash.cfg app.S --data rows.csv --field gain=P:0x1F00:1 --dry-run";
    for (rows, code) in [
        ("unit,gain\n1,1\n2,3\n,4\n,2", 6),
        (",unit,gain\n,1,1\n,2,3\n,,4", 6),
        ("unit,gain\n,4\n1,1\n2,3", 6),
        (",gain\n1,1\n2,2\n,3\n3,4", 6),
        ("note,gain\nnew reel,1\nrework,2\n,3\n,4\n,5", 0),
    ] {
        bench.write("rows.csv", rows);
        bench.run(gain).exits(code);
    }
    bench.write("rows.csv", SAMPLE.replace("5F", "5e"));
    bench.run(&format!("{FIELDS} --dry-run")).exits(0).says("2 and 3 have the same `address`");
    bench.write(
        "rows.csv",
        SAMPLE.replace(',', "\t").replace("1.5", "1.250").replace("0.25", "0,25"),
    );
    bench.run(FIELDS).exits(6).says("can mean 1250");
    bench.write("rows.csv", SAMPLE);
    for (field, cause) in
        [("P:0x22:1", "overlaps"), ("P:0x1FF7:1", "could secure"), ("X:0:1", "in flash")]
    {
        bench.run(&format!("{FIELDS} --field unit={field}")).exits(6).says(cause);
    }
    bench.assert_flash(&[]);
    assert_eq!(bench.names("rows"), ["rows.csv"]);
}

#[test]
fn no_row_is_given_twice_by_two_stations_that_are_killed() {
    let bench = bench();
    bench.write(
        "rows.csv",
        (0..500).fold("value\n".to_owned(), |text, row| format!("{text}{row}\n")),
    );
    let probes = "--probe sim:56F8013,conveyor=400 ".repeat(2);
    let line =
        format!("flash.cfg app.S -page --loop {probes} --data rows.csv --field value=P:20:1");
    let (mut given, mut stations) = (BTreeSet::new(), [bench.start(&line), bench.start(&line)]);
    for round in 0..6 {
        for _ in 0..=round {
            let row = stations[round % 2].wait_for("Row of data:");
            assert!(given.insert(row.clone()), "row {row} was given twice");
        }
        stations[round % 2] = bench.start(&line);
    }
    drop(stations);
    let used = bench.read("rows.csv.used");
    assert_eq!(used.lines().collect::<BTreeSet<_>>().len(), used.lines().count());
}

#[test]
fn a_stored_checksum_covers_what_the_board_really_holds() {
    let (bench, range, at) = (bench(), Range::p(0, 0x2FF), Address::p(0x1000));
    bench.write("serial.txt", "7");
    let line = "flash.cfg app.S --serial P:20:1 --serial-file serial.txt \
                --store-checksum P:0x1000=CRC-32,P:0-0x2FF";
    for (options, survives) in [("", false), ("-page", false), ("--keep", true)] {
        bench.preload(Address::p(0x200), &[0x0BAD]);
        bench.run(&format!("{line} {options}")).exits(0);
        let flash = bench.flash();
        let crc = crc32(&flash.filled(range));
        assert_eq!(flash.filled(Range::at(at, 2)), [crc as u16, (crc >> 16) as u16], "{options}");
        assert_eq!(flash.get(Address::p(0x200)).is_some(), survives);
    }
    // With its CRC-32 right behind it, any image gives the unit the same CRC-32.
    let sealed = "flash.cfg app.S --store-checksum P:0x300=CRC-32,P:0-0x2FF";
    bench.run(&format!("{sealed} --set P:0x200=1")).exits(0);
    bench.run(&format!("{sealed} --set P:0x200=1 -verify")).exits(0);
    bench.run(&format!("{sealed} -verify")).exits(5).says("Verification Failed");
    for (checksum, cause) in [
        ("P:0x1FF7=SUM-16,P:0-1", "could secure"),
        ("P:0x30=SUM-16,P:0x100-0x2000", "does not lie in flash"),
        ("P:0x30=SUM-16,P:0x100-0x1FFF -lock", "-lock changes"),
        ("P:0x30=SUM-16,P:0-0x40", "inside its own range"),
        ("P:0x30=SUM-16,P:0-1 --store-checksum P:1=SUM-16,P:2-3", "earlier one wrong"),
    ] {
        bench.run(&format!("flash.cfg app.S --store-checksum {checksum}")).exits(6).says(cause);
    }
}

#[test]
fn a_wrong_configuration_lets_no_number_into_the_security_word() {
    let bench = bench();
    bench.write("flash.cfg", bench.read("flash.cfg") + "set_hfm_config_base 0x1000\n");
    bench.write("serial.txt", "59146");
    for options in ["", "--dry-run"] {
        let line =
            format!("flash.cfg app.S --serial P:0x1FF7:1 --serial-file serial.txt {options}");
        bench.run(&line).exits(6).says("could secure");
    }
    bench.assert_flash(&[]);
}

#[test]
fn keep_adds_a_number_and_data_to_a_board_that_has_its_firmware() {
    let bench = bench();
    bench.run("flash.cfg app.S").exits(0);
    bench.write("serial.txt", "7");
    let line = FIELDS.replace("app.S", "--serial P:0x10:1 --serial-file serial.txt");
    bench.run(&line).exits(6).says("give --keep");
    bench.run(&format!("{line} --keep")).exits(0).lacks("replaces").lacks("erases");
    bench.assert_flash(&[APP, (Address::p(0x10), &[7]), (AT, &FIRST_ROW)]);
    let outside = "flash.cfg --keep --serial P:0x7000:1 --serial-file serial.txt";
    bench.run(outside).exits(6).says("does not lie in flash");
    bench.run(&outside.replace("flash.cfg ", "")).exits(6).says("does not lie in flash");
    let again = "flash.cfg --keep --serial P:0x10:1 --serial-file serial.txt";
    bench.run(again).exits(0).says("replaces the chip's words at P:0x000010-0x000010: [0007]");
}

#[test]
fn a_job_verifies_the_boards_that_it_has_programmed() {
    let bench = bench();
    bench.write("serial.txt", "7");
    let sum = "--store-checksum P:0x1000=CRC-16/XMODEM,P:0-0xFF";
    let serial = "--serial P:0x10:1 --serial-file serial.txt";
    bench.run(&format!("{FIELDS} {serial} {sum} --save-job a.toml")).exits(0);
    bench.run(&format!("flash.cfg app.S {sum}")).exits(0);
    bench.run("--job a.toml -verify").exits(5).says("has no serial number or data");
    bench.run("--job a.toml").exits(0);
    bench.run("--job a.toml -verify").exits(0).says("any value passes");
    assert_eq!(bench.read("serial.txt").trim(), "8");
    for job in ["--job a.toml", &format!("flash.cfg app.S {serial}")] {
        bench.run(&format!("{job} -verify --save-job b.toml")).exits(6).says("run it with -verify");
    }
    // Only the checksum shows that the serial number has changed.
    bench.preload(Address::p(0x10), &[6]);
    bench.run("--job a.toml -verify").exits(5).says("P:0x001000");
}

#[test]
fn a_job_that_keeps_words_verifies_the_checksum_over_them() {
    let bench = bench();
    bench.preload(Address::p(0x80), &[5]);
    let sum = "--store-checksum P:0x1000=CRC-16/XMODEM,P:0-0xFF";
    bench.run(&format!("flash.cfg app.S --set P:0x1000=0 --keep {sum} --save-job a.toml")).exits(0);
    bench.run("--job a.toml").exits(0);
    bench.run("--job a.toml -verify").exits(0);
    bench.run("--job a.toml -verify --save-job b.toml").exits(6).says("run it with -verify");
    bench.preload(Address::p(0x80), &[4]);
    bench.run("--job a.toml -verify").exits(5).says("P:0x001000");
}
