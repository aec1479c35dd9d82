//! What the two networks say in, the chances that the beat and the bar line are right out.
//!
//! The filter's own belief will not do: it adds up overlapping evidence, so it is nearly always
//! sure. `measure calibration` fits the slopes and the offsets.

use super::best_guess::BarLine;
use crate::tracker::geometry::Geometry;
use crate::tracker::vector::sigmoid;

const BEAT_SLOPE: f32 = 0.66;
const BEAT_OFFSET: f32 = 0.34;
const BAR_SLOPE: f32 = 0.6;
const BAR_OFFSET: f32 = -0.05;
/// How far each network's chances count toward the bar line's.
const CNN_POWER: f32 = 0.7;
const BAR_NETWORK_POWER: f32 = 0.7;
/// The share of the way that the CNN's chances move with each reading.
const CNN_RATE: f32 = 0.15;
const LEAST_CHANCE: f32 = 1e-3;

fn calibrated(chance: f32, slope: f32, offset: f32) -> f32 {
    let chance = chance.clamp(1e-9, 1.0 - LEAST_CHANCE);
    sigmoid(slope * (chance / (1.0 - chance)).ln() + offset)
}

pub fn of_beat(clarity: f32) -> f32 {
    calibrated(clarity, BEAT_SLOPE, BEAT_OFFSET)
}

/// For each of the geometry's places, each network's chance that the beat counted 0 is there.
#[derive(Default)]
pub struct BarChances {
    cnn: Vec<f32>,
    bar_network: Vec<f32>,
}

/// From the chances for the beat counted `beat`, those for the beat counted 0.
fn at_count_zero(geometry: &Geometry, places: &[f32], beat: i64) -> Vec<f32> {
    let later = |(metre, position)| places[geometry.place_of(metre, i64::from(position) + beat)];
    geometry.places().map(later).collect()
}

impl BarChances {
    pub fn add_cnn(&mut self, geometry: &Geometry, places: &[f32], beat: i64) {
        self.cnn.resize(places.len(), 1.0 / places.len() as f32);
        for (mean, chance) in self.cnn.iter_mut().zip(at_count_zero(geometry, places, beat)) {
            *mean += (chance - *mean) * CNN_RATE;
        }
    }

    pub fn add_bar_network(&mut self, geometry: &Geometry, places: &[f32], beat: i64) {
        self.bar_network = at_count_zero(geometry, places, beat);
    }

    /// The chance of `line` if the beat is right. `fixed_metre` is the performer's.
    pub fn of(&self, geometry: &Geometry, line: BarLine, fixed_metre: Option<u8>) -> f32 {
        let score = |place: usize| {
            let chance = |chances: &[f32]| chances.get(place).unwrap_or(&0.0) + LEAST_CHANCE;
            chance(&self.cnn).powf(CNN_POWER) * chance(&self.bar_network).powf(BAR_NETWORK_POWER)
        };
        let allowed = geometry.places().enumerate();
        let allowed =
            allowed.filter(|(_, (metre, _))| fixed_metre.is_none_or(|fixed| fixed == *metre));
        let total: f32 = allowed.map(|(place, _)| score(place)).sum();
        let chance = score(geometry.place_of(line.beats_per_bar, -line.downbeat)) / total;
        calibrated(chance, BAR_SLOPE, BAR_OFFSET)
    }
}
