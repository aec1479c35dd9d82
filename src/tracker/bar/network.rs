//! Runs the bar network once a beat. It estimates the beat's position in the bar, whether the
//! tempo should be halved or doubled, and the style. It remembers the song from beat to beat.

use ndarray::Array2;

use super::features::BeatFeatures;
use crate::Error;
use crate::tracker::network::model::{Graph, Model};
use crate::tracker::vector::{flat_mut, softmax};

/// Chances, each list summing to 1.
pub struct Prediction {
    /// For each of the geometry's bar positions.
    pub bar_positions: Vec<f32>,
    /// That the true tempo is the tracked one times each of the bar geometry's ratios, and last
    /// that the off-beat is tracked.
    pub levels: Vec<f32>,
    pub styles: Vec<f32>,
}

pub struct BarNetwork {
    memory: Array2<f32>,
    next_memory: Array2<f32>,
}

impl BarNetwork {
    pub fn new(model: &Model) -> Self {
        let memory = Array2::zeros((1, model.bar_geometry.memory_values));
        Self { next_memory: memory.clone(), memory }
    }

    pub fn forget(&mut self) {
        self.memory.fill(0.0);
    }

    pub fn step(
        &mut self,
        graph: &Graph,
        model: &Model,
        beat: &BeatFeatures,
    ) -> Result<Prediction, Error> {
        let position_count = model.geometry.bar_positions().count();
        let level_count = model.bar_geometry.tempo_ratios.len() + 1;
        let mut bar_positions =
            vec![0.0; position_count + level_count + model.bar_geometry.styles.len()];
        let inputs = [&beat.semitones, &beat.onsets, &beat.bpm, &self.memory];
        let outputs = [&mut bar_positions[..], flat_mut(&mut self.next_memory)];
        graph.run(&inputs.map(|input| input.view().into_dyn()), outputs)?;
        std::mem::swap(&mut self.memory, &mut self.next_memory);
        let mut styles = bar_positions.split_off(position_count + level_count);
        let mut levels = bar_positions.split_off(position_count);
        for logits in [&mut bar_positions, &mut levels, &mut styles] {
            softmax(logits);
        }
        Ok(Prediction { bar_positions, levels, styles })
    }
}
