//! The belief over time. The networks' evidence and the performer's hints in; one tempo, phase
//! and bar line out, with how far they can be trusted.

pub mod best_guess;
pub mod confidence;
mod conviction;
pub mod evidence;
pub mod filter;
pub mod fine_grid;
pub mod groove;
pub mod last_beat;
pub mod lock;
pub mod tempo_prior;
mod trend;

use best_guess::{BestGuess, Cell};
use confidence::BarChances;
use evidence::{Evidence, Phases};
use filter::Filter;
use last_beat::LastBeat;
use lock::Lock;
use tempo_prior::TempoPrior;

use super::bar::Bar;
use super::geometry::{Geometry, PHASE_STEPS};
use super::hints::{Choice, Hints, agility};
use super::network::Network;
use super::network::model::Model;
use super::vector::peak;
use crate::units::Bpm;

/// How many times likelier a rival beat must be to take over from a locked one.
const LOYALTY: f32 = 4.0;
/// How much a verdict counts, against the CNN's several readings in each beat.
const VERDICT_POWER: f32 = 2.0;
const LEAST_PLACE_CHANCE: f32 = 1e-3;
/// Places within these odds of the best count as tied, or a slight bias would add up to certainty.
const TIED_ODDS: f32 = 3.0;
/// Without harmony the bar network knows little more than the CNN, so it must be surer.
const DRUMS_TIED_ODDS: f32 = 25.0;
/// A verdict that has caught up on several beats counts for no more than this many.
const MOST_VERDICT_BEATS: f32 = 3.0;
/// The bar network's verdict holds for tempo bins this near the one that it judged.
const VERDICT_BINS: usize = 3;

pub struct Belief {
    pub evidence: Evidence,
    pub filter: Filter,
    pub prior: TempoPrior,
    pub lock: Lock,
    /// The network's own chance, when it was last read, of the tempo and phase that were guessed.
    pub agreement: f32,
    /// The same after the prior over tempo, so that a half-time passage agrees with its groove.
    pub guided_agreement: f32,
    pub bar_chances: BarChances,
    pub is_evidence_new: bool,
    last_beat: LastBeat,
    guess: Option<BestGuess>,
    unread_steps: u8,
}

impl Belief {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            evidence: Evidence::new(geometry),
            filter: Filter::new(geometry),
            prior: TempoPrior::new(geometry),
            lock: Lock::default(),
            agreement: 0.0,
            guided_agreement: 0.0,
            bar_chances: BarChances::default(),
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
        if guess.continuous_steps == 0 {
            self.bar_chances = BarChances::default();
        }
        if self.is_evidence_new {
            let cell = Cell::nearest(geometry, guess.tempo, guess.beats);
            self.agreement = cell.mass(&self.evidence.heard, 2, 2);
            self.guided_agreement = cell.mass(&self.evidence.guided, 2, 2);
            let tempo = geometry.nearest_tempo(guess.tempo.0);
            let places = self.evidence.places(geometry, tempo, guess.beats.rem_euclid(1.0));
            self.bar_chances.add_cnn(geometry, &places, guess.beats.floor() as i64);
        }
        let step_seconds = geometry.step_seconds();
        self.lock.update(&guess, pulse_chance, self.agreement, step_seconds);
        // Two against three is the performer's to choose, and no contradiction.
        let at_ratio = |ratio: f64| {
            Cell::nearest(geometry, Bpm(guess.tempo.0 * ratio), 0.0).mass(
                &self.evidence.heard,
                1,
                7,
            )
        };
        let support = self.evidence.guided_share + at_ratio(1.5) + at_ratio(1.0 / 1.5);
        self.prior.follow(guess.tempo, support, step_seconds);
        guess
    }

    /// Takes the bar network's verdict on the last of `new_beats`.
    pub fn weigh_verdict(
        &mut self,
        model: &Model,
        guess: &BestGuess,
        bar: &Bar,
        new_beats: u32,
        trust: f32,
    ) {
        let Some((verdict, beat)) = &bar.verdict else { return };
        let geometry = &model.geometry;
        let power = VERDICT_POWER * trust * (new_beats as f32).min(MOST_VERDICT_BEATS);
        let tied_odds = DRUMS_TIED_ODDS + (TIED_ODDS - DRUMS_TIED_ODDS) * bar.harmony();
        let tied = peak(verdict.places.iter().copied()).1 / tied_odds;
        let likelihood = |chance: &f32| (chance.min(tied) + LEAST_PLACE_CHANCE).powf(power);
        let by_place: Vec<f32> = verdict.places.iter().map(likelihood).collect();
        let beats_ago = guess.beats - *beat as f64;
        let by_state = geometry.places().map(|(metre, position)| {
            std::array::from_fn(|step| {
                let now = f64::from(position) + step as f64 / PHASE_STEPS as f64;
                by_place[geometry.place_of(metre, (now - beats_ago).round() as i64)]
            })
        });
        let tempo = geometry.nearest_tempo(guess.tempo.0);
        let tempi =
            tempo.saturating_sub(VERDICT_BINS)..=(tempo + VERDICT_BINS).min(geometry.tempi - 1);
        self.filter.weigh_bar_lines(tempi, &by_state.collect::<Vec<Phases>>());
        self.bar_chances.add_bar_network(geometry, &verdict.places, *beat);
        let ratios = &model.bar_geometry.tempo_ratios;
        self.prior.lean_toward(geometry, guess.tempo, ratios, &verdict.levels, new_beats);
    }
}
