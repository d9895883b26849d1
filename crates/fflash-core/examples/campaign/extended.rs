//! What is different about jobs on the 56800EX parts. The facts are stated here a second time, so
//! that a mistake in the programmer's tables is not shared.

use fastrand::Rng;
use fflash_core::{Address, Image, Range};

use crate::random::{self, one_in, pick};
use crate::work::{Work, flash};

pub const FIELD: Range = Range::p(0x200, 0x207);
pub const SECURITY_WORD: Address = Address::p(0x206);
/// FPROT. A 0 protects a part of the flash.
pub const PROTECTION: Range = Range::p(0x204, 0x205);
pub const FLEXNVM: Range = Range::p(0x6_8000, 0x6_BFFF);
const IDENTITY: Range = Range::p(0x400, 0x5FF);

/// The security words of NXP's projects, which leave the chip open.
pub const OPEN_WORDS: [u16; 3] = [0xFFFE, 0x3F7E, 0xFF7E];
/// The bits of the security word that secure the chip unless they are 10.
pub const SEC: u16 = 0x03;
/// The bits that disable the mass erase if they are 10.
const MEEN: u16 = 0x30;

pub fn is_extended(part: &str) -> bool {
    part.len() > "56F8013".len()
}

fn has_life_cycle(part: &str) -> bool {
    is_extended(part) && (part.starts_with("56F81") || part.starts_with("MWCT2"))
}

fn is_read_only(part: &str) -> bool {
    is_extended(part) && part.starts_with("56F818")
}

/// The sector that holds a part's identity, if it has one.
pub fn identity(part: &str) -> Option<Range> {
    (is_read_only(part) || part.starts_with("MWCT2")).then_some(IDENTITY)
}

/// A field that leaves the chip open and unprotected.
pub fn open_field(rng: &mut Rng) -> Image {
    let mut field = Image::new();
    if one_in(rng, 3) {
        // The backdoor key.
        field.write(FIELD.start(), &random::words(rng, 4));
    }
    field.write(SECURITY_WORD, &[*pick(rng, &OPEN_WORDS)]);
    field
}

/// Why the job must be refused before the chip is touched, if it must.
pub fn reason_to_refuse(work: &Work) -> Option<&'static str> {
    let (job, part) = (&work.job, work.part);
    let word = work.image().get(SECURITY_WORD).unwrap_or(OPEN_WORDS[0]);
    Some(match () {
        () if !is_extended(part) || !job.writes() => return None,
        () if is_read_only(part) => "the part can only be read",
        () if identity(part).is_some() && work.erases_all() => "it would erase the identity",
        () if has_life_cycle(part) && (job.lock || word & 0x7F != 0x7E) => "it may close the chip",
        () if word & MEEN == 0x20 => "it disables the mass erase",
        () if word & SEC != 0x02 && !job.lock => "it secures the chip without -lock",
        () => return None,
    })
}

/// Each unit of flash, and where X memory shows it.
fn aliases(work: &Work) -> Vec<(Range, Range)> {
    let is_small = work.part.starts_with("56F80") || work.part.starts_with("56F82");
    let alias = |unit: Range| match unit {
        FLEXNVM => 0x8000,
        _ if is_small => 0x4000,
        _ => 0x2_0000,
    };
    let units = flash(&work.device).into_iter().filter(|_| is_extended(work.part));
    units.map(|unit| (unit, Range::at(Address::x(alias(unit)), unit.words()))).collect()
}

/// Moves some runs of the job's image to their X alias, or gives them in both places.
pub fn use_aliases(work: &mut Work, rng: &mut Rng) {
    for (unit, alias) in aliases(work) {
        for run in work.job.image.ranges_in(unit).into_iter().filter(|_| one_in(rng, 4)) {
            let words = work.job.image.filled(run);
            work.job.image.write(alias.start().plus(run.first - unit.first), &words);
            if run.words() % 4 != 0 {
                work.job.image = work.job.image.without([run]);
            }
        }
    }
}

/// The job's image, with every word at its P address.
pub fn folded(work: &Work) -> Image {
    let mut image = work.job.image.clone();
    for (unit, alias) in aliases(work) {
        for run in image.ranges_in(alias) {
            image.write(unit.start().plus(run.first - alias.first), &image.filled(run));
        }
        image = image.without([alias]);
    }
    image
}
