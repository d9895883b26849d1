//! The probes to use, as the settings describe them.

use fflash_core::Failure;
use fflash_station::{Key, Programmer, Route};

use super::preferences::{RemoteChoice, is_simulator};

/// One probe, or one for each position of a gang. The routes still lack the server's key: making
/// a key from a passphrase is slow by design, so the worker does it.
#[derive(Clone)]
pub struct ProbeSet {
    /// At least one.
    pub routes: Vec<Route>,
    pub(super) remote: RemoteChoice,
}

impl ProbeSet {
    pub fn first(&self) -> &Route {
        &self.routes[0]
    }

    pub fn programmers(&self) -> Result<Vec<Programmer>, Failure> {
        let key = match self.remote.key.trim() {
            _ if !self.remote.enabled => None,
            "" => Key::find(None)?,
            key => Some(key.parse()?),
        };
        let programmer = |route: &Route| {
            let mut route = route.clone();
            if let Route::Remote { server, .. } = &mut route {
                server.key.clone_from(&key);
            }
            Programmer::new(route, &[fflash_sim::DRIVER])
        };
        Ok(self.routes.iter().map(programmer).collect())
    }

    pub fn has_simulator(&self) -> bool {
        self.routes.iter().any(|route| matches!(route, Route::Local(spec) if is_simulator(spec)))
    }

    /// Whether its programmers hold something that other programs may want: a probe or a file.
    /// A simulated chip without a file keeps its flash only as long as it is open.
    pub fn is_exclusive(&self) -> bool {
        self.routes.iter().any(|route| {
            matches!(route, Route::Local(spec) if !is_simulator(spec) || spec.get("state").is_some())
        })
    }
}

impl PartialEq for ProbeSet {
    fn eq(&self, other: &Self) -> bool {
        let names = |set: &Self| set.routes.iter().map(Route::to_string).collect::<Vec<_>>();
        names(self) == names(other) && self.remote == other.remote
    }
}
