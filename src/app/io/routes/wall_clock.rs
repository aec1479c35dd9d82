//! Maps sample times to wall-clock times. Blocks arrive unevenly, and the ticks must not.

use std::time::{Duration, Instant};

/// A block this far from where it was expected is a dropout or a pause, not jitter.
const RESTART_SECONDS: f64 = 0.25;
/// No device has a longer block. Audio that runs further ahead is a render.
const MAX_AHEAD_SECONDS: f64 = 0.5;
/// How fast the mapping follows the audio device's drift.
const FOLLOW_SECONDS: f64 = 2.0;

/// Calls this close together are always slices of one block.
const SAME_BLOCK_SECONDS: f64 = 0.0002;

pub struct WallClock {
    origin: Instant,
    /// When the next call's audio should start, after `origin`.
    expected_seconds: Option<f64>,
    /// When the block's first slice arrived, and how much audio has come since.
    block_arrived_seconds: f64,
    block_seconds: f64,
}

impl WallClock {
    pub fn new(origin: Instant) -> Self {
        Self { origin, expected_seconds: None, block_arrived_seconds: 0.0, block_seconds: 0.0 }
    }

    /// The evened-out start of audio that arrived at `now`.
    ///
    /// Hosts cut a device's block into slices and hand them over at once. Only the first says
    /// anything about the time.
    pub fn block_start(&mut self, now: Instant, seconds: f64) -> Instant {
        let arrived = now.duration_since(self.origin).as_secs_f64();
        let is_slice =
            arrived - self.block_arrived_seconds < SAME_BLOCK_SECONDS.max(self.block_seconds / 2.0);
        let start = match self.expected_seconds {
            Some(expected) if is_slice && expected - arrived < MAX_AHEAD_SECONDS => expected,
            Some(expected) if (arrived - expected).abs() < RESTART_SECONDS => {
                expected + (arrived - expected) * (self.block_seconds / FOLLOW_SECONDS).min(1.0)
            }
            _ => arrived,
        };
        if !is_slice || start == arrived {
            (self.block_arrived_seconds, self.block_seconds) = (arrived, 0.0);
        }
        self.block_seconds += seconds;
        self.expected_seconds = Some(start + seconds);
        self.origin + Duration::from_secs_f64(start.max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_in_slices_starts_when_it_would_have_whole() {
        let origin = Instant::now();
        let (mut whole, mut sliced) = (WallClock::new(origin), WallClock::new(origin));
        for block in 0..1000u64 {
            let arrival = origin + Duration::from_micros(block * 20_000 + block * 7919 % 1000);
            let (start, mut done) = (whole.block_start(arrival, 0.02), Duration::ZERO);
            let first = 1 + block * 613 % 9000;
            for (index, micros) in (0..).zip([first, 10_000 - first, 20, 9980]) {
                let length = Duration::from_micros(micros);
                let slice_start = sliced
                    .block_start(arrival + index * Duration::from_micros(50), length.as_secs_f64());
                assert!(
                    slice_start.max(start + done) - slice_start.min(start + done)
                        < Duration::from_micros(50)
                );
                done += length;
            }
        }
    }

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
