//! Each step's evidence in, the likeliest series of beats through all of it out, by Viterbi.
//!
//! A state is a beat at some frame, with the length of the beat before it. Only the choice made for
//! each is kept, which is 9 MB an hour.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use ndarray::Array2;

use crate::tracker::belief::evidence::Phases;
use crate::tracker::geometry::{CHANNELS, Geometry, PHASE_STEPS};

/// Steps overlap in what they heard, so each one's evidence counts for a power well below 1.
const EVIDENCE_POWER: f32 = 0.2;
const LEAST_CHANCE: f32 = 1e-5;
const MOST_STEPS_UNREAD: f32 = 3.0;
/// A beat scores the log odds of its activation against a neutral one, times this.
const BEAT_WEIGHT: f32 = 2.0;
const ACTIVATION_FLOOR: f32 = 0.05;
const NEUTRAL_ACTIVATION: f32 = 0.15;
/// How much one beat's length usually differs from the last, as a log ratio.
const TEMPO_SPREAD: f64 = 0.04;
/// No change of tempo costs more than this.
const JUMP_COST: f64 = 12.0;
/// The first beats count even though the network cannot yet know that there is a pulse.
const LEAST_PULSE_CHANCE: f32 = 0.3;

struct Reading {
    /// Where a beat's activation would peak if the beat fell at the end of the step.
    frame: f64,
    /// For each length of beat, weighted log chances.
    by_length: Vec<Phases>,
}

pub struct BestPath {
    /// In frames.
    lengths: RangeInclusive<usize>,
    /// For each length, the tempo bins that it stands for.
    bins: Vec<RangeInclusive<usize>>,
    delay_frames: f64,
    /// [length, the length before]
    costs: Array2<f64>,
    /// A ring: [frame, length].
    scores: Array2<f64>,
    /// [frame][length]: the index of the length before.
    choices: Vec<u8>,
    frames: usize,
    readings: VecDeque<Reading>,
    unread_steps: f32,
}

impl BestPath {
    pub fn new(geometry: &Geometry) -> Self {
        let frames_a_minute = 60.0 * geometry.frame_rate_hz as f64;
        let length_at = |bin: usize| frames_a_minute / geometry.bpm_at(bin as f64);
        let lengths = length_at(geometry.tempi - 1).floor() as usize..=length_at(0).ceil() as usize;
        let bin_at = |frames: f64| geometry.nearest_tempo(frames_a_minute / frames);
        let bins =
            lengths.clone().map(|length| bin_at(length as f64 + 0.5)..=bin_at(length as f64 - 0.5));
        let (count, shortest) = (lengths.clone().count(), *lengths.start());
        let cost = |(now, before): (usize, usize)| {
            // Half a frame of any change is only rounding.
            let change =
                (now.abs_diff(before) as f64 - 0.5).max(0.0) / (shortest + now.min(before)) as f64;
            (0.5 * (change / TEMPO_SPREAD).powi(2)).min(JUMP_COST)
        };
        Self {
            bins: bins.collect(),
            delay_frames: geometry.beat_delay_frames,
            costs: Array2::from_shape_fn((count, count), cost),
            scores: Array2::zeros((lengths.end() + 1, count)),
            lengths,
            choices: Vec::new(),
            frames: 0,
            readings: VecDeque::new(),
            unread_steps: 0.0,
        }
    }

    /// `evidence` is the chance of each tempo and phase, in steps when the network was read.
    pub fn add_step(
        &mut self,
        activations: &[[f32; CHANNELS]],
        evidence: Option<&[Phases]>,
        pulse_chance: f32,
    ) {
        for [beat, ..] in activations {
            let odds = (beat + ACTIVATION_FLOOR) / (NEUTRAL_ACTIVATION + ACTIVATION_FLOOR);
            self.add_frame(BEAT_WEIGHT * pulse_chance.max(LEAST_PULSE_CHANCE) * odds.ln());
        }
        self.unread_steps = (self.unread_steps + 1.0).min(MOST_STEPS_UNREAD);
        let Some(evidence) = evidence else { return };
        let weight = EVIDENCE_POWER * self.unread_steps * pulse_chance;
        let of_length = |bins: &RangeInclusive<usize>| {
            std::array::from_fn(|step| {
                let chance =
                    evidence[bins.clone()].iter().map(|phases| phases[step]).fold(0.0, f32::max);
                weight * (chance + LEAST_CHANCE).ln()
            })
        };
        let frame = self.frames as f64 - 1.0 + self.delay_frames;
        self.readings
            .push_back(Reading { frame, by_length: self.bins.iter().map(of_length).collect() });
        self.unread_steps = 0.0;
    }

    pub fn add_silence(&mut self, frames: usize) {
        (0..frames).for_each(|_| self.add_frame(0.0));
    }

    fn add_frame(&mut self, beat_score: f32) {
        let (now, ring) = (self.frames, self.scores.nrows());
        while self
            .readings
            .pop_front_if(|reading| reading.frame < now as f64 - ring as f64)
            .is_some()
        {}
        for (index, length) in self.lengths.clone().enumerate() {
            let (before, costs) =
                (self.scores.row((now + ring - length) % ring), self.costs.row(index));
            let (mut best, mut choice) = (f64::MIN, 0);
            for (earlier, (score, cost)) in before.iter().zip(costs).enumerate() {
                if score - cost > best {
                    (best, choice) = (score - cost, earlier as u8);
                }
            }
            let heard: f32 =
                self.readings.iter().map(|reading| reading.score(index, length, now)).sum();
            self.scores[[now % ring, index]] = best + f64::from(heard + beat_score);
            self.choices.push(choice);
        }
        self.frames += 1;
    }

    /// The frames at which the beats' activations peak, through silence too, and past either end.
    pub fn beat_frames(mut self) -> Vec<i64> {
        // So that every path has heard everything, wherever its last beat falls.
        let ring = self.scores.nrows();
        self.add_silence(ring + 2);
        let ends = (self.frames - ring..self.frames)
            .flat_map(|frame| (0..self.bins.len()).map(move |index| (frame, index)));
        let score = |&(frame, index): &(usize, usize)| self.scores[[frame % ring, index]];
        let (frame, mut index) =
            ends.max_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or_default();
        let mut frames = vec![frame as i64];
        while let Ok(frame) = usize::try_from(frames[frames.len() - 1]) {
            frames.push(frame as i64 - (self.lengths.start() + index) as i64);
            index = self.choices[frame * self.bins.len() + index].into();
        }
        frames.reverse();
        frames
    }
}

impl Reading {
    /// For a beat of `length` frames that ends at `end`. 0 if this reading is not within it.
    fn score(&self, index: usize, length: usize, end: usize) -> f32 {
        let phase = 1.0 - (end as f64 - self.frame) / length as f64;
        if phase <= 0.0 || phase > 1.0 {
            return 0.0;
        }
        let (phases, steps) = (&self.by_length[index], phase as f32 * PHASE_STEPS as f32);
        let [early, late] = [0, 1].map(|later| phases[(steps as usize + later) % PHASE_STEPS]);
        early + (late - early) * steps.fract()
    }
}
