//! Says what is wrong with the audio devices, in the same words for every backend.

use crate::app::instance::problem::{Problem, Side};

#[derive(Clone)]
pub struct Problems {
    pub input: Option<String>,
    pub output: Option<String>,
}

impl Problems {
    /// The worse of the two as an error, for a run that must not start without its devices.
    pub fn refuse(self) -> anyhow::Result<()> {
        self.input.or(self.output).map_or(Ok(()), |cause| Err(anyhow::anyhow!(cause)))
    }

    /// The worse of the two.
    pub fn worst(&self) -> Option<Problem> {
        let input = self.input.as_ref().map(|cause| {
            Problem::on(Side::Input, format!("Input problem: {cause}. Keeping time, and retrying."))
        });
        input.or(self.output.as_ref().map(|cause| {
            Problem::on(
                Side::Output,
                format!("Output problem: {cause}. The clock runs on. Retrying."),
            )
        }))
    }
}
