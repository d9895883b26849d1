//! What the probe's speed settings really give.

use crate::Hertz;

/// A setting only picks a delay for a loop in C (podonoghue/usbdm-firmware, `SPI.c` and `JTAG.c`),
/// so TCK is uneven and far slower than the setting's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Speed {
    /// What the firmware is told, in kHz.
    pub(super) setting: u16,
    /// The rate of the shortest period.
    pub(super) fastest: Hertz,
    /// The rate of the most common period. Pauses between scans keep the average below it.
    pub(super) usual: Hertz,
}

/// Measured on the released firmware, running on an emulated HCS08; good to about 10%. Higher
/// settings are no faster than the last.
const SPEEDS: [Speed; 5] = [
    Speed::khz(250, 250, 157),
    Speed::khz(500, 375, 200),
    Speed::khz(750, 600, 250),
    Speed::khz(1000, 750, 272),
    Speed::khz(1500, 1000, 300),
];

impl Speed {
    const fn khz(setting: u16, fastest: u32, usual: u32) -> Self {
        Self { setting, fastest: Hertz::khz(fastest), usual: Hertz::khz(usual) }
    }

    /// The fastest setting that has no period shorter than `limit` allows, else the slowest.
    pub(super) fn within(limit: Hertz) -> Self {
        SPEEDS.into_iter().rfind(|speed| speed.fastest <= limit).unwrap_or(SPEEDS[0])
    }
}
