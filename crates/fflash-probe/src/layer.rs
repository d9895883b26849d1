//! Adding one behaviour to a probe without restating the rest of its interface.

use crate::{Command, Hertz, Notice, Op, Probe, ProbeError, ProbeInfo, ShiftRate, Usage};

/// What stands between a caller and a probe. Each method passes the call on unless overridden.
pub(crate) trait Layer: Send + Sized + 'static {
    fn info(&self, probe: &dyn Probe) -> ProbeInfo {
        probe.info()
    }

    fn set_speed(&mut self, probe: &mut dyn Probe, limit: Hertz) -> Result<Hertz, ProbeError> {
        probe.set_speed(limit)
    }

    fn run(&mut self, probe: &mut dyn Probe, batch: &[Op]) -> Result<Vec<u64>, ProbeError> {
        probe.run(batch)
    }

    fn run_commands(
        &mut self,
        probe: &mut dyn Probe,
        batch: &[Command],
    ) -> Result<Vec<u32>, ProbeError> {
        probe.run_commands(batch)
    }

    fn target_power(&mut self, probe: &mut dyn Probe) -> Result<Option<bool>, ProbeError> {
        probe.target_power()
    }

    fn release(&mut self, probe: &mut dyn Probe) -> Result<(), ProbeError> {
        probe.release()
    }

    fn take_notices(&mut self, probe: &mut dyn Probe) -> Vec<Notice> {
        probe.take_notices()
    }

    /// Puts this layer around `probe`. The probe is dropped first.
    fn around(self, probe: Box<dyn Probe>) -> Box<dyn Probe> {
        Box::new(Layered { probe, layer: self })
    }
}

struct Layered<L> {
    probe: Box<dyn Probe>,
    layer: L,
}

impl<L: Layer> Probe for Layered<L> {
    fn info(&self) -> ProbeInfo {
        self.layer.info(&*self.probe)
    }

    fn set_speed(&mut self, limit: Hertz) -> Result<Hertz, ProbeError> {
        self.layer.set_speed(&mut *self.probe, limit)
    }

    fn run(&mut self, batch: &[Op]) -> Result<Vec<u64>, ProbeError> {
        self.layer.run(&mut *self.probe, batch)
    }

    fn run_commands(&mut self, batch: &[Command]) -> Result<Vec<u32>, ProbeError> {
        self.layer.run_commands(&mut *self.probe, batch)
    }

    fn shift_rate(&self) -> ShiftRate {
        self.probe.shift_rate()
    }

    fn usage(&self) -> Usage {
        self.probe.usage()
    }

    fn target_power(&mut self) -> Result<Option<bool>, ProbeError> {
        self.layer.target_power(&mut *self.probe)
    }

    fn release(&mut self) -> Result<(), ProbeError> {
        self.layer.release(&mut *self.probe)
    }

    fn take_notices(&mut self) -> Vec<Notice> {
        self.layer.take_notices(&mut *self.probe)
    }
}
