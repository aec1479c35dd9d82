//! The paper's step A: one step of spectrogram frames in, rhythm activations out.

use super::geometry::{CHANNELS, Geometry};
use super::model::Model;
use super::vector::sigmoid;
use crate::Error;

pub struct Activations {
    /// The mean magnitude of recent frames, as a ring.
    levels: Vec<f32>,
    frames_seen: usize,
    previous_log: Vec<f32>,
    /// [log level, rise][context + step frames][band]
    input: Vec<f32>,
    /// For each dilated layer, a ring of its past inputs: [frame][width].
    layer_history: Vec<Vec<f32>>,
    taps: Vec<f32>,
    layer_inputs: Vec<f32>,
    /// From 0 to 1, for each frame of the last step.
    pub output: Vec<[f32; CHANNELS]>,
}

impl Activations {
    pub fn new(geometry: &Geometry) -> Self {
        let (step, width) = (geometry.frames_per_step, geometry.width);
        let plane = (geometry.context_frames + step) * geometry.bands();
        let ring = |dilation: &usize| vec![0.0; 2 * dilation * width];
        Self {
            levels: vec![0.0; geometry.level_frames],
            frames_seen: 0,
            previous_log: vec![0.0; geometry.bands()],
            input: [vec![scaled_log(0.0); plane], vec![0.0; plane]].concat(),
            layer_history: geometry.dilations.iter().map(ring).collect(),
            taps: Vec::new(),
            layer_inputs: vec![0.0; geometry.dilations.len() * step * width],
            output: vec![[0.0; CHANNELS]; step],
        }
    }

    /// How much each band rose in each frame of the last step.
    pub fn rises(&self, geometry: &Geometry) -> &[f32] {
        &self.input[self.input.len() - geometry.frames_per_step * geometry.bands()..]
    }

    /// `magnitudes` is [frame][band].
    pub fn step(&mut self, model: &Model, magnitudes: &[f32]) -> Result<(), Error> {
        let geometry = &model.geometry;
        let (step, width, first_frame) =
            (geometry.frames_per_step, geometry.width, self.frames_seen);
        self.normalise(geometry, magnitudes);

        // The graph is given only those past frames that its convolutions read.
        self.taps.clear();
        for (history, &dilation) in self.layer_history.iter().zip(&geometry.dilations) {
            for age in [2 * dilation, dilation] {
                for frame in 0..age.min(step) {
                    let slot = (first_frame + frame + 2 * dilation - age) % (2 * dilation);
                    self.taps.extend(&history[slot * width..][..width]);
                }
            }
        }
        model.activations.run(
            &[
                (&[1, 2, geometry.context_frames + step, geometry.bands()], &self.input),
                (&[self.taps.len() / width, width], &self.taps),
            ],
            [self.output.as_flattened_mut(), &mut self.layer_inputs],
        )?;
        let layer_inputs = self.layer_inputs.chunks(step * width);
        for (history, inputs) in self.layer_history.iter_mut().zip(layer_inputs) {
            for (frame, input) in inputs.chunks(width).enumerate() {
                let start = (first_frame + frame) * width % history.len();
                history[start..][..width].copy_from_slice(input);
            }
        }
        (self.output.as_flattened_mut().iter_mut()).for_each(|logit| *logit = sigmoid(*logit));
        Ok(())
    }

    /// Log magnitudes against the level of the last seconds, and their rise.
    fn normalise(&mut self, geometry: &Geometry, magnitudes: &[f32]) {
        let (bands, plane) = (geometry.bands(), self.input.len() / 2);
        let (logs, rises) = self.input.split_at_mut(plane);
        logs.copy_within(magnitudes.len().., 0);
        rises.copy_within(magnitudes.len().., 0);
        for (index, frame) in magnitudes.chunks(bands).enumerate() {
            self.levels[self.frames_seen % geometry.level_frames] =
                frame.iter().sum::<f32>() / bands as f32;
            self.frames_seen += 1;
            let counted = self.frames_seen.min(geometry.level_frames) as f32;
            let gain = 10.0 / (self.levels.iter().sum::<f32>() / counted + geometry.level_floor);
            let row = (geometry.context_frames + index) * bands;
            for (band, (magnitude, previous)) in
                frame.iter().zip(&mut self.previous_log).enumerate()
            {
                let log = (1.0 + magnitude * gain).ln();
                logs[row + band] = scaled_log(log);
                rises[row + band] = 2.0 * (log - *previous).max(0.0);
                *previous = log;
            }
        }
    }
}

/// As `network_input` in `training/tactus_training/network.py`.
fn scaled_log(log: f32) -> f32 {
    log * 0.4 - 0.7
}
