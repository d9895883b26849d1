//! The setting `no-reset`.

use crate::layer::Layer;
use crate::{Command, Op, Probe, ProbeError, ProbeErrorKind, ProbeInfo};

/// Never asserts the RESET pin, and tells the programmer that there is none.
pub(crate) struct NoReset;

impl Layer for NoReset {
    fn info(&self, probe: &dyn Probe) -> ProbeInfo {
        ProbeInfo { reset_line: false, ..probe.info() }
    }

    fn run(&mut self, probe: &mut dyn Probe, batch: &[Op]) -> Result<Vec<u64>, ProbeError> {
        let rest: Vec<Op> =
            batch.iter().copied().filter(|op| !matches!(op, Op::Reset(_))).collect();
        probe.run(&rest)
    }

    fn run_commands(
        &mut self,
        probe: &mut dyn Probe,
        batch: &[Command],
    ) -> Result<Vec<u32>, ProbeError> {
        let without_reset = |command: &Command| match command {
            Command::ResetAndHalt => Ok(Command::Halt),
            Command::ResetAndRun => Ok(Command::Run),
            Command::LockoutRecovery { .. } => Err(ProbeError::new(
                ProbeErrorKind::BadSpec,
                "This probe asserts RESET to recover a chip, which `no-reset` forbids.",
            )
            .help("wire RESET to pin 9 of the header, and leave `no-reset` out.")),
            other => Ok(other.clone()),
        };
        probe.run_commands(&batch.iter().map(without_reset).collect::<Result<Vec<_>, _>>()?)
    }
}
