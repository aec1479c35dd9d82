//! Turns spectrogram frames into rhythm activations. This is the paper's step A.

use ndarray::{Array2, Array3, ArrayView2, s};

use super::layers::Past;
use super::model::Model;
use super::pitch::Pitch;
use crate::tracker::front_end::input::Input;
use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::vector::{fast_ln, flat, flat_mut, sigmoid, sum_pairs};

const LEVEL: usize = 0;
const RISE: usize = 1;

pub struct Activations {
    /// The mean magnitude of recent frames, as a ring.
    frame_means: Vec<f32>,
    frames_seen: usize,
    previous_log: Vec<f32>,
    context_frames: usize,
    /// [log level or rise, frame of the context and then of the step, band]
    input: Array3<f32>,
    pitch: Option<Pitch>,
    past: Past,
    /// From 0 to 1, for each frame of the last step.
    pub output: Vec<[f32; CHANNELS]>,
}

impl Activations {
    pub fn new(model: &Model) -> Self {
        let (geometry, bar) = (&model.geometry, &model.bar_geometry);
        let (step, context_frames) = (geometry.frames_per_step, geometry.context_frames);
        let mut input = Array3::zeros((2, context_frames + step, geometry.bands()));
        input.slice_mut(s![LEVEL, .., ..]).fill(scaled_log(0.0));
        Self {
            frame_means: vec![0.0; geometry.level_frames],
            frames_seen: 0,
            previous_log: vec![0.0; geometry.bands()],
            context_frames,
            input,
            pitch: Pitch::new(geometry, bar.semitones(), bar.semitone_rate_hz),
            past: Past::new(geometry),
            output: vec![[0.0; CHANNELS]; step],
        }
    }

    /// [frame, band]: the log level in the last step.
    pub fn levels(&self) -> ArrayView2<'_, f32> {
        self.input.slice(s![LEVEL, self.context_frames.., ..])
    }

    /// [frame, band]: how much the level rose in the last step.
    pub fn rises(&self) -> ArrayView2<'_, f32> {
        self.input.slice(s![RISE, self.context_frames.., ..])
    }

    /// The levels and the rises.
    pub fn onsets(&self) -> [ArrayView2<'_, f32>; 2] {
        [self.levels(), self.rises()]
    }

    pub fn step(&mut self, model: &Model, input: &Input) {
        self.normalise(&model.geometry, &input.bands.magnitudes);
        if let Some(pitch) = &mut self.pitch {
            pitch.step(&model.geometry, &input.semitones.magnitudes);
        }
        let (levels, rises) = flat(&self.input).split_at(self.input.len() / 2);
        let image: Vec<[f32; 2]> =
            levels.iter().zip(rises).map(|(&level, &rise)| [level, rise]).collect();
        let pitch = self.pitch.as_ref().map_or(&[][..], |pitch| flat(&pitch.features));
        let logits = model.activations.run(
            image.into_flattened(),
            model.geometry.bands(),
            pitch,
            &mut self.past,
        );
        for (activation, logit) in self.output.as_flattened_mut().iter_mut().zip(logits) {
            *activation = sigmoid(logit);
        }
    }

    /// Log magnitudes against the level of the last seconds, and their rise.
    fn normalise(&mut self, geometry: &Geometry, magnitudes: &Array2<f32>) {
        let planes = (s![LEVEL, .., ..], s![RISE, .., ..]);
        let (mut levels, mut rises) = self.input.multi_slice_mut(planes);
        flat_mut(&mut levels).copy_within(magnitudes.len().., 0);
        flat_mut(&mut rises).copy_within(magnitudes.len().., 0);
        for (row, frame) in (self.context_frames..).zip(magnitudes.rows()) {
            let frame = flat(&frame);
            self.frame_means[self.frames_seen % geometry.level_frames] =
                frame.iter().sum::<f32>() / frame.len() as f32;
            self.frames_seen += 1;
            let counted = self.frames_seen.min(geometry.level_frames) as f32;
            let level = sum_pairs(&self.frame_means, &self.frame_means, |mean, _| mean) / counted;
            let gain = 10.0 / (level + geometry.level_floor);
            let (mut levels, mut rises) = (levels.row_mut(row), rises.row_mut(row));
            let results = flat_mut(&mut levels).iter_mut().zip(flat_mut(&mut rises));
            for (((level, rise), previous), magnitude) in
                results.zip(&mut self.previous_log).zip(frame)
            {
                let log = fast_ln(1.0 + magnitude * gain);
                (*level, *rise) = (scaled_log(log), 2.0 * (log - *previous).max(0.0));
                *previous = log;
            }
        }
    }
}

/// As `network_input` in `training/tactus_training/model/beat_network.py`.
fn scaled_log(log: f32) -> f32 {
    log * 0.4 - 0.7
}
