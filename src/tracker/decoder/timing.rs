//! Says exactly when the next beat falls, with an interacting-multiple-model Kalman filter.
//!
//! The filter runs once a beat in three modes: a machine, a player and free time. It learns which
//! one it hears from how well each predicts the beats.

use std::collections::VecDeque;
use std::ops::Range;

use glam::{DMat3, DVec3};

use super::Observation;
use super::beat_hmm::{Beat, Cluster};
use super::tuning::*;
use crate::tracker::geometry::Geometry;
use crate::tracker::line::Point;
use crate::tracker::units::wrapped;
use crate::tracker::vector::fast_bell;

const MIN_PEAK_HEIGHT: f32 = 0.03;
/// A little wider than the tempi that the HMM knows. The performer's range does not apply here: it
/// chooses the beat, and a filter that was held to it would play that beat early or late.
const PERIODS_SECONDS: Range<f64> = 0.262..1.235;
const KEPT_PEAKS: usize = 64;
/// The standard deviation of a learned song's beat about the true one.
const SONG_SPREAD_SECONDS: f64 = 0.03;
/// Modes switch only while beats are heard, so that a machine stays one through a breakdown.
const MIN_SWITCH_SHARE: f64 = 0.02;

/// The recent peaks of the beat activation.
#[derive(Default)]
pub struct Peaks {
    /// Each one's time in seconds, less the activation's delay, and its height.
    recent: VecDeque<(f64, f32)>,
    last_two: [f32; 2],
}

impl Peaks {
    /// Where the top of a bump lies, in frames from its highest, by a parabola through their logs.
    pub fn offset_frames(heights: [f32; 3]) -> f64 {
        let [before, top, after] = heights.map(|height| f64::from(height + 1e-4).ln());
        (0.5 * (before - after) / (before - 2.0 * top + after).min(-1e-9)).clamp(-1.0, 1.0)
    }

    /// The height of the highest peak near a time, which counts less the further off it is.
    pub fn height_near(&self, seconds: f64, spread_seconds: f64) -> f32 {
        let weighted =
            |&(time, height): &(f64, f32)| height * fast_bell((time - seconds) / spread_seconds);
        self.recent.iter().map(weighted).fold(0.0, f32::max)
    }

    /// Takes the activation of the frame that ends at `seconds`.
    pub fn push(&mut self, geometry: &Geometry, seconds: f64, activation: f32) {
        let [before, top] = self.last_two;
        self.last_two = [top, activation];
        if top >= before && top > activation && top > MIN_PEAK_HEIGHT {
            let frames =
                Self::offset_frames([before, top, activation]) - 1.0 - geometry.beat_delay_frames;
            self.recent.push_front((seconds + frames / geometry.frame_rate_hz as f64, top));
            self.recent.truncate(KEPT_PEAKS);
        }
    }
}

/// The next beat's time, the period and the period's slope, all in seconds.
#[derive(Clone, Copy)]
struct Gaussian {
    mean: DVec3,
    covariance: DMat3,
}

fn outer(vector: DVec3) -> DMat3 {
    DMat3::from_cols(vector * vector.x, vector * vector.y, vector * vector.z)
}

impl Gaussian {
    /// Updates with any one of the `candidates` being the beat, or none of them. Each has a time
    /// and odds, both in seconds. Returns the likelihood, which is 1 for none.
    fn update(&mut self, candidates: &[(f64, f64)], noise_seconds: f64) -> f64 {
        let variance = self.covariance.x_axis.x + noise_seconds.powi(2);
        let (mut total, mut mean, mut square) = (1.0, 0.0, 0.0);
        for (seconds, odds) in candidates {
            let miss = seconds - self.mean.x;
            let weight = odds * (-0.5 * miss * miss / variance).exp() / variance.sqrt();
            (total, mean, square) =
                (total + weight, mean + weight * miss, square + weight * miss * miss);
        }
        let (mean, square, found) = (mean / total, square / total, 1.0 - 1.0 / total);
        let gain = self.covariance.x_axis / variance;
        self.mean += gain * mean;
        self.covariance += outer(gain) * (square - mean * mean - found * variance);
        total
    }

    fn one_beat_later(self, mode: &Mode) -> Self {
        let slope = if mode.slope > 0.0 { DVec3::new(0.0, 1.0, SLOPE_KEPT) } else { DVec3::ZERO };
        let advance = DMat3::from_cols(DVec3::X, DVec3::X + DVec3::Y, slope);
        let mut mean = advance * self.mean;
        mean.y = mean.y.clamp(PERIODS_SECONDS.start, PERIODS_SECONDS.end);
        let noise = DVec3::new(mode.time_seconds, mode.period * mean.y, mode.slope * mean.y);
        let covariance = advance * self.covariance * advance.transpose();
        Self { mean, covariance: covariance + DMat3::from_diagonal(noise * noise) }
    }
}

pub struct Timing {
    /// In the order machine, player, free.
    states: [Gaussian; 3],
    mode_chances: [f64; 3],
    /// The count of the beat that the states are about.
    count: i64,
    /// The mean period over the recent beats that were heard, and how many those are.
    usual_period_seconds: f64,
    heard_beats: f64,
}

impl Timing {
    /// Starts from the beat that the HMM has at `seconds`, whose count is then about `beats`.
    /// It starts some beats back, so that `measure` first goes over what was already heard.
    pub fn new(cluster: &Cluster, seconds: f64, beats: f64) -> Self {
        let Beat { age_seconds, period_seconds } = cluster.mean;
        let back = ((REPLAY_SECONDS - age_seconds) / period_seconds).floor();
        let time_variance = FIRST_TIME_SECONDS.powi(2) + cluster.age_variance;
        let period_variance = (FIRST_PERIOD * period_seconds).powi(2) + cluster.period_variance;
        let state = Gaussian {
            mean: DVec3::new(seconds - age_seconds - back * period_seconds, period_seconds, 0.0),
            covariance: outer(DVec3::X) * time_variance
                + outer(DVec3::new(-back, 1.0, 0.0)) * period_variance,
        };
        Self {
            states: [state; 3],
            usual_period_seconds: period_seconds,
            heard_beats: 1e-3,
            mode_chances: FIRST_MODE_CHANCES,
            count: (beats - cluster.mean.phase() - back).round() as i64,
        }
    }

    pub fn machine_chance(&self) -> f32 {
        self.mode_chances[0] as f32
    }

    pub fn free_chance(&self) -> f32 {
        self.mode_chances[2] as f32
    }

    fn mean(&self, shares: [f64; 3]) -> DVec3 {
        self.states.iter().zip(shares).map(|(state, share)| state.mean * share).sum()
    }

    pub fn beat_at(&self, seconds: f64) -> Beat {
        let mean = self.mean(self.mode_chances);
        Beat { age_seconds: seconds - mean.x, period_seconds: mean.y }
    }

    /// The beat that the filter is about, as it now stands.
    pub fn next_beat(&self) -> Point {
        Point { beats: self.count as f64, seconds: self.mean(self.mode_chances).x }
    }

    /// From the next beat on, beats are `ratio` times as long.
    pub fn stretch(&mut self, ratio: f64) {
        self.states.iter_mut().for_each(|state| state.mean.y *= ratio);
        self.usual_period_seconds *= ratio;
        self.mode_chances = FIRST_MODE_CHANCES;
    }

    /// The count of beats, which runs on through a breakdown.
    pub fn beats_at(&self, seconds: f64) -> f64 {
        self.count as f64 + self.beat_at(seconds).phase()
    }

    /// Once the next beat is well past, measures it, and returns the chance that it was played.
    pub fn measure(&mut self, heard: &Observation, peaks: &Peaks, trust: f32) -> Option<f64> {
        let (seconds, onsets) = (heard.seconds, heard.onsets);
        let beat = self.beat_at(seconds);
        let (expected, trust) = (seconds - beat.age_seconds, f64::from(trust));
        let reach = PEAK_REACH_SECONDS.min(PEAK_REACH_BEATS * beat.period_seconds);
        if beat.age_seconds < reach + 0.01 {
            return None;
        }
        let near = peaks.recent.iter().filter(|(time, _)| (time - expected).abs() < reach);
        let odds = |height: f32| PEAK_ODDS_SECONDS * trust * f64::from(height * height);
        let near: Vec<_> = near.map(|&(time, height)| (time, odds(height))).collect();
        let attack_odds = |time: f64| {
            ATTACK_ODDS_SECONDS
                * trust
                * f64::from(onsets.sharpness(time)).powf(ATTACK_SHARPNESS_POWER)
        };
        let by_song = heard.expected_beat.map(|song| {
            let late = wrapped(beat.age_seconds - song.beat.age_seconds, song.beat.period_seconds);
            (expected + late, PEAK_ODDS_SECONDS * trust * f64::from(song.chance))
        });
        let mut found = 0.0;
        for (index, mode) in [MACHINE, PLAYER, FREE].iter().enumerate() {
            let state = &mut self.states[index];
            state.update(by_song.as_slice(), SONG_SPREAD_SECONDS);
            let by_peaks = state.update(&near, mode.peak_seconds);
            let has_peak = 1.0 - 1.0 / by_peaks;
            let attack = onsets.strongest(
                state.mean.x - ATTACK_REACH_SECONDS,
                state.mean.x + ATTACK_REACH_SECONDS,
            );
            let attack = attack.map(|(time, _)| (time, attack_odds(time) * has_peak));
            let by_attack = state.update(attack.as_slice(), mode.attack_seconds);
            found += self.mode_chances[index] * has_peak;
            self.mode_chances[index] *= by_peaks * by_attack;
        }
        let total: f64 = self.mode_chances.iter().sum();
        self.mode_chances = self.mode_chances.map(|chance| chance / total);
        self.recall_usual_period(found, trust);
        Some(found)
    }

    /// Players drift about a tempo, so with nothing to hear the usual one is a better guess than
    /// the last. A tempo far from it is a real change, and a machine needs no such help.
    fn recall_usual_period(&mut self, found: f64, trust: f64) {
        let gap_seconds = self.usual_period_seconds - self.mean(self.mode_chances).y;
        self.heard_beats = (self.heard_beats + found).min(USUAL_PERIOD_BEATS);
        self.usual_period_seconds -= gap_seconds * found / self.heard_beats;
        if gap_seconds.abs() < USUAL_PERIOD_REACH * self.usual_period_seconds {
            for state in &mut self.states[1..] {
                state.mean.y +=
                    (self.usual_period_seconds - state.mean.y) * USUAL_PERIOD_PULL * (1.0 - trust);
            }
        }
    }

    /// Mixes the modes and moves on by one beat. `agility` above 0 favours free time, and below 0
    /// the machine.
    pub fn advance(&mut self, found: f64, agility: f32) {
        let switch = |from: usize, to: usize| {
            let prior = 4f64.powf(f64::from(agility) * (to as f64 - from as f64));
            MODE_SWITCH_CHANCES[from][to] * prior * found.max(MIN_SWITCH_SHARE)
        };
        let joint = |from: usize, to: usize| {
            let leaving: f64 = (0..3).map(|other| switch(from, other)).sum();
            self.mode_chances[from] * if from == to { 1.0 - leaving } else { switch(from, to) }
        };
        let chances: [f64; 3] = std::array::from_fn(|to| (0..3).map(|from| joint(from, to)).sum());
        self.states = std::array::from_fn(|to| {
            let shares = std::array::from_fn(|from| joint(from, to) / chances[to]);
            let mean = self.mean(shares);
            let about_mean = |state: &Gaussian| state.covariance + outer(state.mean - mean);
            let covariance = self
                .states
                .iter()
                .zip(shares)
                .map(|(state, share)| about_mean(state) * share)
                .sum();
            Gaussian { mean, covariance }.one_beat_later(&[MACHINE, PLAYER, FREE][to])
        });
        (self.mode_chances, self.count) = (chances, self.count + 1);
    }
}
