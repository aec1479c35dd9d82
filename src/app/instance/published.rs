//! Holds what the audio thread and the worker write, and the view reads.
//!
//! The locks here are the view's and the worker's. The audio thread owns the lock-free end of the
//! snapshots.

use std::sync::Mutex;

use super::picture::{BeatMark, Picture};
use crate::app::threads::locked;
use crate::engine::Status;
use crate::tracker::units::Bpm;

/// What the host says about its own time.
#[derive(Debug, Clone, Copy, Default)]
pub struct HostTime {
    pub tempo: Option<Bpm>,
    /// In quarter notes, while the transport plays.
    pub beats: Option<f64>,
    /// Where the transport is, in samples.
    pub position: Option<i64>,
    pub is_playing: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Snapshot {
    pub status: Status,
    /// At the same moment as `status`.
    pub host: HostTime,
    /// Where the transport is.
    pub host_seconds: Option<f64>,
    /// The newest last.
    pub beats: [Option<BeatMark>; 32],
}

pub struct Published {
    pub picture: Mutex<Picture>,
    snapshots: Mutex<triple_buffer::Output<Snapshot>>,
}

impl Default for Published {
    fn default() -> Self {
        let (_, snapshots) = triple_buffer::triple_buffer(&Snapshot::default());
        Self { picture: Mutex::default(), snapshots: Mutex::new(snapshots) }
    }
}

impl Published {
    pub fn snapshot(&self) -> Snapshot {
        *locked(&self.snapshots).read()
    }

    /// Replaces the snapshots with those sent to the returned end.
    pub fn open_snapshots(&self, first: &Snapshot) -> triple_buffer::Input<Snapshot> {
        let (input, output) = triple_buffer::triple_buffer(first);
        *locked(&self.snapshots) = output;
        input
    }
}
