//! A rhythm signature that depends on neither tempo nor starting point.
//!
//! A change of speed shifts the CQT, so the shifts at which two mean CQTs agree are the speeds
//! worth trying. At each, a few seconds from several places in the query are slid along the other
//! file, and how well they fit is the similarity.

use crate::tracker::Step;
use crate::tracker::geometry::CHANNELS;
use crate::tracker::vector::{dot, flat, peak, vectorised};

/// Wide enough that a change of pitch leaves a sound in its register.
const REGISTERS: usize = 8;
/// The contour has a point for every two frames.
const EXCERPT_POINTS: usize = 100;
const EXCERPTS: usize = 6;
/// Slower rates than this bin's are too blurred to place a shift.
const FIRST_BIN: usize = 50;
const SPEEDS_TRIED: usize = 4;
const SPEED_NUDGES: [f64; 4] = [0.988, 0.994, 1.006, 1.012];

#[derive(Default)]
pub struct SignatureBuilder {
    bins_per_octave: usize,
    magnitude_sums: Vec<[f32; CHANNELS]>,
    frames: Vec<[f32; REGISTERS]>,
}

pub struct Signature {
    bins_per_octave: usize,
    /// The peaks of the mean CQT.
    spectrum: Vec<[f32; CHANNELS]>,
    /// How the level of each register moves.
    contour: Vec<[f32; REGISTERS]>,
}

#[derive(Debug, Clone, Copy)]
pub struct Likeness {
    /// From 0 to 1.
    pub similarity: f32,
    /// The query's speed over the other file's.
    pub speed_ratio: f64,
}

impl SignatureBuilder {
    pub fn add(&mut self, step: &Step) {
        let geometry = &step.model.geometry;
        let Some(pipeline) = step.pipeline else { return };
        self.bins_per_octave = geometry.bins_per_octave;
        self.magnitude_sums.resize(geometry.cqt_hz.len() - FIRST_BIN, [0.0; CHANNELS]);
        for (bin, sums) in (FIRST_BIN..).zip(&mut self.magnitude_sums) {
            for (sum, channel) in sums.iter_mut().zip(&pipeline.network.cqt.channels) {
                *sum += channel.magnitude[bin];
            }
        }
        let width = (geometry.bands() + 1) as f32 / (REGISTERS + 1) as f32;
        for levels in pipeline.network.activations.levels().rows() {
            let levels = flat(&levels);
            self.frames.push(std::array::from_fn(|register| {
                let weight =
                    |band: usize| 1.0 - ((band + 1) as f32 / width - (register + 1) as f32).abs();
                levels.iter().enumerate().map(|(band, level)| level * weight(band).max(0.0)).sum()
            }));
        }
    }

    /// `None` if there were only a few seconds of sound.
    pub fn finish(self) -> Option<Signature> {
        let pairs = self.frames.as_chunks::<2>().0.iter();
        let points: Vec<[f32; REGISTERS]> =
            pairs.map(|[a, b]| std::array::from_fn(|index| a[index] + b[index])).collect();
        let mut contour = without_local_mean(&points, 12);
        equalise(&mut contour);
        // Every piece has its attacks in common across registers; what differs tells them apart.
        for point in &mut contour {
            let common = 0.75 * point.iter().sum::<f32>() / REGISTERS as f32;
            point.iter_mut().for_each(|value| *value -= common);
        }
        let spectrum = without_local_mean(&self.magnitude_sums, 6);
        (contour.len() > EXCERPT_POINTS).then_some(Signature {
            bins_per_octave: self.bins_per_octave,
            spectrum,
            contour,
        })
    }
}

impl Signature {
    /// `self` is the query.
    pub fn compare(&self, other: &Self) -> Likeness {
        let at = |speed_ratio| Likeness { similarity: self.fit(other, speed_ratio), speed_ratio };
        let better = |a: Likeness, b: Likeness| if b.similarity > a.similarity { b } else { a };
        let rough = self.likely_speeds(other).map(at).fold(at(1.0), better);
        SPEED_NUDGES.map(|nudge| at(rough.speed_ratio * nudge)).into_iter().fold(rough, better)
    }

    /// From half to double.
    fn likely_speeds(&self, other: &Self) -> impl Iterator<Item = f64> {
        let (octave, reach) = (self.bins_per_octave as f64, self.bins_per_octave as isize + 1);
        let agreement = |shift: isize| {
            let (own, others) = (
                &self.spectrum[shift.max(0) as usize..],
                &other.spectrum[(-shift).max(0) as usize..],
            );
            let shared = own.len().min(others.len());
            f64::from(cosine(own[..shared].as_flattened(), others[..shared].as_flattened()))
        };
        let agreements: Vec<f64> = (-reach..=reach).map(agreement).collect();
        let mut peaks: Vec<(f64, f64)> = (agreements.array_windows().zip(1 - reach..))
            .filter(|([below, here, above], _)| here >= below && here > above)
            .map(|([below, here, above], shift)| {
                (*here, shift as f64 + 0.5 * (above - below) / (2.0 * here - below - above))
            })
            .collect();
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks.into_iter().take(SPEEDS_TRIED).map(move |(_, shift)| (shift / octave).exp2())
    }

    /// The mean, over excerpts of `self` played at the other's speed, of their best correlation.
    fn fit(&self, other: &Self, speed_ratio: f64) -> f32 {
        let spare_points = self.contour.len() as f64 - 2.0 - EXCERPT_POINTS as f64 / speed_ratio;
        if spare_points < 0.0 {
            return 0.0;
        }
        let best_correlation = |index: usize| {
            let start = spare_points * (index as f64 + 0.5) / EXCERPTS as f64;
            let point = |step: usize| -> [f32; REGISTERS] {
                let bar_position = start + step as f64 / speed_ratio;
                let (before, after) =
                    (self.contour[bar_position as usize], self.contour[bar_position as usize + 1]);
                std::array::from_fn(|index| {
                    before[index] + (after[index] - before[index]) * bar_position.fract() as f32
                })
            };
            let excerpt: Vec<f32> = (0..EXCERPT_POINTS).flat_map(point).collect();
            let bar_positions = other.contour.windows(EXCERPT_POINTS);
            peak(bar_positions.map(|bar_position| cosine(&excerpt, bar_position.as_flattened())))
                .1
                .clamp(0.0, 1.0)
        };
        (0..EXCERPTS).map(best_correlation).sum::<f32>() / EXCERPTS as f32
    }
}

fn without_local_mean<const N: usize>(rows: &[[f32; N]], reach: usize) -> Vec<[f32; N]> {
    let detail = |(index, row): (usize, &[f32; N])| {
        let near = &rows[index.saturating_sub(reach)..rows.len().min(index + reach + 1)];
        std::array::from_fn(|column| {
            row[column] - near.iter().map(|row| row[column]).sum::<f32>() / near.len() as f32
        })
    };
    rows.iter().enumerate().map(detail).collect()
}

fn equalise(contour: &mut [[f32; REGISTERS]]) {
    for register in 0..REGISTERS {
        let size = contour.iter().map(|point| point[register].powi(2)).sum::<f32>().sqrt();
        contour.iter_mut().for_each(|point| point[register] /= size.max(1e-3));
    }
}

vectorised! {
    fn cosine(a: &[f32], b: &[f32]) -> f32 {
        dot(a, b) / (dot(a, a).sqrt() * dot(b, b).sqrt()).max(1e-12)
    }
}
