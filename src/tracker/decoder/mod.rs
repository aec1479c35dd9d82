//! Turns what the networks hear into one beat to play.
//!
//! An HMM says which beat the music has, and a Kalman filter says exactly when it falls. The
//! filter keeps time by itself, and starts again from the HMM when a rival beat has earned that.

pub mod bar_hmm;
pub mod beat_hmm;
pub mod cnn_output;
pub mod lock;
mod tempo_prior;
pub mod timing;
mod trust;
pub mod tuning;

use beat_hmm::{Beat, BeatHmm, Cluster};
use cnn_output::{CnnOutput, Phases, chance_near, normalise};
use lock::Lock;
pub use tempo_prior::OtherLevel;
use tempo_prior::{TempoPrior, defend_level};
use timing::{Peaks, Timing};
use trust::{Steadiness, StepEvidence, Trust};
use tuning::{AFTER_HOLD_SECONDS, CNN_POWER, LOCK_STEADY_SECONDS, RIVAL_ODDS};

use super::front_end::onsets::Onsets;
use super::geometry::{CHANNELS, Geometry, PHASE_STEPS};
use super::hints::{Choice, Hints, agility};
use super::vector::{peak, sigmoid};
use crate::tracker::units::{Bpm, wrapped};

/// A rival this near in phase, and in tempo as a log ratio, goes on with the same count and bar.
const SAME_COUNT_BEATS: f64 = 0.35;
const SAME_COUNT_LOG_RATIO: f64 = 0.12;

/// Platt scaling, by one of the calibrations in `tuning`.
pub fn calibrated(chance: f32, [slope, offset]: [f32; 2]) -> f32 {
    let chance = chance.clamp(1e-9, 1.0 - 1e-5);
    sigmoid(slope * (chance / (1.0 - chance)).ln() + offset)
}

/// What was heard in one step.
pub struct Observation<'a> {
    /// The end of the step.
    pub seconds: f64,
    pub activations: &'a [[f32; CHANNELS]],
    /// The CNN's chance that there is a pulse. `None` in silence.
    pub pulse_chance: Option<f32>,
    /// How long ago the last step with any music in it ended.
    pub quiet_seconds: f64,
    /// `None` unless the CNN ran in this step.
    pub cnn_output: Option<&'a CnnOutput>,
    pub onsets: &'a Onsets,
    pub other_levels: &'a [OtherLevel],
}

pub struct Decoder {
    pub lock: Lock,
    /// The CNN's own chance, at the last output, of the beat that is played.
    pub agreement: f32,
    /// How many times a different beat has taken over, with a count of its own.
    pub takeovers: u32,
    hmm: BeatHmm,
    prior: TempoPrior,
    peaks: Peaks,
    timing: Timing,
    trust: Trust,
    steadiness: Steadiness,
    /// The CNN's chance of its favourite beat, after the prior over tempo.
    sharpness: f32,
    steps_since_cnn: u8,
    deaf_seconds: f32,
}

impl Decoder {
    pub fn new(geometry: &Geometry, seconds: f64) -> Self {
        let hmm = BeatHmm::new(geometry);
        Self {
            lock: Lock::default(),
            agreement: 0.0,
            takeovers: 0,
            timing: Timing::new(&hmm.likeliest(), seconds, 0.0),
            hmm,
            prior: TempoPrior::default(),
            peaks: Peaks::default(),
            trust: Trust::new(0.0),
            steadiness: Steadiness::default(),
            sharpness: 0.0,
            steps_since_cnn: 0,
            deaf_seconds: 0.0,
        }
    }

    /// Whether the CNN should run in the coming step.
    pub fn wants_cnn(&self) -> bool {
        self.steps_since_cnn + 1 >= self.lock.steps_between_cnn_runs()
    }

    pub fn tempo(&self) -> Bpm {
        self.timing.beat_at(0.0).tempo()
    }

    pub fn beats_at(&self, seconds: f64) -> f64 {
        self.timing.beats_at(seconds)
    }

    /// From 0 to 1: how much the present sound counts.
    pub fn trust(&self) -> f32 {
        if self.deaf_seconds > 0.0 { 0.0 } else { self.trust.weight }
    }

    /// The performer made a choice, `age_seconds` ago.
    pub fn obey(&mut self, seconds: f64, choice: &Choice, age_seconds: f64) {
        let (tempo, tap_age_seconds) = (choice.tempo, choice.is_on_beat.then_some(age_seconds));
        if choice.replaces_range {
            self.prior.choose(tempo);
        }
        if tap_age_seconds.is_some()
            || tempo.log_distance(self.tempo()) > SAME_COUNT_LOG_RATIO / 2.0
        {
            self.hmm.seed(tempo.beat_seconds(), tap_age_seconds);
            self.take_over(&self.hmm.likeliest(), seconds, self.sharpness);
        }
    }

    pub fn step(&mut self, geometry: &Geometry, heard: &Observation, hints: &Hints) {
        let (seconds, step_seconds) = (heard.seconds, geometry.step_seconds() as f32);
        let (pulse_chance, agility) = (heard.pulse_chance.unwrap_or(0.0), agility(hints.response));
        self.run_hmm(geometry, heard, hints);
        self.hmm.normalise(&self.prior.periods_seconds(geometry, hints));

        let (likeliest, played) = (self.hmm.likeliest(), self.timing.beat_at(seconds));
        self.steadiness.step(likeliest.mean, geometry.step_seconds());
        let evidence = StepEvidence {
            pulse_chance,
            clarity: pulse_chance * self.sharpness,
            played_chance: self.hmm.around(played).chance,
            likeliest_chance: likeliest.chance,
            steady_seconds: self.steadiness.seconds,
            machine_chance: self.timing.machine_chance(),
        };
        self.deaf_seconds =
            if hints.is_held { AFTER_HOLD_SECONDS } else { self.deaf_seconds - step_seconds };
        if self.deaf_seconds <= 0.0 {
            self.trust.step(&evidence, step_seconds);
            if self.trust.gives_way(self.timing.free_chance(), agility) {
                self.take_over(&likeliest, seconds, evidence.clarity);
            }
        }
        // The networks expect a beat even where none was played, or only our own click.
        let was_played = heard.quiet_seconds < self.timing.beat_at(seconds).age_seconds;
        let trust = self.trust() * f32::from(was_played);
        while let Some(found) = self.timing.measure(seconds, &self.peaks, heard.onsets, trust) {
            self.trust.count_beat(found as f32 * evidence.played_chance, pulse_chance);
            self.timing.advance(found, agility);
        }

        let is_settled = self.steadiness.seconds > LOCK_STEADY_SECONDS
            && evidence.played_chance * RIVAL_ODDS > likeliest.chance;
        let clarity = pulse_chance * (evidence.played_chance * self.agreement).sqrt();
        self.lock.step(heard.pulse_chance, clarity, is_settled, step_seconds);
    }

    fn run_hmm(&mut self, geometry: &Geometry, heard: &Observation, hints: &Hints) {
        for (age_frames, &[activation, ..]) in heard.activations.iter().rev().enumerate().rev() {
            let likelihood =
                heard.pulse_chance.map(|chance| BeatHmm::beat_likelihood(activation, chance));
            self.hmm.forward(likelihood.unwrap_or(1.0));
            let age_seconds = age_frames as f64 / geometry.frame_rate_hz as f64;
            self.peaks.push(geometry, heard.seconds - age_seconds, activation);
        }
        self.steps_since_cnn =
            if heard.pulse_chance.is_some() { self.steps_since_cnn + 1 } else { 0 };
        let (Some(cnn_output), Some(pulse_chance)) = (heard.cnn_output, heard.pulse_chance) else {
            return;
        };
        let steps = std::mem::take(&mut self.steps_since_cnn);
        let (tempo, unweighted) = (self.tempo(), cnn_output.beats());
        let mut weights = self.prior.weights(geometry, hints);
        defend_level(
            geometry,
            &mut weights,
            tempo,
            self.trust.followed_seconds,
            heard.other_levels,
        );
        let mut evidence = cnn_output.weighted_beats(geometry, &weights);
        let allowed_chance = normalise(&mut evidence);
        self.hmm.weigh(&evidence, CNN_POWER * f32::from(steps) * pulse_chance);

        let (cell, _) = peak(evidence.as_flattened().iter().copied());
        let favourite = Bpm(geometry.bpm_at((cell / PHASE_STEPS) as f64));
        self.sharpness =
            chance_near(geometry, &evidence, favourite, cell as f64 / PHASE_STEPS as f64);
        self.agreement = chance_near(geometry, &unweighted, tempo, self.beats_at(heard.seconds));
        // Two against three is the performer's to choose, and no contradiction.
        let at_ratio =
            |ratio: f64| unweighted[geometry.nearest_tempo(tempo.0 * ratio)].iter().sum::<f32>();
        let support = allowed_chance + at_ratio(1.5) + at_ratio(1.0 / 1.5);
        self.prior.follow(tempo, support, f64::from(steps) * geometry.step_seconds());
    }

    /// The CNN's chances within the tempi that the performer allows. Hindsight keeps these, since it
    /// must be free to choose another tempo level than the one that was followed live.
    pub fn allowed_beats(
        &self,
        geometry: &Geometry,
        output: &CnnOutput,
        hints: &Hints,
    ) -> Vec<Phases> {
        let mut chances = output.weighted_beats(geometry, &self.prior.weights(geometry, hints));
        normalise(&mut chances);
        chances
    }

    fn take_over(&mut self, rival: &Cluster, seconds: f64, clarity: f32) {
        let (beats, Cluster { mean, .. }): (f64, &Cluster) = (self.beats_at(seconds), rival);
        let is_same_count = wrapped(beats - Beat::phase(*mean), 1.0).abs() < SAME_COUNT_BEATS
            && mean.tempo().log_distance(self.tempo()) < SAME_COUNT_LOG_RATIO;
        self.takeovers += u32::from(!is_same_count);
        (self.timing, self.trust) = (Timing::new(rival, seconds, beats), Trust::new(clarity));
    }
}
