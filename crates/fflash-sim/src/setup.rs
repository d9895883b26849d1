//! The choice of chip and board, and its text form.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use fflash_probe::{Hertz, ProbeError, ProbeErrorKind, Spec};

use crate::fault::Fault;
use crate::variant::Variant;

#[rustfmt::skip]
const SETTINGS: &[&str] = &[
    "state", "fault", "variant", "seed", "crystal", "no-reset", "chain", "core", "realtime", "conveyor",
];

/// A day: longer than any trial, and far from the limit of simulated time.
const LONGEST_MS: f64 = 86_400e3;

/// What to simulate. As text it is what follows `sim:`, such as `56F8013,state=chip.state`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// The part's name.
    pub part: String,
    /// The file that keeps the flash between runs.
    pub state: Option<PathBuf>,
    /// What is wrong.
    pub faults: Vec<Fault>,
    /// Where the chip follows another reading of the sources.
    pub variants: Vec<Variant>,
    /// Decides everything random.
    pub seed: u64,
    /// The board's crystal. Parts with no oscillator of their own have 8 MHz unless told.
    pub crystal: Option<Hertz>,
    /// Whether the probe's RESET reaches the chip.
    pub reset_wired: bool,
    /// Where another device sits on the scan chain.
    pub chain: Option<Chain>,
    /// The core whose IDs the chip answers with.
    pub core: Core,
    /// Whether a [`SimProbe`](crate::SimProbe) waits for the wall clock to catch up.
    pub realtime: bool,
    /// How long after a job its board leaves, and how long after that a blank one arrives.
    pub conveyor: Option<Duration>,
}

/// Where another device sits on the scan chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chain {
    /// Between the probe's TDI and the chip.
    Before,
    /// Between the chip and the probe's TDO.
    After,
}

/// A generation of the core. Any but the part's own only answers with its IDs, to try a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Core {
    /// The core of the 56F80x parts.
    Dsp56800,
    /// The part's own core, also on the five-digit parts.
    Dsp56800E,
    /// The core of the five-digit parts.
    Dsp56800Ex,
    /// The 56F85xxx parts, which have two cores.
    Dsp85xxx,
}

impl Setup {
    /// A healthy, blank chip alone on its chain.
    pub fn new(part: &str) -> Self {
        Self {
            part: part.to_owned(),
            state: None,
            faults: Vec::new(),
            variants: Vec::new(),
            seed: 0,
            crystal: None,
            reset_wired: true,
            chain: None,
            core: Core::Dsp56800E,
            realtime: false,
            conveyor: None,
        }
    }

    /// Applies one setting, as `KEY=VALUE` does after `sim:PART`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), ProbeError> {
        let wrong = |expected: &str| {
            let (key, value) = (key.escape_debug(), value.escape_debug());
            let message = format!("The simulator's `{key}` takes {expected}, not `{value}`.");
            ProbeError::new(ProbeErrorKind::BadSpec, message)
        };
        match (key, value.to_ascii_lowercase().as_str()) {
            ("state", "") => return Err(wrong("a file name")),
            ("state", _) => self.state = Some(value.into()),
            ("fault", _) => self.faults.push(value.parse()?),
            ("variant", _) => self.variants.push(value.parse()?),
            ("seed", seed) => self.seed = whole_number(seed).ok_or_else(|| wrong("a number"))?,
            ("crystal", mhz) => {
                let mhz = mhz.parse().ok().filter(|mhz: &f64| (0.1..=120.0).contains(mhz));
                let mhz = mhz.ok_or_else(|| wrong("0.1 to 120 (MHz)"))?;
                self.crystal = Some(Hertz((mhz * 1e6).round() as u32));
            }
            ("no-reset", "") => self.reset_wired = false,
            ("realtime", "") => self.realtime = true,
            ("no-reset" | "realtime", _) => return Err(wrong("no value")),
            ("chain", "before" | "") => self.chain = Some(Chain::Before),
            ("chain", "after") => self.chain = Some(Chain::After),
            ("chain", _) => return Err(wrong("`before` or `after`")),
            ("core", "56800") => self.core = Core::Dsp56800,
            ("core", "56800e") => self.core = Core::Dsp56800E,
            ("core", "56800ex") => self.core = Core::Dsp56800Ex,
            ("core", "85xxx") => self.core = Core::Dsp85xxx,
            ("core", _) => return Err(wrong("56800, 56800e, 56800ex or 85xxx")),
            ("conveyor", ms) => {
                self.conveyor = Some(milliseconds(ms).ok_or_else(|| wrong("milliseconds"))?);
            }
            _ => {
                let message = format!("The simulator has no setting `{}`.", key.escape_debug());
                let help = format!("it takes: {}.", SETTINGS.join(", "));
                return Err(ProbeError::new(ProbeErrorKind::BadSpec, message).help(help));
            }
        }
        Ok(())
    }
}

impl TryFrom<&Spec> for Setup {
    type Error = ProbeError;

    fn try_from(spec: &Spec) -> Result<Self, ProbeError> {
        let part = spec.target().ok_or_else(|| {
            spec.invalid("the part is missing").help("write `sim:PART`, such as `sim:56F8013`.")
        })?;
        let mut setup = Self::new(part);
        spec.settings().try_for_each(|(key, value)| setup.set(key, value))?;
        Ok(setup)
    }
}

impl FromStr for Setup {
    type Err = ProbeError;

    fn from_str(text: &str) -> Result<Self, ProbeError> {
        Self::try_from(&format!("sim:{text}").parse::<Spec>()?)
    }
}

/// Decimal, or hexadecimal after `0x`.
pub(crate) fn whole_number(text: &str) -> Option<u64> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u64::from_str_radix(hex, 16)).ok()
}

pub(crate) fn milliseconds(text: &str) -> Option<Duration> {
    let ms = text.parse().ok().filter(|ms: &f64| (0.0..=LONGEST_MS).contains(ms))?;
    Some(Duration::from_micros((ms * 1e3).round() as u64))
}
