//! One suite for every driver, and what is peculiar to each.

mod ccs;
mod ccs_jobs;
#[path = "../common/mod.rs"]
mod common;
mod debug_probe;
mod dirtyjtag;
mod ftdi;
mod jobs;
mod network;
mod parport;
mod pins;
mod tampering;
mod trial;
mod usbdm;

use common::*;
use fflash_emulators::DRIVERS;
