//! Tells where the beat is in live music: its tempo, its beats and its bars.
//!
//! # Guarantees
//!
//! - **Causal.** Live results use only audio that has been pushed, and no beat is dated earlier than
//!   the moment at which it was decided. Only [`hindsight`] hears ahead.
//! - **Deterministic.** The same samples give the same beats, in blocks of any size.
//! - **Continuous.** A running clock never jumps. It only changes speed.
//! - **Real-time safe.** A [`RealTimeClock`] never allocates, locks, waits or does I/O.
//! - **Self-contained.** The model is in the crate. It reads no files and starts no threads.
//!
//! # Limits
//!
//! It follows 50 to 220 BPM, in bars of 2, 3, 4, 5 or 7, at sample rates from 8 to 384 kHz. It takes
//! two or three seconds to find the beat. It sometimes locks to half or double the tempo that you
//! would tap. Samples that are not finite count as silence.
//!
//! # Which to use
//!
//! | To | Use |
//! |---|---|
//! | act on each beat, from a stream that is not an audio callback | [`BeatClock`] |
//! | do that in an audio callback | [`RealTimeClock`], with its [`Worker`] |
//! | find the beats of a whole recording | [`hindsight`] |
//! | read the raw estimates, ten times a second | [`Tracker`] |
//!
//! `examples/` has a program for a file and one for a microphone. The same crate builds the plugin
//! and the `tactus` program; turn default features off to get the library alone.

#![deny(unsafe_code)]
// `internal` exposes undocumented items, so the API is checked in the build without it.
#![cfg_attr(not(feature = "app"), deny(missing_docs))]
// Parts of the tracker and the engine exist for the plugin's controls and its view.
#![cfg_attr(not(feature = "app"), allow(dead_code, unused_imports))]

mod engine;
mod tracker;

#[cfg(feature = "app")]
mod app;

/// For this package's own program and benchmarks. Not part of the API.
#[cfg(feature = "app")]
#[doc(hidden)]
pub use app::internal;
pub use engine::library::{Beat, BeatClock, Options, RealTimeClock, Worker, hindsight};
pub use tracker::error::Error;
pub use tracker::units::{BeatPhase, Bpm, SampleTime};
pub use tracker::{Estimate, Pulse, Tracker};

#[cfg(test)]
#[path = "../tests/product/music.rs"]
mod music;
