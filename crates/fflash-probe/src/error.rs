//! Why a probe cannot be used.

/// A failure of a probe or of the way to it. Only [`ProbeErrorKind::Target`] is about the chip.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct ProbeError {
    /// The class of failure.
    pub kind: ProbeErrorKind,
    /// The place and the cause, as a sentence.
    pub message: String,
    /// The next step.
    pub help: Option<String>,
}

/// The classes of [`ProbeError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProbeErrorKind {
    /// The probe's name or one of its settings is wrong.
    BadSpec,
    /// The probe is absent, ambiguous or cannot be opened.
    NotFound,
    /// Another program is using the probe.
    Busy,
    /// The probe stopped answering, or answered nonsense.
    Lost,
    /// A file that the probe keeps could not be read or written.
    File,
    /// The probe works, but reports that the chip did not answer. Trying again may help.
    Target,
}

impl ProbeError {
    /// An error without a next step.
    pub fn new(kind: ProbeErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), help: None }
    }

    /// Adds the next step.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}
