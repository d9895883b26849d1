//! Everything on the chip's buses.

use super::clocks::{self, Clocks};
use super::mailbox::{self, Mailbox};
use super::timer::Timer;
use super::watchdog::{self, Watchdog};
use crate::context::Context;
use crate::flash::{self, Flash};
use crate::part::{Family, Part, Space};
use crate::time::Picos;
use crate::variant::Variant;
use crate::violation::Rule;

/// Offsets of the system integration module's registers.
const SIM_CONTROL: usize = 0;
const SIM_ID: usize = 6;
const SIM_ID_800X: usize = 2;
const SIM_CLOCK_ENABLES: usize = 12;
const SIM_WORDS: u32 = 16;
const SOFTWARE_RESET: u16 = 0x10;
const INTC_WORDS: u32 = 32;

/// The erratum of the 83xx: a peripheral access this close before a flash write can be repeated.
const ERRATUM_CYCLES: u64 = 2;
/// How many instructions after a flash access read EOnCE wrongly. OpenOCD and OSBDM pad for this.
const EONCE_ERRATUM_INSTRUCTIONS: u64 = 2;

/// A register outside the flash module and EOnCE, with its offset.
enum Peripheral {
    Integration(usize),
    Clocks(u32),
    Watchdog(u32),
    Timer(usize),
    Interrupts(usize),
}

pub(crate) struct System {
    pub(crate) context: Context,
    pub(crate) part: Part,
    pub(crate) flash: Flash,
    pub(crate) mailbox: Mailbox,
    /// X RAM, then P RAM where that is separate.
    pub(super) ram: Vec<u16>,
    pub(super) clocks: Clocks,
    pub(super) watchdog: Watchdog,
    timer: Timer,
    integration: [u16; SIM_WORDS as usize],
    /// Plain storage: no interrupt is ever raised, but flash routines move the vector table.
    interrupts: [u16; INTC_WORDS as usize],
    pub(crate) core_period: Picos,
    /// Accesses to X RAM by the current instruction.
    pub(super) ram_accesses: u32,
    /// Whether accesses come from code in RAM, not from the host.
    pub(super) running: bool,
    pub(super) reset_requested: bool,
    /// Whether a reset has ended a PLL clock that the host chose, and no scan has come since.
    pub(crate) slowed_by_reset: bool,
    peripheral_busy_until: Picos,
    /// Instructions begun in RAM, and that count at the last one to access the flash module.
    pub(super) instructions: u64,
    last_flash_access: Option<u64>,
}

impl System {
    pub(super) fn new(part: Part, crystal_hz: Option<f64>, context: Context) -> Self {
        let clocks = Clocks::new(&part, crystal_hz);
        let supply = clocks.supply(&context.defects);
        let separate_words = if part.shares_ram() { 0 } else { part.program_ram.len() };
        Self {
            flash: Flash::new(&part, supply),
            mailbox: Mailbox::default(),
            ram: vec![0; part.data_ram_words as usize + separate_words],
            clocks,
            watchdog: Watchdog::after_reset(part.family),
            timer: Timer::new(part.family.timer()),
            integration: Default::default(),
            interrupts: Default::default(),
            core_period: supply.core_period,
            ram_accesses: 0,
            running: false,
            reset_requested: false,
            slowed_by_reset: false,
            peripheral_busy_until: 0,
            instructions: 0,
            last_flash_access: None,
            part,
            context,
        }
    }

    /// Fills RAM with what it holds when power comes: anything.
    pub(super) fn power_up(&mut self) {
        for index in 0..self.ram.len() {
            let noise = self.context.random.u16(..);
            self.store(index, noise);
        }
        self.mailbox = Mailbox::default();
    }

    /// Whether a reset clears EOnCE is unknown, so the model does whatever helps least: OCR is
    /// lost, and stale words stay in ORX and OTX.
    pub(super) fn reset(&mut self) {
        self.mailbox.control = 0;
        self.watchdog = Watchdog::after_reset(self.part.family);
        self.timer = Timer::new(self.part.family.timer());
        (self.integration, self.interrupts) = Default::default();
        if self.part.family == Family::F83xx {
            self.integration[SIM_CLOCK_ENABLES] = u16::MAX;
        }
        self.timer.follow_gate(&self.integration);
        self.slowed_by_reset |= self.clocks.raised_by_host;
        self.clocks.reset(&self.context.defects);
        self.retime();
    }

    /// Passes on a change of the clocks, and says whether it reached a running flash command.
    pub(crate) fn retime(&mut self) -> bool {
        self.timer.catch_up(self.context.now, self.core_period);
        let supply = self.clocks.supply(&self.context.defects);
        self.core_period = supply.core_period;
        self.flash.set_supply(supply, &mut self.context)
    }

    pub(crate) fn core_hz(&self) -> f64 {
        self.clocks.core_hz(&self.context.defects)
    }

    /// Takes the PLL out of lock for good, and changes its rate by the fraction `drift`.
    pub(crate) fn lose_lock(&mut self, drift: f64) {
        let defects = &mut self.context.defects;
        defects.pll_cannot_lock = true;
        defects.pll_error = (1.0 + defects.pll_error) * (1.0 + drift) - 1.0;
        self.retime();
    }

    /// The bits that a read of an EOnCE register by the core gets wrong.
    pub(super) fn eonce_read_error(&mut self) -> u32 {
        let is_near = |access| self.instructions - access <= EONCE_ERRATUM_INSTRUCTIONS;
        if !self.running || !self.last_flash_access.is_some_and(is_near) {
            return 0;
        }
        let detail = "the core read EOnCE within two instructions of a flash access";
        self.context.violation(Rule::Eonce, detail);
        self.context.random.u32(..)
    }

    fn note_flash_access(&mut self) {
        if self.running && self.context.is(Variant::EonceReadErratum) {
            self.last_flash_access = Some(self.instructions);
        }
    }

    /// The cell that answers at an address in the void, on a chip that decodes too few bits.
    fn mirror(&self, space: Space, address: u32) -> Option<flash::Cell> {
        let mirrors = self.context.is(Variant::VoidMirrors) && space == Space::P;
        let real = &self.part.blocks[0].range;
        let cell = self.flash.array.locate(space, real.start + address % real.len() as u32);
        cell.filter(|_| mirrors && self.part.sibling_has_flash_at(space, address))
    }

    /// What a read gives where only a larger part has flash, if a variant says so.
    fn read_void(&mut self, space: Space, address: u32) -> Option<u16> {
        if !self.part.sibling_has_flash_at(space, address) {
            None
        } else if let Some(cell) = self.mirror(space, address) {
            Some(self.flash.read(cell, &mut self.context))
        } else if self.context.is(Variant::VoidReadsOnes) {
            Some(flash::ERASED)
        } else {
            self.context.is(Variant::VoidReadsZero).then_some(0)
        }
    }

    #[inline]
    pub(crate) fn ram_index(&self, space: Space, address: u32) -> Option<usize> {
        let part = &self.part;
        match space {
            Space::X => (address < part.data_ram_words).then_some(address as usize),
            Space::P if part.has_program_ram && part.program_ram.contains(&address) => {
                let first = if part.shares_ram() { 0 } else { part.data_ram_words };
                Some((first + address - part.program_ram.start) as usize)
            }
            Space::P => None,
        }
    }

    #[inline]
    pub(super) fn store(&mut self, index: usize, value: u16) {
        let bad = self.context.defects.bad_ram.iter();
        let here = bad.filter(|(at, _)| at.is_none_or(|at| at == index));
        self.ram[index] = here.fold(value, |value, (_, stuck)| value & !stuck);
    }

    /// Reads anything but RAM.
    pub(super) fn read_device(&mut self, space: Space, address: u32) -> u16 {
        let value = match space {
            Space::X if address >= mailbox::FIRST_ADDRESS => {
                let value = self.mailbox.read(address, self.running, &mut self.context);
                value.map(|value| value ^ self.eonce_read_error() as u16)
            }
            Space::X if flash::REGISTERS.contains(&address) => {
                self.note_flash_access();
                flash::Register::at(address, self.part.family).map(|register| {
                    let trim = clocks::factory_trim(&self.context.defects);
                    self.flash.read_register(register, trim, &mut self.context)
                })
            }
            _ => match self.flash.array.locate(space, address) {
                Some(cell) => {
                    self.note_flash_access();
                    Some(self.flash.read(cell, &mut self.context))
                }
                None => {
                    self.read_peripheral(space, address).or_else(|| self.read_void(space, address))
                }
            },
        };
        // The host may look anywhere, because users view whatever range they like.
        if value.is_none() && self.running {
            let detail =
                format_args!("{space}:{address:06X} was read, where the model has nothing");
            self.context.violation(Rule::Memory, detail);
        }
        value.unwrap_or_default()
    }

    /// Writes anything but RAM.
    pub(super) fn write_device(&mut self, space: Space, address: u32, value: u16) {
        let done = match space {
            Space::X if address >= mailbox::FIRST_ADDRESS => {
                self.mailbox.write(address, value, &mut self.context)
            }
            Space::X if flash::REGISTERS.contains(&address) => {
                self.note_flash_access();
                flash::Register::at(address, self.part.family)
                    .map(|register| self.flash.write_register(register, value, &mut self.context))
            }
            // A write is the host's only way to tell an 81xx from an 83xx.
            Space::P if self.part.program_ram.contains(&address) => Some(()),
            _ => match self.flash.array.locate(space, address) {
                Some(cell) => {
                    self.write_array(cell, value);
                    Some(())
                }
                None if self.part.family_has_flash_at(space, address) => {
                    let (place, mirror) =
                        (format!("{space}:{address:06X}"), self.mirror(space, address));
                    self.flash.write_void(&place, mirror, value, &mut self.context);
                    Some(())
                }
                None => self.write_peripheral(space, address, value),
            },
        };
        if done.is_none() {
            let detail =
                format_args!("{space}:{address:06X} was written, where the model has nothing");
            self.context.violation(Rule::Memory, detail);
        }
    }

    fn write_array(&mut self, cell: flash::Cell, value: u16) {
        if self.part.family == Family::F83xx && self.context.now < self.peripheral_busy_until {
            let detail = "a peripheral was accessed within two cycles before a flash write";
            self.context.violation(Rule::FlashSequence, detail);
        }
        self.note_flash_access();
        self.flash.write(cell, value, &mut self.context);
    }

    fn read_peripheral(&mut self, space: Space, address: u32) -> Option<u16> {
        let id = if self.part.family == Family::F800x { SIM_ID_800X } else { SIM_ID };
        Some(match self.access(space, address)? {
            Peripheral::Integration(offset) if offset == id => (self.part.chip_id >> 16) as u16,
            Peripheral::Integration(offset) if offset == id + 1 => self.part.chip_id as u16,
            Peripheral::Integration(offset) => self.integration[offset],
            Peripheral::Clocks(offset) => self.clocks.read(offset, &self.context),
            Peripheral::Watchdog(offset) => self.watchdog.read(offset),
            Peripheral::Timer(offset) => self.timer.read(offset),
            Peripheral::Interrupts(offset) => self.interrupts[offset],
        })
    }

    fn write_peripheral(&mut self, space: Space, address: u32, value: u16) -> Option<()> {
        match self.access(space, address)? {
            Peripheral::Integration(offset) => {
                self.integration[offset] = value;
                self.timer.catch_up(self.context.now, self.core_period);
                self.timer.follow_gate(&self.integration);
                self.reset_requested |= offset == SIM_CONTROL && value & SOFTWARE_RESET != 0;
            }
            Peripheral::Clocks(offset) => {
                self.clocks.write(offset, value, &mut self.context);
                if self.retime() {
                    let detail = "the flash clock was changed during a command";
                    self.context.violation(Rule::FlashClock, detail);
                }
            }
            Peripheral::Watchdog(offset) => {
                let gate = self.part.family.watchdog_gate();
                if gate.is_none_or(|gate| gate.is_open(&self.integration)) {
                    self.watchdog.write(offset, value);
                }
            }
            Peripheral::Timer(offset) => self.timer.write(offset, value, &mut self.context),
            Peripheral::Interrupts(offset) => self.interrupts[offset] = value,
        }
        Some(())
    }

    /// Decodes `address`, and readies the peripheral there for an access.
    fn access(&mut self, space: Space, address: u32) -> Option<Peripheral> {
        let bases = self.part.family.bases();
        let within = |base: u32, words| address.checked_sub(base).filter(|offset| *offset < words);
        let peripheral = if space == Space::P {
            return None;
        } else if let Some(offset) = within(bases.sim, SIM_WORDS) {
            Peripheral::Integration(offset as usize)
        } else if let Some(offset) = within(bases.occs, clocks::WORDS) {
            Peripheral::Clocks(offset)
        } else if let Some(offset) = within(bases.cop, watchdog::WORDS) {
            Peripheral::Watchdog(offset)
        } else if let Some(offset) = within(bases.intc, INTC_WORDS) {
            Peripheral::Interrupts(offset as usize)
        } else if let Some(offset) = self.timer.offset(address) {
            self.timer.catch_up(self.context.now, self.core_period);
            Peripheral::Timer(offset)
        } else {
            return None;
        };
        if self.running {
            self.peripheral_busy_until = self.context.now + (ERRATUM_CYCLES + 1) * self.core_period;
        }
        Some(peripheral)
    }
}
