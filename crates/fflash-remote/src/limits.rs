//! The limits of the protocol, as `docs/remote.md` states them.

use std::time::Duration;

/// The longest request. The image of the largest chip needs less than a quarter of it.
pub(crate) const REQUEST_BYTES: usize = 8 << 20;
/// The longest message from a client once its request is in.
pub(crate) const CONTROL_BYTES: usize = 256;
/// The longest reply, which leaves room for a dump of a whole address space.
pub(crate) const REPLY_BYTES: usize = 128 << 20;

/// Connections that have not yet sent a request. One more closes the oldest.
pub(crate) const IDLE_CONNECTIONS: usize = 64;
/// Requests that are running or queued. One more is told that the server is busy.
pub(crate) const REQUESTS: usize = 64;

/// The time for greeting and handshake together, and the longest pause within a request.
pub(crate) const OPENING: Duration = Duration::from_secs(5);
/// The time for sending a whole request.
pub(crate) const UPLOAD: Duration = Duration::from_secs(120);
/// How long a client may neither speak nor read before it counts as gone.
pub(crate) const CLIENT_SILENCE: Duration = Duration::from_secs(30);
/// How long the server waits for a client to hang up after a refusal, or while it shuts down.
pub(crate) const CLOSING: Duration = Duration::from_secs(2);
/// How often each side shows that it is alive.
pub(crate) const HEARTBEAT: Duration = Duration::from_millis(250);
