//! Turns work that has been done into events.

use crate::device::Unit;
use crate::flash::{Operation, Step};
use crate::reporter::{Event, Meter, Phase, Place, Reporter};
use crate::{Device, Range};

impl Place {
    /// The whole of a unit of `device`.
    pub(crate) fn unit(device: &Device, unit: usize) -> Self {
        Self { unit, page: None, range: device.units[unit].range }
    }

    /// `range`, which is the whole of the unit or one of its pages.
    pub(crate) fn of(device: &Device, unit: usize, range: Range) -> Self {
        let Unit { range: whole, page_words, .. } = device.units[unit];
        Self {
            unit,
            page: (range != whole).then(|| (range.first - whole.first) / page_words),
            range,
        }
    }
}

/// Follows the steps that erase and program.
pub(crate) struct Progress<'a> {
    device: &'a Device,
    units: Vec<UnitProgress>,
    /// A word counts as erased once it has been checked blank.
    erasing: Meter,
    programming: Meter,
    announced: Option<Phase>,
    /// Whether pages that are erased are reported.
    tells_of_erases: bool,
}

struct UnitProgress {
    blank_checks_left: usize,
    steps_left: usize,
    /// Whether all of it is erased, which is then reported as one and not page by page.
    erased_whole: bool,
    /// The words to report as programmed after its last step.
    words: Option<u32>,
}

impl<'a> Progress<'a> {
    /// Reports on `steps`. `words` names the units to report as programmed, with their counts.
    pub(crate) fn new(device: &'a Device, steps: &[Step], words: &[(usize, u32)]) -> Self {
        let blank_checks = steps.iter().filter(|step| step.operation.checks_blank());
        let writes = steps.iter().filter(|step| step.operation.programs());
        let units = device.units.iter().enumerate().map(|(number, unit)| {
            let checks = blank_checks.clone().filter(|step| step.unit == number);
            let replaced = steps.iter().filter(|step| {
                step.unit == number && matches!(step.operation, Operation::ReplaceField { .. })
            });
            let checked: u32 = checks.clone().chain(replaced).map(|step| step.range.words()).sum();
            UnitProgress {
                blank_checks_left: checks.count(),
                steps_left: steps.iter().filter(|step| step.unit == number).count(),
                erased_whole: checked == unit.range.words(),
                words: words.iter().find(|&&(unit, _)| unit == number).map(|&(_, words)| words),
            }
        });
        Self {
            device,
            units: units.collect(),
            erasing: Meter::new(Phase::Erase, blank_checks.map(|step| step.range)),
            programming: Meter::new(Phase::Program, writes.map(|step| step.range)),
            announced: None,
            tells_of_erases: true,
        }
    }

    /// Reports nothing but progress, for steps that put back what they erase.
    pub(crate) fn quiet(device: &'a Device, steps: &[Step]) -> Self {
        Self { tells_of_erases: false, ..Self::new(device, steps, &[]) }
    }

    pub(crate) fn starting(&mut self, reporter: &Reporter, step: Step) {
        reporter.flash_changing();
        let erases = matches!(step.operation, Operation::ReplaceField { .. });
        let (meter, phase) = match step.operation.programs() && !erases {
            true => (&self.programming, Phase::Program),
            false => (&self.erasing, Phase::Erase),
        };
        if self.announced.replace(phase) != Some(phase) {
            meter.report(reporter, None);
        }
        reporter.enter(phase);
    }

    /// `piece` is done, and with it its step if it `completes`.
    pub(crate) fn finished(&mut self, reporter: &Reporter, piece: Step, completes: bool) {
        if piece.operation.programs() {
            self.programming.advance(reporter, piece.range);
        } else if piece.operation.checks_blank() {
            self.found_blank(reporter, piece);
        }
        let unit = &mut self.units[piece.unit];
        unit.steps_left -= usize::from(completes);
        if let (0, Some(words)) = (unit.steps_left, unit.words) {
            reporter
                .report(Event::Programmed { place: Place::unit(self.device, piece.unit), words });
        }
    }

    fn found_blank(&mut self, reporter: &Reporter, check: Step) {
        self.erasing.advance(reporter, check.range);
        let unit = &mut self.units[check.unit];
        unit.blank_checks_left -= 1;
        if !self.tells_of_erases {
            return;
        }
        if !unit.erased_whole {
            let ends_here =
                |page: &Range| (check.range.first..=check.range.last).contains(&page.last);
            for page in self.device.units[check.unit].pages().filter(ends_here) {
                reporter.report(Event::Erased { place: Place::of(self.device, check.unit, page) });
            }
        } else if unit.blank_checks_left == 0 {
            reporter.report(Event::Erased { place: Place::unit(self.device, check.unit) });
        }
    }
}
