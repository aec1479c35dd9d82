//! What keeps the tracker off the audio thread: the ring, the worker and the hand-off.

mod pace;
#[cfg(test)]
mod tests;
mod thread;
mod worker;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use pace::Pace;
pub use thread::BackgroundThread;
pub use worker::Worker;

/// Locks even after a panic elsewhere: what is guarded here is valid at every moment.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
