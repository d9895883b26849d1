//! Skipping the turns of a loop that only waits. The result is the same as executing them.
//!
//! A turn that ends in the state that it began in, and has only read RAM and status registers, will
//! repeat until the flash or the host changes one of those.

use super::Mcu;
use crate::cpu::Snapshot;
use crate::time::Picos;

/// The start of a turn: the moment of a backward jump.
pub(super) struct Turn {
    core: Snapshot,
    began: Picos,
    /// Until then the flash's status does not change.
    status_holds_until: Picos,
}

impl Mcu {
    /// Called after a backward jump, with the `last` one's result. The host does nothing before
    /// `time`.
    pub(super) fn skip_idle_turns(&mut self, last: &mut Option<Turn>, time: Picos) {
        let system = &mut self.system;
        if std::mem::take(&mut system.had_effect) {
            *last = None;
            return;
        }
        let (core, now) = (self.cpu.snapshot(), system.context.now);
        if let Some(last) = last.as_ref().filter(|last| last.core == core) {
            let room = time.min(last.status_holds_until).saturating_sub(now);
            let room = room.min(system.watchdog.left() - 1);
            let skipped = room - room % (now - last.began);
            system.context.now += skipped;
            system.watchdog.expires_in(skipped);
        }
        let began = system.context.now;
        let status_holds_until = system.flash.next_change(&mut system.context);
        *last = Some(Turn { core, began, status_holds_until });
    }
}
