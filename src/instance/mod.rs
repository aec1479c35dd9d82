//! One running Tactus, in a host or standalone: its parameters and state, its audio thread's
//! [`Processor`], and what that shares with a view.

pub mod params;
pub mod picture;
mod processor;
pub mod shared;
pub mod state;

pub use processor::Processor;
