//! The paper's method. Spectrogram frames in; a logit for every tempo, metre and position in the
//! bar out, by way of rhythm activations, their CQT, the CNN and the inversion.

pub mod activations;
pub mod cnn;
pub mod cqt;
pub mod inversion;
pub mod model;

use activations::Activations;
use cnn::Cnn;
use cqt::Cqt;
use inversion::Inversion;
use model::Model;
use ndarray::Array2;

use super::geometry::Geometry;
use crate::Error;

pub struct Network {
    pub activations: Activations,
    pub cqt: Cqt,
    pub cnn: Cnn,
    pub inversion: Inversion,
}

impl Network {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            activations: Activations::new(geometry),
            cqt: Cqt::new(geometry),
            cnn: Cnn::new(geometry),
            inversion: Inversion::new(geometry),
        }
    }

    /// Every step. `magnitudes` is [frame, band].
    pub fn hear(&mut self, model: &Model, magnitudes: &Array2<f32>) -> Result<(), Error> {
        self.activations.step(model, magnitudes)?;
        self.cqt.push(&self.activations.output);
        Ok(())
    }

    /// From the activations so far to `inversion.logits`. This is half of a step's cost.
    pub fn read(&mut self, model: &Model) -> Result<(), Error> {
        self.cqt.transform(&model.kernel);
        self.cnn.run(model, &self.cqt.channels)?;
        self.inversion.run(&model.geometry, &self.cqt.channels, &self.cnn.by_tempo);
        Ok(())
    }
}
