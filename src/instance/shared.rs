//! What the view shares with the audio thread and the worker.
//!
//! The locks here are the view's and the worker's. The audio thread owns the other, lock-free end
//! of the snapshot and of the gesture queue.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use nice_plug::editor::dpi::LogicalSize;
use nice_plug_egui::EguiEditorState;

use super::params::TactusParams;
use super::picture::{BeatMark, Picture};
use crate::engine::Status;
use crate::settings::{Gesture, Settings};
use crate::threads::locked;
use crate::units::Bpm;

pub const DEFAULT_WINDOW_SIZE: LogicalSize<f32> = LogicalSize::new(980.0, 640.0);

/// What the host says about its own time.
#[derive(Debug, Clone, Copy, Default)]
pub struct HostTime {
    pub tempo: Option<Bpm>,
    /// In quarter notes, while the transport plays.
    pub beats: Option<f64>,
}

#[derive(Clone, Copy, Default)]
pub struct Snapshot {
    pub status: Status,
    /// At the same moment as `status`.
    pub host: HostTime,
    /// The newest last.
    pub beats: [Option<BeatMark>; 32],
}

pub struct Shared {
    pub params: Arc<TactusParams>,
    pub window: Arc<EguiEditorState>,
    /// Something other than the window is reading.
    is_watched: AtomicBool,
    should_window_close: AtomicBool,
    pub picture: Mutex<Picture>,
    snapshots: Mutex<triple_buffer::Output<Snapshot>>,
    pub(super) gestures: Mutex<Option<rtrb::Producer<Gesture>>>,
}

impl Shared {
    pub fn new(initial: &Settings) -> Self {
        Self {
            params: Arc::new(TactusParams::new(initial)),
            window: EguiEditorState::from_size(DEFAULT_WINDOW_SIZE, 1.0),
            is_watched: AtomicBool::new(false),
            should_window_close: AtomicBool::new(false),
            picture: Mutex::default(),
            snapshots: Mutex::new(triple_buffer::triple_buffer(&Snapshot::default()).1),
            gestures: Mutex::new(None),
        }
    }

    pub fn watch(&self) {
        self.is_watched.store(true, Ordering::Relaxed);
    }

    /// The snapshot and the picture are filled only while this holds.
    pub fn is_watched(&self) -> bool {
        self.window.is_open() || self.is_watched.load(Ordering::Relaxed)
    }

    /// For the standalone, whose window is its own to close.
    pub fn ask_window_to_close(&self) {
        self.should_window_close.store(true, Ordering::Relaxed);
    }

    pub fn should_window_close(&self) -> bool {
        self.should_window_close.load(Ordering::Relaxed)
    }

    /// The most pressing thing that is wrong, as a sentence.
    pub fn problem(&self, status: &Status) -> Option<String> {
        let route = || {
            self.params
                .routes
                .0
                .problem()
                .map(|problem| format!("Output problem: {problem}. Retrying."))
        };
        let trouble = status.trouble.map(|trouble| trouble.message().to_owned());
        trouble.or_else(route).or_else(|| self.params.format.warning().map(str::to_owned))
    }

    pub fn snapshot(&self) -> Snapshot {
        *locked(&self.snapshots).read()
    }

    /// Replaces the snapshots with those sent to the returned end.
    pub fn open_snapshots(&self, first: &Snapshot) -> triple_buffer::Input<Snapshot> {
        let (input, output) = triple_buffer::triple_buffer(first);
        *locked(&self.snapshots) = output;
        input
    }

    pub fn perform(&self, gesture: Gesture) {
        if let Some(queue) = locked(&self.gestures).as_mut() {
            _ = queue.push(gesture);
        }
    }
}
