//! What a program can do wrong, as far as the core can tell.

use std::fmt;

/// Code broke a rule of the core manual.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CodeError {
    /// Address of the instruction, or `None` if it was injected.
    pub(crate) at: Option<u32>,
    pub(crate) kind: CodeErrorKind,
    /// The rule and how it was broken.
    pub(crate) detail: String,
}

/// The rule that a [`CodeError`] breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CodeErrorKind {
    /// Words that are no instruction, or none that the model knows.
    UnknownOpcode,
    /// A register is used before the pipeline has written it, and the core does not stall for it.
    Hazard,
    /// An instruction stands where it may not: in a delay slot, after REP or at the end of a loop.
    Sequence,
    /// A long access at an address of the wrong parity.
    Misaligned,
    /// A mode whose effect the manual leaves undefined, or that the model does not have.
    Undefined,
}

impl fmt::Display for CodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.at {
            Some(address) => write!(f, "{} at P:{address:06X}", self.detail),
            None => write!(f, "{} in an injected instruction", self.detail),
        }
    }
}
