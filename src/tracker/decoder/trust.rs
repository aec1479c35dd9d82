//! Decides how far to believe what is heard, and when a rival beat takes over from the one played.
//!
//! Sound counts by its clarity against the song's usual clarity, to a power that rises with the
//! chance that a machine is playing. So a riser over a record counts for little, and a band is
//! never ignored.

use super::beat_hmm::Beat;
use super::tuning::*;
use crate::tracker::units::wrapped;

/// A rival that is suspect waits this many times as long as the longest that any other does.
const SUSPECT_PATIENCE: f32 = 4.0;

/// How long the HMM has kept to one beat.
#[derive(Default)]
pub struct Steadiness {
    pub seconds: f32,
    first_period_seconds: f64,
    last_age_seconds: f64,
}

impl Steadiness {
    pub fn step(&mut self, beat: Beat, step_seconds: f64) {
        let slip_seconds = beat.age_seconds - self.last_age_seconds - step_seconds;
        let is_kept = wrapped(slip_seconds / beat.period_seconds, 1.0).abs() < 0.15
            && (self.first_period_seconds / beat.period_seconds - 1.0).abs() < STEADY_PERIOD;
        self.seconds += step_seconds as f32;
        self.last_age_seconds = beat.age_seconds;
        if !is_kept {
            (self.seconds, self.first_period_seconds) = (0.0, beat.period_seconds);
        }
    }
}

/// What has been learned of one beat since it took over.
pub struct Trust {
    usual_clarity: f32,
    /// The share of recent beats that were heard where they were expected.
    hit_rate: f32,
    disagreement_steps: f32,
    /// From 0 to 1: how much the present sound counts.
    pub weight: f32,
    /// How long clear music has agreed with the beat.
    pub followed_seconds: f32,
}

/// What one step says about the beat that is played.
pub struct StepEvidence {
    pub pulse_chance: f32,
    /// The CNN's chance of its own favourite beat, times `pulse_chance`.
    pub clarity: f32,
    /// The HMM's chances of the beat that is played, and of its likeliest.
    pub played_chance: f32,
    pub likeliest_chance: f32,
    pub steady_seconds: f32,
    pub machine_chance: f32,
}

impl Trust {
    pub fn new(clarity: f32) -> Self {
        Self {
            usual_clarity: clarity.max(0.2),
            hit_rate: 0.0,
            disagreement_steps: 0.0,
            weight: clarity,
            followed_seconds: 0.0,
        }
    }

    pub fn step(&mut self, evidence: &StepEvidence, step_seconds: f32) {
        let share = (evidence.clarity / self.usual_clarity).min(1.0);
        let unsteadiness = (-(evidence.steady_seconds / STEADY_SECONDS).powi(2)).exp();
        let weight = |power: f32| evidence.pulse_chance * share.powf(power);
        self.weight = weight(CLARITY_POWER + MACHINE_CLARITY_POWER * evidence.machine_chance);
        let agreement = evidence.played_chance * share * share;
        self.usual_clarity += (evidence.clarity - self.usual_clarity)
            * USUAL_CLARITY_RATE
            * (agreement + RIVAL_CLARITY_SHARE * (1.0 - unsteadiness));
        self.followed_seconds += step_seconds * agreement * evidence.clarity.powi(2);
        let has_rival = evidence.likeliest_chance > RIVAL_ODDS * evidence.played_chance;
        let change = weight(RIVAL_CLARITY_POWER + UNSTEADY_CLARITY_POWER * unsteadiness)
            * f32::from(has_rival)
            - DISAGREEMENT_LEAK;
        self.disagreement_steps = (self.disagreement_steps + change).max(0.0);
    }

    /// `hit` is the chance that the last beat was played where it was expected.
    pub fn count_beat(&mut self, hit: f32, pulse_chance: f32) {
        let rate = if hit > self.hit_rate { HIT_RATE_RISE } else { HIT_RATE_FALL * pulse_chance };
        self.hit_rate += (hit - self.hit_rate) * rate;
    }

    pub fn forget_disagreement(&mut self) {
        self.disagreement_steps = 0.0;
    }

    pub fn gives_way(&self, free_chance: f32, is_suspect: bool, agility: f32) -> bool {
        let patience_steps = PATIENCE_STEPS * 4f32.powf(-agility);
        let earned = (self.hit_rate * (1.0 - free_chance)).powi(2);
        self.disagreement_steps
            > patience_steps * if is_suspect { SUSPECT_PATIENCE } else { earned }
    }
}
