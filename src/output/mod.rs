//! The clock's grid in; MIDI events and audio signals out, on the audio thread.

pub mod duck;
mod event;
pub mod gear;
pub mod midi;
pub mod signals;
pub mod sync;
mod transport;

pub use event::{Beat, Confidence, Event, Message, TICKS_PER_BEAT};
