//! Turns spectrogram frames into rhythm activations. This is the paper's step A.

use ndarray::{Array2, Array3, Array4, ArrayView2, s};

use super::model::Model;
use super::pitch::Pitch;
use crate::Error;
use crate::tracker::front_end::input::Input;
use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::vector::{flat, flat_mut, sigmoid};

const LEVEL: usize = 0;
const RISE: usize = 1;

pub struct Activations {
    /// The mean magnitude of recent frames, as a ring.
    frame_means: Vec<f32>,
    frames_seen: usize,
    previous_log: Vec<f32>,
    context_frames: usize,
    /// [1, log level or rise, frame of the context and then of the step, band]
    input: Array4<f32>,
    pitch: Option<Pitch>,
    layers: Vec<LayerPast>,
    /// [layer, width, frame]
    layer_inputs: Array3<f32>,
    /// From 0 to 1, for each frame of the last step.
    pub output: Vec<[f32; CHANNELS]>,
}

/// The past inputs of one dilated convolution.
struct LayerPast {
    dilation: usize,
    /// A ring of two dilations: [frame, width].
    history: Array2<f32>,
    oldest_frame: usize,
    /// Only those frames that the next step reads: [1, width, frame].
    taps: Array3<f32>,
}

impl LayerPast {
    fn new(geometry: &Geometry, dilation: usize) -> Self {
        let reach = dilation.min(geometry.frames_per_step);
        Self {
            dilation,
            history: Array2::zeros((2 * dilation, geometry.width)),
            oldest_frame: 0,
            taps: Array3::zeros((1, geometry.width, 2 * reach)),
        }
    }

    /// `inputs` is [width, frame].
    fn push(&mut self, inputs: ArrayView2<f32>) {
        let ring_frames = self.history.nrows();
        for frame in inputs.columns() {
            self.history.row_mut(self.oldest_frame).assign(&frame);
            self.oldest_frame = (self.oldest_frame + 1) % ring_frames;
        }
        let mut taps = self.taps.slice_mut(s![0, .., ..]);
        let reach = taps.ncols() / 2;
        let frames = (0..reach).chain(self.dilation..self.dilation + reach);
        for (mut tap, frame) in taps.columns_mut().into_iter().zip(frames) {
            tap.assign(&self.history.row((self.oldest_frame + frame) % ring_frames));
        }
    }
}

impl Activations {
    pub fn new(model: &Model) -> Self {
        let (geometry, bar) = (&model.geometry, &model.bar_geometry);
        let (step, context_frames) = (geometry.frames_per_step, geometry.context_frames);
        let mut input = Array4::zeros((1, 2, context_frames + step, geometry.bands()));
        input.slice_mut(s![0, LEVEL, .., ..]).fill(scaled_log(0.0));
        let layers = geometry.dilations.iter().map(|&dilation| LayerPast::new(geometry, dilation));
        Self {
            frame_means: vec![0.0; geometry.level_frames],
            frames_seen: 0,
            previous_log: vec![0.0; geometry.bands()],
            context_frames,
            input,
            pitch: Pitch::new(geometry, bar.semitones(), bar.semitone_rate_hz),
            layers: layers.collect(),
            layer_inputs: Array3::zeros((geometry.dilations.len(), geometry.width, step)),
            output: vec![[0.0; CHANNELS]; step],
        }
    }

    /// [frame, band]: the log level in the last step.
    pub fn levels(&self) -> ArrayView2<'_, f32> {
        self.input.slice(s![0, LEVEL, self.context_frames.., ..])
    }

    /// [frame, band]: how much the level rose in the last step.
    pub fn rises(&self) -> ArrayView2<'_, f32> {
        self.input.slice(s![0, RISE, self.context_frames.., ..])
    }

    /// The levels and the rises.
    pub fn onsets(&self) -> [ArrayView2<'_, f32>; 2] {
        [self.levels(), self.rises()]
    }

    pub fn step(&mut self, model: &Model, input: &Input) -> Result<(), Error> {
        self.normalise(&model.geometry, &input.bands.magnitudes);
        if let Some(pitch) = &mut self.pitch {
            pitch.step(&model.geometry, &input.semitones.magnitudes);
        }
        let mut inputs = vec![self.input.view().into_dyn()];
        inputs.extend(self.layers.iter().map(|layer| layer.taps.view().into_dyn()));
        inputs.extend(self.pitch.iter().map(|pitch| pitch.features.view().into_dyn()));
        let logits = self.output.as_flattened_mut();
        model.activations.run(&inputs, [&mut *logits, flat_mut(&mut self.layer_inputs)])?;
        logits.iter_mut().for_each(|logit| *logit = sigmoid(*logit));
        for (layer, inputs) in self.layers.iter_mut().zip(self.layer_inputs.outer_iter()) {
            layer.push(inputs);
        }
        Ok(())
    }

    /// Log magnitudes against the level of the last seconds, and their rise.
    fn normalise(&mut self, geometry: &Geometry, magnitudes: &Array2<f32>) {
        let planes = (s![0, LEVEL, .., ..], s![0, RISE, .., ..]);
        let (mut levels, mut rises) = self.input.multi_slice_mut(planes);
        flat_mut(&mut levels).copy_within(magnitudes.len().., 0);
        flat_mut(&mut rises).copy_within(magnitudes.len().., 0);
        for (row, frame) in (self.context_frames..).zip(magnitudes.rows()) {
            let frame = flat(&frame);
            self.frame_means[self.frames_seen % geometry.level_frames] =
                frame.iter().sum::<f32>() / frame.len() as f32;
            self.frames_seen += 1;
            let counted = self.frames_seen.min(geometry.level_frames) as f32;
            let level = self.frame_means.iter().sum::<f32>() / counted;
            let gain = 10.0 / (level + geometry.level_floor);
            for (band, previous) in self.previous_log.iter_mut().enumerate() {
                let log = (1.0 + frame[band] * gain).ln();
                levels[[row, band]] = scaled_log(log);
                rises[[row, band]] = 2.0 * (log - *previous).max(0.0);
                *previous = log;
            }
        }
    }
}

/// As `network_input` in `training/tactus_training/model/beat_network.py`.
fn scaled_log(log: f32) -> f32 {
    log * 0.4 - 0.7
}
