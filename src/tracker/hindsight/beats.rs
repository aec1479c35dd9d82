//! Runs the beat HMM over a whole recording, for its best path.

use super::evidence::{Evidence, KeptOutput};
use super::taps::TappedPassages;
use crate::tracker::decoder::beat_hmm::BeatHmm;
use crate::tracker::decoder::cnn_output::Phases;
use crate::tracker::decoder::tuning::{CNN_LAG_SECONDS, CNN_POWER};
use crate::tracker::geometry::{Geometry, PHASE_STEPS};

/// The time of a beat whose activation peaks in this frame. A frame is dated by its end.
pub fn beat_seconds(geometry: &Geometry, frame: f64) -> f64 {
    (frame + 1.0 - geometry.beat_delay_frames) / geometry.frame_rate_hz as f64
}

/// The frames at which the beats' activations peak, through silence too, and from before the start.
pub fn best_path(geometry: &Geometry, evidence: &Evidence, tapped: &TappedPassages) -> Vec<i64> {
    let (mut hmm, mut origins) = (BeatHmm::new(geometry), Vec::new());
    let lag_frames = (CNN_LAG_SECONDS * geometry.frame_rate_hz as f64) as usize;
    let output_by = |frames: usize| {
        let heard = evidence.cnn_outputs.partition_point(|cnn_output| cnn_output.frames <= frames);
        &evidence.cnn_outputs[heard.saturating_sub(1)]
    };
    let steps = evidence.activations.chunks(geometry.frames_per_step).zip(&evidence.pulse_chances);
    for (step, (activations, pulse_chance)) in steps.enumerate() {
        for (frame, &[activation, ..]) in (step * geometry.frames_per_step..).zip(activations) {
            let likelihood =
                pulse_chance.map(|chance| BeatHmm::beat_likelihood(activation, chance));
            let by_taps = tapped.beat_likelihood(beat_seconds(geometry, frame as f64));
            hmm.viterbi(likelihood.unwrap_or(1.0) * by_taps, &mut origins);
        }
        let frames = (step + 1) * geometry.frames_per_step;
        if let Some(pulse_chance) = pulse_chance {
            // The CNN hears a change late. With its later view mixed in, both the old beat and the
            // new are allowed around a change, and the activations decide where it falls.
            let mut chances = vec![[0.0; PHASE_STEPS]; geometry.tempi];
            for heard_by in [frames, frames + lag_frames] {
                add_as_at(geometry, output_by(heard_by), frames, 0.5, &mut chances);
            }
            hmm.weigh(&chances, CNN_POWER * pulse_chance);
        }
        hmm.normalise(&tapped.periods_seconds(beat_seconds(geometry, frames as f64)));
    }
    hmm.best_path(&origins)
}

/// Adds a share of the output to `sums`, with each tempo's phases moved on or back to `frames`.
fn add_as_at(
    geometry: &Geometry,
    cnn_output: &KeptOutput,
    frames: usize,
    share: f32,
    sums: &mut [Phases],
) {
    let seconds = (cnn_output.frames as f64 - frames as f64) / geometry.frame_rate_hz as f64;
    for (tempo, (sums, phases)) in sums.iter_mut().zip(cnn_output.chances()).enumerate() {
        let beats = seconds * geometry.bpm_at(tempo as f64) / 60.0;
        let steps = (beats.rem_euclid(1.0) * PHASE_STEPS as f64) as f32;
        for (step, sum) in sums.iter_mut().enumerate() {
            let [early, late] = [0, 1].map(|on| phases[(step + steps as usize + on) % PHASE_STEPS]);
            *sum += share * (early + (late - early) * steps.fract());
        }
    }
}
