//! Polling threads that end with their owner, and locks that outlive a panic.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

pub struct BackgroundThread {
    should_stop: Arc<AtomicBool>,
    handle: Option<JoinHandle<()>>,
}

impl BackgroundThread {
    /// `poll` returns how long to sleep. Polling spares the audio thread from waking anyone.
    pub fn spawn(
        name: &str,
        mut poll: impl FnMut() -> Duration + Send + 'static,
    ) -> std::io::Result<Self> {
        let should_stop = Arc::new(AtomicBool::new(false));
        let stop = Arc::clone(&should_stop);
        let handle = thread::Builder::new().name(name.into()).spawn(move || {
            while !stop.load(Ordering::Acquire) {
                thread::park_timeout(poll());
            }
        })?;
        Ok(Self { should_stop, handle: Some(handle) })
    }

    /// A system call, so not for real-time use.
    pub fn wake(&self) {
        if let Some(handle) = &self.handle {
            handle.thread().unpark();
        }
    }
}

impl Drop for BackgroundThread {
    fn drop(&mut self) {
        self.should_stop.store(true, Ordering::Release);
        self.wake();
        _ = self.handle.take().map(JoinHandle::join);
    }
}

/// Locks even after a panic elsewhere: what is guarded here is valid at every moment.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
