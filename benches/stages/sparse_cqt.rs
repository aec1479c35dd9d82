//! The CQT as an FFT with a sparse kernel, to set beside the tracker's direct product.
//!
//! A window that stops dead at the present has a wide spectrum, so the kernel is not very sparse.

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};
use tactus::internal::{CHANNELS, Cqt, Geometry, bin_kernel};

const LENGTH: usize = 256;
/// Weights under this share of their bin's largest are dropped.
const THRESHOLD: f32 = 0.01;

/// The weights of one FFT bin's real part and of its imaginary part.
struct Term(usize, Complex32, Complex32);

pub struct SparseCqt {
    fft: Arc<dyn RealToComplex<f32>>,
    kernel: Vec<Vec<Term>>,
    /// [bin][real, imaginary][channel]
    spectrum: Vec<[[f32; CHANNELS]; 2]>,
    output: Vec<[[f32; CHANNELS]; 2]>,
}

impl SparseCqt {
    pub fn new(geometry: &Geometry) -> Self {
        let fft = RealFftPlanner::new().plan_fft_forward(LENGTH);
        let terms = |&hz: &f64| {
            let weights = bin_kernel(geometry, hz);
            let [real, imag] = [0, 1]
                .map(|part| transform(&*fft, weights.iter().map(|z| [z.re, z.im][part] as f32)));
            // Parseval's theorem, with each bin standing for its mirror image too.
            let term = |bin: usize| {
                let scale = if bin.is_multiple_of(LENGTH / 2) { 1.0 } else { 2.0 } / LENGTH as f32;
                Term(
                    bin,
                    Complex32::new(real[bin].re, imag[bin].re) * scale,
                    Complex32::new(real[bin].im, imag[bin].im) * scale,
                )
            };
            let size = |term: &Term| term.1.norm().max(term.2.norm());
            let largest = (0..real.len()).map(|bin| size(&term(bin))).fold(0.0, f32::max);
            (0..real.len()).map(term).filter(|term| size(term) > THRESHOLD * largest).collect()
        };
        let kernel: Vec<_> = geometry.cqt_hz.iter().map(terms).collect();
        let zeros = |count| vec![[[0.0; CHANNELS]; 2]; count];
        Self { spectrum: zeros(fft.complex_len()), output: zeros(kernel.len()), fft, kernel }
    }

    pub fn transform(&mut self, history: &[[f32; CHANNELS]]) {
        for channel in 0..CHANNELS {
            let bins = transform(&*self.fft, history.iter().rev().map(|frame| frame[channel]));
            for ([real, imag], bin) in self.spectrum.iter_mut().zip(bins) {
                (real[channel], imag[channel]) = (bin.re, bin.im);
            }
        }
        apply(&self.kernel, &self.spectrum, &mut self.output);
    }

    pub fn error_against(&self, direct: &Cqt) -> f32 {
        let (mut error, mut peak) = (0f32, 0f32);
        for (bin, [real, imag]) in self.output.iter().enumerate() {
            for (channel, spectrum) in direct.channels.iter().enumerate() {
                error = error
                    .max((Complex32::new(real[channel], imag[channel]) - spectrum.at(bin)).norm());
                peak = peak.max(spectrum.magnitude[bin]);
            }
        }
        error / peak
    }
}

fn transform(fft: &dyn RealToComplex<f32>, values: impl Iterator<Item = f32>) -> Vec<Complex32> {
    let (mut input, mut output) = (fft.make_input_vec(), fft.make_output_vec());
    input.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
    fft.process(&mut input, &mut output).unwrap();
    output
}

#[multiversion::multiversion(targets("x86_64+avx+avx2+fma"))]
fn apply(
    kernel: &[Vec<Term>],
    spectrum: &[[[f32; CHANNELS]; 2]],
    output: &mut [[[f32; CHANNELS]; 2]],
) {
    for (terms, output) in kernel.iter().zip(output) {
        let (mut real, mut imag) = ([0.0; CHANNELS], [0.0; CHANNELS]);
        for Term(bin, of_real, of_imag) in terms {
            let [x, y] = &spectrum[*bin];
            for channel in 0..CHANNELS {
                real[channel] += x[channel] * of_real.re + y[channel] * of_imag.re;
                imag[channel] += x[channel] * of_real.im + y[channel] * of_imag.im;
            }
        }
        *output = [real, imag];
    }
}
