//! Holds the layers of `activations.onnx`, and runs them on one step's frames.
//!
//! The other graphs are run by tract. This one runs in every step on only five frames, where tract
//! spends three times as long between its operators as in them. Its twin is `Activations` in
//! `training/tactus_training/model/beat_network.py`.

use std::collections::{HashMap, VecDeque};

use ndarray::ArrayD;
use tract_onnx::pb::{GraphProto, TensorProto};

use super::dense::Dense;
use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::vector::{add_scaled, flat, larger};

/// The frames and bands that each of the two convolutions reads, and the bands that are then pooled.
const KERNELS: [[usize; 2]; 2] = [[3, 4], [2, 3]];
const POOLED_BANDS: usize = 3;
/// Each of those three moves on by this many bands.
const STRIDE_BANDS: usize = 2;

pub struct Layers {
    convolutions: [Dense; 2],
    gather: Dense,
    pitch: Option<[Dense; 2]>,
    dilated: Vec<Dense>,
    out: Dense,
}

/// For each dilated convolution, its inputs over the last two dilations, frame after frame.
pub struct Past(Vec<VecDeque<f32>>);

impl Past {
    pub fn new(geometry: &Geometry) -> Self {
        let silence = |dilation: &usize| vec![0.0; 2 * dilation * geometry.width].into();
        Self(geometry.dilations.iter().map(silence).collect())
    }
}

impl Layers {
    /// `None` unless the graph has the layers that `training/` exports, in the sizes of `geometry`.
    pub fn read(graph: &GraphProto, geometry: &Geometry, pitch_features: usize) -> Option<Self> {
        let mut weights = weights_in_order_of_use(graph)?.into_iter();
        // `axes` puts the output first, and then the inputs in the order in which they are given.
        let mut layer = |axes: &[usize], inputs: usize, has_bias: bool| {
            let matrix = weights.next().filter(|matrix| matrix.ndim() == axes.len())?;
            let bias = if has_bias { flat(&weights.next()?).to_vec() } else { Vec::new() };
            Some(Dense::new(matrix.view().permuted_axes(axes), &bias))
                .filter(|dense| dense.inputs == inputs && dense.outputs > 0)
        };
        let [fine_taps, coarse_taps] = KERNELS.map(|[frames, bands]| frames * bands);
        let fine = layer(&[0, 2, 3, 1], fine_taps * 2, true)?;
        let coarse = layer(&[0, 2, 3, 1], coarse_taps * fine.outputs, true)?;
        let bands = [KERNELS[0][1], KERNELS[1][1], POOLED_BANDS]
            .into_iter()
            .try_fold(geometry.bands(), |bands, read| {
                Some(bands.checked_sub(read)? / STRIDE_BANDS + 1)
            })?;
        let gather = layer(&[1, 0], bands * coarse.outputs, true)?;
        let mut pitch = None;
        if pitch_features > 0 {
            let first = layer(&[0, 1], pitch_features, true)?;
            let second = layer(&[1, 0], first.outputs, false)?;
            pitch = Some([first, second]);
        }
        let dilated =
            geometry.dilations.iter().map(|_| layer(&[0, 2, 1], 3 * geometry.width, true));
        let dilated: Vec<Dense> = dilated.collect::<Option<_>>()?;
        let out = layer(&[1, 0], geometry.width, true)?;
        let summed = dilated.iter().chain([&gather]).chain(pitch.iter().map(|[_, last]| last));
        let is_whole = summed.into_iter().all(|dense| dense.outputs == geometry.width)
            && out.outputs == CHANNELS
            && geometry.context_frames + 2 == KERNELS[0][0] + KERNELS[1][0]
            && weights.next().is_none();
        is_whole.then_some(Self { convolutions: [fine, coarse], gather, pitch, dilated, out })
    }

    /// `image` is [frame of the context and then of the step][band][level, rise], and `pitch` is
    /// [frame][feature]. Returns logits, as [frame][channel].
    pub fn run(
        &self,
        mut image: Vec<f32>,
        bands: usize,
        pitch: &[f32],
        past: &mut Past,
    ) -> Vec<f32> {
        let (mut bands, mut depth) = (bands, 2);
        for (convolution, kernel) in self.convolutions.iter().zip(KERNELS) {
            image = relu(convolution.apply(&patches(&image, bands, depth, kernel)));
            (bands, depth) = ((bands - kernel[1]) / STRIDE_BANDS + 1, convolution.outputs);
        }
        let mut frames = self.gather.apply(&max_pool(&image, bands, depth));
        if let Some([first, second]) = &self.pitch {
            add_scaled(&mut frames, &second.apply(&relu(first.apply(pitch))), 1.0);
        }
        for (layer, past) in self.dilated.iter().zip(&mut past.0) {
            let change = relu(layer.apply(&dilated_taps(past, &frames, layer.outputs)));
            add_scaled(&mut frames, &change, 1.0);
        }
        self.out.apply(&frames)
    }
}

/// As `_weights_in_order_of_use` in `training/tactus_training/model/from_onnx.py`.
fn weights_in_order_of_use(graph: &GraphProto) -> Option<Vec<ArrayD<f32>>> {
    let stored = graph.initializer.iter().map(|tensor| (&tensor.name, tensor));
    let inline = graph.node.iter().filter(|node| node.op_type == "Constant");
    let inline =
        inline.filter_map(|node| Some((node.output.first()?, node.attribute.first()?.t.as_ref()?)));
    let constants: HashMap<&String, &TensorProto> = stored.chain(inline).collect();
    let array = |tensor: &&TensorProto| {
        let shape: Vec<usize> = tensor.dims.iter().map(|&size| size as usize).collect();
        let values = tensor.raw_data.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
        ArrayD::from_shape_vec(shape, values.collect()).ok()
    };
    let weighted = graph.node.iter();
    let weighted =
        weighted.filter(|node| ["Conv", "MatMul", "Gemm", "Add"].contains(&&*node.op_type));
    weighted
        .flat_map(|node| &node.input)
        .filter_map(|name| constants.get(name))
        .map(array)
        .collect()
}

fn relu(mut values: Vec<f32>) -> Vec<f32> {
    values.iter_mut().for_each(|value| *value = larger(*value, 0.0));
    values
}

/// Lays out what a convolution reads for each of its results as one row.
fn patches(image: &[f32], bands: usize, depth: usize, [high, wide]: [usize; 2]) -> Vec<f32> {
    let mut rows = Vec::with_capacity(image.len() * high * wide / STRIDE_BANDS);
    for frames in image.windows(high * bands * depth).step_by(bands * depth) {
        for band in (0..=bands - wide).step_by(STRIDE_BANDS) {
            for frame in 0..high {
                rows.extend_from_slice(&frames[(frame * bands + band) * depth..][..wide * depth]);
            }
        }
    }
    rows
}

fn max_pool(image: &[f32], bands: usize, depth: usize) -> Vec<f32> {
    let mut pooled = Vec::with_capacity(image.len());
    for near in patches(image, bands, depth, [1, POOLED_BANDS]).chunks(POOLED_BANDS * depth) {
        let bands = near.iter().zip(&near[depth..]).zip(&near[2 * depth..]);
        pooled.extend(bands.map(|((&low, &middle), &high)| larger(larger(low, middle), high)));
    }
    pooled
}

/// For each of `frames`: the frame two dilations ago, the frame one ago, and itself.
fn dilated_taps(past: &mut VecDeque<f32>, frames: &[f32], width: usize) -> Vec<f32> {
    let (mut taps, middle) = (Vec::with_capacity(3 * frames.len()), past.len() / 2);
    for frame in frames.chunks(width) {
        taps.extend(past.range(..width));
        taps.extend(past.range(middle..middle + width));
        taps.extend_from_slice(frame);
        past.drain(..width);
        past.extend(frame);
    }
    taps
}
