//! Everything that the tracker remembers of the music, and one step through it.

use super::bar::Bar;
use super::belief::best_guess::BestGuess;
use super::belief::fine_grid::{FineGrid, Fix};
use super::belief::groove::{Groove, Heard, Played};
use super::belief::lock::SETTLED_STEPS;
use super::belief::{Belief, confidence};
use super::estimate::Estimate;
use super::front_end::count_in::first_click_seconds;
use super::front_end::input::Input;
use super::front_end::silence::Silence;
use super::hints::{Choice, Hints};
use super::network::Network;
use super::network::model::Model;
use crate::Error;

/// A count-in is looked for until a groove is this old, since its first steps are rough.
const COUNT_IN_SEARCH_SECONDS: f32 = 0.5;

pub struct Pipeline {
    pub silence: Silence,
    pub network: Network,
    pub belief: Belief,
    pub bar: Bar,
    fine_grid: FineGrid,
    groove: Groove,
    counted_in_seconds: Option<f64>,
}

impl Pipeline {
    pub fn new(model: &Model) -> Self {
        Self {
            silence: Silence::default(),
            network: Network::new(&model.geometry),
            belief: Belief::new(&model.geometry),
            bar: Bar::new(model),
            fine_grid: FineGrid::default(),
            groove: Groove::default(),
            counted_in_seconds: None,
        }
    }

    pub fn step(
        &mut self,
        model: &Model,
        input: &Input,
        power: f32,
        hints: &Hints,
        choice: Option<Choice>,
    ) -> Result<Estimate, Error> {
        self.silence.step(power, model.geometry.step_seconds());
        self.run_network(model, input, hints)?;
        let guess = self.update_belief(model, input, hints, choice);
        let fix = self.fine_grid.refine(&guess, input.seconds(), &input.onsets);
        self.judge_bar(model, input, &guess, fix)?;
        self.keep_groove(model, input, hints, &guess, fix);
        Ok(self.estimate(model, input, hints, fix))
    }

    pub fn pulse_chance(&self) -> f32 {
        if self.silence.is_break() { 0.0 } else { self.network.cnn.pulse_chance() }
    }

    pub fn is_locked(&self) -> bool {
        self.belief.lock.is_locked() && !self.silence.is_break()
    }

    fn run_network(&mut self, model: &Model, input: &Input, hints: &Hints) -> Result<(), Error> {
        self.network.hear(model, &input.bands.magnitudes)?;
        let is_due = self.belief.begin_step(&model.geometry, hints, self.silence.is_break());
        if is_due { self.network.read(model) } else { Ok(()) }
    }

    fn update_belief(
        &mut self,
        model: &Model,
        input: &Input,
        hints: &Hints,
        choice: Option<Choice>,
    ) -> BestGuess {
        let geometry = &model.geometry;
        self.belief.advance(geometry, hints, (!self.silence.is_break()).then_some(&self.network));
        if let Some(choice) = choice {
            let age_seconds = input.seconds() - input.schedule.seconds(choice.made_at);
            self.belief.obey(geometry, hints, choice, age_seconds);
            self.silence.wait_longer();
            self.groove.give_way_to(choice.tempo, choice.is_tap);
        }
        self.belief.guess(geometry, hints, self.pulse_chance())
    }

    fn judge_bar(
        &mut self,
        model: &Model,
        input: &Input,
        guess: &BestGuess,
        fix: Fix,
    ) -> Result<(), Error> {
        let activations = &self.network.activations;
        let onsets = [activations.levels(), activations.rises()];
        self.bar.features.push(model, &input.semitones.magnitudes, onsets);
        if guess.continuous_steps < SETTLED_STEPS {
            self.bar.verdict = None;
        } else if self.is_locked() {
            let (new_beats, trust) =
                (self.bar.step(model, fix.tempo, fix.beats)?, self.pulse_chance());
            if new_beats > 0 {
                self.belief.weigh_verdict(model, guess, &self.bar, new_beats, trust);
            }
        }
        Ok(())
    }

    fn keep_groove(
        &mut self,
        model: &Model,
        input: &Input,
        hints: &Hints,
        guess: &BestGuess,
        fix: Fix,
    ) {
        let geometry = &model.geometry;
        let heard = Heard {
            seconds: input.seconds(),
            fix,
            bar: guess.bar,
            bar_chance: self.belief.bar_chances.of(geometry, guess.bar, hints.beats_per_bar),
            clarity: self.pulse_chance() * (guess.support * self.belief.guided_agreement).sqrt(),
            is_locked: self.is_locked(),
            is_continuous: guess.continuous_steps > 0,
        };
        self.groove.step(&heard, hints, geometry.step_seconds() as f32);
        self.belief.prior.held_level =
            self.groove.held_level().map(|(tempo, weight)| (geometry.tempo_bin(tempo.0), weight));
        if let Some(played) =
            self.groove.played.filter(|_| self.groove.age_seconds < COUNT_IN_SEARCH_SECONDS)
        {
            let beat_seconds = played.tempo.beat_seconds();
            let beat_at_seconds = heard.seconds - played.beats.rem_euclid(1.0) * beat_seconds;
            self.counted_in_seconds =
                first_click_seconds(&input.onsets, beat_at_seconds, beat_seconds);
        }
    }

    fn estimate(&self, model: &Model, input: &Input, hints: &Hints, fix: Fix) -> Estimate {
        let played = self.groove.played;
        let heard = played.filter(|_| self.is_locked() && !self.groove.is_from_memory);
        let confidence = confidence::of_beat(self.belief.lock.clarity);
        let bar_chance = |played: Played| {
            let line = played.bar.shifted((fix.beats - played.beats).round() as i64);
            self.belief.bar_chances.of(&model.geometry, line, hints.beats_per_bar)
        };
        Estimate {
            time: input.now,
            pulse: heard.map(Played::pulse),
            confidence,
            bar_confidence: confidence * heard.map_or(0.0, bar_chance),
            has_signal: !self.silence.is_break(),
            remembered: played.filter(|_| heard.is_none()).map(Played::pulse),
            counted_in_seconds: heard.and(self.counted_in_seconds),
        }
    }
}
