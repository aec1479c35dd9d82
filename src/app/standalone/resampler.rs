//! Carries monitored audio from the input's clock to the output's. Runs on the output device's
//! thread.
//!
//! The ratio leans a little, so as to keep the queue between them at one length however the two
//! clocks drift.

use crate::tracker::units::Frame;

const FIRST_QUEUE_SECONDS: f64 = 0.015;
const MAX_QUEUE_SECONDS: f64 = 0.25;
/// The time constants of the mean queue length, and of working off an error in it.
const AVERAGE_SECONDS: f64 = 0.5;
const SETTLE_SECONDS: f64 = 4.0;
/// Five cents.
const MAX_LEAN: f64 = 0.003;

pub struct Resampler {
    queue: rtrb::Consumer<Frame>,
    /// The output lies between the middle two.
    recent: [Frame; 4],
    between: f64,
    /// It grows each time that the queue runs dry.
    wanted_seconds: f64,
    /// `None` while the queue fills.
    mean_seconds: Option<f64>,
}

impl Resampler {
    pub fn new(queue: rtrb::Consumer<Frame>) -> Self {
        Self {
            queue,
            recent: [[0.0; 2]; 4],
            between: 0.0,
            wanted_seconds: FIRST_QUEUE_SECONDS,
            mean_seconds: None,
        }
    }

    pub fn clear(&mut self) {
        while self.queue.pop().is_ok() {}
        self.mean_seconds = None;
    }

    pub fn fill(&mut self, frames: &mut [Frame], from_hz: f64, to_hz: f64) {
        let block_seconds = frames.len() as f64 / to_hz;
        let spare_seconds = self.queue.slots() as f64 / from_hz - block_seconds;
        if self.mean_seconds.is_some() && spare_seconds < MAX_LEAN * block_seconds + 1.0 / from_hz {
            self.wanted_seconds = (self.wanted_seconds * 1.6).min(MAX_QUEUE_SECONDS);
            self.mean_seconds = None;
        }
        if self.mean_seconds.is_none() && spare_seconds < self.wanted_seconds {
            return frames.fill([0.0; 2]);
        }
        let mean = self.mean_seconds.unwrap_or(spare_seconds);
        let mean = mean + (spare_seconds - mean) * (block_seconds / AVERAGE_SECONDS).min(1.0);
        self.mean_seconds = Some(mean);
        let lean = ((mean - self.wanted_seconds) / SETTLE_SECONDS).clamp(-MAX_LEAN, MAX_LEAN);
        let step = from_hz / to_hz * (1.0 + lean);
        for frame in frames {
            *frame = [0, 1]
                .map(|side| hermite(self.recent.map(|frame| frame[side]), self.between as f32));
            self.between += step;
            while self.between >= 1.0 {
                self.recent.rotate_left(1);
                self.recent[3] = self.queue.pop().unwrap_or_default();
                self.between -= 1.0;
            }
        }
    }
}

/// Between `b` and `c`.
fn hermite([a, b, c, d]: [f32; 4], x: f32) -> f32 {
    b + 0.5 * x * (c - a + x * (2.0 * a - 5.0 * b + 4.0 * c - d + x * (3.0 * (b - c) + d - a)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_crosses_to_another_rate_and_a_drifting_clock_without_a_break() {
        let (mut input, queue) = rtrb::RingBuffer::new(48_000);
        let (mut resampler, mut output, mut sent) = (Resampler::new(queue), Vec::new(), 0);
        for block in 0..6000 {
            // In blocks of 1024 frames, from a clock that is 500 parts in a million fast.
            while f64::from(sent) < f64::from(block) * 480.0 * 1.0005 {
                (sent..sent + 1024).for_each(|frame| {
                    input.push([(f64::from(frame) * 0.05).sin() as f32; 2]).unwrap()
                });
                sent += 1024;
            }
            let mut frames = [[0.0; 2]; 441];
            resampler.fill(&mut frames, 48_000.0, 44_100.0);
            output.extend(frames.map(|[left, _]| left));
        }
        let bend = |near: &[f32]| (near[0] - 2.0 * near[1] + near[2]).abs();
        assert!(output[44_100..].windows(3).all(|near| bend(near) < 0.004));
        assert!(output[output.len() - 200..].iter().any(|&sample| sample > 0.99));
        assert!(resampler.queue.slots() < 2400);
    }
}
