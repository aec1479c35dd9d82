//! What keeps the tracker off the audio thread: the ring, the worker and the hand-off.

mod pace;
#[cfg(test)]
mod tests;
mod worker;

pub use pace::Pace;
pub use worker::Worker;
