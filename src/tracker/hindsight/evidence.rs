//! Keeps what the networks said of a whole recording: about 60 MB an hour.

use ndarray::Array2;

use crate::tracker::Step;
use crate::tracker::bar::features::Features;
use crate::tracker::decoder::cnn_output::Phases;
use crate::tracker::geometry::{CHANNELS, Geometry, PHASE_STEPS};
use crate::tracker::network::model::Model;

/// A chance is kept as -ln(chance) × this, in a byte.
const STEPS_PER_NAT: f32 = 16.0;

/// One output of the CNN, within the tempi that the performer allows.
pub struct KeptOutput {
    /// How many frames had been heard.
    pub frames: usize,
    by_tempo: Vec<[u8; PHASE_STEPS]>,
}

impl KeptOutput {
    pub fn chances(&self) -> Vec<Phases> {
        let chance = |kept: u8| crate::tracker::vector::fast_exp(-f32::from(kept) / STEPS_PER_NAT);
        self.by_tempo.iter().map(|phases| phases.map(chance)).collect()
    }
}

pub struct Evidence {
    /// One for each frame.
    pub activations: Vec<[f32; CHANNELS]>,
    /// The strongest attack in each frame: its seconds from the frame's start, and its strength.
    attacks: Vec<[f32; 2]>,
    /// One for each step. `None` in silence.
    pub pulse_chances: Vec<Option<f32>>,
    pub cnn_outputs: Vec<KeptOutput>,
    pub features: Features,
}

impl Evidence {
    pub fn new(model: &Model) -> Self {
        Self {
            activations: Vec::new(),
            attacks: Vec::new(),
            pulse_chances: Vec::new(),
            cnn_outputs: Vec::new(),
            features: Features::new(model, f64::INFINITY),
        }
    }

    pub fn add(&mut self, step: &Step) {
        let (model, geometry) = (step.model, &step.model.geometry);
        let frames = self.activations.len() + geometry.frames_per_step;
        // An attack is known only a few milliseconds after it, so these are a frame behind.
        let frame_seconds = 1.0 / geometry.frame_rate_hz as f64;
        for frame in self.attacks.len()..frames - 1 {
            let start = frame as f64 * frame_seconds;
            let attack =
                step.pipeline.and(step.input.onsets.strongest(start, start + frame_seconds));
            self.attacks.push(
                attack.map_or([0.0; 2], |(time, strength)| [(time - start) as f32, strength]),
            );
        }
        self.pulse_chances.push(step.pipeline.and_then(|pipeline| pipeline.pulse_chance()));
        let Some(pipeline) = step.pipeline else {
            self.activations.resize(frames, [0.0; CHANNELS]);
            let [semitones, bands] = [&step.input.semitones, &step.input.bands]
                .map(|frames| Array2::zeros(frames.magnitudes.dim()));
            return self.features.push(model, &semitones, [bands.view(), bands.view()]);
        };
        let activations = &pipeline.network.activations;
        self.activations.extend(&activations.output);
        self.features.push(model, &step.input.semitones.magnitudes, activations.onsets());
        if pipeline.has_cnn_run {
            let kept =
                |phases: &Phases| phases.map(|chance| (-chance.ln() * STEPS_PER_NAT).round() as u8);
            let chances =
                pipeline.decoder.allowed_beats(geometry, &pipeline.cnn_output, step.hints);
            let by_tempo = chances.iter().map(kept).collect();
            self.cnn_outputs.push(KeptOutput { frames, by_tempo });
        }
    }

    /// Whether most of this time has sound in it.
    pub fn has_sound(&self, geometry: &Geometry, seconds: &std::ops::Range<f64>) -> bool {
        let [first, last] =
            [seconds.start, seconds.end].map(|time| (time / geometry.step_seconds()) as usize);
        let steps = self.pulse_chances.iter().take(last).skip(first);
        4 * steps.clone().flatten().count() >= 3 * steps.count()
    }

    /// The time and strength of the strongest attack within `reach_seconds` of `seconds`.
    pub fn attack_near(
        &self,
        geometry: &Geometry,
        seconds: f64,
        reach_seconds: f64,
    ) -> Option<(f64, f32)> {
        let rate_hz = geometry.frame_rate_hz as f64;
        let frames = ((seconds - reach_seconds) * rate_hz) as usize
            ..=((seconds + reach_seconds) * rate_hz) as usize;
        let attacks = frames.filter_map(|frame| {
            let &[offset_seconds, strength] = self.attacks.get(frame)?;
            Some((frame as f64 / rate_hz + f64::from(offset_seconds), strength))
        });
        let near = attacks
            .filter(|&(time, strength)| strength > 0.0 && (time - seconds).abs() <= reach_seconds);
        near.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}
