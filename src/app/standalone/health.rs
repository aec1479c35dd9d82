//! Lets the supervisor see that an audio callback has skipped, or has stopped, and raise its priority.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// Some drivers say nothing when their device goes. They only stop calling.
pub const STALLED_AFTER: Duration = Duration::from_secs(1);
/// Time is kept without an input that is this late. The routes would stop the followers at twice that.
pub const INPUT_TIMEOUT: Duration = Duration::from_millis(200);

/// A stream with more callbacks than this in its first second never waits, like ALSA's null device.
/// At real-time priority it would take a whole core from everything else.
#[cfg(target_os = "linux")]
const MAX_CALLBACKS_A_SECOND: u64 = 12_000;

#[derive(Default)]
pub struct Health {
    pub is_lost: AtomicBool,
    pub has_sounded: AtomicBool,
    /// The device has dropped audio, or has run out of it, since the last callback.
    pub has_skipped: AtomicBool,
    callbacks: AtomicU64,
    #[cfg(target_os = "linux")]
    is_priority_settled: AtomicBool,
    #[cfg(target_os = "linux")]
    thread: std::sync::OnceLock<Option<audio_thread_priority::RtPriorityThreadInfo>>,
}

impl Health {
    pub fn count_callback(&self) {
        self.callbacks.fetch_add(1, Ordering::Relaxed);
        #[cfg(target_os = "linux")]
        self.thread.get_or_init(|| audio_thread_priority::get_current_thread_info().ok());
    }

    /// Gives an ALSA callback's thread real-time priority, where the system grants that. Call it when
    /// the stream has run for a second.
    #[cfg(target_os = "linux")]
    pub fn promote(&self) {
        if !self.is_priority_settled.swap(true, Ordering::Relaxed)
            && self.callbacks.load(Ordering::Relaxed) < MAX_CALLBACKS_A_SECOND
            && let Some(&Some(thread)) = self.thread.get()
        {
            _ = audio_thread_priority::promote_thread_to_real_time(thread, 96, 48_000);
        }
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
