//! Measuring the core clock with a timer, which needs no code on the chip.

use std::time::Duration;

use crate::Hertz;
use crate::clock::Bounds;
use crate::device::Timer;
use crate::error::Result;
use crate::port::Access::{Delay, Read, Write};
use crate::port::Port;

// The registers of a quad timer's channel (Freescale Quick Start, `qtimer.h`).
const COUNT: u32 = 0x5;
const CONTROL: u32 = 0x6;
const ENABLE: u32 = 0xF;
/// Count rising edges of the bus clock divided by [`PRESCALER`].
const FREE_RUNNING: u16 = 0x3E00;
const PRESCALER: u32 = 128;
/// The core cycles after which the count starts again from 0.
const CYCLES_PER_TURN: u64 = (PRESCALER as u64) << 16;
/// No core is faster than this out of reset.
const FASTEST_CORE: Hertz = Hertz::mhz(62);
/// About the clocks of TCK from one reading of the count to the next.
const READING_TCK: u64 = 211;

/// A timer of the chip that counts core cycles.
pub(crate) struct ClockTimer {
    timer: Timer,
    is_running: bool,
    /// The core is known to be no faster, which says how long the count cannot wrap.
    fastest: Hertz,
}

impl ClockTimer {
    pub(crate) fn new(timer: Timer) -> Self {
        Self { timer, is_running: false, fastest: FASTEST_CORE }
    }

    /// Measures the core clock over a pause of `window`; `None` if the timer cannot tell.
    ///
    /// A damaged instruction spoils one of four counts, and bounds that cover all still hold.
    pub(crate) fn measure(&mut self, port: &mut Port, window: Duration) -> Result<Option<Bounds>> {
        let both = self.estimate(port, window)?.zip(self.estimate(port, window)?);
        let bounds = both.map(|(one, other)| one.or(other));
        self.fastest =
            bounds.map_or(self.fastest, |bounds| bounds.times(1.25).high().min(self.fastest));
        Ok(bounds)
    }

    /// Like [`ClockTimer::measure`] in half the time, but a glitch can make it wrong.
    pub(crate) fn estimate(&mut self, port: &mut Port, window: Duration) -> Result<Option<Bounds>> {
        if !self.is_running && !self.start(port)? {
            return Ok(None);
        }
        let turn = self.fastest.time_of(CYCLES_PER_TURN);
        let window = window.min(turn * 2 / 3);
        let (count, started) = (Read(self.timer.base.plus(COUNT)), port.now());
        let words: [u16; 4] = port.ask(&[count, count, Delay(window), count, count])?;
        let longest = port.now().saturating_sub(started);

        let times = [window, window + port.link().shift_rate().time_of(READING_TCK), longest];
        let counts = [0, 1].map(|half| u32::from(words[half + 2].wrapping_sub(words[half])));
        self.is_running = !counts.contains(&0);
        let [one, other] = counts.map(|count| Bounds::counted(count, PRESCALER, times));
        Ok((self.is_running && longest < turn).then(|| one.or(other)))
    }

    fn start(&self, port: &mut Port) -> Result<bool> {
        let Timer { base, gate, has_enable_register } = self.timer;
        if let Some(gate) = gate {
            port.set_bits(gate.register, gate.mask)?;
        }
        let control = base.plus(CONTROL);
        let mut accesses = vec![Write(control, FREE_RUNNING)];
        accesses.extend(has_enable_register.then_some(Write(base.plus(ENABLE), 1)));
        accesses.extend([Read(control); 2]);
        Ok(port.ask(&accesses)? == [FREE_RUNNING; 2])
    }
}
