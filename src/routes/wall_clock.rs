//! Sample times in, wall-clock times out. Blocks arrive unevenly, and the ticks must not.

use std::time::{Duration, Instant};

/// A block this far from where it was expected is a dropout or a pause, not jitter.
const RESTART_SECONDS: f64 = 0.25;
/// How fast the mapping follows the audio device's drift.
const FOLLOW_SECONDS: f64 = 2.0;

pub struct WallClock {
    origin: Instant,
    /// When the next block should start, after `origin`.
    expected_seconds: Option<f64>,
}

impl WallClock {
    pub fn new(origin: Instant) -> Self {
        Self { origin, expected_seconds: None }
    }

    /// The evened-out start of a block that arrived at `now`.
    pub fn block_start(&mut self, now: Instant, block_seconds: f64) -> Instant {
        let arrived = now.duration_since(self.origin).as_secs_f64();
        let start = match self.expected_seconds {
            Some(expected) if (arrived - expected).abs() < RESTART_SECONDS => {
                expected + (arrived - expected) * (block_seconds / FOLLOW_SECONDS).min(1.0)
            }
            _ => arrived,
        };
        self.expected_seconds = Some(start + block_seconds);
        self.origin + Duration::from_secs_f64(start.max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_that_arrive_unevenly_start_evenly() {
        let origin = Instant::now();
        let mut clock = WallClock::new(origin);
        let starts: Vec<Instant> = (0..2000u64)
            .map(|block| origin + Duration::from_micros(block * 10_000 + block * 7919 % 4000))
            .map(|arrival| clock.block_start(arrival, 0.01))
            .collect();
        for pair in starts.windows(2) {
            assert!(((pair[1] - pair[0]).as_secs_f64() - 0.01).abs() < 3e-5);
        }
    }
}
