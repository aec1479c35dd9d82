//! Carries monitored audio from the input's clock to the output's. Runs on the output device's
//! thread.
//!
//! The ratio leans a little, so as to keep the queue between them at one length however the two
//! clocks drift.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Adjustable, Async, FixedAsync, PolynomialDegree, Resampler as _, Resizable};

use crate::tracker::units::Frame;

const FIRST_QUEUE_SECONDS: f64 = 0.015;
const MAX_QUEUE_SECONDS: f64 = 0.25;
/// The time constants of the mean queue length, and of working off an error in it.
const AVERAGE_SECONDS: f64 = 0.5;
const SETTLE_SECONDS: f64 = 4.0;
/// Five cents.
const MAX_LEAN: f64 = 0.003;
/// After each such time, the queue gives back half of the length that it never needed in it.
const REVIEW_SECONDS: f64 = 5.0;
const CHUNK_FRAMES: usize = 256;
/// The two rates may differ by this factor.
const MAX_RATIO: f64 = 64.0;

pub struct Resampler {
    queue: rtrb::Consumer<Frame>,
    converter: Async<f32>,
    taken: Vec<Frame>,
    /// It grows each time that the queue runs dry, and shrinks while it does not.
    wanted_seconds: f64,
    /// `None` while the queue fills.
    mean_seconds: Option<f64>,
    /// Since the last review: how long that is, and the furthest that the queue fell below its mean.
    review_seconds: f64,
    deepest_dip_seconds: f64,
}

impl Resampler {
    pub fn new(queue: rtrb::Consumer<Frame>) -> Self {
        let converter = Async::new_poly(
            1.0,
            MAX_RATIO,
            PolynomialDegree::Septic,
            CHUNK_FRAMES,
            2,
            FixedAsync::Output,
        );
        let converter = converter.expect("the constants are valid");
        Self {
            queue,
            taken: vec![[0.0; 2]; converter.input_frames_max()],
            converter,
            wanted_seconds: FIRST_QUEUE_SECONDS,
            mean_seconds: None,
            review_seconds: 0.0,
            deepest_dip_seconds: 0.0,
        }
    }

    pub fn clear(&mut self) {
        while self.queue.pop().is_ok() {}
        self.mean_seconds = None;
    }

    pub fn fill(&mut self, frames: &mut [Frame], from_hz: f64, to_hz: f64) {
        let block_seconds = frames.len() as f64 / to_hz;
        let Some(lean) = self.lean(block_seconds, from_hz) else { return frames.fill([0.0; 2]) };
        for chunk in frames.chunks_mut(CHUNK_FRAMES) {
            if self.convert(chunk, to_hz / from_hz / (1.0 + lean)).is_none() {
                chunk.fill([0.0; 2]);
            }
        }
    }

    /// How much faster than it comes in the queue should be read. `None` while it fills.
    fn lean(&mut self, block_seconds: f64, from_hz: f64) -> Option<f64> {
        let spare_seconds = self.queue.slots() as f64 / from_hz - block_seconds;
        if self.mean_seconds.is_some() && spare_seconds < MAX_LEAN * block_seconds + 1.0 / from_hz {
            self.wanted_seconds = (self.wanted_seconds * 1.6).min(MAX_QUEUE_SECONDS);
            (self.mean_seconds, self.review_seconds) = (None, 0.0);
        }
        if self.mean_seconds.is_none() && spare_seconds < self.wanted_seconds {
            return None;
        }
        let mean = self.mean_seconds.unwrap_or(spare_seconds);
        let mean = mean + (spare_seconds - mean) * (block_seconds / AVERAGE_SECONDS).min(1.0);
        self.mean_seconds = Some(mean);
        self.deepest_dip_seconds = self.deepest_dip_seconds.max(mean - spare_seconds);
        self.review_seconds += block_seconds;
        if self.review_seconds > REVIEW_SECONDS {
            let needed_seconds = FIRST_QUEUE_SECONDS.max(1.5 * self.deepest_dip_seconds);
            self.wanted_seconds -= (self.wanted_seconds - needed_seconds).max(0.0) / 2.0;
            (self.review_seconds, self.deepest_dip_seconds) = (0.0, 0.0);
        }
        Some(((mean - self.wanted_seconds) / SETTLE_SECONDS).clamp(-MAX_LEAN, MAX_LEAN))
    }

    fn convert(&mut self, chunk: &mut [Frame], ratio: f64) -> Option<()> {
        let length = chunk.len();
        self.converter.set_resample_ratio(ratio, false).ok()?;
        self.converter.set_chunk_size(length).ok()?;
        let taken = self.taken.get_mut(..self.converter.input_frames_next())?;
        taken.fill_with(|| self.queue.pop().unwrap_or_default());
        let input = InterleavedSlice::new(taken.as_flattened(), 2, taken.len()).ok()?;
        let output = &mut InterleavedSlice::new_mut(chunk.as_flattened_mut(), 2, length).ok()?;
        self.converter.process_into_buffer(&input, output, None).ok().map(drop)
    }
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

    #[test]
    fn the_latency_that_six_dropouts_add_is_given_back() {
        let (mut input, queue) = rtrb::RingBuffer::new(1 << 17);
        let mut resampler = Resampler::new(queue);
        let mut play = |seconds: f64, has_input: bool| {
            for _ in 0..(seconds * 100.0) as usize {
                (0..480 * usize::from(has_input)).for_each(|_| input.push([0.5; 2]).unwrap());
                resampler.fill(&mut [[0.0; 2]; 480], 48_000.0, 48_000.0);
            }
            resampler.queue.slots() as f64 / 48_000.0
        };
        for _ in 0..6 {
            play(1.0, true);
            play(0.4, false);
        }
        assert!(play(1.0, true) > 0.2);
        assert!(play(100.0, true) < 0.02);
    }
}
