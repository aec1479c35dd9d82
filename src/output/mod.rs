//! The clock's grid in; MIDI, audio signals and network messages out.

pub mod duck;
mod event;
#[cfg(feature = "link")]
mod link;
pub mod midi;
pub mod osc;
pub mod port;
pub mod routes;
pub mod signals;
mod transport;
mod wall_clock;

pub use event::{Beat, Event, Message};
