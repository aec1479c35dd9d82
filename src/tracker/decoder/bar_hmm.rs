//! Decides each beat's position in the bar, with a hidden Markov model that steps once a beat.
//!
//! A state is a metre and a position in it. Live, the model runs forward; with hindsight it finds
//! the best path.

use super::tuning::*;
use crate::tracker::geometry::Geometry;
use crate::tracker::vector::{dot, peak};

pub struct BarHmm {
    /// [to][from]
    transitions: Vec<Vec<f32>>,
    /// For each of the geometry's bar positions, the posterior for the last beat.
    pub posterior: Vec<f32>,
}

/// For each position, how well it fits what the CNN and the bar networks said of one beat.
pub fn position_likelihoods(by_cnn: &[f32], by_bar_networks: &[&[f32]]) -> Vec<f32> {
    let likelihood = |bar_position: usize| {
        let others =
            by_bar_networks.iter().map(|chances| chances[bar_position] + BAR_NETWORK_FLOOR);
        (by_cnn[bar_position] + CNN_POSITION_FLOOR) * others.product::<f32>()
    };
    (0..by_cnn.len()).map(likelihood).collect()
}

/// Rules out the positions in any other metre than `beats_per_bar`, if the performer has set that.
pub fn keep_metre(geometry: &Geometry, likelihoods: &mut [f32], beats_per_bar: Option<u8>) {
    for (likelihood, (metre, _)) in likelihoods.iter_mut().zip(geometry.bar_positions()) {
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
                _ => POSITION_JUMP_COST,
            };
            (-stiffness * cost).exp()
        };
        let into = |to| geometry.bar_positions().map(|from| chance(to, from)).collect();
        Self {
            transitions: geometry.bar_positions().map(into).collect(),
            posterior: geometry.bar_positions().map(|(metre, _)| 1.0 / f32::from(metre)).collect(),
        }
    }

    fn set_posterior(&mut self, priors: Vec<f32>, likelihoods: &[f32]) {
        let total = dot(&priors, likelihoods).max(f32::MIN_POSITIVE);
        let joint = priors.iter().zip(likelihoods);
        self.posterior = joint.map(|(prior, likelihood)| prior * likelihood / total).collect();
    }

    /// The last beat was at this position.
    pub fn assume(&mut self, bar_position: usize) {
        self.posterior.fill(0.0);
        self.posterior[bar_position] = 1.0;
    }

    /// `by_song` is a learned song's chance of each position, and may be empty. What those leave of
    /// 1 is the chance that the networks are on their own.
    pub fn forward(&mut self, likelihoods: &[f32], by_song: &[f32]) {
        let priors = self.transitions.iter().map(|from| dot(from, &self.posterior)).collect();
        self.set_posterior(priors, likelihoods);
        // A metre that the performer has ruled out stays ruled out.
        let allowed =
            |(&chance, &likelihood): (&f32, &f32)| if likelihood > 0.0 { chance } else { 0.0 };
        let by_song = by_song.iter().zip(likelihoods).map(allowed);
        let rest = 1.0 - by_song.clone().sum::<f32>().min(1.0);
        self.posterior.iter_mut().zip(by_song).for_each(|(own, song)| *own = rest * *own + song);
    }

    /// `likelihoods` is [beat][bar position]. Returns each beat's position.
    pub fn best_path(mut self, likelihoods: &[Vec<f32>]) -> Vec<usize> {
        let mut origins = Vec::<Vec<usize>>::new();
        for likelihoods in likelihoods {
            let best = |from: &Vec<f32>| peak(from.iter().zip(&self.posterior).map(|(a, b)| a * b));
            let (chosen, priors) = self.transitions.iter().map(best).unzip();
            self.set_posterior(priors, likelihoods);
            origins.push(chosen);
        }
        let (mut bar_position, mut path) = (peak(self.posterior).0, vec![0; origins.len()]);
        for (found, chosen) in path.iter_mut().zip(&origins).rev() {
            (*found, bar_position) = (bar_position, chosen[bar_position]);
        }
        path
    }
}
