//! One running Tactus, in a host or standalone: its parameters and state, its audio thread's
//! [`Processor`], and what that shares with a view.

mod buttons;
mod continuity;
pub mod control;
pub mod device_board;
mod latches;
mod midi_input;
pub mod params;
pub mod pedals;
pub mod picture;
mod processor;
pub mod setlist;
pub mod shared;
pub mod state;

pub use continuity::Interruption;
pub use processor::{DeviceTime, Processor};
