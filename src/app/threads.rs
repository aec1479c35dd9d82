//! Polling threads that end with their owner, calls that may never return, and locks that outlive a
//! panic.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use audio_thread_priority::{
    demote_current_thread_from_real_time, promote_current_thread_to_real_time,
};

/// How often a device or a port that is missing is looked for.
pub const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// Parking has a grain of 15.6 ms on Windows, and sleeping does not. Only parking can be woken.
const MAX_SLEEP: Duration = Duration::from_millis(25);

pub struct BackgroundThread {
    should_stop: Arc<AtomicBool>,
    handle: Option<JoinHandle<()>>,
}

impl BackgroundThread {
    /// `poll` returns how long to sleep. Polling spares the audio thread from waking anyone.
    pub fn spawn(
        name: &str,
        poll: impl FnMut() -> Duration + Send + 'static,
    ) -> std::io::Result<Self> {
        Self::start(name, false, poll)
    }

    /// The same with exact waits, and at real-time priority where the system grants that.
    pub fn spawn_punctual(
        name: &str,
        poll: impl FnMut() -> Duration + Send + 'static,
    ) -> std::io::Result<Self> {
        Self::start(name, true, poll)
    }

    fn start(
        name: &str,
        is_punctual: bool,
        mut poll: impl FnMut() -> Duration + Send + 'static,
    ) -> std::io::Result<Self> {
        let should_stop = Arc::new(AtomicBool::new(false));
        let stop = Arc::clone(&should_stop);
        let handle = thread::Builder::new().name(name.into()).spawn(move || {
            // The figures say that it has work about every 2 ms.
            let priority = is_punctual.then(|| promote_current_thread_to_real_time(96, 48_000));
            while !stop.load(Ordering::Acquire) {
                match poll() {
                    wait if is_punctual && wait <= MAX_SLEEP => thread::sleep(wait),
                    wait => thread::park_timeout(wait),
                }
            }
            if let Some(Ok(priority)) = priority {
                _ = demote_current_thread_from_real_time(priority);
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

/// What `work` returns, or `None` if it takes longer. It is then left to end by itself.
pub fn within<T: Send + 'static>(
    patience: Duration,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (sender, result) = std::sync::mpsc::channel();
    thread::Builder::new().spawn(move || _ = sender.send(work())).ok()?;
    result.recv_timeout(patience).ok()
}

/// Locks even after a panic elsewhere: what is guarded here is valid at every moment.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
