//! Measuring the core clock with a timer, for the parts without P RAM to count cycles in.

use std::time::Duration;

use crate::Address;
use crate::clock::Bounds;
use crate::error::Result;
use crate::port::Access::{Delay, Read, Write};
use crate::port::Port;

/// Channel 0 of quad timer A, which every 56F81xx has.
const TIMER_COUNT: Address = Address::x(0xF045);
const TIMER_CONTROL: Address = Address::x(0xF046);
/// Count rising edges of the bus clock divided by [`TIMER_PRESCALER`].
const TIMER_FREE_RUNNING: u16 = 0x3E00;
const TIMER_PRESCALER: u32 = 128;
/// At the fastest core clock, 60 MHz, the timer could go round unseen in more than this.
const LONGEST_TIMING: Duration = Duration::from_millis(135);

/// Measures the core clock over a pause of `window`; `None` if the timer cannot tell.
///
/// A damaged instruction spoils one of four measurements, and bounds that cover all still hold.
pub(crate) fn measure_clock(port: &mut Port, window: Duration) -> Result<Option<Bounds>> {
    let window = window.min(LONGEST_TIMING * 3 / 4);
    Ok(sample(port, window)?.zip(sample(port, window)?).map(|(one, other)| one.or(other)))
}

/// Two measurements over one pause, each through a register of its own.
fn sample(port: &mut Port, window: Duration) -> Result<Option<Bounds>> {
    let control: [u16; 2] = port.ask(&[
        Write(TIMER_CONTROL, TIMER_FREE_RUNNING),
        Read(TIMER_CONTROL),
        Read(TIMER_CONTROL),
    ])?;
    let (count, started) = (Read(TIMER_COUNT), port.now());
    let words: [u16; 4] = port.ask(&[count, count, Delay(window), count, count])?;
    let longest = port.now().saturating_sub(started);

    let (before, after) = words.split_at(2);
    let counts = [0, 1].map(|half| u32::from(after[half].wrapping_sub(before[half])));
    let usable =
        control == [TIMER_FREE_RUNNING; 2] && !counts.contains(&0) && longest <= LONGEST_TIMING;
    let [one, other] = counts.map(|count| Bounds::counted(count, TIMER_PRESCALER, window, longest));
    Ok(usable.then(|| one.or(other)))
}
