//! The built-in families and parts. `docs/devices.md` explains the evidence.

mod ftfx;
mod hfm;

use std::sync::LazyLock;

use super::Part;

pub(super) static PARTS: LazyLock<Vec<Part>> =
    LazyLock::new(|| hfm::PARTS.into_iter().chain(ftfx::parts()).collect());
