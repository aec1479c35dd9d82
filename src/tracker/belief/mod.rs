//! The belief over time. The network's logits and the performer's hints in; one tempo, phase and
//! bar line out, and whether they can be acted on.

pub mod best_guess;
pub mod evidence;
pub mod filter;
pub mod fine_grid;
mod last_beat;
mod lock;
pub mod tempo_prior;

use best_guess::{BestGuess, Cell};
use evidence::Evidence;
use filter::Filter;
use last_beat::LastBeat;
use lock::Lock;
use tempo_prior::TempoPrior;

use super::geometry::Geometry;
use super::hints::{Choice, Hints, agility};
use super::network::Network;

/// How many times likelier a rival beat must be to take over from a locked one.
const LOYALTY: f32 = 4.0;

pub struct Belief {
    pub evidence: Evidence,
    pub filter: Filter,
    pub prior: TempoPrior,
    pub lock: Lock,
    /// The network's own chance, when it was last read, of the tempo and phase that were guessed.
    pub agreement: f32,
    last_beat: LastBeat,
    guess: Option<BestGuess>,
    unread_steps: u8,
    is_evidence_new: bool,
}

impl Belief {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            evidence: Evidence::new(geometry),
            filter: Filter::new(geometry),
            prior: TempoPrior::new(geometry),
            lock: Lock::default(),
            agreement: 0.0,
            last_beat: LastBeat::new(geometry),
            guess: None,
            unread_steps: 0,
            is_evidence_new: false,
        }
    }

    /// Starts a step, and says whether the network should be read in it. Once locked, it has
    /// little new to say every step.
    pub fn begin_step(&mut self, geometry: &Geometry, hints: &Hints, is_break: bool) -> bool {
        self.prior.update(geometry, hints);
        self.unread_steps = if is_break { 0 } else { self.unread_steps + 1 };
        self.is_evidence_new = self.unread_steps >= self.lock.steps_between_readings();
        self.is_evidence_new
    }

    /// Moves on by one step. `network` is `None` in a break.
    pub fn advance(&mut self, geometry: &Geometry, hints: &Hints, network: Option<&Network>) {
        let Some(network) = network else { return self.filter.coast(geometry) };
        if self.is_evidence_new {
            let logits = &network.inversion.logits;
            let steps = f32::from(self.unread_steps);
            self.unread_steps = 0;
            self.evidence.read(geometry, logits, &self.prior);
            self.filter.predict(geometry, hints.response, steps);
            let trust = steps * network.cnn.pulse_chance();
            self.filter.weigh(geometry, hints, logits, &self.evidence, trust);
        } else {
            self.filter.coast(geometry);
        }
        self.last_beat.read(&network.activations.output);
        self.filter.weigh_phases(&self.last_beat.fit);
    }

    pub fn obey(&mut self, geometry: &Geometry, hints: &Hints, choice: Choice, age_seconds: f64) {
        self.prior.focus_on(choice.tempo);
        self.prior.update(geometry, hints);
        let phase = choice.is_tap.then(|| age_seconds / choice.tempo.beat_seconds());
        self.filter.seed(geometry.tempo_bin(choice.tempo.0), phase);
    }

    /// Ends the step. `pulse_chance` is the network's chance that there is a pulse at all.
    pub fn guess(&mut self, geometry: &Geometry, hints: &Hints, pulse_chance: f32) -> BestGuess {
        self.filter.restrict(&self.prior.allowed);
        let loyalty =
            if self.lock.is_locked() { LOYALTY.powf(1.0 - agility(hints.response)) } else { 1.0 };
        let guess = BestGuess::of(&self.filter, geometry, self.guess, loyalty);
        self.guess = Some(guess);
        if self.is_evidence_new {
            let cell = Cell::nearest(geometry, guess.tempo, guess.beats);
            self.agreement = cell.mass(&self.evidence.heard, 2, 2);
        }
        let step_seconds = geometry.step_seconds();
        self.lock.update(&guess, pulse_chance, self.agreement, step_seconds);
        let allowed_support = self.evidence.guided.as_flattened().iter().sum();
        self.prior.follow(guess.tempo, allowed_support, step_seconds);
        guess
    }
}
