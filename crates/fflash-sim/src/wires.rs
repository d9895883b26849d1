//! The cable between probe and board, and what can be wrong with it.

use crate::time::Picos;

/// How often a bit is lost on a cable that is driven faster than it can carry.
const OVERDRIVEN_ERROR_RATE: f64 = 0.05;

/// The two lines that carry data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Line {
    Tdi,
    Tdo,
}

/// What can go wrong during one clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Glitch {
    /// The chip or the probe sees the wrong level.
    Data(Line),
    Tms,
    /// The chip does not see the clock.
    LostClock,
    /// The chip sees the clock twice.
    ExtraClock,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Errors {
    pub(crate) rate: f64,
    /// Whether the next clock has the error for certain.
    pub(crate) is_due: bool,
}

pub(crate) struct Wires {
    stuck: [Option<bool>; 2],
    errors: [Errors; 5],
    /// Whether any fault was ever set, so that a healthy cable skips the checks.
    is_faulty: bool,
    /// The shortest period of TCK that the cable carries cleanly.
    shortest_period: Picos,
    random: fastrand::Rng,
}

impl Wires {
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            stuck: [None; 2],
            errors: Default::default(),
            is_faulty: false,
            shortest_period: 0,
            // Not the chip's sequence, though from the same seed.
            random: fastrand::Rng::with_seed(seed).fork(),
        }
    }

    pub(crate) fn stick(&mut self, line: Line, level: bool) {
        (self.stuck[line as usize], self.is_faulty) = (Some(level), true);
    }

    pub(crate) fn limit_period(&mut self, shortest: Picos) {
        (self.shortest_period, self.is_faulty) = (shortest, true);
    }

    pub(crate) fn errors(&mut self, glitch: Glitch) -> &mut Errors {
        self.is_faulty = true;
        &mut self.errors[match glitch {
            Glitch::Data(line) => line as usize,
            Glitch::Tms => 2,
            Glitch::LostClock => 3,
            Glitch::ExtraClock => 4,
        }]
    }

    /// Whether this clock has `glitch`.
    #[inline]
    pub(crate) fn has(&mut self, glitch: Glitch) -> bool {
        if !self.is_faulty {
            return false;
        }
        let errors = self.errors(glitch);
        let (is_due, rate) = (std::mem::take(&mut errors.is_due), errors.rate);
        is_due || rate > 0.0 && self.random.f64() < rate
    }

    /// What arrives when `level` is put on `line`.
    #[inline]
    pub(crate) fn carry(&mut self, line: Line, level: bool, tck_period: Picos) -> bool {
        match self.stuck[line as usize] {
            Some(stuck) => stuck,
            None if tck_period < self.shortest_period => {
                level != (self.random.f64() < OVERDRIVEN_ERROR_RATE)
            }
            None => level != self.has(Glitch::Data(line)),
        }
    }
}
