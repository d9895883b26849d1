//! How an adapter is wired to a channel's sixteen pins.
//!
//! The named layouts are those of openocd-org/openocd, `tcl/interface/ftdi`.

use crate::cable::Lines;
use crate::{ProbeError, Spec};

const TCK: u16 = 1 << 0;
const TDI: u16 = 1 << 1;
const TDO: u16 = 1 << 2;
const TMS: u16 = 1 << 3;

/// The levels and directions of the pins: D0 to D7, then C0 to C7.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Pins {
    pub(super) high: u16,
    pub(super) outputs: u16,
}

impl Pins {
    /// TCK rests low, so that data changes on its falling edge.
    const JTAG: Self = Self { high: TMS, outputs: TCK | TDI | TMS };
    const FLOATING: Self = Self { high: 0, outputs: 0 };

    const fn driving(self, pin: u16, high: bool) -> Self {
        let high = if high { self.high | pin } else { self.high & !pin };
        Self { high, outputs: self.outputs | pin }
    }
}

/// How a pin makes a reset signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Drive {
    /// Low or floating, so that a button or a supervisor can share the line.
    OpenDrain,
    /// Low or high, for a pin behind a buffer.
    PushPull,
    /// High asserts, for a pin behind a transistor.
    Inverted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct ResetPin {
    pin: u16,
    drive: Drive,
}

impl ResetPin {
    fn apply(self, pins: Pins, asserted: bool) -> Pins {
        match self.drive {
            Drive::OpenDrain if !asserted => pins,
            Drive::OpenDrain | Drive::PushPull => pins.driving(self.pin, !asserted),
            Drive::Inverted => pins.driving(self.pin, asserted),
        }
    }
}

/// The wiring of an adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    /// 0 for A, 1 for B.
    pub(super) channel: u8,
    /// The pins during a job, except the reset lines.
    active: Pins,
    /// The pins between jobs, except the reset lines.
    parked: Pins,
    reset: Option<ResetPin>,
    test_reset: Option<ResetPin>,
}

/// Low turns on the buffer of an Olimex adapter's JTAG outputs.
const OLIMEX_BUFFER_OFF: u16 = 1 << 4;
const OLIMEX_LED: u16 = 1 << 11;
/// Low turns on the TRST buffer of the first ARM-USB-OCD.
const OLIMEX_TRST_OFF: u16 = 1 << 10;

impl Layout {
    pub(super) const PLAIN: Self = Self {
        channel: 0,
        active: Pins::JTAG,
        parked: Pins::FLOATING,
        reset: None,
        test_reset: None,
    };

    pub(super) const TIGARD: Self = Self {
        channel: 1,
        reset: Some(ResetPin { pin: 1 << 5, drive: Drive::PushPull }),
        test_reset: Some(ResetPin { pin: 1 << 4, drive: Drive::PushPull }),
        ..Self::PLAIN
    };

    pub(super) const OLIMEX: Self = Self {
        channel: 0,
        active: Pins::JTAG.driving(OLIMEX_BUFFER_OFF, false).driving(OLIMEX_LED, true),
        parked: Pins::FLOATING.driving(OLIMEX_BUFFER_OFF, true).driving(OLIMEX_LED, false),
        reset: Some(ResetPin { pin: 1 << 9, drive: Drive::Inverted }),
        test_reset: Some(ResetPin { pin: 1 << 8, drive: Drive::PushPull }),
    };

    pub(super) const OLIMEX_OCD: Self =
        Self { active: Self::OLIMEX.active.driving(OLIMEX_TRST_OFF, false), ..Self::OLIMEX };

    /// The same layout with the channel and pins that `spec` gives.
    pub(super) fn adjusted(mut self, spec: &Spec) -> Result<Self, ProbeError> {
        for (key, value) in spec.settings() {
            let text = value.to_ascii_lowercase();
            let bad = |help: &str| spec.invalid(format!("`{key}={value}` is not valid")).help(help);
            match key {
                "channel" => self.channel = channel(&text).ok_or_else(|| bad(CHANNEL_HELP))?,
                "reset" => {
                    self.reset = line(&text, Drive::OpenDrain).ok_or_else(|| bad(LINE_HELP))?
                }
                // Most boards pull TRST down, so an open drain would never release it.
                "trst" => {
                    self.test_reset = line(&text, Drive::PushPull).ok_or_else(|| bad(LINE_HELP))?
                }
                "high" | "low" => {
                    let pin = pin(&text).ok_or_else(|| bad(PIN_HELP))?;
                    self.active = self.active.driving(pin, key == "high");
                }
                _ => {}
            }
        }
        let mut taken = self.active.outputs;
        for line in self.lines() {
            if taken & line.pin != 0 {
                return Err(spec.invalid(format!("pin {} is used twice", pin_name(line.pin))));
            }
            taken |= line.pin;
        }
        Ok(self)
    }

    fn lines(&self) -> impl Iterator<Item = ResetPin> {
        self.reset.into_iter().chain(self.test_reset)
    }

    pub(super) fn has_reset(&self) -> bool {
        self.reset.is_some()
    }

    /// The name of a pin that it uses and that is not among `available`.
    pub(super) fn pin_beyond(&self, available: u16) -> Option<String> {
        let used = self.lines().fold(self.active.outputs, |used, line| used | line.pin);
        Some(used & !available).filter(|&missing| missing != 0).map(pin_name)
    }

    /// The pins during a job.
    pub(super) fn driven(&self, lines: Lines) -> Pins {
        [(self.reset, lines.reset), (self.test_reset, lines.test_reset)]
            .into_iter()
            .fold(self.active, |pins, (line, asserted)| {
                line.map_or(pins, |line| line.apply(pins, asserted))
            })
    }

    /// The pins between jobs. Floating pins are pulled up, which would assert an inverted line.
    pub(super) fn released(&self) -> Pins {
        let inverted = self.lines().filter(|line| line.drive == Drive::Inverted);
        inverted.fold(self.parked, |pins, line| line.apply(pins, false))
    }
}

const CHANNEL_HELP: &str = "the channels that can do JTAG are A and B.";
const PIN_HELP: &str = "the free pins are D4 to D7 and C0 to C7.";
const LINE_HELP: &str = "give `none` or a pin (D4 to D7, C0 to C7), optionally followed by \
                         `:open-drain`, `:push-pull` or `:inverted`.";

fn channel(text: &str) -> Option<u8> {
    match text {
        "a" | "0" => Some(0),
        "b" | "1" => Some(1),
        _ => None,
    }
}

/// `Some(None)` stands for `none`.
fn line(text: &str, default: Drive) -> Option<Option<ResetPin>> {
    if text == "none" {
        return Some(None);
    }
    let (name, drive) = match text.split_once(':') {
        None => (text, default),
        Some((name, "open-drain")) => (name, Drive::OpenDrain),
        Some((name, "push-pull")) => (name, Drive::PushPull),
        Some((name, "inverted")) => (name, Drive::Inverted),
        Some(_) => return None,
    };
    Some(Some(ResetPin { pin: pin(name)?, drive }))
}

/// Reads `d5` as boards print it, or `ad5` and `adbus5` as data sheets do.
fn pin(text: &str) -> Option<u16> {
    let short = text.replace("bus", "");
    let bit = match short.strip_prefix(['a', 'b']).unwrap_or(&short).as_bytes() {
        [b'd', digit @ b'0'..=b'7'] => digit - b'0',
        [b'c', digit @ b'0'..=b'7'] => digit - b'0' + 8,
        _ => return None,
    };
    Some(1 << bit).filter(|pin| pin & (TCK | TDI | TDO | TMS) == 0)
}

/// The name of the lowest of `pins`.
fn pin_name(pins: u16) -> String {
    match pins.trailing_zeros() {
        bit @ 0..8 => format!("D{bit}"),
        bit => format!("C{}", bit - 8),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RESET: Lines = Lines { reset: true, test_reset: false };

    fn plain(settings: &str) -> Result<Layout, ProbeError> {
        Layout::PLAIN.adjusted(&format!("ftdi,{settings}").parse()?)
    }

    #[test]
    fn named_layouts_rest_as_their_makers_intend() {
        let rest = |layout: Layout| layout.driven(Lines::default());
        assert_eq!(rest(Layout::OLIMEX), Pins { high: 0x0908, outputs: 0x0B1B });
        assert_eq!(rest(Layout::TIGARD), Pins { high: 0x0038, outputs: 0x003B });
    }

    #[test]
    fn an_open_drain_reset_is_never_driven_high() {
        let layout = plain("reset=ADBUS5").unwrap();
        assert_eq!(layout.driven(Lines::default()), Pins::JTAG);
        assert_eq!(layout.driven(RESET), Pins { high: 0x08, outputs: 0x2B });
    }

    #[test]
    fn trst_is_driven_high_unless_open_drain_is_asked_for() {
        let rest = |settings| plain(settings).unwrap().driven(Lines::default());
        assert_eq!(rest("trst=d4"), Pins { high: 0x18, outputs: 0x1B });
        assert_eq!(rest("trst=d4:open-drain"), Pins::JTAG);
    }

    #[test]
    fn an_inverted_reset_stays_low_between_jobs() {
        let layout = plain("reset=c1:inverted,high=d7,low=bc0").unwrap();
        assert_eq!(layout.driven(RESET), Pins { high: 0x0288, outputs: 0x038B });
        assert_eq!(layout.released(), Pins { high: 0, outputs: 0x0200 });
    }

    #[test]
    fn impossible_wiring_is_refused() {
        for settings in ["reset=d2", "reset=d8", "reset", "trst=c0:weak", "high=é", "channel=c"] {
            assert!(plain(settings).unwrap_err().message.contains("is not valid"), "{settings}");
        }
        for settings in ["reset=d4,trst=d4", "reset=d4,low=d4"] {
            assert!(
                plain(settings).unwrap_err().message.contains("D4 is used twice"),
                "{settings}"
            );
        }
    }
}
