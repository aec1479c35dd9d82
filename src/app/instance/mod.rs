//! One running Tactus, in a host or standalone: its parameters and state, its audio thread's
//! [`Processor`], and what that shares with a view.

mod buttons;
mod continuity;
pub mod devices;
mod latches;
mod live_panel;
mod midi_input;
pub mod migration;
mod pace;
pub mod params;
pub mod pedals;
pub mod picture;
pub mod problem;
mod processor;
pub mod published;
mod rehearsal;
mod requests;
pub mod setlist;
pub mod shared;
pub mod state;
pub mod timeline;
#[cfg(test)]
mod timing_tests;
#[cfg(test)]
mod worker_tests;
mod worker_thread;

pub use continuity::Interruption;
pub use live_panel::DeviceTime;
pub use processor::Processor;
