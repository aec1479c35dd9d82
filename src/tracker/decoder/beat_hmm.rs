//! Decides which beat the music has, with a hidden Markov model (HMM).
//!
//! A state is a beat's length in frames, and the frames since its activation peaked. The length can
//! change only as a beat ends. Live, the model runs forward; with hindsight it finds the best path.

use std::ops::{Range, RangeInclusive};

use super::cnn_output::Phases;
use super::tuning::*;
use crate::tracker::geometry::{Geometry, PHASE_STEPS};
use crate::tracker::units::{Bpm, wrapped};
use crate::tracker::vector::{add_scaled, fast_exp, fast_ln, larger, peak, sum_pairs, vectorised};

/// Keeps products of chances from going denormal, which is slow.
const MIN_CHANCE: f32 = 1e-20;
/// Leaving such states out of a cluster halves its cost.
const NEGLIGIBLE_CHANCE: f32 = 1e-6;
/// States this near a beat, in time and as a share of its period, count as that beat.
const SAME_BEAT_SECONDS: f64 = 0.07;
const SAME_PERIOD: f64 = 0.1;

/// A steady beat, as seen from one moment.
#[derive(Debug, Clone, Copy)]
pub struct Beat {
    /// Since the last one.
    pub age_seconds: f64,
    pub period_seconds: f64,
}

impl Beat {
    pub fn tempo(self) -> Bpm {
        Bpm(60.0 / self.period_seconds)
    }

    pub fn phase(self) -> f64 {
        self.age_seconds / self.period_seconds
    }
}

/// The part of the posterior that lies near one beat.
#[derive(Clone, Copy)]
pub struct Cluster {
    pub chance: f32,
    pub mean: Beat,
    pub age_variance: f64,
    pub period_variance: f64,
}

struct Length {
    states: Range<usize>,
    /// The CNN's tempo bins that round to this length.
    bins: RangeInclusive<usize>,
    /// The chance of each length after this one.
    next: Vec<f32>,
    /// For each state, the CNN's phase step before it, and how far it lies toward the next.
    phases: Vec<(usize, f32)>,
}

pub struct BeatHmm {
    lengths: Vec<Length>,
    frame_seconds: f64,
    delay_frames: f64,
    /// The posterior, or with hindsight the chance of the best path to each state.
    chances: Vec<f32>,
    /// For each length, the chance that such a beat starts in this frame.
    starts: Vec<f32>,
}

impl BeatHmm {
    pub fn new(geometry: &Geometry) -> Self {
        let frames_a_minute = 60.0 * geometry.frame_rate_hz as f64;
        let frames_at = |bin: usize| frames_a_minute / geometry.bpm_at(bin as f64);
        let all = frames_at(geometry.tempi - 1).floor() as usize..=frames_at(0).ceil() as usize;
        let bin_at = |frames: f64| geometry.nearest_tempo(frames_a_minute / frames);
        let (mut lengths, mut states) = (Vec::new(), 0..0);
        for frames in all.clone() {
            let likelihood = |next: usize| {
                // Half a frame of any change is only rounding.
                let change =
                    (frames.abs_diff(next) as f32 - 0.5).max(0.0) / frames.min(next) as f32;
                (-(0.5 * (change / TEMPO_SPREAD).powi(2)).min(TEMPO_JUMP_COST)).exp()
            };
            let total: f32 = all.clone().map(likelihood).sum();
            let phase = |age: usize| {
                let steps =
                    (age as f64 + geometry.beat_delay_frames) / frames as f64 * PHASE_STEPS as f64;
                (steps as usize, steps.fract() as f32)
            };
            states = states.end..states.end + frames;
            lengths.push(Length {
                states: states.clone(),
                phases: (0..frames).map(phase).collect(),
                bins: bin_at(frames as f64 + 0.5)..=bin_at(frames as f64 - 0.5),
                next: all.clone().map(|next| likelihood(next) / total).collect(),
            });
        }
        Self {
            frame_seconds: 1.0 / geometry.frame_rate_hz as f64,
            delay_frames: geometry.beat_delay_frames,
            chances: vec![1.0 / states.end as f32; states.end],
            starts: vec![0.0; lengths.len()],
            lengths,
        }
    }

    /// How much likelier a frame with this activation is to be a beat than not.
    pub fn beat_likelihood(activation: f32, pulse_chance: f32) -> f32 {
        let power = ACTIVATION_POWER * pulse_chance.max(MIN_PULSE_CHANCE);
        ((activation + ACTIVATION_FLOOR) / ACTIVATION_NEUTRAL).powf(power)
    }

    /// Moves on by one frame, summing over the ways into each state.
    pub fn forward(&mut self, beat_likelihood: f32) {
        sum_into_starts(self);
        self.advance(beat_likelihood);
    }

    /// Moves on by one frame, keeping the best way into each state. For each length, `origins`
    /// gets the index of the length before it.
    pub fn viterbi(&mut self, beat_likelihood: f32, origins: &mut Vec<u8>) {
        origins.extend(best_into_starts(self).into_iter().map(|origin| origin as u8));
        self.advance(beat_likelihood);
    }

    fn advance(&mut self, beat_likelihood: f32) {
        self.chances.rotate_right(1);
        for (length, start) in self.lengths.iter().zip(&self.starts) {
            self.chances[length.states.start] = start * beat_likelihood;
        }
    }

    /// Weighs every state by the CNN's chance of its tempo and phase, to `power`.
    pub fn weigh(&mut self, chances: &[Phases], power: f32) {
        weigh(self, chances, power);
    }

    /// Makes the chances sum to 1, with none outside `periods_seconds`.
    pub fn normalise(&mut self, periods_seconds: &RangeInclusive<f64>) {
        let [shortest, longest] =
            [periods_seconds.start(), periods_seconds.end()].map(|end| end / self.frame_seconds);
        for Length { states, .. } in &self.lengths {
            if !(shortest.floor()..=longest.ceil()).contains(&(states.len() as f64)) {
                self.chances[states.clone()].fill(MIN_CHANCE);
            }
        }
        let scale = 1.0 / sum_pairs(&self.chances, &self.chances, |chance, _| chance);
        self.chances.iter_mut().for_each(|chance| *chance = larger(*chance * scale, MIN_CHANCE));
    }

    /// Moves the posterior to the performer's tempo, and to their phase if they gave one.
    pub fn seed(&mut self, period_seconds: f64, age_seconds: Option<f64>) {
        let bump = |distance: f64| (-0.5 * distance.powi(2)).exp().max(1e-9) as f32;
        for state in 0..self.chances.len() {
            let beat = self.beat_at(state);
            let late =
                age_seconds.map_or(0.0, |age| wrapped(beat.age_seconds - age, period_seconds));
            let longer = beat.period_seconds - period_seconds;
            let fit = bump(longer / self.frame_seconds) * bump(late / self.frame_seconds / 2.0);
            self.chances[state] = (self.chances[state] + 1e-3) * fit;
        }
    }

    fn length_of(&self, state: usize) -> usize {
        self.lengths.partition_point(|length| length.states.end <= state)
    }

    fn beat_at(&self, state: usize) -> Beat {
        let states = &self.lengths[self.length_of(state)].states;
        Beat {
            age_seconds: ((state - states.start) as f64 + self.delay_frames) * self.frame_seconds,
            period_seconds: states.len() as f64 * self.frame_seconds,
        }
    }

    /// The cluster around the likeliest state.
    pub fn likeliest(&self) -> Cluster {
        let (state, _) = peak(self.chances.iter().copied());
        self.around(self.around(self.beat_at(state)).mean)
    }

    pub fn around(&self, beat: Beat) -> Cluster {
        // The sums of chance × [1, late, late², longer, longer²].
        let mut sums = [1e-9, 0.0, 0.0, 0.0, 0.0];
        for Length { states, .. } in &self.lengths {
            let longer = states.len() as f64 * self.frame_seconds - beat.period_seconds;
            if longer.abs() > SAME_PERIOD * beat.period_seconds {
                continue;
            }
            let chances = self.chances[states.clone()].iter().enumerate();
            for (age, &chance) in chances.filter(|&(_, &chance)| chance > NEGLIGIBLE_CHANCE) {
                let age_seconds = (age as f64 + self.delay_frames) * self.frame_seconds;
                let late = wrapped(age_seconds - beat.age_seconds, beat.period_seconds);
                if late.abs() < SAME_BEAT_SECONDS {
                    let terms = [1.0, late, late * late, longer, longer * longer];
                    sums.iter_mut()
                        .zip(terms)
                        .for_each(|(sum, term)| *sum += f64::from(chance) * term);
                }
            }
        }
        let [_, late, late_square, longer, longer_square] = sums.map(|sum| sum / sums[0]);
        Cluster {
            chance: sums[0] as f32,
            mean: Beat {
                age_seconds: beat.age_seconds + late,
                period_seconds: beat.period_seconds + longer,
            },
            age_variance: late_square - late * late,
            period_variance: longer_square - longer * longer,
        }
    }

    /// After `viterbi`: the frames at which the best path's beats peak, from before the first.
    pub fn best_path(&self, origins: &[u8]) -> Vec<i64> {
        let (state, _) = peak(self.chances.iter().copied());
        let mut length = self.length_of(state);
        let age = state - self.lengths[length].states.start;
        let mut frames = vec![(origins.len() / self.lengths.len()) as i64 - 1 - age as i64];
        while let Ok(frame) = usize::try_from(frames[frames.len() - 1]) {
            length = origins[frame * self.lengths.len() + length].into();
            frames.push(frame as i64 - self.lengths[length].states.len() as i64);
        }
        frames.reverse();
        frames
    }
}

vectorised! {
    fn weigh(hmm: &mut BeatHmm, chances: &[Phases], power: f32) {
        for length in &hmm.lengths {
            let mut fits = [0.0; PHASE_STEPS];
            for phases in &chances[length.bins.clone()] {
                for step in 0..PHASE_STEPS {
                    fits[step] = larger(fits[step], phases[step]);
                }
            }
            for fit in &mut fits {
                *fit = fast_exp(power * fast_ln(*fit + MIN_CNN_CHANCE));
            }
            for (chance, &(step, late)) in hmm.chances[length.states.clone()].iter_mut().zip(&length.phases) {
                let (early, next) = (fits[step % PHASE_STEPS], fits[(step + 1) % PHASE_STEPS]);
                *chance *= early + (next - early) * late;
            }
        }
    }

    fn sum_into_starts(hmm: &mut BeatHmm) {
        hmm.starts.fill(0.0);
        for length in &hmm.lengths {
            add_scaled(&mut hmm.starts, &length.next, hmm.chances[length.states.end - 1]);
        }
    }

    fn best_into_starts(hmm: &mut BeatHmm) -> Vec<u32> {
        hmm.starts.fill(0.0);
        let mut origins = vec![0; hmm.starts.len()];
        for (index, length) in (0..).zip(&hmm.lengths) {
            let ending = hmm.chances[length.states.end - 1];
            for ((start, origin), next) in hmm.starts.iter_mut().zip(&mut origins).zip(&length.next) {
                *origin = if ending * next > *start { index } else { *origin };
                *start = larger(ending * next, *start);
            }
        }
        origins
    }
}
