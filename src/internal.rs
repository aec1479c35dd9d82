//! What the program and the benchmarks reach of the crate's insides.

pub use crate::cli::audio_file::AudioFile;
pub use crate::cli::main;
pub use crate::engine::{Block, HAND_OFF_SECONDS};
pub use crate::plugin::Processor;
pub use crate::plugin::shared::{HostTime, Shared};
pub use crate::settings::{Output, Settings};
pub use crate::tracker::activations::Activations;
pub use crate::tracker::cnn::Cnn;
pub use crate::tracker::cqt::{Cqt, bin_kernel};
pub use crate::tracker::evidence::Evidence;
pub use crate::tracker::filter::Filter;
pub use crate::tracker::geometry::{CHANNELS, Geometry};
pub use crate::tracker::guidance::{Guidance, TempoPrior};
pub use crate::tracker::input::Input;
pub use crate::tracker::inversion::Inversion;
pub use crate::tracker::model::Model;
