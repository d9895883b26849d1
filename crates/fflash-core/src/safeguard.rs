//! The safeguards that the fault campaign can take out, to show that it notices.

/// A safeguard to take out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sabotage {
    /// Verification passes without looking.
    NoVerification,
    /// The loader takes frames as they come: unmasked, and whether or not they pass their check.
    NoLoaderChecks,
}

#[cfg(feature = "sabotage")]
thread_local! {
    pub(crate) static ACTIVE: std::cell::Cell<Option<Sabotage>> = const { std::cell::Cell::new(None) };
}

impl Sabotage {
    /// Always false without the `sabotage` feature, which no released program enables.
    pub(crate) fn is_active(self) -> bool {
        #[cfg(feature = "sabotage")]
        return ACTIVE.get() == Some(self);
        #[cfg(not(feature = "sabotage"))]
        false
    }
}
