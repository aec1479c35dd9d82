//! Finds the beats of audio files, as the engine would have played them or with hindsight.

pub mod batch;
pub mod formats;
pub mod playback;
pub mod plot;
pub mod replay;
mod tempo_map;
pub mod track;
pub mod whole_file;
