//! The paper's step A: one step of spectrogram frames in, rhythm activations out.

use super::geometry::{CHANNELS, Geometry};
use super::model::Model;
use super::vector::sigmoid;
use crate::Error;

pub struct Activations {
    /// The mean magnitude of recent frames, as a ring.
    frame_means: Vec<f32>,
    frames_seen: usize,
    previous_log: Vec<f32>,
    /// [log level, rise][context + step frames][band]
    input: Vec<f32>,
    layers: Vec<LayerPast>,
    /// [layer][width][frame]
    layer_inputs: Vec<f32>,
    /// From 0 to 1, for each frame of the last step.
    pub output: Vec<[f32; CHANNELS]>,
}

/// The past inputs of one dilated convolution.
struct LayerPast {
    dilation: usize,
    /// A ring of two dilations: [frame][width].
    history: Vec<f32>,
    oldest_frame: usize,
    /// Only those frames that the next step reads: [width][frame].
    taps: Vec<f32>,
    shape: [usize; 3],
}

impl LayerPast {
    fn new(geometry: &Geometry, dilation: usize) -> Self {
        let shape = [1, geometry.width, 2 * dilation.min(geometry.frames_per_step)];
        let (history, taps) =
            (vec![0.0; 2 * dilation * geometry.width], vec![0.0; shape.iter().product()]);
        Self { dilation, history, oldest_frame: 0, taps, shape }
    }

    /// `inputs` is [width][frame].
    fn push(&mut self, inputs: &[f32], frames: usize) {
        let [_, width, tap_count] = self.shape;
        for frame in 0..frames {
            let row = &mut self.history[self.oldest_frame * width..][..width];
            row.iter_mut()
                .zip(inputs.chunks_exact(frames))
                .for_each(|(slot, unit)| *slot = unit[frame]);
            self.oldest_frame = (self.oldest_frame + 1) % (2 * self.dilation);
        }
        let reach = tap_count / 2;
        for (tap, frame) in (0..reach).chain(self.dilation..self.dilation + reach).enumerate() {
            let row =
                &self.history[(self.oldest_frame + frame) % (2 * self.dilation) * width..][..width];
            self.taps
                .chunks_exact_mut(tap_count)
                .zip(row)
                .for_each(|(unit, &value)| unit[tap] = value);
        }
    }
}

impl Activations {
    pub fn new(geometry: &Geometry) -> Self {
        let (step, width) = (geometry.frames_per_step, geometry.width);
        let plane = (geometry.context_frames + step) * geometry.bands();
        Self {
            frame_means: vec![0.0; geometry.level_frames],
            frames_seen: 0,
            previous_log: vec![0.0; geometry.bands()],
            input: [vec![scaled_log(0.0); plane], vec![0.0; plane]].concat(),
            layers: geometry
                .dilations
                .iter()
                .map(|&dilation| LayerPast::new(geometry, dilation))
                .collect(),
            layer_inputs: vec![0.0; geometry.dilations.len() * step * width],
            output: vec![[0.0; CHANNELS]; step],
        }
    }

    /// The log level of each band in each frame of the last step.
    pub fn levels(&self, geometry: &Geometry) -> &[f32] {
        &self.input[geometry.context_frames * geometry.bands()..self.input.len() / 2]
    }

    /// How much each band rose in each frame of the last step.
    pub fn rises(&self, geometry: &Geometry) -> &[f32] {
        &self.input[self.input.len() - geometry.frames_per_step * geometry.bands()..]
    }

    /// `magnitudes` is [frame][band].
    pub fn step(&mut self, model: &Model, magnitudes: &[f32]) -> Result<(), Error> {
        let geometry = &model.geometry;
        let step = geometry.frames_per_step;
        self.normalise(geometry, magnitudes);
        let shape = [1, 2, geometry.context_frames + step, geometry.bands()];
        let pasts = self.layers.iter().map(|layer| (&layer.shape[..], &layer.taps[..]));
        let inputs: Vec<_> = [(&shape[..], &self.input[..])].into_iter().chain(pasts).collect();
        model.activations.run(&inputs, [self.output.as_flattened_mut(), &mut self.layer_inputs])?;
        for (layer, inputs) in
            self.layers.iter_mut().zip(self.layer_inputs.chunks(step * geometry.width))
        {
            layer.push(inputs, step);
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
            self.frame_means[self.frames_seen % geometry.level_frames] =
                frame.iter().sum::<f32>() / bands as f32;
            self.frames_seen += 1;
            let counted = self.frames_seen.min(geometry.level_frames) as f32;
            let gain =
                10.0 / (self.frame_means.iter().sum::<f32>() / counted + geometry.level_floor);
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
