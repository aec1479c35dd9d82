//! Runs the paper's method: rhythm activations, their constant-Q transform (CQT), the CNN and the
//! inversion.

pub mod activations;
pub mod cnn;
pub mod cqt;
mod dense;
pub mod inversion;
mod layers;
pub mod model;
mod pitch;

use activations::Activations;
use cnn::Cnn;
use cqt::Cqt;
use inversion::Inversion;
use model::Model;

use super::front_end::input::Input;
use crate::Error;

pub struct Network {
    pub activations: Activations,
    pub cqt: Cqt,
    pub cnn: Cnn,
    pub inversion: Inversion,
}

impl Network {
    pub fn new(model: &Model) -> Self {
        let geometry = &model.geometry;
        Self {
            activations: Activations::new(model),
            cqt: Cqt::new(geometry),
            cnn: Cnn::new(geometry),
            inversion: Inversion::new(geometry),
        }
    }

    /// Runs in every step.
    pub fn hear(&mut self, model: &Model, input: &Input) {
        self.activations.step(model, input);
        self.cqt.push(&self.activations.output);
    }

    /// From the activations so far to `inversion.logits`. This costs more than all the rest of a step.
    pub fn read(&mut self, model: &Model) -> Result<(), Error> {
        self.cqt.transform(&model.kernel);
        self.cnn.run(model, &self.cqt.channels)?;
        self.inversion.run(&model.geometry, &self.cqt.channels, &self.cnn.by_tempo);
        Ok(())
    }
}
