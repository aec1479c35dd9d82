//! Audio in, estimates out, on whichever single thread owns the [`Tracker`].

pub(crate) mod activations;
pub(crate) mod cnn;
pub(crate) mod cqt;
mod estimate;
pub(crate) mod evidence;
pub(crate) mod filter;
pub(crate) mod geometry;
pub(crate) mod guidance;
pub(crate) mod hearing;
pub(crate) mod input;
pub(crate) mod inversion;
mod last_beat;
mod lock;
pub(crate) mod model;
pub(crate) mod onsets;
mod reading;
mod repetition;
mod spectrogram;
mod steady;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod vector;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use estimate::{Estimate, Pulse};
use guidance::Guidance;
use hearing::Hearing;
use input::Input;
use model::Model;

use crate::Error;
use crate::units::{Frame, SampleTime};

/// A streaming, causal beat tracker.
///
/// It gives ten estimates a second. They depend only on the samples pushed so far, not on how
/// those were split into blocks. Samples that are not finite count as silence.
///
/// Pushing allocates and takes a few tenths of a millisecond for each estimate, so in a real-time
/// program it belongs on a worker thread, not the audio thread.
///
/// ```
/// # fn main() -> Result<(), tactus::Error> {
/// let mut tracker = tactus::Tracker::new(48_000)?;
/// // Ten seconds of clicks, half a second apart.
/// let clicks: Vec<f32> = (0..480_000)
///     .map(|n| (n % 24_000) as f32)
///     .map(|age| (age * 0.2).sin() * (-age / 200.0).exp())
///     .collect();
///
/// let mut pulse = None;
/// for block in clicks.chunks(512) {
///     tracker.push_mono(block, |estimate| pulse = estimate.pulse)?;
/// }
/// assert!((pulse.unwrap().tempo.0 - 120.0).abs() < 0.05);
/// # Ok(())
/// # }
/// ```
pub struct Tracker {
    model: Arc<Model>,
    input: Input,
    /// `None` after a long silence, which then costs almost nothing.
    hearing: Option<Hearing>,
    guidance: Guidance,
    /// The guidance at the last step, to tell what is new.
    heeded: Guidance,
}

/// One estimate, with the workings that the view and the rhythm descriptors read.
pub(crate) struct Step<'a> {
    pub estimate: Estimate,
    pub model: &'a Model,
    pub input: &'a Input,
    /// `None` when the model did not run.
    pub hearing: Option<&'a Hearing>,
}

impl Tracker {
    /// The sample rates that a tracker accepts.
    pub const SAMPLE_RATES_HZ: RangeInclusive<u32> = 8_000..=384_000;

    /// Makes a tracker. All trackers in a process share one copy of the model.
    pub fn new(sample_rate_hz: u32) -> Result<Self, Error> {
        Self::with_model(Model::embedded()?, sample_rate_hz)
    }

    pub(crate) fn with_model(model: Arc<Model>, sample_rate_hz: u32) -> Result<Self, Error> {
        if !Self::SAMPLE_RATES_HZ.contains(&sample_rate_hz) {
            return Err(Error::SampleRate(sample_rate_hz));
        }
        Ok(Self {
            input: Input::new(&model.geometry, sample_rate_hz),
            model,
            hearing: None,
            guidance: Guidance::default(),
            heeded: Guidance::default(),
        })
    }

    /// Takes mono samples, and calls `on_estimate` for each estimate that they complete.
    pub fn push_mono(
        &mut self,
        samples: &[f32],
        mut on_estimate: impl FnMut(Estimate),
    ) -> Result<(), Error> {
        let mut frames = [[0.0; 2]; 256];
        for chunk in samples.chunks(frames.len()) {
            for (frame, &sample) in frames.iter_mut().zip(chunk) {
                *frame = [sample; 2];
            }
            self.push_stereo(&frames[..chunk.len()], &mut on_estimate)?;
        }
        Ok(())
    }

    /// Takes `[left, right]` frames. A silent or inverted channel does no harm.
    pub fn push_stereo(
        &mut self,
        frames: &[[f32; 2]],
        mut on_estimate: impl FnMut(Estimate),
    ) -> Result<(), Error> {
        self.push(frames, |step| on_estimate(step.estimate))
    }

    pub(crate) fn push(
        &mut self,
        mut frames: &[Frame],
        mut on_step: impl FnMut(&Step),
    ) -> Result<(), Error> {
        while self.input.fill(&mut frames) {
            let estimate = self.step();
            self.input.finish_step();
            on_step(&Step {
                estimate: estimate?,
                model: &self.model,
                input: &self.input,
                hearing: self.hearing.as_ref().filter(|hearing| !hearing.is_in_break()),
            });
        }
        Ok(())
    }

    /// Takes effect when the current step ends.
    pub(crate) fn guide(&mut self, guidance: Guidance) {
        self.guidance = guidance;
    }

    pub(crate) fn schedule(&self) -> input::Schedule {
        self.input.schedule
    }

    /// Forgets the music and goes on from `time`. Past choices and resets are not acted on again.
    pub(crate) fn restart_at(&mut self, time: SampleTime) {
        self.input.restart_at(time);
        self.hearing = None;
        self.heeded = self.guidance;
    }

    fn step(&mut self) -> Result<Estimate, Error> {
        let heeded = std::mem::replace(&mut self.heeded, self.guidance);
        let choice = self.guidance.choice.filter(|&choice| Some(choice) != heeded.choice);
        if self.guidance.resets != heeded.resets {
            self.hearing = None;
        }
        self.hearing.take_if(|hearing| hearing.has_lapsed());
        let power = self.input.power();
        if self.hearing.is_none() && power < hearing::SILENT_POWER && choice.is_none() {
            return Ok(Estimate {
                time: self.input.now,
                pulse: None,
                confidence: 0.0,
                has_signal: false,
            });
        }
        let geometry = &self.model.geometry;
        self.input.analyse(geometry);
        let hearing = self.hearing.get_or_insert_with(|| Hearing::new(geometry));
        hearing.step(&self.model, &self.input, power, &self.guidance, choice)
    }
}
