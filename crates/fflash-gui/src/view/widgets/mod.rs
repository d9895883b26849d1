//! The parts that several screens share.

mod callout;
mod controls;
mod copy;
mod flash_map;
mod form;
mod hex_view;
mod icon;
mod layout;
mod part_list;
mod text;

pub use callout::*;
pub use controls::*;
pub use copy::*;
pub use flash_map::flash_map;
pub use form::*;
pub use hex_view::hex_view;
pub use icon::Icon;
pub use layout::*;
pub use part_list::*;
pub use text::*;
