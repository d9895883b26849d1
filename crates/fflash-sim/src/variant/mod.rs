//! Healthy chips that differ from the model where the sources disagree or are silent.

mod table;

use std::fmt;
use std::str::FromStr;

use fflash_probe::{ProbeError, ProbeErrorKind};
use table::{EXCLUSIVE, ROWS, Row};

use crate::part::Part;

/// Another reading of the sources, written as its [`name`](Self::name). Unlike a
/// [`Fault`](crate::Fault), it is a healthy chip, and a programmer should work on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variant {
    /// All program flash of an 836x is bank 0.
    UpperBank0,
    /// The boot page of an 836x is 1024 words.
    BootPage1024,
    /// A mass erase of an 836x clears 0x20000 words.
    WideMassErase,
    /// ORX is the shift register itself, so the next scan of ORX destroys a value that was not read.
    OrxUnbuffered,
    /// The core reads nonsense from EOnCE within two instructions of an access to the flash module.
    EonceReadErratum,
    /// The core reads 0 from ORX.
    OrxDead,
    /// Code in RAM halts before its first instruction.
    RamCodeHalts,
    /// Code in RAM does nothing, and halts only on request.
    RamCodeHangs,
    /// EOnCE follows TCK only up to an eighth of the core clock.
    TckEighth,
    /// EOnCE follows TCK only up to a sixteenth of the core clock.
    TckSixteenth,
    /// An injected instruction runs only when the TAP passes Run-Test/Idle.
    NeedsIdle,
    /// The core's IDCODE register does not pass TDI on to TDO.
    CoreIdNoEcho,
    /// A secured chip reports a halt, and EOnCE returns random data.
    SecuredNoise,
    /// A secured chip never halts.
    SecuredNeverHalts,
    /// After a software reset the core halts only if the debug request still stands.
    ResetDropsHalt,
    /// Lockout recovery takes 1.9 s.
    Recovery2s,
    /// The chip ID has another part number.
    OtherId,
    /// The chip ID has another revision.
    OtherRevision,
    /// An 81xx has program RAM. An 8027, 8033 or 8035 has half the RAM.
    OtherRam,
    /// An 8027, 8033 or 8035 has twice the RAM.
    TwiceTheRam,
    /// Where only a larger part has flash, reads give 0.
    VoidReadsZero,
    /// Where only a larger part has flash, reads give 0xFFFF.
    VoidReadsOnes,
    /// Where only a larger part has program flash, reads repeat the real flash.
    VoidMirrors,
    /// FCCOB4 takes the lowest byte of the data, not FCCOB7.
    FccobReversed,
    /// The core ID has another part number.
    OtherCoreId,
    /// Command 0x07 gives ACCERR, so only the section command programs.
    NoCommand07,
    /// The section commands count units of 16 bytes, not 8.
    SectionUnit16,
    /// The FTFA's section blank check counts units of 8 bytes, not 4.
    BlankUnit8,
    /// Command 0x40 calls any chip blank.
    BlankCheckPasses,
    /// Nothing reaches FlexNVM, although [`Chip::blocks`](crate::Chip::blocks) lists it.
    NoFlexNvm,
    /// The FTFA has command 0x08.
    FtfaBlockErase,
    /// The JTAG erase does nothing, so a secured chip is locked for good.
    NoJtagErase,
    /// On an 81xxx a reserved FSEC, even the erased 0xFF, locks the chip for good.
    ReservedFsecCloses,
    /// The JTAG erase opens an 81xxx that is closed at level 1, 2 or 3.
    ClosedChipErases,
    /// Writes and sector erases at P:0x400 to 0x5FF give FPVIOL.
    IdentityProtected,
    /// FOPT starts the boot ROM of an 81xxx, as on an 83xxx.
    FoptStartsRom,
    /// Before any halt, the boot ROM starts the PLL, a short watchdog and resource protection.
    RomRunsFirst,
    /// X:0x8000 to 0xBFFF shows the flash from P:0 on.
    LowAlias,
    /// The EEPROM's part of FlexNVM stays addressable, and erasing it loses the EEPROM.
    PartitionUnguarded,
    /// The swap indicators' sectors take ordinary writes.
    SwapUnguarded,
    /// Writing ones to the protection registers lifts the protection.
    ProtectionWritable,
    /// Commands take their longest time, and writes slow down with the flash clock.
    SlowFlash,
}

impl Variant {
    /// Every variant.
    pub fn all() -> impl Iterator<Item = Self> {
        ROWS.iter().map(|row| row.variant)
    }

    /// What follows `variant=`, such as `orx-dead` or `other-ram:twice`.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// Whether the part of this name may be such a chip. It is `false` for an unknown name.
    pub fn applies_to(self, part: &str) -> bool {
        Part::named(part, Variants::NONE).is_ok_and(|part| (self.row().parts.contains)(&part))
    }

    /// Whether the two do not contradict each other. Each must also apply to the part.
    pub fn can_occur_with(self, other: Self) -> bool {
        let has_both = |group: &&[Self]| group.contains(&self) && group.contains(&other);
        self == other || !EXCLUSIVE.iter().any(has_both)
    }

    /// Every variant's name, meaning and parts, one to a line.
    pub fn help() -> String {
        let line = |row: &Row| format!("  {:<29}{} ({})\n", row.name, row.meaning, row.parts.name);
        ROWS.iter().map(line).collect()
    }

    fn row(self) -> &'static Row {
        &ROWS[self as usize]
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Variant {
    type Err = ProbeError;

    fn from_str(text: &str) -> Result<Self, ProbeError> {
        Self::all().find(|variant| variant.name().eq_ignore_ascii_case(text.trim())).ok_or_else(
            || {
                let message = format!("The simulator has no variant `{}`.", text.escape_debug());
                let names: Vec<_> = Self::all().map(Self::name).collect();
                ProbeError::new(ProbeErrorKind::BadSpec, message)
                    .help(format!("it has: {}.", names.join(", ")))
            },
        )
    }
}

/// The variants of one chip.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Variants(u64);

impl Variants {
    pub(crate) const NONE: Self = Self(0);

    /// Fails unless `part` can be all of `variants` at once.
    pub(crate) fn of(part: &str, variants: &[Variant]) -> Result<Self, ProbeError> {
        let part = Part::named(part, Self::NONE)?;
        let refuse = |message| ProbeError::new(ProbeErrorKind::BadSpec, message);
        for &variant in variants {
            let parts = &variant.row().parts;
            if !(parts.contains)(&part) {
                let message = format!("Variant `{variant}` does not apply to a {}.", part.name);
                return Err(refuse(message).help(format!("it is for: {}.", parts.name)));
            }
            if let Some(other) = variants.iter().find(|other| !variant.can_occur_with(**other)) {
                let message = format!("No chip is both `{variant}` and `{other}`.");
                return Err(refuse(message).help("give one of these variants."));
            }
        }
        Ok(Self(variants.iter().fold(0, |set, &variant| set | 1 << variant as u32)))
    }

    #[inline]
    pub(crate) fn has(self, variant: Variant) -> bool {
        self.0 >> variant as u32 & 1 == 1
    }
}

#[cfg(test)]
mod tests {
    use super::Variant;

    #[test]
    fn the_table_is_in_the_order_of_the_enum() {
        assert!(Variant::all().enumerate().all(|(index, variant)| variant as usize == index));
    }
}
