//! The tracked beat and the sound in, evidence for the length of the bar out.

pub mod repetition;
