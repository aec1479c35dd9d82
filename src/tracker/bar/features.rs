//! Keeps the recent spectrograms, and cuts out what the bar network reads of one beat.
//!
//! `training/tactus_training/model/bar_features.py` is its twin.

use std::collections::VecDeque;

use ndarray::{Array2, ArrayView2};

use crate::tracker::network::model::Model;
use crate::tracker::vector::{flat, flat_mut};

/// The recent frames of one spectrogram.
struct History {
    /// One frame after another, the newest last.
    values: VecDeque<f32>,
    width: usize,
    rate_hz: f64,
    /// How long after a sound the frame that shows it best ends.
    delay_seconds: f64,
}

impl History {
    fn new(width: usize, rate_hz: u64, delay_seconds: f64) -> Self {
        Self { values: VecDeque::new(), width, rate_hz: rate_hz as f64, delay_seconds }
    }

    fn keep(&mut self, seconds: f64) {
        let kept_values = ((seconds * self.rate_hz) as usize).saturating_mul(self.width);
        self.values.drain(..self.values.len().saturating_sub(kept_values));
    }

    /// [slot, value]: the mean between each two of `edges_seconds`, which count back from now.
    fn means(&self, edges_seconds: impl Iterator<Item = f64>) -> Array2<f32> {
        let frames = (self.values.len() / self.width) as f64;
        // A frame stands for half a frame on either side of its end.
        let edge = |seconds: f64| frames - 0.5 + (seconds + self.delay_seconds) * self.rate_hz;
        let edges: Vec<f64> = edges_seconds.map(edge).collect();
        let mut means = Array2::zeros((edges.len() - 1, self.width));
        for (mut mean, ends) in means.outer_iter_mut().zip(edges.windows(2)) {
            for frame in ends[0] as usize..ends[1].ceil().min(frames) as usize {
                let overlap = ends[1].min(frame as f64 + 1.0) - ends[0].max(frame as f64);
                let share = (overlap / (ends[1] - ends[0])) as f32;
                let values = self.values.range(frame * self.width..);
                for (mean, value) in flat_mut(&mut mean).iter_mut().zip(values) {
                    *mean += share * value;
                }
            }
        }
        means
    }
}

pub struct Features {
    semitones: History,
    onsets: History,
    kept_seconds: f64,
}

/// The half beat before a beat and the half beat after it, as [slot, value].
pub struct BeatFeatures {
    pub semitones: Array2<f32>,
    pub onsets: Array2<f32>,
    pub bpm: Array2<f32>,
}

impl Features {
    pub fn new(model: &Model, kept_seconds: f64) -> Self {
        let bar = &model.bar_geometry;
        let (semitones, groups) = (bar.semitones(), bar.band_group_edges.len() - 1);
        Self {
            semitones: History::new(semitones, bar.semitone_rate_hz, bar.window_seconds / 2.0),
            onsets: History::new(2 * groups, model.geometry.frame_rate_hz, bar.onset_delay_seconds),
            kept_seconds,
        }
    }

    /// Takes one step. Each is [frame, band].
    pub fn push(
        &mut self,
        model: &Model,
        semitones: &Array2<f32>,
        [levels, rises]: [ArrayView2<f32>; 2],
    ) {
        self.semitones.values.extend(flat(semitones));
        for (levels, rises) in levels.outer_iter().zip(rises.outer_iter()) {
            for bands in [flat(&levels), flat(&rises)] {
                let groups = model.bar_geometry.band_group_edges.windows(2);
                let groups = groups.map(|ends| &bands[ends[0]..ends[1]]);
                self.onsets
                    .values
                    .extend(groups.map(|group| group.iter().sum::<f32>() / group.len() as f32));
            }
        }
        self.semitones.keep(self.kept_seconds);
        self.onsets.keep(self.kept_seconds);
    }

    /// The times that can be read, counted back from now.
    pub fn span_seconds(&self) -> std::ops::Range<f64> {
        let History { values, width, rate_hz, delay_seconds } = &self.semitones;
        -((values.len() / width) as f64) / rate_hz..-delay_seconds
    }

    /// The counts of the beats that can be read, when the count is now `beats`.
    pub fn whole_beats(&self, beats: f64, beat_seconds: f64) -> std::ops::RangeInclusive<i64> {
        let span = self.span_seconds();
        (beats + span.start / beat_seconds + 0.5).ceil() as i64
            ..=(beats + span.end / beat_seconds - 0.5).floor() as i64
    }

    /// Of the middle one of three beats, whose times count back from now.
    pub fn of_beat(&self, model: &Model, [before, beat, after]: [f64; 3]) -> BeatFeatures {
        let edges = |slots: usize, shift_slots: f64| {
            (0..=slots).map(move |edge| {
                let beats = (edge as f64 + shift_slots) / slots as f64 - 0.5;
                beat + beats * if beats < 0.0 { beat - before } else { after - beat }
            })
        };
        BeatFeatures {
            semitones: self.semitones.means(edges(model.bar_geometry.harmony_slots, 0.0)),
            // An attack on the beat falls in the middle of its slot.
            onsets: self.onsets.means(edges(model.bar_geometry.onset_slots, -0.5)),
            bpm: Array2::from_elem((1, 1), (120.0 / (after - before)) as f32),
        }
    }
}
