//! Defines the library's one error type.

/// Why a tracker or a clock could not start or go on.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The sample rate is outside [`Tracker::SAMPLE_RATES_HZ`](crate::Tracker::SAMPLE_RATES_HZ).
    #[error("a sample rate of {0} Hz is outside the supported 8000 to 384000 Hz")]
    SampleRate(u32),
    /// The model could not be loaded or run.
    #[error("the model failed: {0}")]
    Model(String),
    /// A value in [`Options`](crate::Options) is out of range.
    #[error("{0}")]
    Options(&'static str),
    /// A learned song could not be read.
    #[error("{0}")]
    Song(String),
}

impl Error {
    pub(crate) fn model(cause: impl std::fmt::Display) -> Self {
        Self::Model(cause.to_string())
    }
}
