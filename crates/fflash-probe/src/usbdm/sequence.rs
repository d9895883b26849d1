//! Packs scans into programs for the probe's JTAG interpreter.
//!
//! A round trip carries one program, and the program and its reply share one small buffer, so
//! speed is a matter of bytes. Repeating groups of scans become loops, in which a scan that never
//! changes costs nothing and any other costs only its data.
//!
//! The opcodes are those of podonoghue/usbdm-firmware, `USBDM_JMxx_V4_12/Sources/JTAGSequence.c`.

use crate::{End, Op, Register, Scan};

const END: u8 = 0x00;
const TAP_RESET: u8 = 0x03;
const ENTER_DR: u8 = 0x04;
const ENTER_IR: u8 = 0x05;
const END_REPEAT: u8 = 0x11;
const REPEAT: u8 = 0x29;
/// Followed by a bit count; TDI comes from the data area behind [`END`].
const WRITE_FROM_DATA: u8 = 0x3C;
const EXCHANGE_FROM_DATA: u8 = 0x3E;
/// The low five bits hold the bit count; TDI follows in line.
const WRITE_INLINE: u8 = 0x80;
const EXCHANGE_INLINE: u8 = 0xA0;
const MAX_INLINE_BITS: u8 = 32;

/// The longest group of scans that is tried as the body of a loop.
const MAX_PERIOD: usize = 16;
const MAX_REPEATS: usize = u8::MAX as usize;

/// What a reply has in front of its TDO.
const STATUS_BYTES: usize = 1;
const USB_PACKET_BYTES: usize = 64;

/// Where shifts leave the TAP. The value is the opcode that selects it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Exit {
    Stay = 0x06,
    ShiftDr = 0x07,
    ShiftIr = 0x08,
    #[default]
    Idle = 0x09,
}

/// A scan together with the moves around it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shift {
    /// Whether it passes Test-Logic-Reset first.
    reset: bool,
    /// Whether the TAP has yet to be moved to the shift state.
    enter: bool,
    scan: Scan,
    exit: Exit,
}

impl Shift {
    /// Whether the two differ in TDI at most.
    fn resembles(&self, other: &Self) -> bool {
        (self.reset, self.enter, self.exit) == (other.reset, other.enter, other.exit)
            && Scan { tdi: other.scan.tdi, ..self.scan } == other.scan
    }

    fn bytes(&self) -> usize {
        byte_count(self.scan.bits)
    }

    fn reply_bytes(&self) -> usize {
        if self.scan.capture { self.bytes() } else { 0 }
    }

    /// TDI as the probe wants it: a big-endian number in whole bytes.
    fn tdi(&self) -> impl Iterator<Item = u8> + use<> {
        self.scan.tdi.to_be_bytes().into_iter().skip(size_of::<u64>() - self.bytes())
    }

    /// The clocks that the firmware makes of it.
    fn clocks(&self) -> u64 {
        let reset = if self.reset { RESET_CLOCKS } else { 0 };
        let enter = match (self.enter, self.scan.register) {
            (false, _) => 0,
            (true, Register::Data) => 4,
            (true, Register::Instruction) => 5,
        };
        let exit = match self.exit {
            Exit::Stay => 0,
            Exit::Idle => 2,
            Exit::ShiftDr => 4,
            Exit::ShiftIr => 5,
        };
        reset + enter + u64::from(self.scan.bits) + exit
    }
}

/// The clocks of the firmware's TAP reset.
pub(super) const RESET_CLOCKS: u64 = 5;

fn byte_count(bits: u8) -> usize {
    usize::from(bits.div_ceil(8))
}

/// Works out the moves between scans, and remembers a scan that was left open.
#[derive(Debug, Default)]
pub(super) struct Planner {
    shifting: bool,
}

impl Planner {
    /// The shifts of a run of scans and TAP resets, and whether a TAP reset is left over at its end.
    pub(super) fn plan(&mut self, ops: &[Op]) -> (Vec<Shift>, bool) {
        let mut shifts = Vec::with_capacity(ops.len());
        let mut reset = false;
        for (index, op) in ops.iter().enumerate() {
            let &Op::Scan(scan) = op else {
                (reset, self.shifting) = (true, false);
                continue;
            };
            let exit = match (scan.end, ops.get(index + 1)) {
                (End::Shift, _) => Exit::Stay,
                (End::Update, Some(Op::Scan(next))) => match next.register {
                    Register::Data => Exit::ShiftDr,
                    Register::Instruction => Exit::ShiftIr,
                },
                _ => Exit::Idle,
            };
            let scan = Scan { bits: scan.bits.clamp(1, Scan::MAX_BITS), ..scan };
            shifts.push(Shift { reset, enter: !self.shifting, scan, exit });
            (reset, self.shifting) = (false, exit != Exit::Idle);
        }
        (shifts, reset)
    }
}

/// A program that is being built.
#[derive(Clone, Debug, Default)]
struct Assembly {
    code: Vec<u8>,
    data: Vec<u8>,
    reply: usize,
    /// The current exit, which is [`Exit::Idle`] at the start of every program.
    exit: Exit,
}

impl Assembly {
    /// The room that it takes in the probe's buffer, with its final opcode.
    fn size(&self) -> usize {
        self.code.len() + 1 + self.data.len() + self.reply
    }

    fn select(&mut self, exit: Exit) {
        if self.exit != exit {
            self.code.push(exit as u8);
            self.exit = exit;
        }
    }

    /// Adds the opcodes of a shift. Unless `inline`, TDI has to be put into the data area.
    fn opcodes(&mut self, shift: &Shift, inline: bool) {
        let Scan { register, bits, capture, .. } = shift.scan;
        if shift.reset {
            self.code.push(TAP_RESET);
        }
        if shift.enter {
            self.code.push(if register == Register::Data { ENTER_DR } else { ENTER_IR });
        }
        self.select(shift.exit);
        if inline {
            let opcode = if capture { EXCHANGE_INLINE } else { WRITE_INLINE };
            self.code.push(opcode | (bits % MAX_INLINE_BITS));
            self.code.extend(shift.tdi());
        } else {
            self.code.extend([if capture { EXCHANGE_FROM_DATA } else { WRITE_FROM_DATA }, bits]);
        }
    }

    /// Adds `shifts`, which are whole passes through a body of `period` shifts.
    fn add(&mut self, shifts: &[Shift], period: usize) {
        let (body, passes) = (&shifts[..period], shifts.len() / period);
        let inline: Vec<bool> = (0..period).map(|slot| is_inline(shifts, period, slot)).collect();
        if passes > 1 {
            // Every pass must find the exit that the one before it leaves.
            self.select(body[period - 1].exit);
            self.code.extend([REPEAT, passes as u8]);
        }
        body.iter().zip(&inline).for_each(|(shift, &inline)| self.opcodes(shift, inline));
        if passes > 1 {
            self.code.push(END_REPEAT);
        }
        for (shift, &inline) in shifts.iter().zip(inline.iter().cycle()) {
            if !inline {
                self.data.extend(shift.tdi());
            }
            self.reply += shift.reply_bytes();
        }
    }

    fn with(&self, shifts: &[Shift], period: usize) -> Self {
        let mut longer = self.clone();
        longer.add(shifts, period);
        longer
    }

    /// The longest loop of `period` shifts that fits in `room`, and how many shifts it covers.
    fn with_loop(&self, shifts: &[Shift], period: usize, room: usize) -> Option<(Self, usize)> {
        let alike = shifts.iter().zip(shifts.get(period..)?).take(period * (MAX_REPEATS - 1));
        let max_passes =
            1 + alike.take_while(|(earlier, later)| earlier.resembles(later)).count() / period;
        let counts: Vec<usize> = (2..=max_passes).map(|passes| passes * period).collect();
        let fitting = counts.partition_point(|&n| self.with(&shifts[..n], period).size() <= room);
        let count = *counts[..fitting].last()?;
        Some((self.with(&shifts[..count], period), count))
    }

    /// The cheapest way to go on, in bytes a shift, and how many shifts it covers.
    fn best_step(&self, shifts: &[Shift], room: usize) -> Option<(Self, usize)> {
        let single = (self.with(shifts.get(..1)?, 1), 1);
        let saving = |(looped, count): &(Self, usize)| {
            self.with(&shifts[..*count], *count).size().saturating_sub(looped.size())
        };
        (1..=MAX_PERIOD)
            .filter_map(|period| self.with_loop(shifts, period, room))
            .map(|step| (saving(&step), step))
            .filter(|(saving, _)| *saving > 0)
            .max_by_key(|(saving, _)| *saving)
            .map(|(_, step)| step)
            .or((single.0.size() <= room).then_some(single))
    }
}

/// Whether the shift at `slot` of every pass can take its TDI from the code.
fn is_inline(shifts: &[Shift], period: usize, slot: usize) -> bool {
    let first = shifts[slot].scan;
    first.bits <= MAX_INLINE_BITS
        && shifts[slot..].iter().step_by(period).all(|shift| shift.scan.tdi == first.tdi)
}

/// What one round trip carries.
#[derive(Debug)]
pub(super) struct Program<'a> {
    /// The opcodes and, behind them, the data area.
    pub(super) bytes: Vec<u8>,
    /// How many bytes come back.
    pub(super) reply_bytes: usize,
    /// The shifts that it performs.
    pub(super) shifts: &'a [Shift],
}

impl<'a> Program<'a> {
    /// A buffer of this size holds any one shift.
    pub(super) const MIN_ROOM: usize = 32;

    /// As many of the first `shifts` as fit, with their reply, in `room` bytes.
    pub(super) fn pack(shifts: &'a [Shift], room: usize) -> Self {
        let (mut assembly, mut taken) = (Assembly::default(), 0);
        while let Some((longer, count)) = assembly.best_step(&shifts[taken..], room) {
            (assembly, taken) = (longer, taken + count);
        }
        // Firmware 5 sends no empty packet after a full one, so the host would wait for more.
        if (STATUS_BYTES + assembly.reply).is_multiple_of(USB_PACKET_BYTES) {
            return Self::pack(&shifts[..taken - 1], room);
        }
        Self {
            bytes: [&assembly.code[..], &[END], &assembly.data].concat(),
            reply_bytes: assembly.reply,
            shifts: &shifts[..taken],
        }
    }

    /// The clocks that it makes.
    pub(super) fn clocks(&self) -> u64 {
        self.shifts.iter().map(Shift::clocks).sum()
    }

    /// The value of each capturing shift in `reply`.
    pub(super) fn values(&self, reply: &[u8]) -> impl Iterator<Item = u64> {
        let mut bytes = reply.iter();
        self.shifts.iter().filter(|shift| shift.scan.capture).map(move |shift| {
            let number = bytes.by_ref().take(shift.bytes());
            number.fold(0, |value, &byte| value << 8 | u64::from(byte))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shifts(scans: impl IntoIterator<Item = Scan>) -> Vec<Shift> {
        let ops: Vec<Op> = scans.into_iter().map(Op::Scan).collect();
        Planner::default().plan(&ops).0
    }

    fn stream(pairs: u64) -> Vec<Shift> {
        let pair = |data| [Scan::data(8, 0x0B), Scan::data(32, data)];
        shifts((0..pairs).flat_map(pair).map(|scan| scan.ending(End::Update)))
    }

    #[test]
    fn data_is_big_endian_and_a_chained_scan_needs_no_move() {
        let shifts = shifts([
            Scan::instruction(4, 6).ending(End::Update),
            Scan::data(16, 0x1234).captured(),
        ]);
        let program = Program::pack(&shifts, 140);
        assert_eq!(program.bytes, [0x05, 0x07, 0x84, 0x06, 0x09, 0xB0, 0x12, 0x34, 0x00]);
        assert_eq!(program.values(&[0xAB, 0xCD]).collect::<Vec<_>>(), [0xABCD]);
    }

    #[test]
    fn a_stream_costs_little_more_than_its_data() {
        let shifts = stream(1000);
        for (room, pairs) in [(249, 59), (140, 32)] {
            let program = Program::pack(&shifts[2..], room);
            assert!(program.bytes.len() <= room);
            assert!(program.shifts.len() >= 2 * pairs, "{} in {room}", program.shifts.len());
        }
    }

    #[test]
    fn the_largest_shift_fits_the_smallest_buffer() {
        let ops = [Op::TapReset, Scan::data(64, 1).captured().ending(End::Shift).into()];
        let (shifts, _) = Planner::default().plan(&ops);
        assert_eq!(Program::pack(&shifts, Program::MIN_ROOM).shifts.len(), 1);
    }
}
