//! Tells where the beat is in live music: its tempo, its beats and its bars.
//!
//! **Depend on it with `default-features = false`.** The default build is also the Tactus plugin. It
//! exports `clap_entry` and `GetPluginFactory`, which would clash with a plugin of your own.
//!
//! # Guarantees
//!
//! - **Causal.** Live results use only audio that has been pushed, and no beat is dated earlier than
//!   the moment at which it was decided. Only [`hindsight`] hears ahead.
//! - **Deterministic.** The same samples give the same beats, in blocks of any size. For a
//!   [`RealTimeClock`] that needs its [`Worker`] to be polled within 50 ms of audio. With longer
//!   blocks, the first beat can come 0.1 s later, and the others differ by some milliseconds.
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
//! `examples/` has a program for a file and one for a microphone.

#![deny(unsafe_code)]
// `internal` exposes undocumented items, so the API is checked in the build without it.
#![cfg_attr(not(feature = "app"), deny(missing_docs))]

mod engine;
mod tracker;

#[cfg(feature = "app")]
mod app;

/// For this package's own program and benchmarks. Not part of the API.
#[cfg(feature = "app")]
#[doc(hidden)]
pub use app::internal;
pub use engine::library::{
    Beat, BeatClock, Event, Options, RealTimeClock, State, Worker, hindsight, hindsight_stereo,
};
pub use tracker::error::Error;
pub use tracker::units::{BeatPhase, Bpm, SampleTime};
pub use tracker::{Estimate, LearnedSong, Pulse, Tracker};

#[cfg(test)]
#[path = "../tests/product/music.rs"]
mod music;
