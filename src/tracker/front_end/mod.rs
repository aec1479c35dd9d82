//! Samples in; spectrogram frames, the times of attacks, and whether anything sounds out.

pub mod count_in;
pub mod input;
pub mod onsets;
pub mod own_click;
pub mod silence;
mod spectrogram;
