//! The JTAG sequences that a USBDM runs: shifts, moves and loops.

use std::time::Duration;

use fflash_probe::Hertz;
use fflash_probe::emulation::HostClock;

use crate::Bench;

/// What the interpreter spends on each shift besides its clocks. It is chosen so that a whole job
/// takes as long as with the released firmware on an emulated HCS08.
const SHIFT_OVERHEAD: Duration = Duration::from_micros(45);

/// The firmware bit-bangs: moves between states are its fastest clocks, and data bits are slower.
#[derive(Clone, Copy)]
pub(super) struct BitRates {
    pub(super) moves: Hertz,
    pub(super) data: Hertz,
}

/// TMS from Run-Test/Idle or Test-Logic-Reset to the shift states.
const TO_SHIFT_DR: &[u8] = &[0, 1, 0, 0];
const TO_SHIFT_IR: &[u8] = &[0, 1, 1, 0, 0];
/// TMS from the last bit of a shift on, for the opcodes 6 to 9: stay, Shift-DR, Shift-IR, idle.
const EXITS: [&[u8]; 4] = [&[0], &[1, 1, 1, 0, 0], &[1, 1, 1, 1, 0, 0], &[1, 1, 0]];

enum Instruction<'a> {
    Reset,
    Move(&'static [u8]),
    Exit(&'static [u8]),
    /// Without `inline`, TDI comes from the data area.
    Shift {
        bits: u8,
        inline: Option<&'a [u8]>,
        captures: bool,
    },
    Repeat(u8),
    EndRepeat,
}

pub(super) fn reset_tap(bench: &Bench, speed: BitRates) {
    walk(bench, speed, &[1; 5]);
}

fn walk(bench: &Bench, speed: BitRates, path: &[u8]) {
    for &tms in path {
        bench.tck(tms == 1, true, speed.moves);
    }
}

/// Runs a sequence and returns what it captured, or `None` if it is malformed.
pub(super) fn run(bench: &Bench, speed: BitRates, sequence: &[u8]) -> Option<Vec<u8>> {
    let (program, mut data) = decode(sequence)?;
    let (mut exit, mut reply, mut loops, mut next) = (EXITS[3], Vec::new(), Vec::new(), 0);
    while let Some(instruction) = program.get(next) {
        next += 1;
        match *instruction {
            Instruction::Reset => reset_tap(bench, speed),
            Instruction::Move(path) => walk(bench, speed, path),
            Instruction::Exit(path) => exit = path,
            Instruction::Shift { bits, inline, captures } => {
                let tdi = inline.or_else(|| take_bits(&mut data, bits))?;
                let tdo = shift(bench, speed, bits, tdi, exit);
                reply.extend(tdo.into_iter().filter(|_| captures));
            }
            Instruction::Repeat(count) => loops.push((next, count)),
            Instruction::EndRepeat => {
                let (start, count) = loops.pop()?;
                if count > 1 {
                    loops.push((start, count - 1));
                    next = start;
                }
            }
        }
    }
    (data.is_empty() && loops.is_empty()).then_some(reply)
}

/// The instructions and the data area. A count of zero means something else to the firmware.
fn decode(mut bytes: &[u8]) -> Option<(Vec<Instruction<'_>>, &[u8])> {
    let count = |bytes: &mut &[u8]| bytes.split_off_first().copied().filter(|&count| count > 0);
    let mut program = Vec::new();
    loop {
        program.push(match *bytes.split_off_first()? {
            0x00 => return Some((program, bytes)),
            0x03 => Instruction::Reset,
            0x04 => Instruction::Move(TO_SHIFT_DR),
            0x05 => Instruction::Move(TO_SHIFT_IR),
            opcode @ 0x06..=0x09 => Instruction::Exit(EXITS[usize::from(opcode - 0x06)]),
            0x11 => Instruction::EndRepeat,
            0x29 => Instruction::Repeat(count(&mut bytes)?),
            opcode @ (0x3C | 0x3E) => Instruction::Shift {
                bits: count(&mut bytes)?,
                inline: None,
                captures: opcode == 0x3E,
            },
            opcode @ 0x80..=0xBF => {
                let bits = (opcode - 1) % 32 + 1;
                Instruction::Shift {
                    bits,
                    inline: Some(take_bits(&mut bytes, bits)?),
                    captures: opcode >= 0xA0,
                }
            }
            _ => return None,
        });
    }
}

fn take_bits<'a>(bytes: &mut &'a [u8], bits: u8) -> Option<&'a [u8]> {
    bytes.split_off(..usize::from(bits.div_ceil(8)))
}

/// Bit 0 of the last byte goes first, and TDO comes back in the same order.
fn shift(bench: &Bench, speed: BitRates, bits: u8, tdi: &[u8], exit: &[u8]) -> Vec<u8> {
    let mut tdo = vec![0; tdi.len()];
    bench.sleep(SHIFT_OVERHEAD);
    for bit in 0..bits {
        let (byte, place) = (tdi.len() - 1 - usize::from(bit / 8), bit % 8);
        let tms = bit + 1 == bits && exit[0] == 1;
        tdo[byte] |= u8::from(bench.tck(tms, tdi[byte] >> place & 1 == 1, speed.data)) << place;
    }
    walk(bench, speed, &exit[1..]);
    tdo
}
