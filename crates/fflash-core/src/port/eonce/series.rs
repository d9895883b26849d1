//! A [`Series`] of stores by injected instructions.
//!
//! R0 points at the next word, R3 at the command register and R2 at the launch register. X0 and B1
//! hold their values. R1 points at the register that allows a launch.

use fflash_isa::{Instruction, Mnemonic, Mode, Operand, Reg};

use super::Eonce;
use crate::Range;
use crate::error::{Error, Result};
use crate::port::requests::Series;
use crate::port::script::inject::{immediate, instruction, move_word, next_word};
use crate::port::script::{EonceRegister, Script};
use crate::words::long_of;

pub(super) fn store(port: &mut Eonce, series: &Series) -> Result<()> {
    let Series { before, command, launch, .. } = *series;
    let mut script = Script::new();
    script.poke(before.0, before.1).set(Reg::R2, launch.0.word).set(Reg::R3, command.0.word);
    script.set(Reg::B, long_of(0, launch.1)).set(Reg::R0, series.start.word);
    if let Some((register, _)) = series.launch_if {
        script.set(Reg::R1, register.word);
    }
    port.run(script.inject(move_word(immediate(command.1), Reg::X0)))?;
    if series.checked { checked(port, series) } else { unchecked(port, series) }
}

/// Launches each command only after the round trip that shows it to be the intended one.
fn checked(port: &mut Eonce, series: &Series) -> Result<()> {
    let mut script = Script::new();
    let ranges = Range::at(series.start, series.words.len() as u32).chunks(series.group as u32);
    for (range, words) in ranges.zip(series.words.chunks(series.group)) {
        let data = script.store(range.space, words);
        script.inject(move_word(Reg::X0, at(Reg::R3))).get(Reg::R0).get(Reg::Y);
        // The command register itself may not be readable.
        script.inject(move_word(Reg::X0, Reg::Y0)).inject(move_word(Reg::B1, Reg::Y1));
        let intended = [range.last + 1, data, long_of(series.command.1, series.launch.1)];
        if port.ask(script.get(Reg::Y))? != intended.map(u64::from) {
            return Err(Error::link(format!("the command for {range} arrived damaged")));
        }
        script = Script::new();
        launch(series).into_iter().for_each(|instruction| _ = script.inject(instruction));
        script.pad(port.clocks_in(series.gap));
    }
    port.run(&script).map(drop)
}

fn unchecked(port: &mut Eonce, series: &Series) -> Result<()> {
    let range = Range::at(series.start, series.words.len() as u32);
    let stores = [Reg::Y0, Reg::Y1].map(|half| move_word(half, next_word(range.space)));
    let launch = [vec![move_word(Reg::X0, at(Reg::R3))], launch(series)].concat();
    // The instructions of a group take part of the gap.
    let own_tck = (series.group + launch.len()) as u32 * EonceRegister::OPDBR.access_tck();
    let gap = port.clocks_in(series.gap).saturating_sub(own_tck);
    let mut script = Script::new();
    for pair in series.words.chunks(2) {
        script.set(Reg::Y, long_of(pair[0], pair[pair.len() - 1]));
        for group in stores[..pair.len()].chunks(series.group) {
            for &instruction in group.iter().chain(&launch) {
                script.inject(instruction);
            }
            script.pad(gap);
        }
    }
    match port.ask(script.get(Reg::R0))? {
        [end] if end == u64::from(range.last + 1) => Ok(()),
        _ => Err(Error::link(format!(
            "the core's address pointer was wrong after a transfer in {range}"
        ))),
    }
}

/// The instructions that launch a command. The host would learn too late that it must not, so the
/// core makes the launch's bit from the bit that allows it.
fn launch(series: &Series) -> Vec<Instruction> {
    let Some((_, bit)) = series.launch_if else {
        return vec![move_word(Reg::B1, at(Reg::R2))];
    };
    let shift = immediate((series.launch.1.ilog2() - bit.ilog2()) as u16);
    vec![
        move_word(at(Reg::R1), Reg::A),
        instruction(Mnemonic::AsllW, &[shift, Reg::A.into()]),
        instruction(Mnemonic::AndW, &[Reg::B.into(), Reg::A.into()]),
        move_word(Reg::A1, at(Reg::R2)),
    ]
}

fn at(pointer: Reg) -> Operand {
    Operand::X(Mode::At(pointer))
}
