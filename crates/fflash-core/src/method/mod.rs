//! The ways to move words into flash. None of them knows which flash controller it serves.

mod direct;
mod interface;
mod loader;
mod progress;
mod streamed;
mod timer;

pub(crate) use self::direct::Direct;
pub(crate) use self::interface::{WriteEnd, WriteMethod, WriteTask};
pub(crate) use self::loader::Loader;
pub(crate) use self::progress::Progress;
pub(crate) use self::streamed::Streamed;
