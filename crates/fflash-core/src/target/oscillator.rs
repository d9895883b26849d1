//! Trimming and measuring the chip's clock, and setting the flash clock from it.

use std::time::Duration;

use super::clock::{Bounds, Divider};
use super::fault::{Fault, Result};
use super::flash::{Module, OPT1};
use super::inject::words_of;
use super::script::Script;
use super::{Target, timer};
use crate::device::{Chip, FlashClockInput, Oscillator};
use crate::image::ERASED;
use crate::{ExitCode, Failure, FailureKind, Hertz};

/// The pauses to measure over. The first is enough unless the probe or the host is slow.
pub(crate) const WINDOWS: [Duration; 4] = [
    Duration::from_millis(8),
    Duration::from_millis(40),
    Duration::from_millis(200),
    Duration::from_millis(1_000),
];
/// The trim field of the factory's word and of the oscillator's control register.
const TRIM: u16 = 0x03FF;
/// What CodeWarrior's configurations give for a board with the usual crystal.
const VENDORS_DIVIDER: u8 = 0x14;
/// How far a clock may be from what was expected without a word being said.
const UNREMARKABLE: f64 = 0.05;
/// Where the flash clock comes from the oscillator, a core clock further than this from half of it
/// means that the PLL is on, and then says nothing about the flash clock.
const PLAUSIBLE: f64 = 0.45;

/// The core clock out of reset with this oscillator or crystal.
pub(crate) fn core_clock(oscillator: Hertz) -> Hertz {
    Hertz(oscillator.0 / 2)
}

impl Target<'_, '_> {
    /// Measures the core clock over `window`; `None` if this chip cannot.
    pub(crate) fn measure_clock(&mut self, window: Duration) -> Result<Option<Bounds>> {
        self.persist(|target| match target.loader()? {
            (link, Some(loader)) => loader.measure_clock(link, window).map(Some),
            (link, None) => timer::measure_clock(link, window),
        })
    }

    /// Measures over ever longer pauses, until the bounds are close enough to give a divider.
    fn measure_well_enough(&mut self) -> Result<Option<Bounds>> {
        let input = self.chip.family.flash_clock_input;
        let mut measured = None;
        for window in WINDOWS {
            measured = self.measure_clock(window)?.or(measured);
            if measured.is_some_and(|core| Divider::for_measured(core, input).is_some()) {
                break;
            }
        }
        Ok(measured)
    }

    /// Fails unless the core clock is still the `known` one.
    fn confirm_clock(&mut self, known: Bounds) -> Result<()> {
        let input = self.chip.family.flash_clock_input;
        let close = |core: &Bounds| Divider::for_measured(*core, input).is_some();
        if !self.measure_well_enough()?.filter(close).is_some_and(|core| core.meets(known)) {
            return Err(Fault::link("the core clock has changed during the job"));
        }
        self.clock_in_doubt = false;
        Ok(())
    }

    /// Finds the core clock and the divider for it, without writing the divider.
    pub(crate) fn choose_flash_clock(&mut self) -> Result<(Bounds, Divider)> {
        self.trim()?;
        let input = self.chip.family.flash_clock_input;
        let measured = self.measure_well_enough()?;
        let given = self.board_clock.map(|clock| Bounds::exactly(core_clock(clock)));
        let Some(core) = measured.or(given) else {
            return Err(Failure::new(ExitCode::Usage, "The core clock cannot be measured.")
                .help("give the board's crystal with --clock MHZ.")
                .kind(FailureKind::NeedsClock)
                .into());
        };
        let usual = core_clock(Oscillator::NOMINAL);
        let plausible = input != FlashClockInput::Oscillator || core.allows(usual, PLAUSIBLE);
        let Some(divider) = Divider::for_measured(core, input).filter(|_| plausible) else {
            return Err(Fault::Doubtful(no_divider(core)));
        };
        self.remark_on(core, divider);
        Ok((core, divider))
    }

    /// Sets the flash clock once, and checks it again after a glitch. Returns
    /// the core clock and the divider in force.
    pub(crate) fn set_flash_clock(&mut self) -> Result<(Bounds, Divider)> {
        if let Some(known) = self.flash_clock {
            if self.clock_in_doubt {
                self.confirm_clock(known.0)?;
            }
            return Ok(known);
        }
        let (core, wanted) = self.choose_flash_clock()?;
        let in_force = Module::of(self.chip).set_divider(self.link, wanted)?;
        let suits = |divider: &Divider| divider.suits(core, self.chip.family.flash_clock_input);
        let Some(divider) = in_force.filter(suits) else {
            let found = in_force.map_or("unset".into(), |divider| divider.to_string());
            let message = format!("The flash clock divider is {found} after {wanted} was written.");
            let help = "it can be written only once after a reset; check the RESET line, or cycle the power.";
            return Err(Fault::Doubtful(Failure::new(ExitCode::Target, message).help(help)));
        };
        self.flash_clock = Some((core, divider));
        Ok((core, divider))
    }

    /// Gives the internal oscillator the factory's trim value. The result is measured afterwards.
    fn trim(&mut self) -> Result<()> {
        let Oscillator::Internal { trim_register: Some(control) } = self.chip.family.oscillator
        else {
            return Ok(());
        };
        let factory = Module::of(self.chip).register(OPT1);
        let mut script = Script::new();
        let [first, second] =
            self.link.ask(script.peek_two(factory, control).peek_two(factory, control))?;
        if first != second {
            return Err(Fault::link("the oscillator's trim value reads differently each time"));
        }
        let [trim, old] = words_of(first as u32);
        if trim != ERASED {
            self.link.run(Script::new().poke(control, old & !TRIM | trim & TRIM))?;
        }
        Ok(())
    }

    fn remark_on(&mut self, core: Bounds, divider: Divider) {
        let family = self.chip.family;
        let internal = matches!(family.oscillator, Oscillator::Internal { .. });
        if internal && self.board_clock.is_some() {
            self.link.note("--clock is not needed: this part starts on its internal oscillator.");
        }
        let expected = if internal { Some(Oscillator::NOMINAL) } else { self.board_clock };
        if let Some(oscillator) =
            expected.filter(|&clock| !core.allows(core_clock(clock), UNREMARKABLE))
        {
            self.link.warn(format!(
                "The core runs at {core}, not at half of {oscillator}; the flash clock divider \
                 {divider} follows the measurement."
            ));
        }
        let configured = self.chip.device.divider.map(|value| Divider::new(value.into()));
        if let Some(configured) =
            configured.filter(|it| it.is_wrong(core, family.flash_clock_input))
        {
            self.link.note(format!(
                "set_hfmclkd {configured} would run the flash at {}, outside 150 to 200 kHz; \
                 using {divider} instead.",
                configured.flash_clock(core, family.flash_clock_input)
            ));
        }
    }
}

fn no_divider(core: Bounds) -> Failure {
    let message = format!(
        "The core clock measures {core}, from which no flash clock of 150 to 200 kHz can be derived."
    );
    Failure::new(ExitCode::Target, message)
        .help("check the board's crystal, and that RESET is wired so that the PLL is off.")
}

/// The divider for a secured chip, whose clock cannot be measured, and what was assumed for it.
///
/// A board's crystal is never guessed. It comes from the user, or from a `.cfg` file that still
/// has the vendor's divider: the original programmer ran on that file's word alone.
pub(crate) fn assumed_divider(
    chip: &Chip,
    board_clock: Option<Hertz>,
    has_config: bool,
) -> Result<(Divider, Option<String>)> {
    let (family, input) = (chip.family, chip.family.flash_clock_input);
    let nominal = Divider::new(family.nominal_divider.into());
    if matches!(family.oscillator, Oscillator::Internal { .. }) {
        return Ok((nominal, None));
    }
    if let Some(clock) = board_clock {
        let core = Bounds::exactly(core_clock(clock));
        return Ok((Divider::fastest(core, input).ok_or_else(|| no_divider(core))?, None));
    }
    let stock = |divider| [VENDORS_DIVIDER, family.nominal_divider].contains(&divider);
    if has_config && chip.device.divider.is_none_or(stock) {
        let assumption = format!(
            "A secured chip's clock cannot be measured; assuming the crystal of {} that the \
             configuration is written for. For any other, give --clock MHZ.",
            Oscillator::NOMINAL
        );
        return Ok((nominal, Some(assumption)));
    }
    let message = "The device is in secure mode, so its clock cannot be measured, and recovery on \
                   a wrong flash clock can destroy it.";
    let help = "give the board's crystal in MHz with --clock; it is 8 on most boards.";
    Err(Failure::new(ExitCode::Usage, message).help(help).kind(FailureKind::NeedsClock).into())
}
