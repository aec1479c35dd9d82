//! Tells an offline render from live playing by how fast the audio arrives, since hosts do not
//! all say. On the audio thread.

use std::time::Instant;

/// More than any host buffers ahead of live playing.
const RENDER_LEAD_SECONDS: f64 = 0.5;
/// Carries a render through a moment's stall.
const MAX_LEAD_SECONDS: f64 = 3.0;

#[derive(Default)]
pub struct Pace {
    last_block: Option<Instant>,
    /// How far the audio is ahead of a clock that runs at twice real time.
    lead_seconds: f64,
}

impl Pace {
    /// How long it is since the last block came.
    pub fn gap_seconds(&self, now: Instant) -> f64 {
        self.last_block.map_or(0.0, |last| (now - last).as_secs_f64())
    }

    pub fn is_rendering(&mut self, now: Instant, block_seconds: f64) -> bool {
        let elapsed = self.gap_seconds(now);
        self.last_block = Some(now);
        let lead = (self.lead_seconds - 2.0 * elapsed).max(0.0) + block_seconds;
        self.lead_seconds = lead.min(MAX_LEAD_SECONDS);
        lead > RENDER_LEAD_SECONDS
    }
}
