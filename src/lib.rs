//! A live beat tracker: audio in; tempo, beat and bar out.
//!
//! [`Tracker`] is causal and deterministic, takes any sample rate from 8 to 384 kHz in blocks of
//! any size, and follows tempi from 50 to 218 BPM. Its page has an example.
//!
//! The same crate builds the CLAP and VST3 plugin and the `tactus` program. Turn default features
//! off to get the tracker alone.

#![deny(unsafe_code)]
// `internal` exposes undocumented items, so the API is checked in the build without it.
#![cfg_attr(not(feature = "app"), deny(missing_docs))]
// Parts of the tracker exist for the plugin's controls and its view.
#![cfg_attr(not(feature = "app"), allow(dead_code))]

mod error;
mod tracker;
mod units;

pub use error::Error;
pub use tracker::{Estimate, Pulse, Tracker};
pub use units::{BeatPhase, Bpm, SampleTime};

#[cfg(feature = "app")]
mod audio_file;
#[cfg(feature = "app")]
mod cli;
#[cfg(feature = "app")]
mod clock;
#[cfg(feature = "app")]
mod editor;
#[cfg(feature = "app")]
mod engine;
#[cfg(feature = "app")]
mod instance;
#[cfg(feature = "app")]
mod offline;
#[cfg(feature = "app")]
mod output;
#[cfg(feature = "app")]
mod plugin;
#[cfg(feature = "app")]
mod realtime;
#[cfg(feature = "app")]
mod rhythm;
#[cfg(feature = "app")]
mod routes;
#[cfg(feature = "app")]
mod settings;
#[cfg(feature = "app")]
mod standalone;
#[cfg(feature = "app")]
mod terminal;
#[cfg(feature = "app")]
mod threads;

/// For this package's own program and benchmarks. Not part of the API.
#[cfg(feature = "app")]
#[doc(hidden)]
pub mod internal;

#[cfg(test)]
#[path = "../tests/product/music.rs"]
mod music;
