//! The erase of everything that the chip TAP can order. The sequence and its limits are from NXP
//! Community thread 339053.

use super::Ftfx;
use super::command::Command;
use crate::context::Context;
use crate::flash::Security;
use crate::time::{MICROSECOND, MILLISECOND, NEVER, Picos};
use crate::variant::Variant;
use crate::violation::Rule;

/// How long the request must stand.
const SHORTEST_REQUEST: Picos = 6 * MICROSECOND;
const LONGEST_REQUEST: Picos = 16 * MILLISECOND;

impl Ftfx {
    /// Takes what was scanned into the erase register: all ones to ask, then zeros.
    pub(crate) fn write_erase_request(&mut self, register: u16, context: &mut Context) {
        if !matches!(register, 0 | u16::MAX) {
            let detail = format_args!("the erase request must be 0xFFFF or 0, not {register:#06X}");
            context.violation(Rule::Recovery, detail);
        }
        if register == 0 {
            return self.end_erase_request(context);
        }
        let is_deaf =
            self.control.security == Security::LockedForGood || context.is(Variant::NoJtagErase);
        if self.erase_requested_at.is_none() && !is_deaf {
            self.abort(Some("the JTAG erase"), context);
            self.check_clock(context);
            self.start(Command::EraseAll { unsecures: true }, context);
            self.erase_requested_at = Some(context.now);
            if let Some(running) = &mut self.running {
                let slowest = crate::flash::hfm::least_recovery_time(context);
                running.span = running.span.max(slowest.unwrap_or_default());
                // It starts again and again for as long as the request stands.
                (running.ends, running.is_from_tap) = (NEVER, true);
            }
        }
    }

    /// The request ends, by a scan of zeros or by a reset of the TAP.
    pub(crate) fn end_erase_request(&mut self, context: &mut Context) {
        let (Some(began), Some(running)) = (self.erase_requested_at.take(), &mut self.running)
        else {
            return;
        };
        let held = context.now - began;
        let hangs =
            context.defects.hang_from.is_some_and(|from| context.statistics.launches >= from);
        let complaint = if held < SHORTEST_REQUEST {
            self.running = None;
            Some("less than 6 us, so nothing was erased")
        } else if held > LONGEST_REQUEST {
            running.ends = if hangs { NEVER } else { context.now + 2 * running.span };
            Some("more than 16 ms, so a second erase follows the first")
        } else {
            running.ends = if hangs { NEVER } else { began + running.span };
            None
        };
        if let Some(complaint) = complaint {
            context.violation(
                Rule::Recovery,
                format_args!("the erase request was held for {complaint}"),
            );
        }
    }
}
