//! Instructions made ready to run, and a cache of them.

use fflash_isa::{DecodeError, Instruction, Mnemonic, Operand};

use super::Bus;
use super::pipeline::Dependencies;
use super::registers::PC_MASK;

/// Enough for any routine in RAM to stay decoded.
const CACHE_SLOTS: usize = 1024;
/// What a slot holds until it is first used.
const NOP: u16 = 0xE700;

#[derive(Clone, Copy)]
pub(super) struct Decoded {
    pub(super) instruction: Instruction,
    pub(super) mnemonic: Mnemonic,
    /// The first, second and last operand. Where there are fewer, the last one repeats.
    pub(super) source: Operand,
    pub(super) second: Operand,
    pub(super) target: Operand,
    pub(super) words: u32,
    pub(super) dependencies: Dependencies,
}

impl Decoded {
    pub(super) fn new(instruction: Instruction) -> Self {
        let operands = instruction.operands();
        let target = operands.last().copied().unwrap_or(Operand::Imm(0));
        let operand = |index| operands.get(index).copied().unwrap_or(target);
        Self {
            instruction,
            mnemonic: instruction.mnemonic(),
            source: operand(0),
            second: operand(1),
            target,
            words: instruction.words().len() as u32,
            dependencies: Dependencies::of(&instruction),
        }
    }
}

/// Remembers decodings by address. Every use fetches the words again and compares them, so the
/// cache stays right when memory changes.
#[derive(Clone)]
pub(super) struct Cache(Box<[Entry]>);

#[derive(Clone, Copy)]
struct Entry {
    /// The words that the decoder looked at, which can be one more than the instruction has.
    seen: [u16; Instruction::MAX_WORDS],
    count: usize,
    decoded: Decoded,
}

impl Cache {
    pub(super) fn new() -> Self {
        let nop = Entry::decode([NOP].into_iter()).expect("NOP is an instruction");
        Self(vec![nop; CACHE_SLOTS].into())
    }

    #[inline]
    pub(super) fn fetch(&mut self, pc: u32, bus: &mut impl Bus) -> Result<&Decoded, DecodeError> {
        let mut word = |index: usize| bus.fetch((pc + index as u32) & PC_MASK);
        let entry = &mut self.0[pc as usize % CACHE_SLOTS];
        for index in 0..entry.count {
            let fetched = word(index);
            if fetched != entry.seen[index] {
                let so_far = entry.seen.into_iter().take(index).chain([fetched]);
                *entry = Entry::decode(so_far.chain((index + 1..).map(word)))?;
                break;
            }
        }
        Ok(&entry.decoded)
    }
}

impl Entry {
    #[cold]
    fn decode(words: impl Iterator<Item = u16>) -> Result<Self, DecodeError> {
        let mut seen = [0; Instruction::MAX_WORDS];
        let mut count = 0;
        let instruction = Instruction::decode(words.inspect(|&word| {
            seen[count] = word;
            count += 1;
        }))?;
        Ok(Self { seen, count, decoded: Decoded::new(instruction) })
    }
}
