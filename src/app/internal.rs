//! What the program and the benchmarks reach of the crate's insides.

pub use crate::app::cli::main;
pub use crate::app::instance::Processor;
pub use crate::app::instance::published::HostTime;
pub use crate::app::instance::shared::Shared;
pub use crate::app::io::audio_file::AudioFile;
pub use crate::app::io::routes::jitter;
pub use crate::engine::settings::{Output, Settings};
pub use crate::engine::{Block, HAND_OFF_SECONDS};
pub use crate::tracker::bar::features::Features;
pub use crate::tracker::bar::network::BarNetwork;
pub use crate::tracker::decoder::cnn_output::CnnOutput;
pub use crate::tracker::decoder::{Decoder, Observation};
pub use crate::tracker::front_end::input::Input;
pub use crate::tracker::geometry::{CHANNELS, Geometry};
pub use crate::tracker::hints::Hints;
pub use crate::tracker::network::activations::Activations;
pub use crate::tracker::network::cnn::Cnn;
pub use crate::tracker::network::cqt::{Cqt, bin_kernel};
pub use crate::tracker::network::inversion::Inversion;
pub use crate::tracker::network::model::Model;
