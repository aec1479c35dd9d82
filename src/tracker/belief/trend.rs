//! Counts of beats in, the straight line that they have lately followed out.

use super::fine_grid::Fix;
use crate::units::Bpm;

/// Older points fade over this long, and ever sooner as the beat leaves the line by more than this.
const MEMORY_SECONDS: f64 = 25.0;
const ON_LINE_SECONDS: f64 = 0.016;
/// A beat placed by the attacks has to be nearer, and counts this much more toward the line.
const EXACT_ON_LINE_SECONDS: f64 = 0.006;
const EXACT_PRECISION: f64 = 20.0;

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
    /// With a `patience` above 1, the line is slower to bend.
    pub fn add(&mut self, seconds: f64, fix: Fix, weight_seconds: f64, patience: f64) {
        let (on_line_seconds, precision) = if fix.is_exact {
            (EXACT_ON_LINE_SECONDS, EXACT_PRECISION)
        } else {
            (ON_LINE_SECONDS, 1.0)
        };
        let miss_seconds = self
            .at(seconds)
            .map_or(0.0, |(tempo, beats)| (fix.beats - beats) * tempo.beat_seconds());
        let haste = 1.0 + (miss_seconds / on_line_seconds).powi(4) / patience;
        let (beats, weight) = (fix.beats, weight_seconds * precision);
        self.weight = self.weight * (-haste * weight_seconds / MEMORY_SECONDS).exp() + weight;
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
