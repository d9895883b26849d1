//! Noticing that a board has been put in or taken out.

use std::thread;
use std::time::Duration;

use fflash_core::Failure;
use fflash_core::job::{Cancel, board_present};
use fflash_probe::{Op, Probe};
use fflash_remote::Presence;

const POLL: Duration = Duration::from_millis(50);
/// Contacts bounce while a board is pressed onto a fixture, so a change counts only after this
/// many polls in a row agree.
const STEADY_POLLS: u32 = 5;
/// A simulated delay takes no real time. After this many polls, a wait on a simulated probe is
/// taken to be an idle one, and sleeps for real so as not to spin.
const FREE_SIMULATED_POLLS: u64 = 1200;

/// Waits until a board is steadily `wanted`. Returns `false` if `cancel` ended the wait.
pub(crate) fn wait_for(
    probe: &mut dyn Probe,
    wanted: Presence,
    cancel: &Cancel,
) -> Result<bool, Failure> {
    let simulated = probe.info().simulated;
    let (mut polls, mut agreeing) = (0, 0);
    while agreeing < STEADY_POLLS && !cancel.ends_waiting() {
        if polls > 0 {
            probe.run(&[Op::Delay(POLL)])?;
        }
        if simulated && polls > FREE_SIMULATED_POLLS {
            thread::sleep(POLL);
        }
        let agrees = board_present(probe)? == (wanted == Presence::Present);
        agreeing = if agrees { agreeing + 1 } else { 0 };
        polls += 1;
    }
    probe.release()?;
    Ok(agreeing == STEADY_POLLS)
}
