//! What is wrong with the audio devices, in the same words for every backend.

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
    pub fn sentence(&self) -> Option<String> {
        match (&self.input, &self.output) {
            (Some(cause), _) => {
                Some(format!("Input problem: {cause}. Keeping time, and retrying."))
            }
            (None, Some(cause)) => {
                Some(format!("Output problem: {cause}. The clock runs on. Retrying."))
            }
            (None, None) => None,
        }
    }
}
