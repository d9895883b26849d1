//! Carrying out steps on the flash.

use super::Flasher;
use crate::error::{Error, Result};
use crate::flash::{Operation, Step};
use crate::image::ERASED;
use crate::method::{Progress, WriteEnd, WriteTask};
use crate::reporter::{Event, Place};
use crate::{ExitCode, Failure, Image};

impl Flasher<'_, '_> {
    /// Sets the flash clock and carries out `steps`, taking the words from `image`. `words` names
    /// the units to report as programmed, with their counts.
    pub(crate) fn write(
        &mut self,
        steps: &[Step],
        image: &Image,
        words: &[(usize, u32)],
    ) -> Result<()> {
        let mut progress = Progress::new(&self.chip.device, steps, words);
        let mut rest = steps;
        while !rest.is_empty() {
            let clocks = self.set_clocks()?;
            self.controller.prepare(self.port, &clocks, rest)?;
            let task = WriteTask { controller: self.controller, clocks, steps: rest, image };
            rest = match self.with_method(|port, method| method.write(port, task, &mut progress))? {
                WriteEnd::Completed(steps) => &rest[steps..],
                WriteEnd::Stopped(index) => {
                    self.explain(rest[index])?;
                    progress.finished(self.reporter, rest[index], true);
                    &rest[index + 1..]
                }
            };
        }
        Ok(())
    }

    /// Fails with the reason why the writer stopped at `step`, unless it was a false alarm: the
    /// flash module's blank check may cover more than the block that was erased.
    fn explain(&mut self, step: Step) -> Result<()> {
        self.port.prepare_core()?;
        if let Some(failure) = self.controller.refusal(self.port, step)? {
            return Err(self.blame_chip(failure));
        }
        if !step.operation.checks_blank() {
            self.state.method_failed(self.reporter);
            return Err(Error::link(format!("the work on {} came to a stop", step.range)));
        }
        let Some((address, found)) = self.first_difference(step.range, &Image::new())? else {
            return Ok(());
        };
        self.reporter.report(Event::Mismatch { address, expected: ERASED, found });
        let device = &self.chip.device;
        let place = match step.operation {
            Operation::CheckPage => Place::of(device, step.unit, step.range),
            _ => Place::unit(device, step.unit),
        };
        let message =
            format!("{place}. Erased, but still was not blank. ({address} reads {found:#06x}.)");
        let help = "the flash is worn or faulty, or the supply sagged; try once more, then replace the chip.";
        Err(self.blame_chip(Failure::new(ExitCode::Verify, message).help(help)))
    }
}
