//! Reads and writes files, and sends MIDI, OSC and Link past the host.

pub mod audio_file;
pub mod names;
pub mod routes;
pub mod song_files;
pub mod whole_file;
