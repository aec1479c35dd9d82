//! One step's logits in, what they say about the beat apart from the bar out.

use ndarray::Array2;

use super::tempo_prior::TempoPrior;
use crate::tracker::geometry::{Geometry, PHASE_STEPS};
use crate::tracker::vector::{fast_exp, flat, larger, vectorised};

/// One value for each phase step of a beat.
pub type Phases = [f32; PHASE_STEPS];

/// How much an unwanted tempo's evidence counts for its half and its double.
const OCTAVE_SHARE: f32 = 0.3;

pub struct Evidence {
    /// [tempo][beat of some bar], not normalised.
    chances: Vec<Phases>,
    /// The log of the sum over bar positions, by tempo.
    pub log_totals: Vec<Phases>,
    /// The model's own chance of each tempo and phase.
    pub heard: Vec<Phases>,
    /// `heard`, after the prior over tempo. It sums to 1 as well.
    pub guided: Vec<Phases>,
    /// What `guided` summed to before that.
    pub guided_share: f32,
}

impl Evidence {
    pub fn new(geometry: &Geometry) -> Self {
        let by_tempo = vec![[0.0; PHASE_STEPS]; geometry.tempi];
        Self {
            chances: vec![[0.0; PHASE_STEPS]; geometry.tempi * geometry.bar_states() / PHASE_STEPS],
            log_totals: by_tempo.clone(),
            heard: by_tempo.clone(),
            guided: by_tempo,
            guided_share: 1.0,
        }
    }

    pub fn read(&mut self, geometry: &Geometry, logits: &Array2<f32>, prior: &TempoPrior) {
        let largest = exponentiate(flat(logits).as_chunks().0, &mut self.chances);
        sum_over_bars(&self.chances, &mut self.heard);
        let total: f32 = self.heard.as_flattened().iter().sum();
        let log_totals = self.log_totals.as_flattened_mut();
        for (heard, log_total) in self.heard.as_flattened_mut().iter_mut().zip(log_totals) {
            *log_total = heard.ln() + largest;
            *heard /= total;
        }
        self.guided.copy_from_slice(&self.heard);
        for tempo in (0..geometry.tempi).filter(|&tempo| prior.weight(tempo) < OCTAVE_SHARE) {
            self.fold_octaves(geometry, tempo, total);
        }
        for (tempo, phases) in self.guided.iter_mut().enumerate() {
            *phases = phases.map(|chance| chance * prior.weight(tempo) * prior.lean[tempo]);
        }
        let guided = self.guided.as_flattened_mut();
        self.guided_share = guided.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        guided.iter_mut().for_each(|chance| *chance /= self.guided_share);
    }

    /// For each of the geometry's places, the chance that the beat `beat_phase` ago was there.
    pub fn places(&self, geometry: &Geometry, tempo: usize, beat_phase: f64) -> Vec<f32> {
        let beats = self.chances.chunks(self.chances.len() / geometry.tempi).nth(tempo);
        let step = ((beat_phase * PHASE_STEPS as f64).round() as usize).min(PHASE_STEPS - 1);
        let chances = beats.unwrap_or_default().iter().map(|beat| beat[step]);
        let total = chances.clone().sum::<f32>().max(f32::MIN_POSITIVE);
        chances.map(|chance| chance / total).collect()
    }

    /// The model is not trained to place beats at tempi it disbelieves, so those borrow its phase.
    fn fold_octaves(&mut self, geometry: &Geometry, tempo: usize, total: f32) {
        if let Some(double) = self.guided.get_mut(tempo + geometry.bins_per_octave) {
            for (step, chance) in double.iter_mut().enumerate() {
                let heard = &self.heard[tempo];
                *chance += OCTAVE_SHARE * (heard[step / 2] + heard[(step + PHASE_STEPS) / 2]) / 2.0;
            }
        }
        if let Some(half) = tempo.checked_sub(geometry.bins_per_octave) {
            let chances = &self.chances.as_flattened()[tempo * geometry.bar_states()..];
            for (_, states) in geometry.metre_states() {
                for (state, chance) in chances[states].iter().enumerate() {
                    for step in [state / 2, state.div_ceil(2)] {
                        self.guided[half][step % PHASE_STEPS] +=
                            OCTAVE_SHARE * chance / total / 2.0;
                    }
                }
            }
        }
    }
}

vectorised! {
    /// Returns the largest logit, which was taken from them all.
    fn exponentiate(logits: &[Phases], chances: &mut [Phases]) -> f32 {
        let mut largest = [f32::MIN; PHASE_STEPS];
        for logits in logits {
            for step in 0..PHASE_STEPS {
                largest[step] = larger(largest[step], logits[step]);
            }
        }
        let largest = largest.into_iter().fold(f32::MIN, larger);
        for (chance, logit) in chances.as_flattened_mut().iter_mut().zip(logits.as_flattened()) {
            *chance = fast_exp(logit - largest);
        }
        largest
    }

    /// [tempo][beat of some bar] to [tempo].
    pub fn sum_over_bars(states: &[Phases], sums: &mut [Phases]) {
        for (beats, sum) in states.chunks(states.len() / sums.len()).zip(sums) {
            let mut total = [0.0; PHASE_STEPS];
            for beat in beats {
                for step in 0..PHASE_STEPS {
                    total[step] += beat[step];
                }
            }
            *sum = total;
        }
    }
}
