//! A forward filter over tempo, metre and position in the bar: evidence in, belief out.

use std::ops::RangeInclusive;

use ndarray::Array2;

use super::evidence::{Evidence, Phases, sum_over_bars};
use crate::tracker::geometry::{Geometry, PHASE_STEPS};
use crate::tracker::hints::{Hints, agility};
use crate::tracker::vector::{add_scaled, dot, fast_exp, flat, flat_mut, larger, vectorised};
use crate::units::wrapped;

/// Steps overlap in what they heard, so each one's evidence counts for a power well below 1.
const BEAT_POWER: f32 = 0.2;
/// Lower than the beat's, so that the bar line is remembered for longer.
const BAR_POWER: f32 = 0.06;
/// No single step may rule a state out.
const LEAST_BEAT_CHANCE: f32 = 1e-7;
const LEAST_BAR_LOG_CHANCE: f32 = -8.0;

const BAR_JUMP_CHANCE: f32 = 1e-5;

/// The chance of each kind of change.
struct Transitions {
    /// To a neighbouring tempo.
    drift: f32,
    /// To any tempo, keeping the place in the bar.
    tempo_jump: f32,
    /// To any place in any bar, keeping the beat.
    bar_jump: f32,
    /// To anywhere.
    restart: f32,
}

impl Transitions {
    fn over(steps: f32, response: f32) -> Self {
        let agility = agility(response);
        Self {
            drift: steps * 0.04 * 4f32.powf(agility),
            tempo_jump: steps * 1e-5 * 100f32.powf(agility),
            bar_jump: steps * BAR_JUMP_CHANCE * 10f32.powf(agility),
            restart: steps * 1e-6 * 100f32.powf(agility),
        }
    }
}

pub struct Filter {
    /// [tempo, bar state], summing to 1.
    pub belief: Array2<f32>,
    /// `belief` summed over bars.
    pub beat_belief: Vec<Phases>,
    scratch: Array2<f32>,
    any_tempo: Vec<f32>,
}

impl Filter {
    pub fn new(geometry: &Geometry) -> Self {
        let shape = (geometry.tempi, geometry.bar_states());
        let mut filter = Self {
            belief: Array2::ones(shape),
            beat_belief: vec![[0.0; PHASE_STEPS]; geometry.tempi],
            scratch: Array2::zeros(shape),
            any_tempo: vec![0.0; geometry.bar_states()],
        };
        filter.normalise();
        filter
    }

    /// Moves on by one step with nothing heard.
    pub fn coast(&mut self, geometry: &Geometry) {
        advance_phase(geometry, &self.belief, &mut self.scratch);
        std::mem::swap(&mut self.belief, &mut self.scratch);
        self.normalise();
    }

    /// Moves on by one step, allowing for as much change as `steps` of them could bring.
    pub fn predict(&mut self, geometry: &Geometry, response: f32, steps: f32) {
        advance_phase(geometry, &self.belief, &mut self.scratch);
        sum_over_bars(flat(&self.scratch).as_chunks().0, &mut self.beat_belief);
        spread(self, &Transitions::over(steps, response));
    }

    /// `trust` is how many steps' worth the evidence counts for.
    pub fn weigh(
        &mut self,
        geometry: &Geometry,
        hints: &Hints,
        logits: &Array2<f32>,
        evidence: &Evidence,
        trust: f32,
    ) {
        weigh(self, geometry, hints, logits, evidence, trust);
        self.normalise();
    }

    /// Moves the belief between phases, and leaves each tempo as likely as it was.
    pub fn weigh_phases(&mut self, likelihoods: &[Phases]) {
        weigh_phases(self, likelihoods);
    }

    /// Moves the belief between bar lines at `tempi`, and leaves each beat as likely as it was.
    /// `likelihoods` has one for each bar state.
    pub fn weigh_bar_lines(&mut self, tempi: RangeInclusive<usize>, likelihoods: &[Phases]) {
        for tempo in tempi {
            let mut states = self.belief.row_mut(tempo);
            let beats = flat_mut(&mut states).as_chunks_mut::<PHASE_STEPS>().0;
            for step in 0..PHASE_STEPS {
                let pairs = beats.iter().zip(likelihoods);
                let total: f32 =
                    pairs.map(|(beat, likelihoods)| beat[step] * likelihoods[step]).sum();
                let gain = self.beat_belief[tempo][step] / total.max(f32::MIN_POSITIVE);
                for (beat, likelihoods) in beats.iter_mut().zip(likelihoods) {
                    beat[step] *= likelihoods[step] * gain;
                }
            }
        }
    }

    /// Rules out the tempi that are not `allowed`.
    pub fn restrict(&mut self, allowed: &[f32]) {
        if allowed.contains(&0.0) {
            for (mut states, allowed) in self.belief.outer_iter_mut().zip(allowed) {
                states.mapv_inplace(|state| (state + 1e-20) * allowed);
            }
            self.normalise();
        }
    }

    /// Puts the belief at a tempo, and at a phase if one is given, keeping what fits of the rest.
    pub fn seed(&mut self, tempo_bin: f64, beat_phase: Option<f64>) {
        let bump = |distance: f64| (-0.5 * distance.powi(2)).exp().max(1e-9) as f32;
        let tempi = self.belief.nrows();
        for ((tempo, state), belief) in self.belief.indexed_iter_mut() {
            let phase_steps = beat_phase.map_or(0.0, |phase| {
                wrapped(state as f64 - phase * PHASE_STEPS as f64, PHASE_STEPS as f64)
            });
            let tempo_steps = tempo as f64 - tempo_bin.clamp(0.0, tempi as f64 - 1.0);
            *belief = (*belief + 1e-3) * bump(tempo_steps / 0.6) * bump(phase_steps / 1.2);
        }
        self.normalise();
    }

    fn normalise(&mut self) {
        sum_over_bars(flat(&self.belief).as_chunks().0, &mut self.beat_belief);
        let scale = 1.0 / self.beat_belief.as_flattened().iter().sum::<f32>();
        self.belief *= scale;
        (self.beat_belief.as_flattened_mut().iter_mut()).for_each(|belief| *belief *= scale);
    }
}

vectorised! {
    fn advance_phase(geometry: &Geometry, before: &Array2<f32>, after: &mut Array2<f32>) {
        for (tempo, (before, mut after)) in before.outer_iter().zip(after.outer_iter_mut()).enumerate() {
            let (before, after) = (flat(&before), flat_mut(&mut after));
            let beats = geometry.bpm_at(tempo as f64) / 60.0 * geometry.step_seconds();
            let steps = beats * PHASE_STEPS as f64;
            let (whole, late) = (steps as usize, steps.fract() as f32);
            for (_, bar) in geometry.metre_states() {
                let (before, after) = (&before[bar.clone()], &mut after[bar]);
                let (wrapping, straight) = after.split_at_mut(whole + 1);
                for ((after, early), later) in straight.iter_mut().zip(&before[1..]).zip(before) {
                    *after = early + (later - early) * late;
                }
                let tail = &before[before.len() - whole - 1..];
                for (state, after) in wrapping.iter_mut().enumerate() {
                    let early = tail.get(state + 1).unwrap_or(&before[0]);
                    *after = early + (tail[state] - early) * late;
                }
            }
        }
    }

    /// From `scratch` into `belief`.
    fn spread(filter: &mut Filter, chances: &Transitions) {
        let (tempi, states) = filter.belief.dim();
        filter.any_tempo.fill(chances.restart / filter.belief.len() as f32);
        for row in filter.scratch.rows() {
            add_scaled(&mut filter.any_tempo, flat(&row), chances.tempo_jump / tempi as f32);
        }
        let bar_share = chances.bar_jump * PHASE_STEPS as f32 / states as f32;
        let any_tempo = filter.any_tempo.as_chunks::<PHASE_STEPS>().0;
        for (tempo, mut after) in filter.belief.outer_iter_mut().enumerate() {
            let near = [tempo.saturating_sub(1), tempo, (tempo + 1).min(tempi - 1)];
            let rows = near.map(|tempo| filter.scratch.row(tempo));
            let [slower, same, faster] = rows.each_ref().map(|row| flat(row).as_chunks::<PHASE_STEPS>().0);
            let any_bar = filter.beat_belief[tempo].map(|belief| belief * bar_share);
            for (beat, after) in flat_mut(&mut after).as_chunks_mut::<PHASE_STEPS>().0.iter_mut().enumerate() {
                let (slower, same, faster, jumped) = (slower[beat], same[beat], faster[beat], any_tempo[beat]);
                for step in 0..PHASE_STEPS {
                    after[step] = same[step] * (1.0 - 2.0 * chances.drift)
                        + (slower[step] + faster[step]) * chances.drift
                        + jumped[step]
                        + any_bar[step];
                }
            }
        }
    }

    fn weigh_phases(filter: &mut Filter, likelihoods: &[Phases]) {
        let bars = filter.belief.outer_iter_mut();
        for ((mut bars, beat), likelihoods) in bars.zip(&mut filter.beat_belief).zip(likelihoods) {
            let gain = beat.iter().sum::<f32>() / dot(beat, likelihoods).max(f32::MIN_POSITIVE);
            let factors = likelihoods.map(|likelihood| likelihood * gain);
            for phases in flat_mut(&mut bars).as_chunks_mut().0.iter_mut().chain([beat]) {
                for step in 0..PHASE_STEPS {
                    phases[step] *= factors[step];
                }
            }
        }
    }

    fn weigh(
        filter: &mut Filter,
        geometry: &Geometry,
        hints: &Hints,
        logits: &Array2<f32>,
        evidence: &Evidence,
        trust: f32,
    ) {
        let beat_power = BEAT_POWER * trust * agility(hints.response).exp2();
        let bar_power = BAR_POWER * trust;
        for (tempo, (mut belief, logits)) in filter.belief.outer_iter_mut().zip(logits.rows()).enumerate() {
            let (belief, logits) = (flat_mut(&mut belief), flat(&logits));
            let beat = evidence.guided[tempo].map(|chance| (chance + LEAST_BEAT_CHANCE).ln() * beat_power);
            let log_total = evidence.log_totals[tempo];
            for (metre, bar) in geometry.metre_states() {
                if hints.beats_per_bar.is_some_and(|fixed| fixed != metre) {
                    belief[bar].fill(0.0);
                    continue;
                }
                let logits = logits[bar.clone()].as_chunks::<PHASE_STEPS>().0;
                for (belief, logits) in belief[bar].as_chunks_mut::<PHASE_STEPS>().0.iter_mut().zip(logits) {
                    for step in 0..PHASE_STEPS {
                        let in_bar = larger(logits[step] - log_total[step], LEAST_BAR_LOG_CHANCE);
                        belief[step] *= fast_exp(beat[step] + in_bar * bar_power);
                    }
                }
            }
        }
    }
}
