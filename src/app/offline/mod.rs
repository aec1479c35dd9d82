//! Finds the beats of audio files, as the engine would have played them or with hindsight.

pub mod batch;
pub mod formats;
pub mod playback;
pub mod recording;
pub mod replay;
mod score;
pub mod tempo_map;
pub mod track;
pub mod xml;
