//! Arithmetic shaped so that the compiler vectorises it.

use ndarray::{ArrayRef, Dimension};

/// Compiles functions for AVX2 as well, chosen at run time. ARM always has NEON.
macro_rules! vectorised {
    ($($function:item)*) => {
        $(#[multiversion::multiversion(targets("x86_64+avx+avx2+fma"))] $function)*
    };
}
pub(crate) use vectorised;

pub const LANES: usize = 8;

/// A grid or one of its rows as a slice, which is what the compiler vectorises best.
#[inline(always)]
pub fn flat<T, D: Dimension>(grid: &ArrayRef<T, D>) -> &[T] {
    grid.as_slice().expect("grids are in standard layout")
}

#[inline(always)]
pub fn flat_mut<T, D: Dimension>(grid: &mut ArrayRef<T, D>) -> &mut [T] {
    grid.as_slice_mut().expect("grids are in standard layout")
}

/// Sums `term` over pairs, in lanes because the compiler may not reorder a float sum.
#[inline(always)]
pub fn sum_pairs(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    sums.iter().sum::<f32>() + rest
}

#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    sum_pairs(a, b, |a, b| a * b)
}

#[inline(always)]
pub fn add_scaled(sums: &mut [f32], values: &[f32], scale: f32) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value * scale;
    }
}

/// The larger of two numbers, without the NaN rules that keep `f32::max` from vectorising well.
#[inline(always)]
pub fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// `e^x` for `x <= 40`, to one part in 10,000, and never so small that products go denormal.
#[inline(always)]
pub fn fast_exp(x: f32) -> f32 {
    // Adding this leaves the nearest whole number in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let octaves = larger(x, -40.0) * std::f32::consts::LOG2_E;
    let shifted = octaves + ROUNDER;
    let x = (octaves - (shifted - ROUNDER)) * std::f32::consts::LN_2;
    let series = 1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0 + x / 24.0)));
    f32::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 23))
}

/// A bell curve with a height of 1, so many standard deviations from its middle.
#[inline(always)]
pub fn fast_bell(deviations: f64) -> f32 {
    fast_exp(-0.5 * (deviations * deviations) as f32)
}

/// `ln(x)` for a positive, normal `x`, to one part in 10,000.
#[inline(always)]
pub fn fast_ln(x: f32) -> f32 {
    let octaves = ((x.to_bits() >> 23) as i32 - 127) as f32;
    let mantissa = f32::from_bits(x.to_bits() & 0x007F_FFFF | 0x3F80_0000);
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let series = 2.0 * z * (1.0 + z * z * (1.0 / 3.0 + z * z * (0.2 + z * z / 7.0)));
    octaves * std::f32::consts::LN_2 + series
}

pub fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit.clamp(-30.0, 30.0)).exp())
}

/// Turns logits into chances that sum to 1.
pub fn softmax(logits: &mut [f32]) {
    let (_, largest) = peak(logits.iter().copied());
    logits.iter_mut().for_each(|logit| *logit = (*logit - largest).exp());
    let total: f32 = logits.iter().sum();
    logits.iter_mut().for_each(|chance| *chance /= total);
}

/// The index of the largest value, and that value.
pub fn peak(values: impl IntoIterator<Item = f32>) -> (usize, f32) {
    let best = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().fold((0, f32::MIN), best)
}

#[cfg(test)]
mod tests {
    #[test]
    fn fast_exp_and_ln_are_as_exact_as_they_say() {
        for step in -4000..4000 {
            let x = step as f32 * -0.01;
            assert!((super::fast_exp(x) / x.exp() - 1.0).abs() < 1e-4, "at {x}");
            assert!((super::fast_ln(x.exp()) - x).abs() < 1e-4, "at {x}");
        }
    }
}
