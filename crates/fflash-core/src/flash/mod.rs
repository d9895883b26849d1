//! The flash controllers: commands, geometry, clock and security.

mod controller;
mod hfm;
mod security;
mod step;

pub(crate) use self::controller::{Clocks, Controller, LoaderCommand};
pub(crate) use self::security::Security;
pub(crate) use self::step::{Operation, Step};
use crate::device::Chip;

pub(crate) fn controller(chip: &Chip) -> Box<dyn Controller> {
    Box::new(hfm::Hfm::new(chip.clone()))
}
