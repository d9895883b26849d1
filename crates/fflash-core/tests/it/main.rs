//! Whole jobs against the simulated chip, judged by its own flash array.

mod clocks;
mod doctor;
mod faults;
mod jobs;
mod odd_jobs;
mod one_bit;
mod parts;
mod preview;
mod quirky;
mod rig;
mod security;
mod silicon;
