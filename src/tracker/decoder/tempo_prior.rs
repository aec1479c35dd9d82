//! Works out which tempi are allowed and preferred, from the performer's hints and the tempo level
//! that has been followed.

use std::ops::RangeInclusive;

use super::tuning::*;
use crate::tracker::geometry::Geometry;
use crate::tracker::hints::Hints;
use crate::tracker::units::Bpm;

/// A tempo level reaches this many bins to either side.
const LEVEL_BINS: f64 = 2.5;
/// The music contradicts a tempo that the CNN gives less than this.
const CONTRADICTED_CHANCE: f32 = 0.01;

/// A tempo that the performer tapped or pointed at. It replaces the range until the song changes.
struct Chosen {
    tempo: Bpm,
    contradicted_seconds: f64,
}

/// The bar network's odds that the true tempo is `ratio` times the one played.
pub struct OtherLevel {
    pub ratio: f64,
    pub log_odds: f32,
}

#[derive(Default)]
pub struct TempoPrior {
    chosen: Option<Chosen>,
}

impl TempoPrior {
    pub fn choose(&mut self, tempo: Bpm) {
        self.chosen = Some(Chosen { tempo, contradicted_seconds: 0.0 });
    }

    /// The choice drifts with the music. `support` is the CNN's chance of what fits the choice.
    pub fn follow(&mut self, tempo: Bpm, support: f32, seconds: f64) {
        let Some(chosen) = &mut self.chosen else { return };
        chosen.contradicted_seconds += seconds;
        if support > CONTRADICTED_CHANCE {
            chosen.tempo.0 += (tempo.0 - chosen.tempo.0) * 0.2 * seconds;
            chosen.contradicted_seconds = 0.0;
        }
        self.chosen.take_if(|chosen| chosen.contradicted_seconds > CHOICE_PATIENCE_SECONDS);
    }

    /// The slowest and the fastest tempo allowed.
    fn range(&self, geometry: &Geometry, hints: &Hints) -> [Bpm; 2] {
        let around = |chosen: &Chosen| {
            [-CHOICE_OCTAVES, CHOICE_OCTAVES].map(|by| chosen.tempo.0 * by.exp2())
        };
        let [one, other] =
            self.chosen.as_ref().map_or([hints.min_tempo.0, hints.max_tempo.0], around);
        let fastest = geometry.bpm_at(geometry.tempi as f64);
        [one.min(other), one.max(other)].map(|bpm| Bpm(bpm.clamp(geometry.lowest_bpm, fastest)))
    }

    /// The range as periods, with a bin's width to spare for a player who pushes or drags.
    pub fn periods_seconds(&self, geometry: &Geometry, hints: &Hints) -> RangeInclusive<f64> {
        let ([slowest, fastest], spare) =
            (self.range(geometry, hints), geometry.bpm_at(1.0) / geometry.lowest_bpm);
        fastest.beat_seconds() / spare..=slowest.beat_seconds() * spare
    }

    /// For each tempo bin, from 0 to 1: how far the range and the host's tempo allow it.
    pub fn weights(&self, geometry: &Geometry, hints: &Hints) -> Vec<f32> {
        let [slowest, fastest] = self.range(geometry, hints).map(|end| geometry.tempo_bin(end.0));
        let hinted_bin = hints.hint.map(|hint| geometry.tempo_bin(hint.0));
        let weight = |bin: f64| {
            let by_hint = hinted_bin.map_or(1.0, |hinted| {
                let nearness = (-0.5 * ((bin - hinted) / 2.0).powi(2)).exp() as f32;
                UNHINTED_WEIGHT + (1.0 - UNHINTED_WEIGHT) * nearness
            });
            let is_targeted =
                hints.targets.filter(|_| self.chosen.is_none()).is_none_or(|targets| {
                    let reach_bins =
                        1.0 + (1.0 + targets.reach).log2() * geometry.bins_per_octave as f64;
                    let mut tempi = targets.tempi.iter().flatten();
                    tempi.any(|tempo| (geometry.tempo_bin(tempo.0) - bin).abs() < reach_bins)
                });
            f32::from(is_targeted && slowest - 1.0 < bin && bin < fastest + 1.0) * by_hint
        };
        (0..geometry.tempi).map(|bin| weight(bin as f64)).collect()
    }
}

/// Lowers the weights of the other levels of the tempo that is `played`.
pub fn defend_level(
    geometry: &Geometry,
    weights: &mut [f32],
    played: Bpm,
    followed_seconds: f32,
    other_levels: &[OtherLevel],
) {
    let held_seconds =
        followed_seconds.clamp(LEVEL_OPEN_SECONDS, LEVEL_MAX_SECONDS) - LEVEL_OPEN_SECONDS;
    let by_time = [0.5, 2.0].map(|ratio| (ratio, -LEVEL_LOG_ODDS_PER_SECOND * held_seconds));
    let by_network =
        other_levels.iter().map(|level| (level.ratio, LEVEL_POWER * level.log_odds.min(0.0)));
    for (ratio, log_odds) in by_time.into_iter().chain(by_network) {
        let (centre, factor) = (geometry.tempo_bin(played.0 * ratio), log_odds.exp());
        let near = weights
            .iter_mut()
            .zip(0..)
            .filter(|(_, bin)| (f64::from(*bin) - centre).abs() < LEVEL_BINS);
        near.for_each(|(weight, _)| *weight *= factor);
    }
}
