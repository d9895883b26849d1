//! What the rest of the programmer may ask of a flash controller.

use std::time::Duration;

use fflash_isa::Reg;

use super::step::Step;
use crate::clock::Bounds;
use crate::error::Result;
use crate::plan::UnitPlan;
use crate::port::Port;
use crate::reporter::Reporter;
use crate::{Address, Failure, Hertz, Image, Range};

/// The clocks that flash commands run on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clocks {
    pub(crate) core: Bounds,
    pub(crate) flash: Bounds,
    /// The value of the controller's divider register that gives `flash`.
    pub(super) divider: u16,
}

impl Clocks {
    /// Core cycles in one period of the flash clock.
    pub(super) fn ratio(&self) -> f64 {
        self.core.over(self.flash)
    }

    /// The same setting, with another measurement of the core clock.
    pub(crate) fn measured_again(self, core: Bounds) -> Self {
        Self { core, flash: core.times(1.0 / self.ratio()), ..self }
    }
}

impl std::fmt::Display for Clocks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { core, flash, divider } = self;
        write!(f, "{core}; divider {divider:#04X} gives a flash clock of {flash}")
    }
}

/// What the controller's part of the loader needs to know of a step.
#[derive(Clone, Copy)]
pub(crate) struct LoaderCommand {
    /// The controller's own bits of the frame's mode word: any of 0x4B.
    pub(crate) flags: u16,
    pub(crate) code: u16,
    pub(crate) address: u32,
}

/// The flash controller of one chip. It remembers what it learns of the chip for the whole job.
pub(crate) trait Controller {
    /// The steps that carry out `units`, for a method that buffers `buffer_words`. Only `blocks`
    /// may be mass-erased.
    fn schedule(
        &self,
        units: &[UnitPlan],
        blocks: &[Range],
        image: &Image,
        buffer_words: u32,
    ) -> Vec<Step>;

    /// The steps that program the words of `image` in `range`, which is blank.
    fn schedule_words(&self, unit: usize, image: &Image, range: Range) -> Vec<Step>;

    /// The least time that `step` takes.
    fn duration(&self, step: Step, clocks: &Clocks) -> Duration;

    /// Whether erasing and writing a whole unit is faster than rewriting `pages` pages of it, if
    /// it gets `words` words.
    fn prefers_mass_erase(&self, unit: usize, pages: u32, words: u32) -> bool;

    /// Gives the oscillator its factory setting. The result is measured afterwards.
    fn trim_oscillator(&self, port: &mut Port) -> Result<()>;

    /// Whether a measurement of the core clock is close enough to set the flash clock by.
    fn can_use(&self, core: Bounds) -> bool;

    /// The clocks for this core clock. It reports how they differ from what the user expects.
    fn choose_clocks(
        &self,
        core: Bounds,
        board_clock: Option<Hertz>,
        reporter: &Reporter,
    ) -> Result<Clocks>;

    /// Sets the flash clock, and returns the clocks that are then in use.
    fn set_clocks(&self, port: &mut Port, wanted: Clocks) -> Result<Clocks>;

    /// Whether `clocks` are still set, which they are not after a reset.
    fn clocks_are_set(&self, port: &mut Port, clocks: &Clocks) -> Result<bool>;

    /// The controller's part of the loader, and the symbols that it uses. It defines
    /// `run_commands`, which `worker.asm` describes.
    fn loader_source(&self) -> (&'static str, Vec<(&'static str, u32)>);

    /// The registers that `run_commands` expects.
    fn loader_registers(&self, clocks: &Clocks) -> Vec<(Reg, u32)>;

    fn loader_command(&self, step: Step) -> LoaderCommand;

    /// Whether the controller takes commands for `address`. Asking changes no flash.
    fn has_flash(&self, port: &mut Port, clocks: &Clocks, address: Address) -> Result<bool>;

    /// Finds out whatever it must know of the chip before `steps`, with any method.
    fn prepare(&self, port: &mut Port, clocks: &Clocks, steps: &[Step]) -> Result<()>;

    /// Lifts the protection from what a loader is about to do.
    fn unprotect(&self, port: &mut Port, steps: &[Step]) -> Result<()>;

    /// Carries out `step` from the host, as part of work that erases `erased`. Returns whether it
    /// succeeded.
    fn run_step(
        &self,
        port: &mut Port,
        clocks: &Clocks,
        step: Step,
        image: &Image,
        erased: &[Range],
    ) -> Result<bool>;

    /// Why the controller did not carry out `step`, if it says so.
    fn refusal(&self, port: &mut Port, step: Step) -> Result<Option<Failure>>;

    /// Erases a chip that may be secured. `clocks` are known only if it is not.
    fn erase_to_unsecure(
        &self,
        port: &mut Port,
        clocks: Option<Clocks>,
        board_clock: Option<Hertz>,
    ) -> Result<()>;

    /// What was wrong with the last such erase, now that the core clock is known.
    fn fault_of_unsecuring(&self, core: Bounds) -> Option<String>;
}
