//! Estimates tempo, beat and bar from audio, on whichever thread owns the [`Tracker`].

pub(crate) mod bar;
pub(crate) mod decoder;
pub(crate) mod error;
mod estimate;
pub(crate) mod front_end;
pub(crate) mod geometry;
pub(crate) mod hindsight;
pub(crate) mod hints;
pub(crate) mod line;
pub(crate) mod memory;
pub(crate) mod network;
pub(crate) mod pipeline;
pub(crate) mod rhythm;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod units;
pub(crate) mod vector;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use estimate::{Estimate, Pulse};
use front_end::input::{Input, Schedule};
use front_end::own_click::OwnClick;
use front_end::silence::SILENT_POWER;
use hints::Hints;
use memory::follower::Repertoire;
pub use memory::song::LearnedSong;
use network::model::Model;
use pipeline::Pipeline;

use crate::Error;
use crate::tracker::units::{Frame, SampleTime};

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
    own_click: OwnClick,
    /// `None` after a long silence, which then costs almost nothing.
    pipeline: Option<Pipeline>,
    hints: Hints,
    /// The hints at the last step, to tell what is new.
    previous_hints: Hints,
    pub(crate) repertoire: Repertoire,
}

/// One estimate, with the workings that the view and the rhythm descriptors read.
pub(crate) struct Step<'a> {
    pub estimate: Estimate,
    pub model: &'a Model,
    pub input: &'a Input,
    pub hints: &'a Hints,
    /// `None` when the model did not run.
    pub pipeline: Option<&'a Pipeline>,
}

impl std::fmt::Debug for Tracker {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Tracker").field("time", &self.input.now).finish_non_exhaustive()
    }
}

impl Tracker {
    /// The sample rates that a tracker accepts.
    pub const SAMPLE_RATES_HZ: RangeInclusive<u32> = 8_000..=384_000;

    /// Makes a tracker. All trackers in a process share one copy of the model.
    ///
    /// # Errors
    ///
    /// The sample rate is outside [`Self::SAMPLE_RATES_HZ`], or the model did not load.
    pub fn new(sample_rate_hz: u32) -> Result<Self, Error> {
        Self::with_model(Model::embedded()?, sample_rate_hz)
    }

    pub(crate) fn with_model(model: Arc<Model>, sample_rate_hz: u32) -> Result<Self, Error> {
        if !Self::SAMPLE_RATES_HZ.contains(&sample_rate_hz) {
            return Err(Error::SampleRate(sample_rate_hz));
        }
        Ok(Self {
            input: Input::new(&model.geometry, &model.bar_geometry, sample_rate_hz),
            own_click: OwnClick::default(),
            model,
            pipeline: None,
            hints: Hints::default(),
            previous_hints: Hints::default(),
            repertoire: Repertoire::default(),
        })
    }

    /// Listens for these songs from now on. Once it knows which is being played, it takes the bar
    /// and the level of the tempo from that.
    pub fn set_songs(&mut self, songs: &[LearnedSong]) {
        self.repertoire =
            Repertoire { songs: songs.iter().cloned().map(Some).collect(), expected: None };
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
                hints: &self.hints,
                pipeline: self.pipeline.as_ref().filter(|pipeline| !pipeline.silence.is_break()),
            });
        }
        Ok(())
    }

    /// Takes effect when the current step ends.
    pub(crate) fn guide(&mut self, hints: Hints) {
        self.hints = hints;
    }

    pub(crate) fn schedule(&self) -> Schedule {
        self.input.schedule
    }

    /// Forgets the music and goes on from `time`. Past choices and resets are not acted on again.
    pub(crate) fn restart_at(&mut self, time: SampleTime) {
        self.input.restart_at(time);
        self.own_click = OwnClick::default();
        self.pipeline = None;
        self.previous_hints = self.hints;
    }

    fn step(&mut self) -> Result<Estimate, Error> {
        let previous_hints = std::mem::replace(&mut self.previous_hints, self.hints);
        let choice = self.hints.choice.filter(|&choice| Some(choice) != previous_hints.choice);
        if self.hints.resets != previous_hints.resets {
            self.pipeline = None;
        }
        self.pipeline.take_if(|pipeline| pipeline.silence.is_long());
        let is_awake = self.pipeline.is_some() || choice.is_some();
        let (geometry, mut power) = (&self.model.geometry, self.input.power());
        if is_awake || power >= SILENT_POWER {
            self.input.analyse(geometry);
            if self.hints.is_click_playing
                && self.own_click.is_alone(geometry, &self.input.bands.magnitudes)
            {
                power = 0.0;
            }
        }
        if !is_awake && power < SILENT_POWER {
            return Ok(Estimate::silent(self.input.now));
        }
        let pipeline =
            self.pipeline.get_or_insert_with(|| Pipeline::new(&self.model, self.input.seconds()));
        pipeline.listen_for(&self.repertoire, self.input.seconds());
        pipeline.step(&self.model, &self.input, power, &self.hints, choice)
    }
}
