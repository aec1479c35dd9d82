//! Combines the CNN's weights with the stored phase into a logit for every tempo, metre and
//! position in the bar. This is the paper's §3.4.

use std::f64::consts::TAU;

use ndarray::{Array2, ArrayView2, Axis};

use super::cqt::Spectrum;
use crate::tracker::geometry::{CHANNELS, Geometry, PHASE_STEPS};
use crate::tracker::vector::{add_scaled, flat, flat_mut, vectorised};

/// One harmonic, sampled over the states of a bar that it repeats with.
struct Sinusoid {
    harmonic: usize,
    first_state: usize,
    cos: Vec<f32>,
    sin: Vec<f32>,
}

impl Sinusoid {
    fn new(geometry: &Geometry, harmonic: usize, first_state: usize, states: usize) -> Self {
        let angle = |state| TAU * geometry.harmonics[harmonic] * state as f64 / PHASE_STEPS as f64;
        Self {
            harmonic,
            first_state,
            cos: (0..states).map(|state| angle(state).cos() as f32).collect(),
            sin: (0..states).map(|state| angle(state).sin() as f32).collect(),
        }
    }

    #[inline(always)]
    fn add_to(&self, logits: &mut [f32], phasors: &[[Vec<f32>; 2]], tempo: usize) {
        let [real, imag] = &phasors[self.harmonic];
        add_scaled(&mut logits[self.first_state..], &self.cos, real[tempo]);
        add_scaled(&mut logits[self.first_state..], &self.sin, imag[tempo]);
    }
}

pub struct Inversion {
    within_beat: Vec<Sinusoid>,
    across_bar: Vec<Sinusoid>,
    /// [harmonic][real, imaginary][tempo]
    phasors: Vec<[Vec<f32>; 2]>,
    /// [tempo, bar state]
    pub logits: Array2<f32>,
}

impl Inversion {
    pub fn new(geometry: &Geometry) -> Self {
        let (beat, harmonics) = (geometry.harmonic(1.0), geometry.harmonics.len());
        let mut across_bar = Vec::new();
        for (metre, states) in geometry.metre_states() {
            for harmonic in 0..beat {
                let cycles = geometry.harmonics[harmonic] * f64::from(metre);
                if (cycles - cycles.round()).abs() < 1e-4 {
                    across_bar.push(Sinusoid::new(geometry, harmonic, states.start, states.len()));
                }
            }
        }
        Self {
            within_beat: (beat..harmonics)
                .map(|harmonic| Sinusoid::new(geometry, harmonic, 0, PHASE_STEPS))
                .collect(),
            across_bar,
            phasors: vec![[vec![0.0; geometry.tempi], vec![0.0; geometry.tempi]]; harmonics],
            logits: Array2::zeros((geometry.tempi, geometry.bar_states())),
        }
    }

    pub fn run(&mut self, geometry: &Geometry, channels: &[Spectrum], by_tempo: &Array2<f32>) {
        let (weights, metre_logits) =
            by_tempo.view().split_at(Axis(0), by_tempo.nrows() - geometry.metres.len());
        weigh_stored_phase(geometry, channels, weights, &mut self.phasors);
        sum_sinusoids(self, geometry, metre_logits);
    }
}

vectorised! {
    fn weigh_stored_phase(
        geometry: &Geometry,
        channels: &[Spectrum],
        weights: ArrayView2<f32>,
        phasors: &mut [[Vec<f32>; 2]],
    ) {
        let tempi = geometry.tempi;
        let (real_weights, imag_weights) = weights.split_at(Axis(0), weights.nrows() / 2);
        for (harmonic, [real, imag]) in phasors.iter_mut().enumerate() {
            let (real, imag) = (&mut real[..tempi], &mut imag[..tempi]);
            real.fill(0.0);
            imag.fill(0.0);
            let bin = geometry.harmonic_offsets[harmonic];
            for (index, channel) in channels.iter().enumerate() {
                let row = harmonic * CHANNELS + index;
                let (a, b) = (real_weights.row(row), imag_weights.row(row));
                let (a, b) = (&flat(&a)[..tempi], &flat(&b)[..tempi]);
                let (x, y) = (&channel.real[bin..][..tempi], &channel.imag[bin..][..tempi]);
                for tempo in 0..tempi {
                    real[tempo] += a[tempo] * x[tempo] - b[tempo] * y[tempo];
                    imag[tempo] += a[tempo] * y[tempo] + b[tempo] * x[tempo];
                }
            }
        }
    }

    fn sum_sinusoids(inversion: &mut Inversion, geometry: &Geometry, metre_logits: ArrayView2<f32>) {
        for (tempo, mut logits) in inversion.logits.outer_iter_mut().enumerate() {
            let logits = flat_mut(&mut logits);
            let mut one_beat = [0.0; PHASE_STEPS];
            for sinusoid in &inversion.within_beat {
                sinusoid.add_to(&mut one_beat, &inversion.phasors, tempo);
            }
            for (index, (_, states)) in geometry.metre_states().enumerate() {
                let metre_logit = metre_logits[[index, tempo]];
                let beats = logits[states].as_chunks_mut::<PHASE_STEPS>().0;
                beats.fill(one_beat.map(|logit| logit + metre_logit));
            }
            for sinusoid in &inversion.across_bar {
                sinusoid.add_to(logits, &inversion.phasors, tempo);
            }
        }
    }
}
