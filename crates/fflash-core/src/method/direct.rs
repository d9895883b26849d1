//! The direct method: the host writes the flash registers, and no code of ours runs on the chip.

use std::time::Duration;

use super::interface::{WriteEnd, WriteMethod, WriteTask};
use super::progress::Progress;
use super::timer;
use crate::Range;
use crate::clock::Bounds;
use crate::error::Result;
use crate::flash::Operation;
use crate::image::ERASED;
use crate::port::Port;

pub(crate) struct Direct;

impl WriteMethod for Direct {
    fn write(
        &mut self,
        port: &mut Port,
        task: WriteTask,
        progress: &mut Progress,
    ) -> Result<WriteEnd> {
        let erases = task.steps.iter().filter(|step| step.operation.erases());
        let erased: Vec<Range> = erases.map(|step| step.range).collect();
        for (index, &step) in task.steps.iter().enumerate() {
            progress.starting(port.reporter(), step);
            let succeeded = match step.operation {
                Operation::CheckPage => port.read(step.range)?.iter().all(|&word| word == ERASED),
                _ => task.controller.run_step(port, &task.clocks, step, task.image, &erased)?,
            };
            if !succeeded {
                return Ok(WriteEnd::Stopped(index));
            }
            progress.finished(port.reporter(), step, true);
        }
        Ok(WriteEnd::Completed(task.steps.len()))
    }

    fn measure_clock(&mut self, port: &mut Port, window: Duration) -> Result<Option<Bounds>> {
        timer::measure_clock(port, window)
    }
}
