//! Gathers blocks of any size into whole steps, and cleans samples that are unsafe to compute on.

use ndarray::Array2;

use super::onsets::{BLOCKS_PER_SECOND, Onsets};
use super::spectrogram::Spectrogram;
use crate::tracker::geometry::{BarGeometry, Geometry};
use crate::tracker::units::{Frame, SampleTime};
use crate::tracker::vector::{dot, flat_mut, vectorised};

/// +80 dBFS. Squares of anything larger could overflow.
const MAX_SAMPLE: f32 = 1e4;
/// -200 dBFS. Squares of anything smaller could go denormal, which is slow.
const MIN_SAMPLE: f32 = 1e-10;

/// When steps end. A step need not be a whole number of samples, so each end is worked out afresh.
#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    pub sample_rate_hz: u32,
    steps_per_second: u64,
}

impl Schedule {
    pub fn new(geometry: &Geometry, sample_rate_hz: u32) -> Self {
        Self { sample_rate_hz, steps_per_second: geometry.steps_per_second() }
    }

    pub fn end_of(self, steps: u64) -> SampleTime {
        SampleTime(steps * u64::from(self.sample_rate_hz) / self.steps_per_second)
    }

    /// How many steps are complete at `time`.
    pub fn steps_by(self, time: SampleTime) -> u64 {
        ((time.0 + 1) * self.steps_per_second - 1) / u64::from(self.sample_rate_hz)
    }

    pub fn next_end(self, time: SampleTime) -> SampleTime {
        self.end_of(self.steps_by(time) + 1)
    }

    pub fn seconds(self, time: SampleTime) -> f64 {
        time.0 as f64 / f64::from(self.sample_rate_hz)
    }
}

/// One spectrogram of the last step.
pub struct Frames {
    spectrogram: Spectrogram,
    rate_hz: u64,
    /// [frame, band]
    pub magnitudes: Array2<f32>,
}

pub struct Input {
    pub schedule: Schedule,
    pub now: SampleTime,
    /// The longer of the two windows.
    past_samples: usize,
    /// One window of the past, then the step so far.
    channels: [Vec<f32>; 2],
    pub bands: Frames,
    pub semitones: Frames,
    pub onsets: Onsets,
}

impl Input {
    pub fn new(geometry: &Geometry, bar: &BarGeometry, sample_rate_hz: u32) -> Self {
        let frames = |window_seconds, edges_hz: &[f64], rate_hz: u64| Frames {
            spectrogram: Spectrogram::new(window_seconds, edges_hz, sample_rate_hz),
            rate_hz,
            magnitudes: Array2::zeros((
                (rate_hz / geometry.steps_per_second()) as usize,
                edges_hz.len() - 2,
            )),
        };
        let bands =
            frames(geometry.window_seconds, &geometry.band_edges_hz, geometry.frame_rate_hz);
        let semitones = frames(bar.window_seconds, &bar.semitone_edges_hz, bar.semitone_rate_hz);
        let past_samples =
            bands.spectrogram.window_samples().max(semitones.spectrogram.window_samples());
        Self {
            schedule: Schedule::new(geometry, sample_rate_hz),
            now: SampleTime(0),
            past_samples,
            channels: [vec![0.0; past_samples], vec![0.0; past_samples]],
            bands,
            semitones,
            onsets: Onsets::new(sample_rate_hz),
        }
    }

    pub fn seconds(&self) -> f64 {
        self.schedule.seconds(self.now)
    }

    /// Takes frames up to the end of the current step. Returns whether that step is complete.
    pub fn fill(&mut self, frames: &mut &[Frame]) -> bool {
        let wanted = (self.schedule.next_end(self.now).0 - self.now.0) as usize;
        let (taken, rest) = frames.split_at(wanted.min(frames.len()));
        append_cleaned(taken, &mut self.channels);
        self.now.0 += taken.len() as u64;
        *frames = rest;
        taken.len() == wanted
    }

    /// The complete step's mean square, without DC.
    pub fn power(&self) -> f32 {
        self.channels.iter().map(|samples| variance(&samples[self.past_samples..]) / 2.0).sum()
    }

    /// Fills the spectrograms and `onsets` from the complete step.
    pub fn analyse(&mut self, geometry: &Geometry) {
        let [left, right] = &self.channels;
        let both = [&left[..], &right[..]];
        let channels = &both[..if is_mono(left, right) { 1 } else { 2 }];
        let steps = self.schedule.steps_by(self.now);
        // The index at which the stream's `count`th part of a second ends.
        let index = |count: u64, per_second: u64| {
            left.len()
                - (self.now.0 - count * u64::from(self.schedule.sample_rate_hz) / per_second)
                    as usize
        };

        for frames in [&mut self.bands, &mut self.semitones] {
            let window = frames.spectrogram.window_samples();
            let first_frame = (steps - 1) * frames.magnitudes.nrows() as u64 + 1;
            for (frame, mut magnitudes) in (first_frame..).zip(frames.magnitudes.rows_mut()) {
                let end = index(frame, frames.rate_hz);
                let windows = both.map(|samples| &samples[end - window..end]);
                frames.spectrogram.analyse(&windows[..channels.len()], flat_mut(&mut magnitudes));
            }
        }
        let blocks_per_step = BLOCKS_PER_SECOND / geometry.steps_per_second();
        for block in (steps - 1) * blocks_per_step..steps * blocks_per_step {
            let (start, end) =
                (index(block, BLOCKS_PER_SECOND), index(block + 1, BLOCKS_PER_SECOND));
            self.onsets.measure(block, channels, start, end);
        }
    }

    /// Forgets the complete step, all but its last window.
    pub fn finish_step(&mut self) {
        for samples in &mut self.channels {
            samples.drain(..samples.len() - self.past_samples);
        }
    }

    /// Goes on from `time`, as if all before it had been silence.
    pub fn restart_at(&mut self, time: SampleTime) {
        let into_step = time.0 - self.schedule.end_of(self.schedule.steps_by(time)).0;
        let silence = vec![0.0; self.past_samples + into_step as usize];
        self.channels = [silence.clone(), silence];
        self.onsets = Onsets::new(self.schedule.sample_rate_hz);
        self.now = time;
    }
}

vectorised! {
    fn append_cleaned(frames: &[Frame], channels: &mut [Vec<f32>; 2]) {
        for (side, samples) in channels.iter_mut().enumerate() {
            let start = samples.len();
            samples.resize(start + frames.len(), 0.0);
            for (sample, frame) in samples[start..].iter_mut().zip(frames) {
                let size = frame[side].abs();
                // NaN fails both comparisons.
                *sample = if (size > MIN_SAMPLE) & (size < MAX_SAMPLE) { frame[side] } else { 0.0 };
            }
        }
    }

    fn is_mono(left: &[f32], right: &[f32]) -> bool {
        let is_same = |(left, right): (&[f32], &[f32])| {
            left.iter().zip(right).fold(true, |is_same, (left, right)| is_same & (left == right))
        };
        left.chunks(256).zip(right.chunks(256)).all(is_same)
    }

    fn variance(samples: &[f32]) -> f32 {
        let count = samples.len() as f32;
        let mean = crate::tracker::vector::sum_pairs(samples, samples, |sample, _| sample) / count;
        (dot(samples, samples) / count - mean * mean).max(0.0)
    }
}
