//! The flash controllers: commands, geometry, clock and security.

mod controller;
mod ftfx;
mod hfm;
mod pll_lock;
mod security;
mod step;
mod trial;
mod trim;

pub(crate) use self::controller::{Clocks, Controller, LoaderCommand, LoaderSource, Schedule};
pub(crate) use self::security::{Effect, Security};
pub(crate) use self::step::{Operation, Step};
pub(crate) use self::trial::{BLANK_WORDS, Loaded};
use crate::device::{Chip, FlashModule};

pub(crate) fn controller(chip: &Chip) -> Box<dyn Controller> {
    match chip.family.flash {
        FlashModule::Hfm(facts) => Box::new(hfm::Hfm::new(chip.clone(), facts)),
        FlashModule::Ftfx(facts) => Box::new(ftfx::Ftfx::new(chip.clone(), facts)),
    }
}
