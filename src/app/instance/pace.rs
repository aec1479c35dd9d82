//! Assumes that the host is rendering when audio arrives much faster than real time, since not
//! every host says so. Runs on the audio thread.
//!
//! A live host that has stalled also sends audio fast, but only as much as it had missed.

use std::time::Instant;

/// More than any host buffers ahead of live playing.
const RENDER_LEAD_SECONDS: f64 = 0.5;
/// Carries a render through a moment's stall.
const MAX_LEAD_SECONDS: f64 = 3.0;
/// A gap this much longer than its block is a stall, and not jitter.
const MIN_STALL_SECONDS: f64 = 0.25;
/// No host keeps more audio than this to catch up with.
const MAX_BACKLOG_SECONDS: f64 = 5.0;

#[derive(Default)]
pub struct Pace {
    last_block: Option<Instant>,
    /// How far the audio is ahead of a clock that runs at twice real time.
    lead_seconds: f64,
    /// The audio that a stalled host may still make up for.
    backlog_seconds: f64,
    is_catching_up: bool,
}

impl Pace {
    /// For a new stream. After a stall, the backlog is still to come.
    pub fn restart(&mut self, is_after_stall: bool) {
        *self = Self { last_block: self.last_block.filter(|_| is_after_stall), ..Self::default() };
    }

    /// How long it is since the last block came.
    pub fn gap_seconds(&self, now: Instant) -> f64 {
        self.last_block.map_or(0.0, |last| (now - last).as_secs_f64())
    }

    /// The last block was part of a backlog.
    pub fn is_catching_up(&self) -> bool {
        self.is_catching_up
    }

    pub fn is_rendering(&mut self, now: Instant, block_seconds: f64) -> bool {
        let elapsed = self.gap_seconds(now);
        self.last_block = Some(now);
        self.is_catching_up =
            self.backlog_seconds > block_seconds / 2.0 && elapsed < block_seconds / 2.0;
        // A host that drops its backlog goes on at the usual pace, which uses the allowance up too.
        self.backlog_seconds = (self.backlog_seconds - block_seconds).max(0.0);
        if elapsed - block_seconds > MIN_STALL_SECONDS && self.lead_seconds <= RENDER_LEAD_SECONDS {
            self.backlog_seconds =
                (self.backlog_seconds + elapsed - block_seconds).min(MAX_BACKLOG_SECONDS);
        }
        let ahead_seconds = if self.is_catching_up { 0.0 } else { block_seconds };
        let lead = (self.lead_seconds - 2.0 * elapsed).max(0.0) + ahead_seconds;
        self.lead_seconds = lead.min(MAX_LEAD_SECONDS);
        lead > RENDER_LEAD_SECONDS
    }
}
