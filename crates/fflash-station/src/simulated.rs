//! What a station must know about the simulator.

use fflash_probe::Spec;

use crate::{Programmer, Remark, Repeat, Route};

const KIND: &str = "sim";
/// The simulator's setting for the file that holds its flash.
pub(crate) const STATE_SETTING: &str = "state";
/// Its setting for how long a board stays, and then how long there is none.
const CONVEYOR: &str = "conveyor";
const USUAL_MS: u32 = 1000;
/// A shorter gap between two boards looks like a bouncing contact.
const MIN_MS: f64 = 300.0;

pub(crate) fn is_simulator(probe: &Spec) -> bool {
    probe.kind() == KIND
}

/// Prepares a loop on simulated chips, where no operator changes the boards: a counted loop gets
/// new boards by itself, and one that would wait for ever gets a warning.
pub fn feed_simulated_boards(programmers: &mut [Programmer], repeat: Repeat) -> Vec<Remark> {
    let (mut is_fed, mut is_stuck) = (false, false);
    for programmer in programmers.iter_mut().filter(|_| repeat != Repeat::Once) {
        let Route::Local(spec) = programmer.route() else { continue };
        if !is_simulator(spec) {
            continue;
        }
        if let Some(ms) = spec.get(CONVEYOR) {
            is_stuck |= ms.parse().is_ok_and(|ms: f64| ms < MIN_MS);
        } else if let Some(fed) = with_conveyor(spec, repeat) {
            programmer.set_route(Route::Local(fed));
            is_fed = true;
        } else {
            is_stuck = true;
        }
    }
    let fed = format!(
        "Simulated boards are connected and removed automatically ({CONVEYOR}={USUAL_MS})."
    );
    let stuck = format!(
        "The loop will never see the simulated board removed; put {CONVEYOR}={MIN_MS} or more in \
         the probe's settings."
    );
    let remarks = [is_fed.then_some(Remark::Note(fed)), is_stuck.then_some(Remark::Warning(stuck))];
    remarks.into_iter().flatten().collect()
}

/// A state file stands for one particular board, and an endless loop would use up serial numbers
/// as fast as the computer can.
fn with_conveyor(spec: &Spec, repeat: Repeat) -> Option<Spec> {
    let is_wanted = matches!(repeat, Repeat::Boards(_)) && spec.get(STATE_SETTING).is_none();
    format!("{spec},{CONVEYOR}={USUAL_MS}").parse().ok().filter(|_| is_wanted)
}
