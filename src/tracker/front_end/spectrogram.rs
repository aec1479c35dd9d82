//! Computes band magnitudes. The window and the bands are fixed in seconds and hertz, so every
//! sample rate gives the same picture, with no resampler and none of its delay.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use crate::tracker::vector::{dot, vectorised};

struct Band {
    first_bin: usize,
    weights: Vec<f32>,
}

pub struct Spectrogram {
    /// Of half the length, with each two samples as one complex number. A library's real FFT would
    /// untangle every bin of that, and the bands need under half of them.
    fft: Arc<dyn Fft<f32>>,
    /// For each bin that is used, the turn that untangles it.
    twiddles: Vec<Complex32>,
    window: Vec<f32>,
    bands: Vec<Band>,
    windowed: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
    power: Vec<f32>,
}

impl Spectrogram {
    /// Each band is a triangle over three of `edges_hz`.
    pub fn new(window_seconds: f64, edges_hz: &[f64], sample_rate_hz: u32) -> Self {
        let length = (window_seconds * f64::from(sample_rate_hz)).round() as usize;
        let window = (0..length)
            .map(|n| (PI * (n as f64 + 0.5) / length as f64).sin().powi(2) * 2.0 / length as f64)
            .map(|weight| weight as f32)
            .collect();
        let fft = FftPlanner::new().plan_fft_forward(fast_fft_length(length) / 2);
        let bin_hz = f64::from(sample_rate_hz) / (2 * fft.len()) as f64;
        let bands: Vec<Band> = (edges_hz.windows(3))
            .map(|edges| Band::triangle(edges, 1.0 / window_seconds, bin_hz, fft.len()))
            .collect();
        let used_bins = bands.iter().map(|b| b.first_bin + b.weights.len()).max().unwrap_or(0);
        let twiddle = |bin: usize| {
            let turn = Complex64::cis(-PI * (0.5 + bin as f64 / fft.len() as f64));
            Complex32::new(turn.re as f32, turn.im as f32)
        };
        Self {
            window,
            bands,
            twiddles: (0..used_bins).map(twiddle).collect(),
            windowed: vec![Complex32::ZERO; fft.len()],
            spectrum: vec![Complex32::ZERO; fft.len()],
            scratch: vec![Complex32::ZERO; fft.get_outofplace_scratch_len()],
            power: vec![0.0; used_bins],
            fft,
        }
    }

    pub fn window_samples(&self) -> usize {
        self.window.len()
    }

    /// Channels are summed as power, so one that is silent or inverted changes only the level.
    pub fn analyse(&mut self, channels: &[&[f32]], magnitudes: &mut [f32]) {
        self.power.fill(0.0);
        for samples in channels {
            remove_dc_and_window(samples, &self.window, &mut self.windowed);
            self.fft.process_outofplace_with_scratch(
                &mut self.windowed,
                &mut self.spectrum,
                &mut self.scratch,
            );
            add_power(&self.spectrum, &self.twiddles, 1.0 / channels.len() as f32, &mut self.power);
        }
        sum_bands(&mut self.power, &self.bands, magnitudes);
    }
}

impl Band {
    /// Empty above the Nyquist frequency. Neither side is narrower than the window resolves.
    fn triangle(edges_hz: &[f64], resolution_hz: f64, bin_hz: f64, bins: usize) -> Self {
        let centre = edges_hz[1];
        let low = edges_hz[0].min(centre - resolution_hz);
        let high = edges_hz[2].max(centre + resolution_hz);
        let first_bin = ((low / bin_hz) as usize + 1).min(bins);
        let heights: Vec<f64> = (first_bin..bins)
            .map(|bin| bin as f64 * bin_hz)
            .take_while(|&hz| hz < high)
            .map(|hz| ((hz - low) / (centre - low)).min((high - hz) / (high - centre)))
            .collect();
        let total: f64 = heights.iter().sum();
        let weights = heights.iter().map(|height| (height / total) as f32).collect();
        Self { first_bin, weights }
    }
}

fn fast_fft_length(at_least: usize) -> usize {
    let is_smooth = |mut length: usize| {
        for factor in [2, 3, 5, 7] {
            while length.is_multiple_of(factor) {
                length /= factor;
            }
        }
        length == 1
    };
    let mut length = at_least.next_multiple_of(2);
    while !is_smooth(length) {
        length += 2;
    }
    length
}

vectorised! {
    fn remove_dc_and_window(samples: &[f32], window: &[f32], windowed: &mut [Complex32]) {
        let dc = dot(samples, window);
        let pairs = samples.as_chunks::<2>().0.iter().zip(window.as_chunks::<2>().0);
        for (out, (samples, weights)) in windowed.iter_mut().zip(pairs) {
            *out = Complex32::new((samples[0] - dc) * weights[0], (samples[1] - dc) * weights[1]);
        }
        // An odd last sample is dropped. The window is all but 0 there.
        windowed[window.len() / 2..].fill(Complex32::ZERO);
    }

    /// Bin 0 is in no band, and is left out.
    fn add_power(tangled: &[Complex32], twiddles: &[Complex32], share: f32, power: &mut [f32]) {
        let bins = tangled.iter().zip(twiddles).zip(power).skip(1);
        for (((bin, twiddle), power), mirror) in bins.zip(tangled.iter().rev()) {
            let (even, odd) = (bin + mirror.conj(), bin - mirror.conj());
            *power += (even + odd * twiddle).norm_sqr() * (0.25 * share);
        }
    }

    /// Leaves each bin's magnitude in `power`.
    fn sum_bands(power: &mut [f32], bands: &[Band], magnitudes: &mut [f32]) {
        power.iter_mut().for_each(|power| *power = power.sqrt());
        for (magnitude, band) in magnitudes.iter_mut().zip(bands) {
            *magnitude = dot(&power[band.first_bin..][..band.weights.len()], &band.weights);
        }
    }
}
