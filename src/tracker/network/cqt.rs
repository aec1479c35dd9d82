//! Computes the sliding constant-Q transform (CQT) of the activations. This is the paper's step C.
//!
//! Each window ends at the present and is heaviest there, and phase refers to the present.

use std::f64::consts::{FRAC_PI_2, TAU};

use rustfft::num_complex::{Complex32, Complex64};

use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::vector::{LANES, vectorised};

/// Groups of `LANES` bins as [real, imaginary][frame], oldest first, without their leading zeros.
pub struct Kernel(Vec<[Vec<[f32; LANES]>; 2]>);

impl Kernel {
    pub fn new(geometry: &Geometry) -> Self {
        let group = |rates_hz: &[f64]| {
            let bins: Vec<_> = rates_hz.iter().map(|&hz| bin_kernel(geometry, hz)).collect();
            let part = |of: fn(&Complex64) -> f64| {
                let lanes = |age: usize| {
                    let value = |lane: usize| bins.get(lane).and_then(|bin| bin.get(age)).map(of);
                    std::array::from_fn(|lane| value(lane).unwrap_or(0.0) as f32)
                };
                (0..bins[0].len()).rev().map(lanes).collect()
            };
            [part(|z| z.re), part(|z| z.im)]
        };
        Self(geometry.cqt_hz.chunks(LANES).map(group).collect())
    }
}

/// One bin's weights, newest frame first.
pub fn bin_kernel(geometry: &Geometry, hz: f64) -> Vec<Complex64> {
    let frame_rate_hz = geometry.frame_rate_hz as f64;
    let frames = (geometry.cqt_cycles / hz * frame_rate_hz).min(geometry.cqt_frames as f64);
    let window: Vec<f64> = (0..frames.ceil() as usize)
        .map(|age| (FRAC_PI_2 * age as f64 / frames).cos().powi(2))
        .collect();
    let total: f64 = window.iter().sum();
    let turn = |age: usize| Complex64::cis(TAU * hz * age as f64 / frame_rate_hz);
    let weights = || window.iter().map(|weight| weight / total).enumerate();
    let dc: Complex64 = weights().map(|(age, weight)| turn(age) * weight).sum();
    weights().map(|(age, weight)| (turn(age) - dc) * weight * geometry.cqt_gain).collect()
}

/// One channel's transform, by bin.
#[derive(Clone)]
pub struct Spectrum {
    pub real: Vec<f32>,
    pub imag: Vec<f32>,
    pub magnitude: Vec<f32>,
}

impl Spectrum {
    #[inline(always)]
    pub fn at(&self, bin: usize) -> Complex32 {
        Complex32::new(self.real[bin], self.imag[bin])
    }
}

pub struct Cqt {
    history: Vec<[f32; CHANNELS]>,
    pub channels: Vec<Spectrum>,
}

impl Cqt {
    pub fn new(geometry: &Geometry) -> Self {
        let zeros = vec![0.0; geometry.cqt_hz.len().next_multiple_of(LANES)];
        let spectrum = Spectrum { real: zeros.clone(), imag: zeros.clone(), magnitude: zeros };
        Self {
            history: vec![[0.0; CHANNELS]; geometry.cqt_frames],
            channels: vec![spectrum; CHANNELS],
        }
    }

    pub fn push(&mut self, frames: &[[f32; CHANNELS]]) {
        let kept = self.history.len() - frames.len();
        self.history.copy_within(frames.len().., 0);
        self.history[kept..].copy_from_slice(frames);
    }

    pub fn transform(&mut self, kernel: &Kernel) {
        for (group, [real_weights, imag_weights]) in kernel.0.iter().enumerate() {
            let frames = &self.history[self.history.len() - real_weights.len()..];
            let (real, imag) = (product(frames, real_weights), product(frames, imag_weights));
            let bins = group * LANES..(group + 1) * LANES;
            for (spectrum, (real, imag)) in self.channels.iter_mut().zip(real.iter().zip(&imag)) {
                spectrum.real[bins.clone()].copy_from_slice(real);
                spectrum.imag[bins.clone()].copy_from_slice(imag);
                // The floor keeps phase alignments finite where a bin is empty.
                let magnitude: [f32; LANES] = std::array::from_fn(|lane| {
                    (real[lane].powi(2) + imag[lane].powi(2) + 1e-4).sqrt()
                });
                spectrum.magnitude[bins.clone()].copy_from_slice(&magnitude);
            }
        }
    }
}

vectorised! {
    fn product(frames: &[[f32; CHANNELS]], weights: &[[f32; LANES]]) -> [[f32; LANES]; CHANNELS] {
        let mut sums = [[0.0; LANES]; CHANNELS];
        for (frame, weights) in frames.iter().zip(weights) {
            for channel in 0..CHANNELS {
                for lane in 0..LANES {
                    sums[channel][lane] += frame[channel] * weights[lane];
                }
            }
        }
        sums
    }
}
