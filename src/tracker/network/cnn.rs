//! Runs the CNN on the CQT, for the inversion's weights, the chance of a pulse and the style. These
//! are the paper's steps D to H.

use ndarray::{Array2, Axis};
use rustfft::num_complex::Complex32;

use super::cqt::Spectrum;
use super::model::Model;
use crate::Error;
use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::vector::{flat_mut, sigmoid};

pub struct Cnn {
    /// [feature, tempo]
    features: Array2<f32>,
    /// Rows of one value a tempo: [real, imaginary][harmonic][channel] weights, then each metre.
    pub by_tempo: Array2<f32>,
    /// The logit of there being a pulse, then one for each style.
    pub summary: Vec<f32>,
}

impl Cnn {
    pub fn new(geometry: &Geometry) -> Self {
        let harmonics = geometry.harmonics.len();
        let aligned = 1 + harmonics - geometry.harmonic(1.0);
        Self {
            features: Array2::zeros(((harmonics + 2 * aligned) * CHANNELS, geometry.tempi)),
            by_tempo: Array2::zeros((
                2 * harmonics * CHANNELS + geometry.metres.len(),
                geometry.tempi,
            )),
            summary: vec![0.0; 1 + geometry.styles.len()],
        }
    }

    pub fn run(&mut self, model: &Model, channels: &[Spectrum]) -> Result<(), Error> {
        let geometry = &model.geometry;
        stack_features(geometry, channels, &mut self.features);
        let outputs = [flat_mut(&mut self.by_tempo), &mut self.summary];
        model.cnn.run(&[self.features.view().into_dyn()], outputs)
    }

    pub fn pulse_chance(&self) -> f32 {
        sigmoid(self.summary[0])
    }

    pub fn style_logits(&self) -> &[f32] {
        &self.summary[1..]
    }
}

/// For each tempo, the magnitudes at its harmonics (§3.3) and their phase alignments (§3.2).
///
/// The alignment that stays constant over time is φₘ − m·φ₁, with φ₁ from channel 0.
pub fn stack_features(geometry: &Geometry, channels: &[Spectrum], features: &mut Array2<f32>) {
    let (tempi, offsets) = (geometry.tempi, &geometry.harmonic_offsets);
    let (mut magnitudes, mut alignments) =
        features.view_mut().split_at(Axis(0), offsets.len() * CHANNELS);
    let alignments = flat_mut(&mut alignments);
    let sources =
        (offsets.iter()).flat_map(|&bin| channels.iter().map(move |c| &c.magnitude[bin..]));
    for (mut row, source) in magnitudes.outer_iter_mut().zip(sources) {
        flat_mut(&mut row).copy_from_slice(&source[..tempi]);
    }

    let (half, beat) = (offsets[geometry.harmonic(0.5)], geometry.harmonic(1.0));
    let reference: Vec<Complex32> = (offsets[beat]..offsets[beat] + tempi)
        .map(|bin| channels[0].at(bin).conj() / channels[0].magnitude[bin])
        .collect();
    let (real, imag) = alignments.split_at_mut(alignments.len() / 2);
    let mut rows = real.chunks_mut(tempi).zip(imag.chunks_mut(tempi));
    for (channel, (real, imag)) in channels.iter().zip(&mut rows) {
        for (tempo, reference) in reference.iter().enumerate() {
            // Squaring a phasor at half the beat rate brings it to the beat rate.
            let z = channel.at(half + tempo);
            let aligned = z * z / channel.magnitude[half + tempo] * reference;
            (real[tempo], imag[tempo]) = (aligned.re, aligned.im);
        }
    }
    let mut turns = reference.clone();
    for &bin in &offsets[beat..] {
        for (channel, (real, imag)) in channels.iter().zip(&mut rows) {
            let phasors = channel.real[bin..].iter().zip(&channel.imag[bin..]);
            for (((real, imag), turn), (&re, &im)) in
                real.iter_mut().zip(imag).zip(&turns).zip(phasors)
            {
                let aligned = Complex32::new(re, im) * turn;
                (*real, *imag) = (aligned.re, aligned.im);
            }
        }
        (turns.iter_mut().zip(&reference)).for_each(|(turn, reference)| *turn *= reference);
    }
}
