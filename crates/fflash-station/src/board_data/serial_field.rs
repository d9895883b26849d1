//! Where a serial number goes in the chip.

use std::fmt;
use std::str::FromStr;

use fflash_core::{ExitCode, Failure, Image, Range, printable};

use super::Field;

/// One to four words of flash that take a number, low word first as in the compiler's `long`.
/// It is parsed from `P:ADDR:WORDS` or `X:ADDR:WORDS`, with a hexadecimal word address.
/// [`Field`] has the other layouts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SerialField(pub(super) Field);

impl SerialField {
    /// Its words.
    pub fn range(self) -> Range {
        self.0.range()
    }

    /// Puts as much of `number` as fits into `image`.
    pub fn write(self, number: u64, image: &mut Image) {
        image.write(self.range().start(), &self.0.number_words(number));
    }
}

impl FromStr for SerialField {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self, Failure> {
        let invalid = |cause: &str| {
            Failure::new(ExitCode::Usage, format!("Serial field `{}`: {cause}.", printable(text)))
                .help("write SPACE:ADDRESS:WORDS, such as P:0x1F00:2 for a 32-bit number.")
        };
        let field: Field = text.parse()?;
        if field != Field::plain(field.range()) {
            return Err(invalid("it has more than three parts"));
        }
        field.check_size().map_err(|cause| invalid(&cause))?;
        Ok(Self(field))
    }
}

impl fmt::Display for SerialField {
    /// The form that it is parsed from.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
