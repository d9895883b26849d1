//! The ways in which work on a chip can fail.

use fflash_probe::ProbeError;

use crate::{ExitCode, Failure, FailureKind};

/// The next step for anything that looks like a bad connection.
pub(crate) const CHECK_THE_LINK: &str = "check the cable and its ground wires, try a lower \
    -jtagclk=, and run `fflash doctor`.";

/// A failure, and whether trying again can help.
#[derive(Debug)]
pub(crate) enum Fault {
    /// It may have been a glitch. The failure is what to say if it keeps happening.
    Passing(Failure),
    /// It points at the chip, but a glitch can look the same. The same failure twice is believed.
    Doubtful(Failure),
    /// Trying again would change nothing.
    Final(Failure),
}

pub(crate) type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    /// The chip answered something that a healthy chip on a healthy link does not.
    pub(crate) fn link(cause: impl AsRef<str>) -> Self {
        let message = format!("The JTAG link is unreliable: {}.", cause.as_ref());
        Self::Passing(
            Failure::new(ExitCode::Target, message).help(CHECK_THE_LINK).kind(FailureKind::Link),
        )
    }

    pub(crate) fn into_failure(self) -> Failure {
        match self {
            Self::Passing(failure) | Self::Doubtful(failure) | Self::Final(failure) => failure,
        }
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self::Final(failure)
    }
}

impl From<ProbeError> for Fault {
    fn from(error: ProbeError) -> Self {
        Self::Final(error.into())
    }
}
