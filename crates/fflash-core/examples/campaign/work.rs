//! A random job, and what the flash holds before it.

use fastrand::Rng;
use fflash_core::job::{Action, Selection, Start};
use fflash_core::plan::EraseMode;
use fflash_core::{Address, Device, Image, Job, Range};

use crate::extended::{self, FIELD, OPEN_WORDS, SECURITY_WORD};
use crate::random::{self, one_in, pick, without};

pub const SECURITY_KEY: u16 = 0xE70A;
/// Words of the configuration field.
const FIELD_WORDS: u32 = 9;

#[derive(Clone)]
pub struct Work {
    /// The part that the user means, and its built-in map.
    pub part: &'static str,
    pub device: Device,
    pub job: Job,
    /// What is in the flash to begin with.
    pub old: Image,
    /// Whether a healthy chip would pass: not so when it is verified against another image.
    pub can_pass: bool,
}

impl Work {
    /// A job that only connects to a blank chip.
    pub fn new(part: &'static str) -> Self {
        let (device, mut job) = (builtin(part), Job::default());
        job.device = Some(device.clone());
        Self { part, device, job, old: Image::new(), can_pass: true }
    }

    /// With `writes`, it is a job that erases.
    pub fn random(rng: &mut Rng, part: &'static str, writes: bool) -> Self {
        let mut work = Self::new(part);
        work.old = random::image(rng, &free_flash(&work.device), 6);
        if work.is_extended() {
            work.old.merge(&extended::open_field(rng));
        }
        match rng.u32(..if writes { 14 } else { 20 }) {
            0..12 => work.program(rng),
            12 => work.job.action = Action::EraseAll,
            13 => work.job.recover = true,
            14..16 => work.verify(rng),
            16 => work.read(rng),
            17 if rng.bool() => work.read(rng),
            17 => work.job.checksum = vec![work.range_with_data(rng)],
            18 => work.job.lock = true,
            _ => work.job.action = Action::Doctor,
        }
        work
    }

    pub fn is_extended(&self) -> bool {
        extended::is_extended(self.part)
    }

    pub fn security_word(&self) -> Address {
        if self.is_extended() { SECURITY_WORD } else { field(&self.device).start() }
    }

    /// The words that the job writes or compares, each at its address in flash.
    pub fn image(&self) -> Image {
        extended::folded(self)
    }

    /// The ranges that the job must keep: the user's, and the part's identity.
    pub fn kept(&self) -> Vec<Range> {
        self.job.protect.iter().copied().chain(extended::identity(self.part)).collect()
    }

    /// Whether the job ends with a secured chip, by `-lock` or by a word of its image.
    pub fn secures(&self) -> bool {
        let word = self.job.image.get(self.security_word());
        self.job.lock || !self.is_extended() && word == Some(SECURITY_KEY)
    }

    /// Whether the user asks for all of the flash to be erased.
    pub fn erases_all(&self) -> bool {
        let job = &self.job;
        job.recover
            || job.action == Action::EraseAll
            || job.action == Action::Program && job.erase == EraseMode::All
    }

    fn program(&mut self, rng: &mut Rng) {
        self.choose_image(rng, Action::Program);
        self.job.lock = one_in(rng, 8);
        if !self.job.lock && !self.is_extended() && one_in(rng, 12) {
            self.job.image.write(self.security_word(), &[SECURITY_KEY]);
        }
        self.job.recover = one_in(rng, 10);
        self.job.skip_same = one_in(rng, 6);
        if self.job.skip_same {
            self.hold_image(rng);
        }
        if one_in(rng, 8) {
            self.job.checksum = vec![self.range_with_data(rng)];
        }
    }

    fn verify(&mut self, rng: &mut Rng) {
        self.choose_image(rng, Action::Verify);
        self.can_pass = self.hold_image(rng);
    }

    fn read(&mut self, rng: &mut Rng) {
        self.job.read = vec![Selection::Range(self.range_with_data(rng))];
        if one_in(rng, 4) {
            self.job.start = Start::Attach;
        }
    }

    fn choose_image(&mut self, rng: &mut Rng, action: Action) {
        self.job.action = action;
        self.job.image = random::image(rng, &free_flash(&self.device), 3);
        if self.is_extended() {
            // Most of the risk is in the sector of the field.
            if rng.bool() {
                let around = without(&[Range::p(0x100, 0x3FF)], &[FIELD]);
                self.job.image.merge(&random::image(rng, &around, 1));
            }
            if one_in(rng, 3) {
                self.job.image.merge(&extended::open_field(rng));
            }
        } else if one_in(rng, 4) {
            let rest = random::words(rng, FIELD_WORDS as usize - 1);
            self.job.image.write(self.security_word().plus(1), &rest);
        }
        self.job.erase = *pick(rng, &[EraseMode::All, EraseMode::Unit, EraseMode::Page]);
        self.job.verify_programmed_only = one_in(rng, 6);
    }

    /// Puts the job's image in the flash, half the time with one bit wrong. Says if it is right.
    fn hold_image(&mut self, rng: &mut Rng) -> bool {
        self.old = self.job.image.without([Range::at(self.security_word(), 1)]);
        let is_right = rng.bool();
        if !is_right {
            let (address, word) = *pick(rng, &self.old.iter().collect::<Vec<_>>());
            self.old.write(address, &[word ^ 1 << rng.u32(..16)]);
        }
        if self.is_extended() {
            self.old.write(
                SECURITY_WORD,
                &[self.job.image.get(SECURITY_WORD).unwrap_or(OPEN_WORDS[0])],
            );
        }
        is_right
    }

    pub fn range_with_data(&self, rng: &mut Rng) -> Range {
        let start = pick(rng, &self.old.within(flash(&self.device)).ranges()).start();
        let unit = self.device.units[self.device.unit_at(start).expect("it is in flash")].range;
        Range::at(start, rng.u32(1..600)).intersection(unit).expect("both hold the start")
    }
}

pub fn builtin(part: &str) -> Device {
    Device::builtin(part).expect("the parts are built in")
}

pub fn flash(device: &Device) -> Vec<Range> {
    device.units.iter().map(|unit| unit.range).collect()
}

/// The configuration field of a built-in part.
pub fn field(device: &Device) -> Range {
    let start = device.config_field.expect("built-in parts have a configuration field");
    if extended::is_extended(&device.name) { FIELD } else { Range::at(start, FIELD_WORDS) }
}

/// The flash that may hold any words.
pub fn free_flash(device: &Device) -> Vec<Range> {
    let reserved: Vec<_> =
        extended::identity(&device.name).into_iter().chain([field(device)]).collect();
    without(&flash(device), &reserved)
}
