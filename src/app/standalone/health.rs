//! Lets the supervisor see that an audio callback has skipped, or has stopped.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// Some drivers say nothing when their device goes. They only stop calling.
pub const STALLED_AFTER: Duration = Duration::from_secs(1);
/// Time is kept without an input that is this late. The routes would stop the gear at twice that.
pub const INPUT_TIMEOUT: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Health {
    pub is_lost: AtomicBool,
    pub has_sounded: AtomicBool,
    /// The device has dropped audio, or has run out of it, since the last callback.
    pub has_skipped: AtomicBool,
    callbacks: AtomicU64,
}

impl Health {
    pub fn count_callback(&self) {
        self.callbacks.fetch_add(1, Ordering::Relaxed);
    }
}

#[derive(Default)]
pub struct Watchdog {
    /// The count of callbacks, and when it was first seen.
    seen: Option<(u64, Instant)>,
}

impl Watchdog {
    pub fn since_last_callback(&mut self, health: &Health) -> Duration {
        let count = health.callbacks.load(Ordering::Relaxed);
        self.seen.take_if(|(seen, _)| *seen != count);
        let (_, since) = self.seen.get_or_insert((count, Instant::now()));
        since.elapsed()
    }
}
