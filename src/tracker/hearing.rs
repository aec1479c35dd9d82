//! Everything that the tracker remembers of the music, and one step of the method through it.

use super::activations::Activations;
use super::cnn::Cnn;
use super::cqt::Cqt;
use super::estimate::{Estimate, Pulse};
use super::evidence::Evidence;
use super::filter::Filter;
use super::geometry::Geometry;
use super::guidance::{Choice, Guidance, TempoPrior, agility};
use super::input::Input;
use super::inversion::Inversion;
use super::last_beat::LastBeat;
use super::lock::Lock;
use super::model::Model;
use super::reading::{Cell, Reading};
use super::repetition::Repetition;
use super::steady::Steady;
use crate::Error;

/// -90 dBFS.
pub const SILENT_POWER: f32 = 1e-9;
/// 30 dB under the recent peak, which itself falls 2 dB a second.
const BREAK_POWER_RATIO: f32 = 1e-3;
const PEAK_FALL_DB_PER_SECOND: f64 = 2.0;
/// Longer than the gap between the slowest beats.
const BREAK_AFTER_SECONDS: f64 = 1.25;
/// Longer than two slow bars.
const FORGET_AFTER_SECONDS: f64 = 10.0;
/// How many times likelier a rival beat must be to take over from a locked one.
const LOYALTY: f32 = 4.0;

pub struct Hearing {
    pub activations: Activations,
    pub cqt: Cqt,
    pub cnn: Cnn,
    pub inversion: Inversion,
    pub evidence: Evidence,
    /// The model's own chance, this step, of the tempo and phase that were read.
    pub agreement: f32,
    last_beat: LastBeat,
    prior: TempoPrior,
    filter: Filter,
    reading: Option<Reading>,
    repetition: Repetition,
    steady: Steady,
    lock: Lock,
    unweighed_steps: u8,
    peak_power: f32,
    quiet_seconds: f64,
}

impl Hearing {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            activations: Activations::new(geometry),
            cqt: Cqt::new(geometry),
            cnn: Cnn::new(geometry),
            inversion: Inversion::new(geometry),
            evidence: Evidence::new(geometry),
            agreement: 0.0,
            last_beat: LastBeat::new(geometry),
            prior: TempoPrior::new(geometry),
            filter: Filter::new(geometry),
            reading: None,
            repetition: Repetition::default(),
            steady: Steady::default(),
            lock: Lock::default(),
            unweighed_steps: 0,
            peak_power: 0.0,
            quiet_seconds: 0.0,
        }
    }

    pub fn is_in_break(&self) -> bool {
        self.quiet_seconds > BREAK_AFTER_SECONDS
    }

    pub fn has_lapsed(&self) -> bool {
        self.quiet_seconds > FORGET_AFTER_SECONDS
    }

    pub fn step(
        &mut self,
        model: &Model,
        input: &Input,
        power: f32,
        guidance: &Guidance,
        choice: Option<Choice>,
    ) -> Result<Estimate, Error> {
        let geometry = &model.geometry;
        let (seconds, step_seconds) = (input.schedule.seconds(input.now), geometry.step_seconds());
        self.time_quiet(power, step_seconds);
        self.activations.step(model, &input.magnitudes)?;
        self.cqt.push(&self.activations.output);
        self.prior.update(geometry, guidance);
        let is_in_break = self.is_in_break();
        // Half a step's cost is the CNN's, and once locked it has little new to say every step.
        self.unweighed_steps = if is_in_break { 0 } else { self.unweighed_steps + 1 };
        let is_weighed = self.unweighed_steps >= self.lock.steps_between_readings();
        if is_weighed {
            self.weigh_evidence(model, guidance)?;
        } else {
            self.filter.coast(geometry);
        }
        if !is_in_break {
            self.last_beat.read(&self.activations.output);
            self.filter.weigh_phases(&self.last_beat.fit);
        }
        if let Some(choice) = choice {
            let age_seconds = seconds - input.schedule.seconds(choice.made_at);
            self.obey(geometry, guidance, choice, age_seconds);
        }
        self.filter.restrict(&self.prior.allowed);

        let loyalty = if self.lock.is_locked() {
            LOYALTY.powf(1.0 - agility(guidance.response))
        } else {
            1.0
        };
        let reading = Reading::of(&self.filter, geometry, self.reading, loyalty);
        self.reading = Some(reading);
        if let Some(metre_fit) = self.repetition.push(geometry, &self.activations.output, &reading)
            && guidance.beats_per_bar.is_none()
            && !is_in_break
        {
            self.filter.weigh_metres(geometry, &metre_fit);
        }
        if is_weighed {
            let cell = Cell::nearest(geometry, reading.tempo, reading.beats);
            self.agreement = cell.mass(&self.evidence.heard, 2, 2);
        }
        let pulse_chance = if is_in_break { 0.0 } else { self.cnn.pulse_chance() };
        self.lock.update(&reading, pulse_chance, self.agreement, step_seconds);
        let allowed_support = self.evidence.guided.as_flattened().iter().sum();
        self.prior.follow(reading.tempo, allowed_support, step_seconds);

        let (tempo, beats) = self.steady.refine(&reading, seconds, &input.onsets);
        let has_pulse = self.lock.is_locked() && !is_in_break;
        let since_downbeat = beats - reading.downbeat as f64;
        Ok(Estimate {
            time: input.now,
            pulse: has_pulse.then(|| Pulse::new(tempo, since_downbeat, reading.beats_per_bar)),
            confidence: self.lock.confidence,
            has_signal: !is_in_break,
        })
    }

    fn time_quiet(&mut self, power: f32, seconds: f64) {
        let fall = 10f64.powf(-PEAK_FALL_DB_PER_SECOND * seconds / 10.0) as f32;
        self.peak_power = power.max(self.peak_power * fall);
        self.quiet_seconds = if self.peak_power < SILENT_POWER {
            // Woken by a tap, with nothing heard yet.
            (self.quiet_seconds + seconds).max(BREAK_AFTER_SECONDS + seconds)
        } else if power < SILENT_POWER.max(self.peak_power * BREAK_POWER_RATIO) {
            self.quiet_seconds + seconds
        } else {
            0.0
        };
    }

    /// From the activations so far to `inversion.logits`.
    pub fn run_network(&mut self, model: &Model) -> Result<(), Error> {
        self.cqt.transform(&model.kernel);
        self.cnn.run(model, &self.cqt.channels)?;
        self.inversion.run(&model.geometry, &self.cqt.channels, &self.cnn.by_tempo);
        Ok(())
    }

    fn weigh_evidence(&mut self, model: &Model, guidance: &Guidance) -> Result<(), Error> {
        let geometry = &model.geometry;
        self.run_network(model)?;
        self.evidence.read(geometry, &self.inversion.logits, &self.prior);
        let steps = f32::from(std::mem::take(&mut self.unweighed_steps));
        self.filter.predict(geometry, guidance.response, steps);
        let trust = steps * self.cnn.pulse_chance();
        self.filter.weigh(geometry, guidance, &self.inversion.logits, &self.evidence, trust);
        Ok(())
    }

    fn obey(&mut self, geometry: &Geometry, guidance: &Guidance, choice: Choice, age_seconds: f64) {
        self.prior.focus_on(choice.tempo);
        self.prior.update(geometry, guidance);
        let phase = choice.is_tap.then(|| age_seconds / choice.tempo.beat_seconds());
        self.filter.seed(geometry.tempo_bin(choice.tempo.0), phase);
        self.quiet_seconds = self.quiet_seconds.min(2.0 * BREAK_AFTER_SECONDS);
    }
}
