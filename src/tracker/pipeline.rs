//! Everything that the tracker remembers of the music, and one step through it.

use super::bar::repetition::Repetition;
use super::belief::Belief;
use super::belief::fine_grid::FineGrid;
use super::estimate::{Estimate, Pulse};
use super::front_end::input::Input;
use super::front_end::silence::Silence;
use super::geometry::Geometry;
use super::hints::{Choice, Hints};
use super::network::Network;
use super::network::model::Model;
use crate::Error;

pub struct Pipeline {
    pub silence: Silence,
    pub network: Network,
    pub belief: Belief,
    repetition: Repetition,
    fine_grid: FineGrid,
}

impl Pipeline {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            silence: Silence::default(),
            network: Network::new(geometry),
            belief: Belief::new(geometry),
            repetition: Repetition::default(),
            fine_grid: FineGrid::default(),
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
        let geometry = &model.geometry;
        let seconds = input.schedule.seconds(input.now);
        self.silence.step(power, geometry.step_seconds());
        let is_break = self.silence.is_break();

        self.network.hear(model, &input.magnitudes)?;
        if self.belief.begin_step(geometry, hints, is_break) {
            self.network.read(model)?;
        }

        self.belief.advance(geometry, hints, (!is_break).then_some(&self.network));
        if let Some(choice) = choice {
            let age_seconds = seconds - input.schedule.seconds(choice.made_at);
            self.belief.obey(geometry, hints, choice, age_seconds);
            self.silence.wait_longer();
        }
        let pulse_chance = if is_break { 0.0 } else { self.network.cnn.pulse_chance() };
        let guess = self.belief.guess(geometry, hints, pulse_chance);

        let metre_fit = self.repetition.push(geometry, &self.network.activations.output, &guess);
        if let Some(metre_fit) = metre_fit
            && hints.beats_per_bar.is_none()
            && !is_break
        {
            self.belief.filter.weigh_metres(geometry, &metre_fit);
        }

        let (tempo, beats) = self.fine_grid.refine(&guess, seconds, &input.onsets);
        let has_pulse = self.belief.lock.is_locked() && !is_break;
        let since_downbeat = beats - guess.downbeat as f64;
        Ok(Estimate {
            time: input.now,
            pulse: has_pulse.then(|| Pulse::new(tempo, since_downbeat, guess.beats_per_bar)),
            confidence: self.belief.lock.confidence,
            has_signal: !is_break,
        })
    }
}
