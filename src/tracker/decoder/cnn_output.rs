//! Turns the CNN's logits into chances of each tempo, phase and position in the bar.

use ndarray::Array2;

use super::ExpectedBeat;
use super::tuning::OCTAVE_SHARE;
use crate::tracker::geometry::{Geometry, PHASE_STEPS};
use crate::tracker::units::{Bpm, wrapped};
use crate::tracker::vector::{fast_bell, fast_exp, flat, larger, vectorised};

/// One value for each phase step of a beat.
pub type Phases = [f32; PHASE_STEPS];

/// What the CNN said when it last ran.
pub struct CnnOutput {
    /// [tempo][bar position], not normalised.
    by_position: Vec<Phases>,
    /// [tempo][even or odd beat of the bar], summing to 1.
    pub by_parity: Vec<[Phases; 2]>,
}

impl CnnOutput {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            by_position: vec![
                [0.0; PHASE_STEPS];
                geometry.tempi * geometry.bar_positions().count()
            ],
            by_parity: vec![[[0.0; PHASE_STEPS]; 2]; geometry.tempi],
        }
    }

    pub fn update(&mut self, geometry: &Geometry, logits: &Array2<f32>) {
        exponentiate(flat(logits).as_chunks().0, &mut self.by_position);
        sum_by_parity(geometry, &self.by_position, &mut self.by_parity);
        normalise(self.by_parity.as_flattened_mut());
    }

    /// [tempo]: the chance of each phase.
    pub fn beats(&self) -> Vec<Phases> {
        let both = |[even, odd]: &[Phases; 2]| std::array::from_fn(|step| even[step] + odd[step]);
        self.by_parity.iter().map(both).collect()
    }

    /// `beats`, times a weight from 0 to 1 for each tempo, and not normalised.
    ///
    /// The CNN is not trained to place beats at tempi that it disbelieves. So what a weight takes
    /// from one tempo is passed on, with its phase, to the half and the double.
    pub fn weighted_beats(&self, geometry: &Geometry, weights: &[f32]) -> Vec<Phases> {
        let heard = self.beats();
        let mut chances = heard.clone();
        for (tempo, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight < 0.99) {
            let share = OCTAVE_SHARE * (1.0 - weight);
            let two_beats = self.by_parity[tempo].as_flattened();
            for step in 0..PHASE_STEPS {
                if let Some(double) = chances.get_mut(tempo + geometry.bins_per_octave) {
                    let [early, late] = [0, PHASE_STEPS].map(|on| heard[tempo][(step + on) / 2]);
                    double[step] += share * (early + late) / 2.0;
                }
                if let Some(half) = tempo.checked_sub(geometry.bins_per_octave) {
                    let at = |near: usize| two_beats[(2 * step + near) % two_beats.len()];
                    chances[half][step] +=
                        share * (at(0) + (at(1) + at(two_beats.len() - 1)) / 2.0);
                }
            }
        }
        for (phases, weight) in chances.iter_mut().zip(weights) {
            *phases = phases.map(|chance| chance * weight);
        }
        chances
    }

    /// For each of the geometry's bar positions, the chance that the beat `beats_ago` was there.
    pub fn bar_positions(&self, geometry: &Geometry, tempo: Bpm, beats_ago: f64) -> Vec<f32> {
        let count = self.by_position.len() / geometry.tempi;
        let beats = &self.by_position[geometry.nearest_tempo(tempo.0) * count..];
        let steps = (beats_ago * PHASE_STEPS as f64).round() as i64;
        let (whole, step) = (steps.div_euclid(PHASE_STEPS as i64), steps as usize % PHASE_STEPS);
        let now =
            |(metre, position)| geometry.bar_position_index(metre, i64::from(position) + whole);
        let chances = geometry.bar_positions().map(|bar_position| beats[now(bar_position)][step]);
        let total = chances.clone().sum::<f32>().max(f32::MIN_POSITIVE);
        chances.map(|chance| chance / total).collect()
    }
}

/// Scales the chances to sum to 1, and returns what they summed to.
pub fn normalise(chances: &mut [Phases]) -> f32 {
    let total = chances.as_flattened().iter().sum::<f32>().max(f32::MIN_POSITIVE);
    chances.as_flattened_mut().iter_mut().for_each(|chance| *chance /= total);
    total
}

/// Gives a learned song's beat its share of the chances, as far as its tempo is `allowed`.
pub fn mix_in(
    geometry: &Geometry,
    chances: &mut [Phases],
    expected: ExpectedBeat,
    allowed: &[f32],
) {
    let (tempo, phase) = (expected.beat.tempo(), expected.beat.phase());
    let share = expected.chance * allowed[geometry.nearest_tempo(tempo.0)];
    let by_phase: Phases = std::array::from_fn(|step| {
        fast_bell(wrapped(step as f64 - phase * PHASE_STEPS as f64, PHASE_STEPS as f64))
    });
    for (bin, phases) in chances.iter_mut().enumerate() {
        let height =
            share * fast_bell(bin as f64 - geometry.tempo_bin(tempo.0)) / std::f32::consts::TAU;
        for (chance, by_phase) in phases.iter_mut().zip(by_phase) {
            *chance = (1.0 - share) * *chance + height * by_phase;
        }
    }
}

/// The sum over two tempo bins and two phase steps to either side of a beat.
pub fn chance_near(geometry: &Geometry, chances: &[Phases], tempo: Bpm, beats: f64) -> f32 {
    let (tempo, step) =
        (geometry.nearest_tempo(tempo.0), (beats * PHASE_STEPS as f64).round() as i64);
    let near = |phases: &Phases| -> f32 {
        (step - 2..=step + 2).map(|step| phases[step as usize % PHASE_STEPS]).sum()
    };
    chances[tempo.saturating_sub(2)..chances.len().min(tempo + 3)].iter().map(near).sum()
}

vectorised! {
    fn exponentiate(logits: &[Phases], chances: &mut [Phases]) {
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
    }

    fn sum_by_parity(geometry: &Geometry, by_position: &[Phases], sums: &mut [[Phases; 2]]) {
        for (beats, sums) in by_position.chunks(by_position.len() / sums.len()).zip(sums) {
            *sums = [[0.0; PHASE_STEPS]; 2];
            for (beat, (_, position)) in beats.iter().zip(geometry.bar_positions()) {
                for step in 0..PHASE_STEPS {
                    sums[usize::from(position % 2)][step] += beat[step];
                }
            }
        }
    }
}
