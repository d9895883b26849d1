//! Jobs that no front end would build, as a server may be sent them.

use fastrand::Rng;
use fflash_core::job::{Action, Expectation, FlashState, Selection, Start};
use fflash_core::plan::EraseMode;
use fflash_core::{Address, Device, ExitCode, Hertz, Image, Job, Range, Space};

use crate::rig::Rig;

const EDGES: [u32; 14] = [
    0,
    1,
    0x100,
    0x800,
    0x1000,
    0x1FF7,
    0x1FFF,
    0x3FFF,
    0x8000,
    0xF400,
    0x2_0000,
    0x1F_FFFF,
    0xFF_FFFF,
    u32::MAX,
];

fn address(random: &mut Rng) -> Address {
    let space = if random.bool() { Space::P } else { Space::X };
    Address { space, word: random.choice(EDGES).unwrap() }
}

/// A short range at an edge, which may be reversed or lie outside its space.
fn range(random: &mut Rng) -> Range {
    let Address { space, word } = address(random);
    Range { space, first: word, last: word.saturating_add_signed(random.i32(-2..200)) }
}

fn clock(random: &mut Rng) -> Option<Hertz> {
    let rates = [0, 1, 1_000, 30_000, 8_000_000, 100_000_000, u32::MAX];
    (random.u8(..6) == 0).then(|| Hertz(random.choice(rates).unwrap()))
}

fn distort(device: &mut Device, random: &mut Rng) {
    let number = random.usize(..device.units.len());
    let unit = &mut device.units[number];
    match random.u8(..12) {
        0 => unit.range.first = address(random).word,
        1 => unit.range.last = address(random).word.wrapping_sub(1),
        2 => unit.range.space = address(random).space,
        3 => unit.page_words = address(random).word,
        4 => unit.bank = random.u8(..5),
        5 => unit.boot ^= true,
        6 => unit.interleaved ^= true,
        7 => device.name.clear(),
        8 => device.config_field = random.bool().then(|| address(random)),
        9 => device.divider = Some(random.u8(..)),
        10 => device.units.truncate(number),
        _ => device.units.reverse(),
    }
}

fn odd_job(rig: &Rig, random: &mut Rng) -> Job {
    let actions =
        [Action::Connect, Action::Program, Action::Program, Action::Verify, Action::EraseAll];
    let ends = rig.units().into_iter().map(|unit| Range { first: unit.last - 20, ..unit });
    let ranges: Vec<_> =
        ends.chain([range(random)]).filter(|it| it.is_valid() && random.bool()).collect();
    let mut job = rig.job(random.choice(actions).unwrap(), &rig.random(&ranges, random.u64(..)));
    distort(job.device.as_mut().unwrap(), random);
    job.erase = random.choice([EraseMode::All, EraseMode::Unit, EraseMode::Page]).unwrap();
    (job.jtag_clock, job.board_clock) = (clock(random), clock(random));
    job.read = vec![Selection::Range(range(random)), Selection::ImagePages];
    job.checksum = vec![range(random)];
    job.expect = vec![Expectation { range: range(random), crc32: 0 }];
    let mut rarely = || random.u8(..8) == 0;
    (job.lock, job.skip_same, job.verify_programmed_only) = (rarely(), rarely(), rarely());
    job.start = if rarely() { Start::Attach } else { Start::Reset };
    job.read.retain(|_| rarely());
    job.checksum.retain(|_| rarely());
    job.expect.retain(|_| rarely());
    job
}

#[test]
fn no_job_panics_passes_wrongly_or_reaches_beyond_its_map() {
    let mut programmed = 0;
    for (seed, part) in (0..).zip(["56F8002", "56F8013", "56F8323"].repeat(60)) {
        let (mut rig, old) = Rig::used(part);
        let job = odd_job(&rig, &mut Rng::with_seed(seed));
        let outcome = rig.run(&job).outcome;
        let flash = rig.flash();
        if outcome.flash == FlashState::Untouched {
            assert!(flash == old, "seed {seed}");
            continue;
        }
        let map = || job.device.iter().flat_map(|device| &device.units).map(|unit| unit.range);
        assert!(flash.without(map()) == old.without(map()), "seed {seed}");
        if outcome.passed() && job.action == Action::Program {
            let image = job.image.within(map());
            assert!(flash.within(image.ranges()) == image, "seed {seed}");
            programmed += 1;
        }
    }
    assert!(programmed >= 10, "only {programmed} jobs got as far as programming");
}

#[test]
fn a_tck_that_no_probe_has_is_refused_before_the_pins_move() {
    let mut rig = Rig::new("56F8013");
    let mut job = rig.job(Action::Connect, &Image::new());
    for rate in [0, u32::MAX] {
        job.jtag_clock = Some(Hertz(rate));
        assert_eq!(rig.run(&job).failed(ExitCode::Usage, FlashState::Untouched).outcome.tck, 0);
    }
}

#[test]
fn builds_that_end_in_their_own_crc_are_told_apart() {
    let build = |range: Range, seed, inversion: u32| {
        let mut image = Rig::new("56F8013").random(&[range], seed);
        let crc = fflash_core::image::crc32(&image.filled(range)) ^ inversion;
        image.write(range.start().plus(range.words()), &[crc as u16, (crc >> 16) as u16]);
        image
    };
    for (part, range, inversion) in [
        ("56F8013", Range::p(0, 0xFFF), 0),
        ("56F8013", Range::p(0x103, 0x107), u32::MAX),
        ("56F82313", Range::p(0x210, 0x21F), 0),
    ] {
        let mut rig = Rig::new(part);
        rig.program(&build(range, 1, inversion)).clean();
        let mut job = rig.job(Action::Verify, &build(range, 2, inversion));
        for programmed_only in [true, false] {
            job.verify_programmed_only = programmed_only;
            rig.run(&job).failed(ExitCode::Verify, FlashState::Untouched);
        }
        (job.action, job.skip_same) = (Action::Program, true);
        rig.run(&job).clean();
        rig.assert_holds(&fflash_core::preview(&job).unwrap().image);
        job.action = Action::Verify;
        job.skip_same = false;
        rig.run(&job).clean();
    }
}
