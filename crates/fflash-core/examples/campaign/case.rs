//! One trial, made wholly from its set and seed.

use std::fmt;

use fastrand::Rng;
use fflash_core::job::{Action, Speed, Start};
use fflash_core::plan::EraseMode;
use fflash_core::{Hertz, Range};
use fflash_sim::{Chip, Fault, Setup, SharedChip, Variant};

use crate::bench::Length;
use crate::extended::{self, FLEXNVM};
use crate::layout::{Layout, place};
use crate::set::Set;
use crate::work::{Work, flash};
use crate::{bench, board, fault, sibling, trouble};

/// Jobs that compare more words than this on the chip are drawn less often, in proportion.
const USUAL_COST: u32 = 0x4000;
/// What a word costs to simulate when the host reads it itself.
const COST_WITHOUT_LOADER: u32 = 8;

/// What the programmer owes, from the most to the least. It must never pass wrongly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    Pass,
    /// If it fails, it does so before it erases.
    PassOrRefuse,
    Nothing,
}

#[derive(Clone)]
pub struct Case {
    pub work: Work,
    pub setup: Setup,
    /// The TCK at which the user presses Ctrl-C.
    pub cancel_at: Option<u64>,
    pub demand: Demand,
    /// Whether the same command should work once the faults are gone.
    pub can_be_fixed: bool,
    /// Whether the chip is not even of the family that the user names.
    pub has_wrong_part: bool,
    /// Whether the `.cfg` file leaves the family open, so that no preview can know the pages.
    pub has_ambiguous_map: bool,
}

impl Case {
    pub fn new(set: Set, seed: u64) -> Self {
        let (name, rng) = (set.trouble(seed), &mut Rng::with_seed(seed).fork());
        let variants = board::variants_for(set, name, rng);
        loop {
            let mut case = board::random_case(set, name, &variants, rng);
            let faults = trouble::inflict(set, name, &mut case, rng);
            if rng.u32(..=case.cost()) <= USUAL_COST {
                fault::add_all(&faults, &mut case, rng);
                extended::use_aliases(&mut case.work, rng);
                return case;
            }
        }
    }

    /// `work` with nothing wrong, on a chip whose chance follows `seed`.
    pub fn healthy(work: Work, seed: u64) -> Self {
        let mut setup = Setup::new(work.part);
        setup.seed = seed;
        let demand = if work.can_pass { Demand::Pass } else { Demand::PassOrRefuse };
        Self {
            work,
            setup,
            cancel_at: None,
            demand,
            can_be_fixed: true,
            has_wrong_part: false,
            has_ambiguous_map: false,
        }
    }

    /// Lowers the demand for a trouble that goes away.
    pub fn allow(&mut self, demand: Demand) {
        self.demand = self.demand.max(demand);
    }

    /// Lowers the demand for a mistake that a second run would repeat.
    pub fn allow_always(&mut self, demand: Demand) {
        self.allow(demand);
        self.can_be_fixed = false;
    }

    pub fn add_fault(&mut self, text: &str) {
        self.setup.set("fault", text).expect("the campaign writes its faults correctly");
    }

    pub fn has(&self, variant: Variant) -> bool {
        self.setup.variants.contains(&variant)
    }

    pub fn starts_secured(&self) -> bool {
        self.setup.faults.contains(&Fault::Secured)
    }

    pub fn has_too_fast_tck(&self) -> bool {
        // A chip that is not reset cannot be measured, so a wrong --clock decides TCK.
        let job = &self.work.job;
        job.jtag_clock > Some(Hertz::mhz(1))
            || job.start == Start::Attach && job.board_clock > Some(self.crystal())
    }

    /// The FlexNVM that the chip lacks, or has given to an EEPROM.
    pub fn hidden_flash(&self) -> Option<Range> {
        let backing = self.setup.faults.iter().find_map(|fault| match *fault {
            Fault::Partitioned(words) => Some(FLEXNVM.last + 1 - u32::from(words)),
            _ => None,
        });
        let first = if self.has(Variant::NoFlexNvm) { FLEXNVM.first } else { backing? };
        Some(Range { first, ..FLEXNVM })
    }

    /// Whether the chip lacks some flash of the named part.
    pub fn has_smaller_part(&self) -> bool {
        sibling::smaller_than(self.work.part).contains(&self.setup.part.as_str())
    }

    /// Whether the chip shows its own flash where it lacks that of the named part.
    pub fn shows_mirror(&self) -> bool {
        self.has_smaller_part() && self.has(Variant::VoidMirrors)
    }

    pub fn crystal(&self) -> Hertz {
        self.setup.crystal.unwrap_or(Hertz::mhz(8))
    }

    /// Roughly the words that the job checks, weighted by the time that they take to simulate.
    fn cost(&self) -> u32 {
        let Work { job, device, .. } = &self.work;
        let is_checked = |unit: &Range| match job.action {
            _ if job.recover || job.action == Action::EraseAll => true,
            Action::Program | Action::Verify if job.erase == EraseMode::All => true,
            _ => job.erase == EraseMode::Unit && job.image.count_in(*unit) > 0,
        };
        let words: u32 = flash(device).into_iter().filter(is_checked).map(Range::words).sum();
        // A job that fails on a 56800EX is often run again with -recover.
        let may_rerun = self.work.is_extended() && job.writes() && self.demand == Demand::Nothing;
        let words = words + if may_rerun { device.units[0].range.words() / 4 } else { 0 };
        let has_no_loader = job.speed == Speed::Safe
            || self.has(Variant::RamCodeHalts)
            || self.has(Variant::RamCodeHangs)
            || !self.work.is_extended() && self.setup.part.starts_with("56F81");
        words * if has_no_loader { COST_WITHOUT_LOADER } else { 1 }
    }

    /// The chip before the job. Old words that it has no flash for are left out.
    pub fn chip(&self) -> SharedChip {
        let mut healthy = self.setup.clone();
        let faults = std::mem::take(&mut healthy.faults);
        let mut chip = Chip::with_setup(healthy).expect("the simulator has every part");
        let old = self.work.old.within(Layout::of(&chip).ranges()).without(self.hidden_flash());
        for range in old.ranges() {
            let (space, address) = place(range.start());
            chip.preload(space, address, &old.filled(range)).expect("it is in flash");
        }
        chip.power_cycle();
        for fault in faults {
            chip.add_fault(fault).expect("the fault is at an address that the part has");
        }
        chip.into()
    }

    /// What the job takes before its faults are added, so that they can strike anywhere.
    pub fn length(&self) -> Length {
        bench::measure(&self.work.job, &self.chip())
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Setup { part, seed, crystal, reset_wired, faults, variants, .. } = &self.setup;
        write!(f, "chip: sim:{part},seed={seed}")?;
        variants.iter().try_for_each(|variant| write!(f, ",variant={variant}"))?;
        faults.iter().try_for_each(|fault| write!(f, ",fault={fault}"))?;
        crystal.iter().try_for_each(|hertz| write!(f, ",crystal={}", f64::from(hertz.0) / 1e6))?;
        writeln!(f, "{}", if *reset_wired { "" } else { ",no-reset" })?;
        let mut job = self.work.job.clone();
        if let Some(device) = job.device.take().filter(|device| *device != self.work.device) {
            write!(f, "{}", device.to_cfg())?;
        }
        for (name, image) in [("flash", &self.work.old), ("image", &std::mem::take(&mut job.image))]
        {
            let runs: Vec<_> = image.ranges().iter().map(ToString::to_string).collect();
            writeln!(f, "{name}: {}", runs.join(", "))?;
        }
        let Self { demand, cancel_at, .. } = self;
        write!(f, "job for a {}, {demand:?}, cancelled at {cancel_at:?}: {job:?}", self.work.part)
    }
}
