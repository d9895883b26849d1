//! CMSIS-DAP and J-Link probes.
//!
//! Both are emulated byte by byte. probe-rs opens USB devices itself, so only the test `system`,
//! which stands in for the Linux kernel, can put them under the real probe-rs. For the usual suite
//! and the benchmark, a stand-in for probe-rs's drivers sends the same shifts.

mod cmsis_dap;
mod dap_bulk;
mod dap_host;
pub mod jlink;
mod jlink_host;
mod stand_in;

pub use cmsis_dap::CmsisDap;
use jlink_host::JLinkHost;
use stand_in::StandIn;

use fflash_probe::emulation::{Family, debug_probe};
use fflash_probe::{Probe, ProbeError};

use crate::Bench;

/// Opens the `cmsis-dap` driver on `probe`.
pub fn open_cmsis_dap(bench: &Bench, probe: CmsisDap) -> Result<Box<dyn Probe>, ProbeError> {
    let stand_in = StandIn::new(bench, probe);
    debug_probe(stand_in, Family::CmsisDap, 0, "Emulated CMSIS-DAP".to_owned(), bench.clock())
}

/// Opens the `jlink` driver on a J-Link that is wired to the chip on `bench`.
pub fn open_jlink(bench: &Bench) -> Result<Box<dyn Probe>, ProbeError> {
    open_jlink_model(bench, jlink::Hardware::ON_BOARD)
}

/// As [`open_jlink`], for any model that sends a status after each shift.
pub fn open_jlink_model(
    bench: &Bench,
    model: jlink::Hardware,
) -> Result<Box<dyn Probe>, ProbeError> {
    let device = jlink::probe(bench, model);
    let stand_in = StandIn::new(bench, JLinkHost(device.transport));
    debug_probe(
        stand_in,
        Family::JLink,
        device.product_id,
        "Emulated J-Link".to_owned(),
        bench.clock(),
    )
}
