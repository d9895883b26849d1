//! The text that names a probe: `KIND[:TARGET][,KEY=VALUE...]`.

use std::fmt;
use std::str::FromStr;

use crate::{Probe, ProbeError, ProbeErrorKind};

/// The setting, taken by every kind, that says that the cable has no RESET wire.
pub(crate) const NO_RESET: &str = "no-reset";

/// A kind of probe and the way to open it.
#[derive(Clone, Copy, Debug)]
pub struct Driver {
    /// The word that starts a [`Spec`] for it.
    pub kind: &'static str,
    /// Opens the probe that a [`Spec`] of this kind names.
    pub open: fn(&Spec) -> Result<Box<dyn Probe>, ProbeError>,
}

/// A parsed probe name, such as `sim:56F8013,state=chip.state` or `ftdi,layout=tigard`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Spec {
    kind: String,
    target: Option<String>,
    settings: Vec<(String, String)>,
}

impl Spec {
    /// The driver's name, in lower case.
    pub fn kind(&self) -> &str {
        &self.kind
    }

    /// What follows the first colon: a part, a port number or `HOST:PORT`.
    pub fn target(&self) -> Option<&str> {
        self.target.as_deref()
    }

    /// Every `KEY=VALUE` in order. A key may repeat, and a bare `KEY` has an empty value.
    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.settings.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// The last value given for `key`.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.settings().filter(|(name, _)| *name == key).map(|(_, value)| value).last()
    }

    /// Refuses any setting that is not in `known`, so that a typing error is never ignored.
    pub fn allow_only(&self, known: &[&str]) -> Result<(), ProbeError> {
        let Some((key, _)) = self.settings().find(|(key, _)| !known.contains(key)) else {
            return Ok(());
        };
        let common = (!known.contains(&NO_RESET)).then_some(NO_RESET);
        let all: Vec<&str> = known.iter().copied().chain(common).collect();
        let help = format!("`{}` takes: {}.", self.kind, all.join(", "));
        Err(self.invalid(format!("unknown setting `{key}`")).help(help))
    }

    /// Whether the bare setting `key` is given. A value is refused: `key=0` must not mean yes.
    pub(crate) fn flag(&self, key: &str) -> Result<bool, ProbeError> {
        match self.get(key) {
            None => Ok(false),
            Some("") => Ok(true),
            Some(_) => Err(self.invalid(format!("`{key}` takes no value"))),
        }
    }

    /// Refuses anything after a colon, for the kinds that have only settings.
    pub(crate) fn no_target(&self) -> Result<(), ProbeError> {
        let Some(target) = self.target() else { return Ok(()) };
        Err(self
            .invalid("this kind of probe takes no `:TARGET`")
            .help(format!("to pick a probe, write `{},serial={target}`.", self.kind)))
    }

    /// The same spec without any setting called `key`.
    pub(crate) fn without(&self, key: &str) -> Self {
        let mut spec = self.clone();
        spec.settings.retain(|(name, _)| name != key);
        spec
    }

    /// An error that says why the probe of this spec cannot be opened.
    pub(crate) fn not_found(&self, cause: impl fmt::Display) -> ProbeError {
        ProbeError { kind: ProbeErrorKind::NotFound, ..self.invalid(cause) }
    }

    /// The error for a spec that matches several probes.
    pub(crate) fn ambiguous(&self, choices: impl Iterator<Item = String>) -> ProbeError {
        let choices = choices.collect::<Vec<_>>().join("; ");
        self.not_found(format!("several are attached: {choices}")).help("name one with --probe.")
    }

    /// An error that blames this spec for `cause`.
    pub fn invalid(&self, cause: impl fmt::Display) -> ProbeError {
        ProbeError::new(ProbeErrorKind::BadSpec, format!("Probe `{self}`: {cause}."))
    }
}

impl FromStr for Spec {
    type Err = ProbeError;

    fn from_str(text: &str) -> Result<Self, ProbeError> {
        let mut parts = text.trim().split(',');
        let head = parts.next().unwrap_or_default();
        let (kind, target) = head.split_once(':').unwrap_or((head, ""));
        if kind.is_empty() {
            let message = format!("Probe `{text}`: the kind of probe is missing.");
            return Err(ProbeError::new(ProbeErrorKind::BadSpec, message).help(
                "write KIND[:TARGET][,KEY=VALUE...]; `fflash probes` lists what is attached.",
            ));
        }
        let settings = parts
            .filter(|part| !part.is_empty())
            .map(|part| part.split_once('=').unwrap_or((part, "")))
            .map(|(key, value)| (key.trim().to_ascii_lowercase(), value.to_owned()))
            .collect();
        Ok(Self {
            kind: kind.to_ascii_lowercase(),
            target: (!target.is_empty()).then(|| target.to_owned()),
            settings,
        })
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.kind)?;
        if let Some(target) = &self.target {
            write!(f, ":{target}")?;
        }
        self.settings().try_for_each(|(key, value)| match value {
            "" => write!(f, ",{key}"),
            _ => write!(f, ",{key}={value}"),
        })
    }
}
