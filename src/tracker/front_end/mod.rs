//! Turns samples into spectrograms and attacks, and notices silence.

pub mod attacks;
pub mod input;
pub mod onsets;
pub mod own_click;
pub mod silence;
mod spectrogram;
