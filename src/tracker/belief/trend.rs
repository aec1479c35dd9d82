//! Counts of beats in, the straight line that they have lately followed out.

use crate::units::Bpm;

/// Older points fade as this much weight of newer ones comes in.
const MEMORY_SECONDS: f64 = 20.0;

/// A running weighted least-squares fit.
#[derive(Default)]
pub struct Trend {
    weight: f64,
    mean_seconds: f64,
    mean_beats: f64,
    variance: f64,
    covariance: f64,
}

impl Trend {
    /// A point counts for `weight_seconds` in fading the others, and `precision` times that in the fit.
    pub fn add(&mut self, seconds: f64, beats: f64, weight_seconds: f64, precision: f64) {
        let weight = weight_seconds * precision;
        self.weight = self.weight * (-weight_seconds / MEMORY_SECONDS).exp() + weight;
        let share = weight / self.weight.max(f64::MIN_POSITIVE);
        let (later, further) = (seconds - self.mean_seconds, beats - self.mean_beats);
        self.mean_seconds += share * later;
        self.mean_beats += share * further;
        self.variance = (1.0 - share) * (self.variance + share * later * later);
        self.covariance = (1.0 - share) * (self.covariance + share * later * further);
    }

    /// The tempo, and the count at `seconds`. `None` until the points span about a second.
    pub fn at(&self, seconds: f64) -> Option<(Bpm, f64)> {
        let beats_per_second = self.covariance / self.variance;
        let beats = self.mean_beats + (seconds - self.mean_seconds) * beats_per_second;
        (self.variance > 0.08).then_some((Bpm(60.0 * beats_per_second), beats))
    }
}
