//! Turns the clock's grid into MIDI events and audio signals. Runs on the audio thread.

mod all;
pub mod duck;
mod event;
#[cfg(feature = "app")]
pub mod follower;
pub mod midi;
pub mod signals;
pub mod sync;
mod transport_messages;

pub use all::{Outputs, Sink};
pub use event::{Beat, Confidence, Event, Message};
mod user_message;
pub use user_message::UserMessage;
