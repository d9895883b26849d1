//! The USB TAP as a probe, by debug commands or by whole scans.

use super::bridge::Bridge;
use super::call::{ANY_CHIP, CLOCKS_PER_WORD, Call, chain_name};
use crate::cable::INITIAL_SPEED;
use crate::host_clock::SharedClock;
use crate::{
    Command, Core, End, Hertz, Notice, Op, Probe, ProbeError, ProbeErrorKind, ProbeInfo, TapWalker,
    Usage,
};

/// The most words in one call, in case CCS has a limit.
const MAX_WORDS: u64 = 1024;

pub(super) struct UsbTap {
    bridge: Bridge,
    clock: SharedClock,
    /// Whether the user asked for raw scans in place of debug commands.
    prefers_scans: bool,
    khz: u32,
    /// Whether CCS has a chain, without which it takes no speed.
    has_chain: bool,
    /// Whether CCS is in its mode for raw scans, in which it ignores `ccs::` commands.
    locked: bool,
    holds_reset: bool,
    /// Counts the clocks of raw scans as the other probes do. Those of commands are not known.
    walker: TapWalker,
    tck: u64,
    notices: Vec<Notice>,
}

impl UsbTap {
    pub(super) fn new(bridge: Bridge, prefers_scans: bool, clock: SharedClock) -> Self {
        let warning = "The ccs driver is experimental: it has never run with a real USB TAP.";
        Self {
            bridge,
            clock,
            prefers_scans,
            khz: INITIAL_SPEED.0 / 1_000,
            has_chain: false,
            locked: false,
            holds_reset: false,
            walker: TapWalker::default(),
            tck: 0,
            notices: vec![Notice::Warning(warning.to_owned())],
        }
    }

    /// Half a second of TCK, so that slow work does not look like silence.
    fn max_clocks(&self) -> u64 {
        u64::from(self.khz) * 500
    }

    /// Makes the calls that have been gathered, and empties the list.
    fn flush(&mut self, calls: &mut Vec<Call>) -> Result<Vec<u64>, ProbeError> {
        self.bridge.run(&std::mem::take(calls), self.max_clocks())
    }

    fn call(&mut self, call: Call) -> Result<(), ProbeError> {
        self.flush(&mut vec![call]).map(drop)
    }

    fn set_chain(&mut self, name: &str) -> Result<(), ProbeError> {
        self.has_chain = false;
        self.call(Call::chain(name))?;
        self.has_chain = true;
        self.call(Call::speed(self.khz))
    }

    fn lock(&mut self) -> Result<(), ProbeError> {
        if self.locked {
            return Ok(());
        }
        if !self.has_chain {
            self.set_chain(ANY_CHIP).or_else(|_| self.set_chain(chain_name(Core::E)))?;
        }
        self.call(Call::new("jtag::lock"))?;
        self.locked = true;
        // Unlocking to change the speed may have released the pin.
        if self.holds_reset { self.call(Call::reset_pin(true)) } else { Ok(()) }
    }

    fn unlock(&mut self) -> Result<(), ProbeError> {
        if self.locked {
            self.call(Call::new("jtag::unlock"))?;
            self.locked = false;
        }
        Ok(())
    }

    fn recover(&mut self, divider: u8) -> Result<(), ProbeError> {
        let mut start = vec![
            Call::recovery_divider(divider),
            Call::recovery_on_reset(true),
            Call::reset_and_halt(),
        ];
        let started = self.flush(&mut start);
        // Left on, the flag would make the next reset erase the chip too. So this error is final.
        self.call(Call::recovery_on_reset(false))
            .map_err(|error| ProbeError { kind: ProbeErrorKind::Lost, ..error })?;
        started.map(drop)
    }
}

impl Probe for UsbTap {
    fn info(&self) -> ProbeInfo {
        ProbeInfo {
            split_scans: false,
            simulated: self.clock.is_simulated(),
            debug_commands: !self.prefers_scans,
            ..ProbeInfo::new(super::NAME)
        }
    }

    fn set_speed(&mut self, limit: Hertz) -> Result<Hertz, ProbeError> {
        self.khz = (limit.0 / 1_000).max(1);
        if self.has_chain {
            self.unlock()?;
            self.call(Call::speed(self.khz))?;
            if self.holds_reset {
                self.lock()?;
            }
        }
        Ok(Hertz::khz(self.khz))
    }

    fn run(&mut self, batch: &[Op]) -> Result<Vec<u64>, ProbeError> {
        if batch.iter().any(|op| matches!(op, Op::Scan(scan) if scan.end == End::Shift)) {
            let message = "CCS cannot leave a scan unfinished.";
            return Err(ProbeError::new(ProbeErrorKind::Lost, message));
        }
        let (mut calls, mut values) = (Vec::new(), Vec::new());
        for &op in batch {
            match op {
                Op::TapReset => {
                    self.lock()?;
                    self.walker.reset(|_| self.tck += 1);
                    calls.extend(["test_logic_reset", "run_test_idle"].map(Call::tap_state));
                }
                Op::Scan(scan) => {
                    self.lock()?;
                    self.walker.scan(scan.ending(End::Idle), |_| self.tck += 1);
                    calls.extend([Call::scan(scan), Call::tap_state("run_test_idle")]);
                }
                Op::Reset(asserted) => {
                    self.lock()?;
                    self.holds_reset |= asserted;
                    calls.push(Call::reset_pin(asserted));
                    values.extend(self.flush(&mut calls)?);
                    self.holds_reset = asserted;
                }
                Op::TestReset(_) => {}
                Op::Delay(time) => {
                    values.extend(self.flush(&mut calls)?);
                    self.clock.sleep(time);
                }
            }
        }
        values.extend(self.flush(&mut calls)?);
        Ok(values)
    }

    fn run_commands(&mut self, batch: &[Command]) -> Result<Vec<u32>, ProbeError> {
        self.release()?;
        let max_words = (self.max_clocks() / CLOCKS_PER_WORD).clamp(1, MAX_WORDS) as usize;
        let (mut calls, mut values) = (Vec::new(), Vec::new());
        for command in batch {
            let own_calls = Call::of(command, max_words);
            if own_calls.is_empty() {
                values.extend(self.flush(&mut calls)?);
            }
            match *command {
                Command::Connect(core) => self.set_chain(chain_name(core))?,
                Command::LockoutRecovery { divider } => self.recover(divider)?,
                Command::Delay(time) => self.clock.sleep(time),
                _ => calls.extend(own_calls),
            }
        }
        values.extend(self.flush(&mut calls)?);
        Ok(values.into_iter().map(|value| value as u32).collect())
    }

    fn usage(&self) -> Usage {
        Usage { elapsed: self.clock.now(), tck: self.tck, round_trips: self.bridge.calls }
    }

    fn release(&mut self) -> Result<(), ProbeError> {
        if self.holds_reset {
            self.run(&[Op::Reset(false)])?;
        }
        self.unlock()
    }

    fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }
}

impl Drop for UsbTap {
    fn drop(&mut self) {
        // There is no caller left to report an error to.
        let _ = self.release();
    }
}
