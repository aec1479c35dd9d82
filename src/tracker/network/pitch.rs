//! Describes each semitone frame's notes, and how they differ from those just before.
//!
//! `training/tactus_training/model/pitch.py` is its twin.

use ndarray::Array2;

use crate::tracker::geometry::Geometry;
use crate::tracker::vector::{dot, fast_ln, flat, flat_mut};

/// A note stands out from the semitones within this many of it.
const SURROUNDING_SEMITONES: usize = 4;
const OCTAVE: usize = 12;
const REGISTER: usize = 2 * OCTAVE;

pub struct Pitch {
    /// For each memory, the share of the way that its mean moves with each frame, and that mean.
    means: Vec<(f32, Vec<f32>)>,
    mean_level: f32,
    newest: Vec<f32>,
    /// [band frame, feature]: those of the last semitone frame that had ended by then.
    pub features: Array2<f32>,
}

fn unit_chroma(register: &[f32]) -> [f32; OCTAVE] {
    let chroma: [f32; OCTAVE] =
        std::array::from_fn(|note| register[note] + register[note + OCTAVE]);
    let length = (dot(&chroma, &chroma) + 1e-2).sqrt();
    chroma.map(|value| value / length)
}

impl Pitch {
    /// 0 for a model that does not read pitch.
    pub fn feature_count(geometry: &Geometry, semitones: usize) -> usize {
        match geometry.pitch_memory_seconds.len() {
            0 => 0,
            memories => semitones + memories * (2 * semitones / OCTAVE + semitones / REGISTER),
        }
    }

    /// `None` for a model that does not read pitch.
    pub fn new(geometry: &Geometry, semitones: usize, semitone_rate_hz: u64) -> Option<Self> {
        let memories = &geometry.pitch_memory_seconds;
        let mean =
            |seconds: &f32| (1.0 / (1.0 + seconds * semitone_rate_hz as f32), vec![0.0; semitones]);
        let count = Self::feature_count(geometry, semitones);
        (count > 0).then(|| Self {
            means: memories.iter().map(mean).collect(),
            mean_level: 0.0,
            newest: vec![0.0; count],
            features: Array2::zeros((geometry.frames_per_step, count)),
        })
    }

    /// Takes one step's [frame, semitone].
    pub fn step(&mut self, geometry: &Geometry, semitones: &Array2<f32>) {
        let mut taken = 0;
        for frame in 0..geometry.frames_per_step {
            while taken < (frame + 1) * semitones.nrows() / geometry.frames_per_step {
                self.describe(flat(&semitones.row(taken)), geometry.level_floor);
                taken += 1;
            }
            flat_mut(&mut self.features.row_mut(frame)).copy_from_slice(&self.newest);
        }
    }

    fn describe(&mut self, magnitudes: &[f32], level_floor: f32) {
        let level = magnitudes.iter().sum::<f32>() / magnitudes.len() as f32;
        let gain = 3.0 / (level.max(self.mean_level) + level_floor);
        self.mean_level += (level - self.mean_level) * self.means[self.means.len() - 1].0;
        let logs: Vec<f32> =
            magnitudes.iter().map(|magnitude| fast_ln(1.0 + magnitude * gain)).collect();
        let stands_out = |note: usize| {
            let near = note.saturating_sub(SURROUNDING_SEMITONES)
                ..logs.len().min(note + SURROUNDING_SEMITONES + 1);
            (logs[note] - logs[near.clone()].iter().sum::<f32>() / near.len() as f32).max(0.0)
        };
        let notes: Vec<f32> = (0..logs.len()).map(stands_out).collect();
        self.newest.clone_from(&notes);
        for (rate, mean) in &mut self.means {
            for sign in [1.0, -1.0] {
                let change = |(now, before): (&[f32], &[f32])| -> f32 {
                    now.iter()
                        .zip(before)
                        .map(|(now, before)| (sign * (now - before)).max(0.0))
                        .sum()
                };
                self.newest.extend(notes.chunks(OCTAVE).zip(mean.chunks(OCTAVE)).map(change));
            }
            let registers = notes.chunks(REGISTER).zip(mean.chunks(REGISTER));
            self.newest.extend(
                registers.map(|(now, before)| dot(&unit_chroma(now), &unit_chroma(before))),
            );
            // The floor keeps a mean that dies away from going denormal.
            mean.iter_mut()
                .zip(&notes)
                .for_each(|(mean, note)| *mean += (note + 1e-12 - *mean) * *rate);
        }
    }
}
