//! A probe with a simulated chip on its pins.

use std::thread;
use std::time::{Duration, Instant};

use fflash_probe::{
    Clock, Driver, Hertz, Notice, Op, Probe, ProbeError, ProbeErrorKind, ProbeInfo, TapWalker,
    Usage,
};

use crate::{Chip, Setup, SharedChip};

/// The time of each batch under the reference conditions.
const ROUND_TRIP: Duration = Duration::from_millis(1);

/// Opens `sim:PART[,SETTING...]`.
pub const DRIVER: Driver = Driver {
    kind: "sim",
    open: |spec| Ok(Box::new(SimProbe::new(Chip::with_setup(Setup::try_from(spec)?)?))),
};

/// An ideal probe that reaches a [`Chip`] through its pins alone. Its clock is simulated time: a
/// period for each TCK, the delays, and 1 ms for each batch.
pub struct SimProbe {
    chip: SharedChip,
    walker: TapWalker,
    opened: Usage,
    round_trips: u64,
}

impl SimProbe {
    /// A probe on `chip`.
    pub fn new(chip: impl Into<SharedChip>) -> Self {
        let chip = chip.into();
        let opened = usage_of(&chip.lock(), 0);
        Self { chip, walker: TapWalker::default(), opened, round_trips: 0 }
    }

    /// A probe on a new chip, described by what follows `sim:`, such as `56F8013,fault=secured`.
    pub fn open(setup: &str) -> Result<Self, ProbeError> {
        Ok(Self::new(Chip::with_setup(setup.parse()?)?))
    }

    /// The chip on its pins.
    pub fn chip(&self) -> SharedChip {
        self.chip.clone()
    }
}

impl Probe for SimProbe {
    fn info(&self) -> ProbeInfo {
        let chip = self.chip.lock();
        let mut info = ProbeInfo::new(format!("Simulated {}", chip.part()));
        (info.reset_line, info.simulated) = (chip.setup().reset_wired, true);
        info
    }

    fn set_speed(&mut self, limit: Hertz) -> Result<Hertz, ProbeError> {
        let rate = limit.max(Hertz(1));
        self.chip.lock().set_tck_rate(rate);
        Ok(rate)
    }

    fn run(&mut self, batch: &[Op]) -> Result<Vec<u64>, ProbeError> {
        let started = Instant::now();
        let mut chip = self.chip.lock();
        let before = chip.elapsed();
        let mut captured = Vec::new();
        for &op in batch {
            captured.extend(perform(op, &mut self.walker, &mut chip)?);
        }
        self.walker.settle(|clock| drive(&mut chip, clock));
        chip.advance(ROUND_TRIP);
        self.round_trips += 1;
        if chip.probe_is_lost() {
            self.walker = TapWalker::default();
            return Err(ProbeError::new(
                ProbeErrorKind::Lost,
                "The simulated probe was unplugged.",
            )
            .help("plug it in, and run the same command again."));
        }
        if chip.setup().realtime {
            // Such a run may be killed at any moment, and a real chip would keep its flash.
            chip.save()?;
            let span = chip.elapsed() - before;
            drop(chip);
            thread::sleep(span.saturating_sub(started.elapsed()));
        }
        Ok(captured)
    }

    fn usage(&self) -> Usage {
        usage_of(&self.chip.lock(), self.round_trips).since(self.opened)
    }

    fn release(&mut self) -> Result<(), ProbeError> {
        let mut chip = self.chip.lock();
        chip.set_reset(false);
        chip.set_test_reset(false);
        chip.end_job()
    }

    fn take_notices(&mut self) -> Vec<Notice> {
        let violations = self.chip.lock().take_violations();
        violations.iter().map(|violation| Notice::Violation(violation.to_string())).collect()
    }
}

impl Drop for SimProbe {
    fn drop(&mut self) {
        // A drop cannot report an error. Callers that need it call `release` themselves.
        let _ = self.release();
    }
}

fn usage_of(chip: &Chip, round_trips: u64) -> Usage {
    Usage { elapsed: chip.elapsed(), tck: chip.counts().tck, round_trips }
}

fn drive(chip: &mut Chip, clock: Clock) {
    chip.clock(clock.tms, clock.tdi);
}

/// Puts one step on the pins, and returns what it captured.
fn perform(op: Op, walker: &mut TapWalker, chip: &mut Chip) -> Result<Option<u64>, ProbeError> {
    if let Op::Scan(scan) = op {
        let (mut value, mut bit) = (0, 0);
        walker.scan(scan, |clock| {
            let tdo = chip.clock(clock.tms, clock.tdi);
            if clock.capture {
                value |= u64::from(tdo) << bit;
                bit += 1;
            }
        });
        return Ok(scan.capture.then_some(value));
    }
    walker.settle(|clock| drive(chip, clock));
    match op {
        Op::TapReset => walker.reset(|clock| drive(chip, clock)),
        Op::Delay(span) => chip.advance(span),
        Op::Reset(asserted) => chip.set_reset(asserted),
        Op::TestReset(asserted) => chip.set_test_reset(asserted),
        _ => {
            let message = format!("The simulated probe cannot perform {op:?}.");
            return Err(ProbeError::new(ProbeErrorKind::BadSpec, message));
        }
    }
    Ok(None)
}
