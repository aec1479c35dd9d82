//! Audio files in, their beats out, as the engine would have played them.

pub mod batch;
pub mod formats;
pub mod playback;
pub mod plot;
pub mod whole_file;
