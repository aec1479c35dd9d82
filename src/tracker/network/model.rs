//! Loads the ONNX graphs and their tables, once for every tracker in the process.
//! Runs on workers and the command line, never on the audio thread.

use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use ndarray::ArrayViewD;
use serde::de::DeserializeOwned;
use tract_onnx::pb::ModelProto;
use tract_onnx::prelude::{Framework, InferenceModelExt, IntoRunnable, Tensor, TypedRunnableModel};

use super::cqt::Kernel;
use super::layers::Layers;
use super::pitch::Pitch;
use crate::Error;
use crate::tracker::geometry::{BarGeometry, CHANNELS, Geometry, PHASE_STEPS};
use crate::tracker::vector::flat;

const ACTIVATIONS_ONNX: &[u8] = include_bytes!("../../../models/activations.onnx");
const CNN_ONNX: &[u8] = include_bytes!("../../../models/cnn.onnx");
const BAR_ONNX: &[u8] = include_bytes!("../../../models/bar.onnx");
const BACKWARD_BAR_ONNX: &[u8] = include_bytes!("../../../models/bar-backward.onnx");

pub struct Model {
    pub geometry: Geometry,
    pub kernel: Kernel,
    pub activations: Layers,
    pub cnn: Graph,
    pub bar_geometry: BarGeometry,
    pub bar: Graph,
    backward_bar_onnx: Cow<'static, [u8]>,
    backward_bar: OnceLock<Result<Graph, Error>>,
}

impl Model {
    /// The model in the binary. It is freed with its last user, before a host unloads the plugin.
    pub fn embedded() -> Result<Arc<Self>, Error> {
        static LOADED: Mutex<Weak<Model>> = Mutex::new(Weak::new());
        let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(model) = loaded.upgrade() {
            return Ok(model);
        }
        let model = Self::load(None)?;
        *loaded = Arc::downgrade(&model);
        Ok(model)
    }

    /// A copy that is not shared: of what `training/` exported to `folder`, or of the embedded one.
    pub fn load(folder: Option<&Path>) -> Result<Arc<Self>, Error> {
        let read =
            |name: &str, embedded: &'static [u8]| match folder.map(|folder| folder.join(name)) {
                // Older folders lack a bar network, or both. Those do not depend on the others' weights.
                Some(path) if path.exists() || !name.starts_with("bar") => std::fs::read(&path)
                    .map(Cow::Owned)
                    .map_err(|cause| Error::Model(format!("{}: {cause}", path.display()))),
                _ => Ok(Cow::Borrowed(embedded)),
            };
        let activations = &read("activations.onnx", ACTIVATIONS_ONNX)?;
        let (cnn, bar) = (&read("cnn.onnx", CNN_ONNX)?, &read("bar.onnx", BAR_ONNX)?);
        let geometry: Geometry = geometry_in(cnn, "cnn.onnx")?;
        if (geometry.channels, geometry.phase_steps) != (CHANNELS, PHASE_STEPS) {
            return Err(Error::model("its channels or phase steps differ from this build's"));
        }
        let bar_geometry: BarGeometry = geometry_in(bar, "bar.onnx")?;
        if bar_geometry.metres != geometry.metres
            || bar_geometry.band_group_edges.last() != Some(&geometry.bands())
        {
            return Err(Error::model("bar.onnx and cnn.onnx differ in their metres or bands"));
        }
        let pitch_features = Pitch::feature_count(&geometry, bar_geometry.semitones());
        let activations = parsed(activations, "activations.onnx")?.graph;
        let activations = activations
            .and_then(|graph| Layers::read(&graph, &geometry, pitch_features))
            .ok_or_else(|| {
                Error::model("activations.onnx has other layers than this build runs")
            })?;
        Ok(Arc::new(Self {
            kernel: Kernel::new(&geometry),
            geometry,
            activations,
            cnn: Graph::load(cnn)?,
            bar_geometry,
            bar: Graph::load(bar)?,
            backward_bar_onnx: read("bar-backward.onnx", BACKWARD_BAR_ONNX)?,
            backward_bar: OnceLock::new(),
        }))
    }

    /// The bar network that hears the last beat first. Only hindsight pays for loading it.
    pub fn backward_bar(&self) -> Result<&Graph, Error> {
        let graph = self.backward_bar.get_or_init(|| Graph::load(&self.backward_bar_onnx));
        graph.as_ref().map_err(Error::clone)
    }
}

fn parsed(mut onnx: &[u8], name: &str) -> Result<ModelProto, Error> {
    let file = tract_onnx::onnx().proto_model_for_read(&mut onnx);
    file.map_err(|cause| Error::Model(format!("{name}: {cause}")))
}

fn geometry_in<T: DeserializeOwned>(onnx: &[u8], name: &str) -> Result<T, Error> {
    let failed = |cause: &dyn std::fmt::Display| Error::Model(format!("{name}: {cause}"));
    let metadata = parsed(onnx, name)?.metadata_props;
    let entry = metadata.iter().find(|entry| entry.key == "geometry");
    let entry = entry.ok_or_else(|| failed(&"it has no geometry"))?;
    serde_json::from_str(&entry.value).map_err(|cause| failed(&cause))
}

pub struct Graph(Arc<TypedRunnableModel>);

impl Graph {
    fn load(mut onnx: &[u8]) -> Result<Self, Error> {
        let graph = tract_onnx::onnx().model_for_read(&mut onnx);
        let plan = graph.and_then(|graph| graph.into_optimized()?.into_runnable());
        plan.map(Self).map_err(Error::model)
    }

    /// Inputs are in the graph's order, and so are the outputs that are filled.
    pub fn run(&self, inputs: &[ArrayViewD<f32>], outputs: [&mut [f32]; 2]) -> Result<(), Error> {
        let tensor = |input: &ArrayViewD<f32>| {
            Tensor::from_shape(input.shape(), flat(input)).map(Into::into)
        };
        let tensors = inputs.iter().map(tensor).collect::<Result<_, _>>();
        let results = tensors.and_then(|tensors| self.0.run(tensors)).map_err(Error::model)?;
        for (result, output) in results.iter().zip(outputs) {
            let values = result.to_plain_array_view::<f32>().map_err(Error::model)?;
            let values = values.as_slice().filter(|values| values.len() == output.len());
            output.copy_from_slice(
                values.ok_or_else(|| Error::model("an output's size differs from its geometry"))?,
            );
        }
        Ok(())
    }
}
