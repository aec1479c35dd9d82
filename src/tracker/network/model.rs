//! Loads the ONNX graphs and their tables, once for every tracker in the process.
//! Runs on workers and the command line, never on the audio thread.

use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError, Weak};

use ndarray::ArrayViewD;
use ort::environment::Environment;
use ort::session::{Session, builder::GraphOptimizationLevel};
use ort::sys::{OrtApi, OrtStatusPtr, OrtTypeInfo, OrtValue};
use ort::value::TensorRef;
use prost::Message;
use serde::de::DeserializeOwned;

use super::cqt::Kernel;
use crate::Error;
use crate::tracker::geometry::{BarGeometry, CHANNELS, Geometry, PHASE_STEPS};
use crate::tracker::vector::flat;

const ACTIVATIONS_ONNX: &[u8] = include_bytes!("../../../models/activations.onnx");
const CNN_ONNX: &[u8] = include_bytes!("../../../models/cnn.onnx");
const BAR_ONNX: &[u8] = include_bytes!("../../../models/bar.onnx");
const BACKWARD_BAR_ONNX: &[u8] = include_bytes!("../../../models/bar-backward.onnx");

/// The one field of an ONNX file that is read here, since the tract backend hides metadata.
#[derive(Message)]
struct OnnxFile {
    #[prost(message, repeated, tag = "14")]
    metadata: Vec<MetadataEntry>,
}

#[derive(Message)]
struct MetadataEntry {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(string, tag = "2")]
    value: String,
}

pub struct Model {
    pub geometry: Geometry,
    pub kernel: Kernel,
    pub activations: Graph,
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
        Ok(Arc::new(Self {
            kernel: Kernel::new(&geometry),
            geometry,
            activations: Graph::load(activations)?,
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

fn geometry_in<T: DeserializeOwned>(onnx: &[u8], name: &str) -> Result<T, Error> {
    let failed = |cause: &dyn std::fmt::Display| Error::Model(format!("{name}: {cause}"));
    let metadata = OnnxFile::decode(onnx).map_err(|cause| failed(&cause))?.metadata;
    let entry = metadata.iter().find(|entry| entry.key == "geometry");
    let entry = entry.ok_or_else(|| failed(&"it has no geometry"))?;
    serde_json::from_str(&entry.value).map_err(|cause| failed(&cause))
}

/// A run holds the lock for about a tenth of a millisecond, so instances can share one.
pub struct Graph(Mutex<Session>);

impl Graph {
    fn load(onnx: &[u8]) -> Result<Self, Error> {
        // ort allows one for each process.
        static ENVIRONMENT: LazyLock<Result<Environment, Error>> = LazyLock::new(|| {
            ort::set_api(OrtApi { GetTypeInfo: no_type_info, ..ort_tract::api() });
            ort::init().with_telemetry(false).build().map_err(Error::model)
        });
        // Below Level3, tract does not optimise at all and is many times slower.
        let session = Session::builder(ENVIRONMENT.as_ref().map_err(Error::clone)?)
            .map_err(Error::model)?
            .with_optimization_level(GraphOptimizationLevel::Level3)
            .map_err(Error::model)?
            .commit_from_memory(onnx)
            .map_err(Error::model)?;
        Ok(Self(Mutex::new(session)))
    }

    /// Inputs are in the graph's order, and so are the outputs that are filled.
    pub fn run(&self, inputs: &[ArrayViewD<f32>], outputs: [&mut [f32]; 2]) -> Result<(), Error> {
        let tensors = inputs
            .iter()
            .map(|input| Ok(TensorRef::from_array_view((input.shape(), flat(input)))?.into()))
            .collect::<ort::Result<Vec<ort::session::SessionInputValue>>>()
            .map_err(Error::model)?;
        let mut session = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let results = session.run(&tensors[..]).map_err(Error::model)?;
        for (index, output) in outputs.into_iter().enumerate() {
            let (_, values) = results[index].try_extract_tensor().map_err(Error::model)?;
            if values.len() != output.len() {
                return Err(Error::model("an output's size differs from its geometry"));
            }
            output.copy_from_slice(values);
        }
        Ok(())
    }
}

/// ort 2.0.0-rc.14 asks for each output tensor's type info, and neither reads nor frees it. That
/// leak splinters the heap, by up to 100 MB an hour. Check this before changing its version.
#[allow(unsafe_code)]
unsafe extern "system" fn no_type_info(
    _: *const OrtValue,
    info: *mut *mut OrtTypeInfo,
) -> OrtStatusPtr {
    // SAFETY: `info` is ort's own variable. It follows the pointer only for a value that is not a
    // tensor, and tract has no such values.
    unsafe { info.write(std::ptr::dangling_mut()) };
    OrtStatusPtr::default()
}
