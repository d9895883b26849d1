//! Loading from and saving to the file system.

use std::fs::{self, File};

use super::{SAMPLE_S, image, record, sample};
use crate::image::{Format, LoadOptions, SaveOptions, load, load_all, save, save_as};
use crate::testing::{assert_fails, assert_warns};
use crate::{Address, ExitCode};

#[test]
fn later_files_override_earlier_ones() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["my appli cé.txt", "serial"].map(|name| folder.path().join(name));
    fs::write(&paths[0], SAMPLE_S).unwrap();
    fs::write(&paths[1], record(1, 0x100, &[0, 0x10, 7, 0]) + &record(9, 0, &[])).unwrap();

    let merged = load_all(&paths, &LoadOptions::default()).unwrap();
    assert_eq!(merged.image.get(Address::p(0x101)), Some(7));
    let log: Vec<_> = merged.files.iter().flat_map(|file| file.log_lines()).collect();
    let [app, serial] = paths.map(|path| path.display().to_string());
    let expected = [
        format!("Reading File {app}..."),
        "S-record ID: PROGRAM&DATA".to_owned(),
        format!("Reading File {serial}..."),
        format!("Note: {serial} changes 1 word (P:0x000101) of earlier files."),
    ];
    assert_eq!(log, expected);
}

#[test]
fn missing_and_oversized_files_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (path, options) = (folder.path().join("app.S"), LoadOptions::default());
    assert_fails(load(&path, &options), ExitCode::Image, &["S-Record File Not Found", "app.S"]);
    assert_fails(load(folder.path(), &options), ExitCode::Image, &["Cannot read"]);
    File::create(&path).unwrap().set_len((64 << 20) + 1).unwrap();
    assert_fails(load(&path, &options), ExitCode::Image, &["64 MiB"]);
    #[cfg(unix)]
    assert_fails(load("/dev/zero", &options), ExitCode::Image, &["64 MiB"]);
}

#[test]
fn the_name_chooses_the_format_and_nothing_else_is_left() {
    let folder = tempfile::tempdir().unwrap();
    for (name, format) in [("dump.ELF", Format::Elf), ("dump.elf.S", Format::SRecord)] {
        let path = folder.path().join(name);
        fs::write(&path, "old").unwrap();
        save(&path, &sample()).unwrap();
        let loaded = load(&path, &LoadOptions::default()).unwrap();
        assert_eq!((loaded.format, loaded.image), (format, sample()));
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn a_failed_save_keeps_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("dump.S");
    assert_fails(save(path.join("dump.S"), &sample()), ExitCode::System, &["Cannot write"]);

    fs::write(&path, "old").unwrap();
    let beyond = image(&[(Address::p(0x20_0000), &[0])]);
    assert_fails(save(&path, &beyond), ExitCode::Usage, &["past the end of P memory"]);
    let mut permissions = fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions).unwrap();
    assert_fails(save(&path, &sample()), ExitCode::System, &["read-only"]);
    assert_eq!(fs::read(&path).unwrap(), b"old");
}

#[cfg(unix)]
#[test]
fn saving_follows_links_and_gives_the_usual_permissions() {
    let folder = tempfile::tempdir().unwrap();
    let [target, link, new] = ["target", "link", "new"].map(|name| folder.path().join(name));
    fs::write(&target, "old").unwrap();
    std::os::unix::fs::symlink(&target, &link).unwrap();
    save(&link, &sample()).unwrap();
    save(&new, &sample()).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(&target).unwrap(), fs::read(&new).unwrap());
    assert_eq!(new.metadata().unwrap().permissions(), target.metadata().unwrap().permissions());
}

#[test]
fn a_name_that_promises_another_format_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    for (name, warnings) in
        [("a.BIN", &["--format bin"][..]), ("a.hex", &["--format hex"]), ("a.txt", &[])]
    {
        let saved = save_as(folder.path().join(name), &sample(), &SaveOptions::default()).unwrap();
        assert_eq!(saved.format, Format::SRecord);
        assert_warns(&saved.warnings, warnings);
    }
}

#[test]
fn a_raw_binary_holds_one_space_and_says_where_it_starts() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("dump.elf");
    let options = SaveOptions { format: "BIN".parse().ok(), address_unit: None };
    assert_fails(save_as(&path, &sample(), &options), ExitCode::Usage, &["both P and X"]);

    let words = image(&[(Address::x(0x10), &[0x1122]), (Address::x(0x12), &[0x3344])]);
    let saved = save_as(&path, &words, &options).unwrap();
    assert_eq!(fs::read(&path).unwrap(), [0x22, 0x11, 0xFF, 0xFF, 0x44, 0x33]);
    assert_warns(&saved.notes, &["--binary X:0x000010"]);
    assert_warns(&saved.warnings, &["filled with 0xFFFF"]);
}
