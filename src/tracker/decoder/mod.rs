//! Turns what the networks hear into one beat to play.
//!
//! An HMM says which beat the music has, and a Kalman filter says exactly when it falls. The
//! filter keeps time by itself, and starts again from the HMM when a rival beat has earned that.

pub mod bar_hmm;
pub mod beat_hmm;
pub mod cnn_output;
mod grid;
pub mod lock;
mod tempo_prior;
pub mod timing;
mod trust;
pub mod tuning;

use beat_hmm::{Beat, BeatHmm, Cluster};
use cnn_output::{CnnOutput, Phases, chance_near, mix_in, normalise};
use grid::{Grid, Remembered};
use lock::Lock;
pub use tempo_prior::OtherLevel;
use tempo_prior::{TempoPrior, defend_level};
use timing::{Peaks, Timing};
use trust::{Steadiness, StepEvidence, Trust};
use tuning::*;

use super::front_end::onsets::Onsets;
use super::geometry::{CHANNELS, Geometry, PHASE_STEPS};
use super::hints::{Choice, Hints, agility};
use super::vector::{peak, sigmoid};
use crate::tracker::units::{Bpm, wrapped};

/// A rival this near in phase, and in tempo as a log ratio, goes on with the same count and bar.
const SAME_COUNT_BEATS: f64 = 0.35;
const SAME_COUNT_LOG_RATIO: f64 = 0.12;
/// A machine's beat moves that little at once only for sound that is this clear.
const SKIP_CLARITY: f32 = 0.85;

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
    /// How much the lowest register rose in the step.
    pub bass_rise: f32,
    pub other_levels: &'a [OtherLevel],
    pub expected_beat: Option<ExpectedBeat>,
}

impl Observation<'_> {
    /// A song that is recognised has a pulse, whatever the CNN makes of it.
    fn pulse_chance(&self) -> Option<f32> {
        let by_song = self.expected_beat.map_or(0.0, |expected| expected.chance);
        self.pulse_chance.map(|by_cnn| by_cnn.max(by_song))
    }
}

/// The beat as a learned song has it, and the chance that this song is being played.
#[derive(Clone, Copy)]
pub struct ExpectedBeat {
    pub beat: Beat,
    pub chance: f32,
}

pub struct Decoder {
    pub lock: Lock,
    /// The CNN's own chance, at the last output, of the beat that is played.
    pub agreement: f32,
    /// Names the beat that is played. It changes when another takes over, with a count of its own,
    /// and changes back when the music returns to a remembered grid.
    pub beat_id: u32,
    ids_given: u32,
    grid: Grid,
    /// The HMM has left a remembered grid, and the grid is being kept.
    is_keeping_grid: bool,
    hmm: BeatHmm,
    prior: TempoPrior,
    pub peaks: Peaks,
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
            beat_id: 0,
            ids_given: 0,
            grid: Grid::default(),
            is_keeping_grid: false,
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
        let is_confirming = self.own_grid().is_some()
            && !self.is_keeping_grid
            && self.lock.state == lock::State::Locked;
        self.steps_since_cnn + 1
            >= if is_confirming { GRID_CNN_STEPS } else { self.lock.steps_between_cnn_runs() }
    }

    pub fn tempo(&self) -> Bpm {
        self.grid
            .line
            .map_or(self.timing.beat_at(0.0).tempo(), |line| Bpm(60.0 / line.beat_seconds))
    }

    pub fn beats_at(&self, seconds: f64) -> f64 {
        self.timing.beats_at(seconds) + self.grid.lead_beats
    }

    /// The name of the beat whose grid is remembered.
    pub fn remembered_id(&self) -> Option<u32> {
        self.grid.remembered.map(|known| known.beat_id)
    }

    /// The remembered grid, if it is that of the beat that is played.
    fn own_grid(&self) -> Option<Remembered> {
        self.grid.remembered.filter(|known| known.beat_id == self.beat_id)
    }

    /// From 0 to 1: how much the present sound counts.
    pub fn trust(&self) -> f32 {
        if self.deaf_seconds > 0.0 || self.is_keeping_grid { 0.0 } else { self.trust.weight }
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
            self.grid.remembered = None;
            self.hmm.seed(tempo.beat_seconds(), tap_age_seconds);
            self.take_over(&self.hmm.likeliest(), seconds, self.sharpness);
        }
    }

    /// A learned song says that the beat that is played is at the right level.
    pub fn keep_level(&mut self) {
        self.prior.choose(self.tempo());
    }

    /// A learned song says that beats are `ratio` times as long from the next one on.
    pub fn expect_stretch(&mut self, seconds: f64, ratio: f64) {
        self.timing.stretch(ratio);
        let beat = self.timing.beat_at(seconds);
        self.hmm.seed(beat.period_seconds, Some(beat.age_seconds));
        self.prior.choose(beat.tempo());
        self.grid = Grid::default();
    }

    pub fn step(&mut self, geometry: &Geometry, heard: &Observation, hints: &Hints) {
        let (seconds, step_seconds) = (heard.seconds, geometry.step_seconds() as f32);
        let (pulse_chance, agility) =
            (heard.pulse_chance().unwrap_or(0.0), agility(hints.response));
        self.run_hmm(geometry, heard, hints);
        let periods_seconds = self.prior.periods_seconds(geometry, hints);
        self.hmm.normalise(&periods_seconds);

        let (likeliest, played) = (self.hmm.likeliest(), self.timing.beat_at(seconds));
        self.grid.hear_bass(heard.bass_rise, step_seconds);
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
            // Music just outside the range pins the HMM to its edge, and the filter then knows better.
            let is_pinned = self.lock.state == lock::State::Locked
                && !periods_seconds.contains(&played.period_seconds)
                && self.has_same_count(likeliest.mean, seconds);
            if !is_pinned {
                self.choose_beat(&likeliest, &evidence, seconds, agility);
            }
        }
        // The networks expect a beat even where none was played, or only our own click.
        let was_played = heard.quiet_seconds < self.timing.beat_at(seconds).age_seconds;
        let trust = self.trust() * f32::from(was_played);
        while let Some(found) = self.timing.measure(heard, &self.peaks, trust) {
            self.trust.count_beat(found as f32 * evidence.played_chance, pulse_chance);
            // The filter's first beats are still settling, and would tilt the line.
            if found > 0.5 && trust > 0.1 && self.trust.followed_seconds > 1.0 {
                let is_followed = self.trust.followed_seconds > LEVEL_OPEN_SECONDS;
                self.grid.add(self.timing.next_beat(), is_followed.then_some(self.beat_id));
            }
            self.timing.advance(found, agility);
        }
        // The CNN takes two seconds to notice a roll, and the first hits would pull the beat by then.
        let has_lost_kick = self.own_grid().is_some() && self.grid.is_thin();
        self.grid.step(
            seconds,
            self.timing.beats_at(seconds),
            self.is_keeping_grid || has_lost_kick,
        );

        let is_settled = self.steadiness.seconds > LOCK_STEADY_SECONDS
            && evidence.played_chance * RIVAL_ODDS > likeliest.chance;
        let clarity = pulse_chance * (evidence.played_chance * self.agreement).sqrt();
        self.lock.step(heard.pulse_chance(), clarity, is_settled, step_seconds);
    }

    /// Keeps the beat that is played, lets the HMM's take over, or goes back to the remembered grid.
    fn choose_beat(
        &mut self,
        likeliest: &Cluster,
        evidence: &StepEvidence,
        seconds: f64,
        agility: f32,
    ) {
        let has_rival = evidence.likeliest_chance > RIVAL_ODDS * evidence.played_chance;
        let own_grid = self.own_grid();
        let is_related = own_grid.is_some_and(|known| known.is_related_to(likeliest.mean, seconds));
        // The HMM goes on with a roll's tempo for a moment after the kick is back.
        let is_in_break = self.grid.is_thin() || (self.is_keeping_grid && is_related);
        self.is_keeping_grid = has_rival && own_grid.is_some() && is_in_break;
        if self.is_keeping_grid && is_related {
            self.trust.forget_disagreement();
        }
        if let Some(known) =
            self.grid.remembered.filter(|known| has_rival && known.has(likeliest.mean, seconds))
        {
            let on_line = Cluster { mean: known.beat_at(seconds), ..*likeliest };
            self.timing = Timing::new(&on_line, seconds, known.line.beats_at(seconds));
            if std::mem::replace(&mut self.beat_id, known.beat_id) != known.beat_id {
                self.trust = Trust::new(evidence.clarity);
                self.grid.start_afresh();
            }
            return;
        }
        // In distorted sound, a syncopation can pull the HMM a sixteenth off a machine's beat. A machine
        // that has really skipped is soon heard clearly.
        let is_suspect = evidence.machine_chance > 0.9
            && evidence.clarity < SKIP_CLARITY
            && self.has_same_count(likeliest.mean, seconds);
        if self.trust.gives_way(self.timing.free_chance(), is_suspect, agility) {
            self.take_over(likeliest, seconds, evidence.clarity);
        }
    }

    fn run_hmm(&mut self, geometry: &Geometry, heard: &Observation, hints: &Hints) {
        for (age_frames, &[activation, ..]) in heard.activations.iter().rev().enumerate().rev() {
            let likelihood =
                heard.pulse_chance().map(|chance| BeatHmm::beat_likelihood(activation, chance));
            self.hmm.forward(likelihood.unwrap_or(1.0));
            let age_seconds = age_frames as f64 / geometry.frame_rate_hz as f64;
            self.peaks.push(geometry, heard.seconds - age_seconds, activation);
        }
        self.steps_since_cnn =
            if heard.pulse_chance().is_some() { self.steps_since_cnn + 1 } else { 0 };
        let (Some(cnn_output), Some(pulse_chance)) = (heard.cnn_output, heard.pulse_chance())
        else {
            return;
        };
        let steps = std::mem::take(&mut self.steps_since_cnn);
        let (tempo, mut unweighted) = (self.tempo(), cnn_output.beats());
        let allowed = self.prior.weights(geometry, hints);
        let mut weights = allowed.clone();
        defend_level(
            geometry,
            &mut weights,
            tempo,
            self.trust.followed_seconds,
            heard.other_levels,
        );
        let mut evidence = cnn_output.weighted_beats(geometry, &weights);
        let allowed_chance = normalise(&mut evidence);
        if let Some(expected) = heard.expected_beat {
            for chances in [&mut evidence, &mut unweighted] {
                mix_in(geometry, chances, expected, &allowed);
            }
        }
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

    fn has_same_count(&self, rival: Beat, seconds: f64) -> bool {
        wrapped(self.beats_at(seconds) - rival.phase(), 1.0).abs() < SAME_COUNT_BEATS
            && rival.tempo().log_distance(self.tempo()) < SAME_COUNT_LOG_RATIO
    }

    fn take_over(&mut self, rival: &Cluster, seconds: f64, clarity: f32) {
        let beats = self.beats_at(seconds);
        if !self.has_same_count(rival.mean, seconds) {
            self.ids_given += 1;
            self.beat_id = self.ids_given;
        }
        self.grid.remembered.take_if(|known| known.beat_id == self.beat_id);
        self.grid.start_afresh();
        self.is_keeping_grid = false;
        (self.timing, self.trust) = (Timing::new(rival, seconds, beats), Trust::new(clarity));
    }
}
