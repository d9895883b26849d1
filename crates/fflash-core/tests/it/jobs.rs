//! What each kind of job does to a healthy chip.

use fflash_core::image::crc32;
use fflash_core::job::{Action, Expectation, FlashState, Selection, Start};
use fflash_core::plan::EraseMode;
use fflash_core::{Address, Device, ExitCode, Hertz, Image, Range};

use crate::rig::{Rig, merged};

#[test]
fn each_erase_mode_keeps_what_it_does_not_name() {
    for part in ["56F8323", "56F8123"] {
        let written = Range::p(0x1FF, 0x202);
        for (mode, erased) in [
            (EraseMode::Page, vec![Range::p(0, 0x3FF)]),
            (EraseMode::Unit, vec![Range::p(0, 0x3FFF)]),
            (EraseMode::All, Rig::new(part).units()),
        ] {
            let (mut rig, old) = Rig::used(part);
            let mut job = rig.job(Action::Program, &rig.random(&[written], 2));
            job.erase = mode;
            rig.run(&job).clean().says("programmed, 4 words written");
            rig.assert_holds(&merged(&[&old.without(erased), &job.image]));
        }
    }
}

#[test]
fn a_config_for_half_of_a_block_spares_the_other_half() {
    let (mut rig, old) = Rig::used("56F8013");
    let config = b"set_hfm_config_base 0x1FF7\nadd_hfm_unit 0x1000 0x1FFF 0 16 256 1 0 0";
    let mut job = rig.job(Action::Program, &rig.random(&[Range::p(0x1000, 0x1010)], 3));
    job.device = Some(Device::parse("upper.cfg", config).unwrap().device);
    rig.run(&job).clean();
    rig.assert_holds(&merged(&[&old.within([Range::p(0, 0xFFF)]), &job.image]));
}

#[test]
fn sparse_and_repetitive_images_come_out_right_on_every_size_of_ram() {
    for (seed, part) in (0..).zip(["56F8006", "56F8013", "56F8257", "56F8323", "56F8356"].repeat(4))
    {
        let (mut random, mut rig, mut image) =
            (fastrand::Rng::with_seed(seed), Rig::new(part), Image::new());
        for unit in rig.units().into_iter().filter(|unit| unit.words() < 0x1_0000) {
            let mut at = unit.first;
            while at + 900 < unit.last - 9 {
                let choices = [0, 0xFFFF, 0xE700, random.u16(..)];
                let word = |_| {
                    if random.u8(..) < 20 { random.u16(..) } else { choices[random.usize(..4)] }
                };
                let words: Vec<u16> = (0..900).map(word).collect();
                let length = random.usize(1..900);
                image.write(Address { space: unit.space, word: at }, &words[..length]);
                at += length as u32 + random.u32(1..40);
            }
        }
        rig.program(&image).clean();
        rig.assert_holds(&image);
    }
}

#[test]
fn repetitive_data_is_packed_on_the_wire() {
    let mut rig = Rig::new("56F8013");
    let random = rig.random(&[Range::p(0, 0xFFF)], 4);
    let mut repeated = Image::new();
    repeated.write(Address::p(0), &random.filled(Range::p(0, 0xFF)).repeat(16));
    let [raw, packed] = [&random, &repeated].map(|image| rig.program(image).clean().outcome.tck);
    rig.assert_holds(&repeated);
    assert!(packed < raw / 2, "{packed} of {raw}");
}

#[test]
fn no_tck_that_the_core_allows_overruns_the_loader() {
    for (setup, khz) in [
        ("56F8323", 20),
        ("56F8323", 1_000),
        ("56F8006", 1_000),
        ("56F8346,crystal=64", 8_000),
        ("56F8146,crystal=64", 8_000),
    ] {
        let mut rig = Rig::new(setup);
        let mut image = rig.random(&[Range::p(0, 0x7FF)], 5);
        // The longest matches make the longest gaps between the loader's polls.
        image.write(Address::p(0x800), &[0; 0x1000]);
        let mut job = rig.job(Action::Program, &image);
        (job.jtag_clock, job.read) =
            (Some(Hertz::khz(khz)), vec![Selection::Range(Range::p(0, 0x17FF))]);
        assert_eq!(rig.run(&job).clean().outcome.memory, image);
    }
}

#[test]
fn verifying_names_the_first_difference_and_never_writes() {
    let (mut rig, old) = Rig::used("56F8323");
    rig.run(&rig.job(Action::Verify, &old)).clean();
    let mut other = old.clone();
    let was = old.get(Address::x(0x1234)).unwrap();
    other.write(Address::x(0x1234), &[!was, 0]);
    rig.run(&rig.job(Action::Verify, &other))
        .failed(ExitCode::Verify, FlashState::Untouched)
        .says("Flash unit #0 (P:0x000000-0x003FFF) Verification Passed")
        .says("(X:0x001000-0x001FFF). Verification Failed CRC32 (0x")
        .says(&format!("X:0x001234: read {was:#06x}, expected {:#06x}", !was))
        .harmless();
    assert_eq!(rig.chip.lock().counts().flash_commands, 0);
}

#[test]
fn verifyprog_looks_only_at_the_words_of_the_image() {
    let (mut rig, old) = Rig::used("56F8013");
    let mut job = rig.job(Action::Verify, &old.within([Range::p(5, 9), Range::p(0x300, 0x300)]));
    rig.run(&job).failed(ExitCode::Verify, FlashState::Untouched);
    job.verify_programmed_only = true;
    rig.run(&job).clean();
    job.image.write(Address::p(0x300), &[!old.get(Address::p(0x300)).unwrap()]);
    rig.run(&job).failed(ExitCode::Verify, FlashState::Untouched).says("P:0x000300");
}

#[test]
fn skip_same_ends_like_a_full_run_and_erases_only_what_differs() {
    let (mut rig, old) = Rig::used("56F8323");
    let mut job = rig.job(Action::Program, &old);
    job.skip_same = true;
    assert_eq!(rig.run(&job).clean().outcome.flash, FlashState::Untouched);

    // One page changes, and one that the image no longer has must become blank.
    job.image = old.without([Range::p(0x400, 0x5FF)]);
    job.image.write(Address::x(0x1001), &[!old.get(Address::x(0x1001)).unwrap()]);
    rig.run(&job).clean().says("2 of 64 pages differ");
    rig.assert_holds(&job.image);
    assert_eq!(rig.chip.lock().counts().erases, 2);

    job.image = rig.random(&rig.units(), 6);
    rig.run(&job).clean();
    rig.assert_holds(&job.image);
    assert_eq!(rig.chip.lock().counts().erases, 2 + 3);
}

#[test]
fn reads_and_crcs_span_flash_and_what_lies_around_it() {
    for setup in ["56F8323", "56F8323,fault=tdf-erratum", "56F8123"] {
        let (mut rig, old) = Rig::used(setup);
        let mut job = rig.job(Action::Connect, &Image::new());
        let (odd, beyond) = (Range::p(3, 0x1203), Range::p(0x3F00, 0x4003));
        (job.read, job.checksum) =
            (vec![Selection::Range(odd), Selection::Range(beyond)], vec![odd, beyond]);
        let outcome = rig.run(&job).passed().outcome;
        let mut expected = old.within([odd, beyond]);
        expected.write(Address::p(0x4000), &[0; 4]);
        assert_eq!(outcome.memory, expected, "{setup}");
        let crcs: Vec<_> = outcome.checksums.iter().map(|sum| sum.crc32).collect();
        assert_eq!(crcs, [odd, beyond].map(|range| crc32(&expected.filled(range))));
    }
}

#[test]
fn attaching_neither_resets_the_chip_nor_touches_its_ram() {
    let (mut rig, old) = Rig::used("56F8013");
    let mut job = rig.job(Action::Connect, &Image::new());
    (job.start, job.leave_in_debug) = (Start::Attach, true);
    job.read = vec![Selection::Range(Range::x(0, 0x7FF)), Selection::Range(Range::p(0, 0x3FF))];
    let [first, second] = [(); 2].map(|()| rig.run(&job).clean().outcome.memory);
    assert_eq!(
        (&first, first.filled(Range::p(0, 0x3FF))),
        (&second, old.filled(Range::p(0, 0x3FF)))
    );
    assert_eq!(rig.chip.lock().counts().resets, 0);
    assert!(rig.chip.lock().is_halted());
}

#[test]
fn a_job_that_builds_on_another_boards_flash_is_refused() {
    let (mut rig, old) = Rig::used("56F8013");
    let page = Range::p(0, 0xFF);
    let mut job = rig.job(Action::Program, &rig.random(&[page], 7));
    job.expect = vec![Expectation { range: page, crc32: !crc32(&old.filled(page)) }];
    rig.run(&job).failed(ExitCode::Verify, FlashState::Untouched);
    rig.assert_holds(&old);
}

#[test]
fn erasing_alone_leaves_every_unit_blank() {
    let (mut rig, _) = Rig::used("56F8323");
    rig.run(&rig.job(Action::EraseAll, &Image::new())).clean();
    rig.assert_holds(&Image::new());
}

#[test]
fn a_probe_without_reset_programs_whatever_the_application_did() {
    for setup in [
        "56F8013,no-reset,fault=app-pll",
        "56F8323,no-reset,fault=app-modes",
        "56F8037,no-reset,fault=protected",
        "56F8257,no-reset,fault=app-pll",
    ] {
        let (mut rig, old) = Rig::used(setup);
        let unit = rig.units()[0];
        let image = rig.random(&[Range::at(unit.start(), 700)], 8);
        rig.program(&image).passed().harmless().says("no RESET line");
        rig.assert_holds(&merged(&[&old.without([unit]), &image]));
    }
}

#[test]
fn code_beyond_the_parts_memory_is_warned_of_but_ram_contents_are_not() {
    let mut rig = Rig::new("56F8013");
    for (skipped, warned) in [(Range::p(0x2000, 0x2003), true), (Range::x(0, 3), false)] {
        let ran = rig.program(&rig.random(&[Range::p(0, 3), skipped], 9)).clean().says("ignored");
        assert_eq!(ran.log().contains("linked for a larger part"), warned);
    }
}

#[test]
fn a_read_is_called_unmapped_only_where_no_part_of_the_family_has_memory() {
    let mut rig = Rig::new("56F8013");
    for (range, noted) in [(Range::p(0, 3), false), (Range::p(0x2000, 0x2003), true)] {
        let mut job = rig.job(Action::Connect, &Image::new());
        (job.device, job.read) = (None, vec![Selection::Range(range)]);
        assert_eq!(rig.run(&job).clean().log().contains("neither flash nor RAM"), noted);
    }
}

#[test]
fn an_expectation_tells_builds_apart_that_end_in_their_own_crc() {
    let build = |word| {
        let (mut image, crc) = (Image::new(), crc32(&[word, 7]));
        image.write(Address::p(0), &[word, 7, crc as u16, (crc >> 16) as u16]);
        image
    };
    let mut rig = Rig::new("56F8013");
    rig.preload(&build(1));
    let mut job = rig.job(Action::Program, &build(3));
    job.expect = Expectation::of(&build(2));
    rig.run(&job).failed(ExitCode::Verify, FlashState::Untouched).says("another board");
    job.expect = Expectation::of(&build(1));
    rig.run(&job).clean();
}
