//! One step's beat activation in, how well each tempo and phase explains it out.
//!
//! The CQT's windows are seconds long, so the CNN hears a player push or drag only slowly. The
//! activation says where the very last beat fell.

use super::evidence::Phases;
use crate::tracker::geometry::{CHANNELS, Geometry, PHASE_STEPS};
use crate::tracker::vector::{add_scaled, fast_exp, vectorised};
use crate::units::wrapped;

/// Keeps a beat that nobody played from counting for much.
const ACTIVATION_FLOOR: f32 = 0.1;
/// A frame with this activation speaks neither for a beat nor against one.
const NEUTRAL_ACTIVATION: f32 = 0.12;

pub struct LastBeat {
    /// [frame of the step][tempo]: how near that frame is to a beat, for each phase at the end.
    nearness: Vec<Vec<Phases>>,
    /// [tempo]: a likelihood for each phase.
    pub fit: Vec<Phases>,
}

impl LastBeat {
    pub fn new(geometry: &Geometry) -> Self {
        let nearness = |frame: usize, tempo: usize| {
            let frame_beats = geometry.bpm_at(tempo as f64) / 60.0 / geometry.frame_rate_hz as f64;
            let age_frames = (geometry.frames_per_step - 1 - frame) as f64;
            let age_beats = (age_frames + geometry.beat_delay_frames) * frame_beats;
            let half_step_beats = 0.5 / PHASE_STEPS as f64;
            let width_beats = (geometry.beat_width_frames * frame_beats).hypot(half_step_beats);
            std::array::from_fn(|step| {
                let miss_beats = wrapped(step as f64 / PHASE_STEPS as f64 - age_beats, 1.0);
                let bump = (-0.5 * (miss_beats / width_beats).powi(2)).exp();
                (bump * frame_beats / width_beats) as f32
            })
        };
        Self {
            nearness: (0..geometry.frames_per_step)
                .map(|frame| (0..geometry.tempi).map(|tempo| nearness(frame, tempo)).collect())
                .collect(),
            fit: vec![[0.0; PHASE_STEPS]; geometry.tempi],
        }
    }

    pub fn read(&mut self, activations: &[[f32; CHANNELS]]) {
        fit_phases(self, activations);
    }
}

vectorised! {
    fn fit_phases(last_beat: &mut LastBeat, activations: &[[f32; CHANNELS]]) {
        let fit = last_beat.fit.as_flattened_mut();
        fit.fill(0.0);
        for (nearness, [beat, ..]) in last_beat.nearness.iter().zip(activations) {
            let odds = (beat + ACTIVATION_FLOOR) / (NEUTRAL_ACTIVATION + ACTIVATION_FLOOR);
            add_scaled(fit, nearness.as_flattened(), odds.ln());
        }
        fit.iter_mut().for_each(|fit| *fit = fast_exp(*fit));
    }
}
