//! Samples in; spectrogram frames, the times of attacks, and whether anything sounds out.

pub mod input;
pub mod onsets;
pub mod silence;
mod spectrogram;
