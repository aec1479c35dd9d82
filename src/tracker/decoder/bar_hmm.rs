//! Decides each beat's place in the bar, with a hidden Markov model that steps once a beat.
//!
//! A state is a metre and a position in it. Live, the model runs forward; with hindsight it finds
//! the best path.

use super::tuning::*;
use crate::tracker::geometry::Geometry;
use crate::tracker::vector::{dot, peak};

pub struct BarHmm {
    /// [to][from]
    transitions: Vec<Vec<f32>>,
    /// For each of the geometry's places, the posterior for the last beat.
    pub posterior: Vec<f32>,
}

/// For each place, how well it fits what the CNN and the bar networks said of one beat.
pub fn place_likelihoods(by_cnn: &[f32], by_bar_networks: &[&[f32]]) -> Vec<f32> {
    let likelihood = |place: usize| {
        let others = by_bar_networks.iter().map(|chances| chances[place] + BAR_NETWORK_FLOOR);
        (by_cnn[place] + CNN_PLACE_FLOOR) * others.product::<f32>()
    };
    (0..by_cnn.len()).map(likelihood).collect()
}

/// Rules out the places in any other metre than `beats_per_bar`, if the performer has set that.
pub fn keep_metre(geometry: &Geometry, likelihoods: &mut [f32], beats_per_bar: Option<u8>) {
    for (likelihood, (metre, _)) in likelihoods.iter_mut().zip(geometry.places()) {
        *likelihood *= f32::from(beats_per_bar.is_none_or(|fixed| fixed == metre));
    }
}

impl BarHmm {
    /// A change of bar line or metre costs `stiffness` times its usual log odds.
    pub fn new(geometry: &Geometry, stiffness: f32) -> Self {
        let chance = |(metre, position): (u8, u8), (from_metre, from_position): (u8, u8)| {
            let next = (from_position + 1) % from_metre;
            let cost = match (metre == from_metre, position) {
                (true, _) if position == next => 0.0,
                (true, 0) => NEW_BAR_COST,
                (false, 0) if next == 0 => NEW_BAR_COST,
                _ => PLACE_JUMP_COST,
            };
            (-stiffness * cost).exp()
        };
        let into = |to| geometry.places().map(|from| chance(to, from)).collect();
        Self {
            transitions: geometry.places().map(into).collect(),
            posterior: geometry.places().map(|(metre, _)| 1.0 / f32::from(metre)).collect(),
        }
    }

    fn set_posterior(&mut self, priors: Vec<f32>, likelihoods: &[f32]) {
        let total = dot(&priors, likelihoods).max(f32::MIN_POSITIVE);
        let joint = priors.iter().zip(likelihoods);
        self.posterior = joint.map(|(prior, likelihood)| prior * likelihood / total).collect();
    }

    pub fn forward(&mut self, likelihoods: &[f32]) {
        let priors = self.transitions.iter().map(|from| dot(from, &self.posterior)).collect();
        self.set_posterior(priors, likelihoods);
    }

    /// `likelihoods` is [beat][place]. Returns each beat's place.
    pub fn best_path(mut self, likelihoods: &[Vec<f32>]) -> Vec<usize> {
        let mut origins = Vec::<Vec<usize>>::new();
        for likelihoods in likelihoods {
            let best = |from: &Vec<f32>| peak(from.iter().zip(&self.posterior).map(|(a, b)| a * b));
            let (chosen, priors) = self.transitions.iter().map(best).unzip();
            self.set_posterior(priors, likelihoods);
            origins.push(chosen);
        }
        let (mut place, mut path) = (peak(self.posterior).0, vec![0; origins.len()]);
        for (found, chosen) in path.iter_mut().zip(&origins).rev() {
            (*found, place) = (place, chosen[place]);
        }
        path
    }
}
