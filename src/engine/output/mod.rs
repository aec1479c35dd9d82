//! Turns the clock's grid into MIDI events and audio signals. Runs on the audio thread.

pub mod duck;
mod event;
pub mod gear;
pub mod midi;
pub mod signals;
pub mod sync;
mod transport;

pub use event::{Beat, Confidence, Event, Message};
