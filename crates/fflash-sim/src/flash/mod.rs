//! The HFM flash module: its state, and how its commands run.

mod array;
mod command;
mod recovery;
mod registers;
mod sequence;

use std::collections::VecDeque;

pub(crate) use array::{Array, Cell, ERASED};
use command::{Command, Operation};
use recovery::Recovery;
pub(crate) use registers::{REGISTERS, Register};
use sequence::Sequence;

use crate::context::Context;
use crate::part::{Family, Part, Space};
use crate::time::{Picos, period};
use crate::violation::Rule;

/// The value of the configuration field's first word that secures every part.
pub(crate) const SECURITY_KEY: u16 = 0xE70A;

const BANKS: usize = 4;
/// Slower can destroy the array; faster leaves cells weakly programmed or erased.
const SAFE_CLOCK_HZ: std::ops::RangeInclusive<f64> = 150e3..=200e3;
/// Stands for the signature of the factory's information block.
const FACTORY_SIGNATURE: u16 = 0x5EC7;

/// Bits of the clock divider.
const DIVIDER_BITS: u16 = 0x7F;
const PRDIV8: u16 = 0x40;

/// Bits of USTAT.
const CBEIF: u16 = 0x80;
const CCIF: u16 = 0x40;
const PVIOL: u16 = 0x20;
const ACCERR: u16 = 0x10;
const BLANK: u16 = 0x04;

/// The clocks that reach the module.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Supply {
    /// The divider's input.
    pub(crate) input_hz: f64,
    pub(crate) core_period: Picos,
}

/// What a reset loads or clears.
#[derive(Default)]
struct Control {
    divider: Option<u16>,
    config: u16,
    security: [u16; 2],
    secured: bool,
    protection: [u16; BANKS],
    boot_protection: u16,
    /// PVIOL, ACCERR and BLANK of each bank.
    flags: [u16; BANKS],
    sequence: Sequence,
    /// An array write that is a violation unless erase verify follows it.
    doubtful_write: Option<String>,
    /// Until then a launch does not show in CCIF.
    ccif_stale_until: Picos,
    signature: u16,
}

pub(crate) struct Flash {
    pub(crate) array: Array,
    family: Family,
    field: u32,
    supply: Supply,
    control: Control,
    /// The first command runs and the others wait: banks do not work at the same time.
    queue: VecDeque<Command>,
    recovery: Option<Recovery>,
    launches: u64,
    /// Page erases, mass erases and recoveries begun.
    pub(crate) erases: u64,
    /// Time taken by the erase commands that have ended, and by the program commands.
    pub(crate) erasing: Picos,
    pub(crate) programming: Picos,
}

impl Flash {
    pub(crate) fn new(part: &Part, supply: Supply) -> Self {
        Self {
            array: Array::blank(part.blocks.clone()),
            family: part.family,
            field: part.field,
            supply,
            control: Control::default(),
            queue: VecDeque::new(),
            recovery: None,
            launches: 0,
            erases: 0,
            erasing: 0,
            programming: 0,
        }
    }

    pub(crate) fn is_secured(&self) -> bool {
        self.control.secured
    }

    pub(crate) fn is_busy(&self) -> bool {
        !self.queue.is_empty() || self.recovery.is_some()
    }

    pub(crate) fn launches(&self) -> u64 {
        self.launches
    }

    /// Clears the registers, and loads security and protection from the configuration field.
    pub(crate) fn load_configuration(&mut self) {
        let word = |offset| {
            let cell = self.array.locate(Space::P, self.field + offset);
            cell.map_or(ERASED, |cell| self.array.words()[cell.index])
        };
        let [low, high, boot, program, data] = [0, 1, 2, 3, 4].map(word);
        let secured = match self.family {
            Family::F801x | Family::F83xx => low == SECURITY_KEY,
            // These may look at two bits only, so the model does.
            Family::F800x | Family::F802x | Family::F824x => low & 3 == SECURITY_KEY & 3,
        };
        self.control = Control {
            security: [low, high],
            secured,
            protection: [program, data, program, program],
            boot_protection: boot,
            ..Control::default()
        };
    }

    /// Takes new clocks, and says whether that changed the flash clock of a running command.
    pub(crate) fn set_supply(&mut self, supply: Supply, context: &mut Context) -> bool {
        self.catch_up(context);
        let old = std::mem::replace(&mut self.supply, supply);
        let disturbed = supply.input_hz != old.input_hz && self.is_busy();
        let divider = self.recovery.map(|recovery| recovery.divider).or(self.control.divider);
        if let Some(divider) = divider.filter(|_| disturbed) {
            self.clock_period(divider, context);
        }
        disturbed
    }

    /// Reads the array as the core does.
    pub(crate) fn read(&mut self, cell: Cell, context: &mut Context) -> u16 {
        self.catch_up(context);
        if self.recovery.is_some() || self.queue.iter().any(|c| c.latch.cell.block == cell.block) {
            let detail = format!("{} was read while its block was busy", self.array.name(cell));
            context.violation(Rule::FlashBusy, detail);
            return context.random.u16(..);
        }
        self.array.words()[cell.index]
    }

    /// Finishes what has ended by now.
    #[inline]
    pub(crate) fn catch_up(&mut self, context: &mut Context) {
        let now = context.now;
        while let Some(command) = self.queue.pop_front_if(|command| command.ends <= now) {
            self.finish(command, context);
        }
        if self.recovery.take_if(|recovery| recovery.ends <= now).is_some() {
            self.erase_everything(false, context);
        }
    }

    /// Stops whatever runs, leaving its cells half changed. `cause` is `None` when the host is not
    /// to blame.
    pub(crate) fn abort(&mut self, cause: Option<&str>, context: &mut Context) {
        self.catch_up(context);
        self.abort_recovery(cause, context);
        self.report_doubtful_write(context);
        let Some(Command { operation, latch, .. }) = self.queue.drain(..).next() else {
            return;
        };
        match operation {
            Operation::Program => latch.words().for_each(|(cell, value)| {
                self.array.program(cell, value | context.random.u16(..), context);
            }),
            Operation::PageErase => self.array.erase(self.array.page_of(latch.cell), true, context),
            Operation::MassErase => {
                self.array.erase(self.array.block_of(latch.cell), true, context);
            }
            Operation::EraseVerify | Operation::Signature | Operation::FactorySignature => return,
        }
        if let Some(cause) = cause {
            let place = self.array.name(latch.cell);
            let detail = format!("{cause} cut short the flash command at {place}");
            context.violation(Rule::FlashInterrupted, detail);
        }
    }

    fn finish(&mut self, command: Command, context: &mut Context) {
        let Command { operation, latch, bank, span, .. } = command;
        let (page, block) = (self.array.page_of(latch.cell), self.array.block_of(latch.cell));
        match operation {
            Operation::Program => {
                self.programming += span;
                latch.words().for_each(|(cell, value)| self.array.program(cell, value, context));
            }
            Operation::PageErase | Operation::MassErase => {
                self.erasing += span;
                let words = if operation == Operation::PageErase { page } else { block };
                self.array.erase(words, false, context);
            }
            Operation::EraseVerify => {
                if self.array.words()[block].iter().all(|&word| word == ERASED) {
                    self.control.flags[bank] |= BLANK;
                }
            }
            Operation::Signature => {
                let words = &self.array.words()[latch.cell.index..][..usize::from(latch.value)];
                self.control.signature = command::signature(words);
            }
            Operation::FactorySignature => self.control.signature = FACTORY_SIGNATURE,
        }
    }

    /// The period of the flash clock that `divider` gives, after checking that it is safe.
    fn clock_period(&self, divider: u16, context: &mut Context) -> Picos {
        let prescaler = if divider & PRDIV8 == 0 { 1.0 } else { 8.0 };
        let hertz = self.supply.input_hz / prescaler / f64::from(divider % PRDIV8 + 1);
        if !SAFE_CLOCK_HZ.contains(&hertz) {
            let (khz, mhz) = (hertz / 1e3, self.supply.input_hz / 1e6);
            let detail = format_args!(
                "flash clock of {khz:.1} kHz is outside 150 to 200 kHz \
                 (divider {divider:#04X}, input {mhz:.3} MHz)"
            );
            context.violation(Rule::FlashClock, detail);
        }
        period(hertz)
    }
}
