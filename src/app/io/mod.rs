//! Reads audio files, and sends MIDI, OSC and Link past the host.

pub mod audio_file;
pub mod routes;
