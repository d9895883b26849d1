//! Erasing and programming from the host, with no code on the chip.
//!
//! No loader can check what arrives here. So a command is launched only after its address has been
//! read back, except inside a sector that is all to be rewritten: there the flash module's own
//! protection of every other sector keeps a damaged address from doing harm.

use std::time::Duration;

use super::registers::{self, BLANK, BOOT_SECTORS, CBEIF, CCIF, CMD, USTAT};
use super::{Hfm, LONE_WORD_CLOCKS};
use crate::error::Result;
use crate::flash::controller::{Clocks, Controller};
use crate::flash::step::{Operation, Step};
use crate::port::Access::{Delay, Read, Settle};
use crate::port::{Periods, Port, Series, poll};
use crate::{Image, Range};

const MAIN_SECTORS: u32 = 16;

impl Hfm<'_> {
    pub(super) fn erase_or_check(
        &self,
        port: &mut Port,
        clocks: &Clocks,
        step: Step,
    ) -> Result<bool> {
        self.registers.protect(port, &self.chip.device.units[step.unit], 0, 0)?;
        // The data is 0, so that a damaged instruction cannot take it for a command.
        port.store_series(&self.series(clocks, step, &[0], true))?;
        let wanted = if step.operation == Operation::CheckBlock { BLANK } else { 0 };
        Ok(self.finish(port, clocks, step)?.is_some_and(|status| status & wanted == wanted))
    }

    pub(super) fn program(
        &self,
        port: &mut Port,
        clocks: &Clocks,
        step: Step,
        image: &Image,
        erased: &[Range],
    ) -> Result<bool> {
        let unit = &self.chip.device.units[step.unit];
        let sectors = self.sectors(step);
        for (number, &sector) in sectors.iter().enumerate() {
            let Some(range) = sector.intersection(step.range) else { continue };
            let piece = Step { range, ..step };
            let others = !(1 << number);
            let (main, boot) = match (sectors.len(), unit.boot) {
                (1, _) => (0, 0),
                (_, true) => (u16::MAX, others),
                (_, false) => (others, u16::MAX),
            };
            self.registers.protect(port, unit, main, boot)?;
            let has_field = self.chip.device.config_field.is_some_and(|at| sector.contains(at));
            let checked = has_field || sector.words_in(erased) != sector.words();
            port.store_series(&self.series(clocks, piece, &image.filled(range), checked))?;
            if self.finish(port, clocks, piece)?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The protection sectors of the array that `step` is in.
    fn sectors(&self, step: Step) -> Vec<Range> {
        let units = &self.chip.device.units;
        let own = units[step.unit];
        let array = units
            .iter()
            .filter(|unit| {
                (unit.bank, unit.boot, unit.range.space) == (own.bank, own.boot, own.range.space)
            })
            .fold(own.range, |all, unit| Range {
                first: all.first.min(unit.range.first),
                last: all.last.max(unit.range.last),
                ..all
            });
        let blocks = &self.chip.blocks;
        // A map that leaves part of a block out hides where its sectors lie: take it as one.
        let starts_block = blocks.iter().any(|block| block.start() == array.start());
        let ends_block =
            blocks.iter().any(|block| (block.space, block.last) == (array.space, array.last));
        let sectors = if own.boot { BOOT_SECTORS } else { MAIN_SECTORS };
        match starts_block && ends_block {
            true => array.chunks(array.words() / sectors).collect(),
            false => vec![Range { first: 0, last: array.space.last_word(), ..array }],
        }
    }

    fn series<'a>(
        &self,
        clocks: &Clocks,
        step: Step,
        words: &'a [u16],
        checked: bool,
    ) -> Series<'a> {
        let status = self.registers.at(USTAT);
        Series {
            before: (status, BLANK),
            start: step.range.start(),
            words,
            group: words.len() / step.count() as usize,
            command: (self.registers.at(CMD), registers::command(step.operation)),
            launch: (status, CBEIF),
            gap: word_time(clocks),
            checked,
        }
    }

    /// Waits for the flash module. Returns its status if it finished without an error.
    fn finish(&self, port: &mut Port, clocks: &Clocks, step: Step) -> Result<Option<u16>> {
        let status = self.registers.at(USTAT);
        let expected =
            if step.operation.programs() { Duration::ZERO } else { self.duration(step, clocks) };
        let mut pause = expected;
        let finished = poll(port, expected * 4 + Duration::from_secs(1), |port| {
            let [found, again] =
                port.ask(&[Delay(pause), Settle(word_time(clocks)), Read(status), Read(status)])?;
            pause = expected / 16 + Duration::from_millis(1);
            Ok((found == again && found & CCIF != 0).then_some(found))
        })?;
        Ok(finished.filter(|&status| registers::refusal(step, status).is_none()))
    }
}

/// A time that outlasts the programming of a word.
fn word_time(clocks: &Clocks) -> Periods {
    Periods { count: LONE_WORD_CLOCKS + 1, clock: clocks.flash.low() }
}
