//! Holds what the view shares with the audio thread and the worker.
//!
//! The locks here are the view's and the worker's. The audio thread owns the other, lock-free end
//! of the snapshot and of the gesture queue.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use nice_plug::prelude::ParamSetter;
use nice_plug_egui::EguiEditorState;

use super::devices::SharedDevices;
use super::latches::Latches;
use super::params::TactusParams;
use super::picture::{BeatMark, Picture};
use super::problem::{Problem, Side};
use crate::app::threads::locked;
use crate::engine::settings::Control;
use crate::engine::settings::{Action, Gesture, Id, Settings};
use crate::engine::{Status, Trouble};
use crate::tracker::units::Bpm;

/// What the host says about its own time.
#[derive(Debug, Clone, Copy, Default)]
pub struct HostTime {
    pub tempo: Option<Bpm>,
    /// In quarter notes, while the transport plays.
    pub beats: Option<f64>,
    /// Where the transport is, in samples.
    pub position: Option<i64>,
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
    /// Made with the editor, at the size that was saved by then.
    pub window: OnceLock<Arc<EguiEditorState>>,
    /// Something other than the window is reading.
    is_watched: AtomicBool,
    should_window_close: AtomicBool,
    latches: Latches,
    /// Goes up by one before a state is loaded, and again after.
    load_edges: AtomicU32,
    /// Something that is saved, other than a parameter, has changed, and the host is yet to be told.
    is_changed: AtomicBool,
    /// Only the standalone has one.
    pub devices: OnceLock<Arc<SharedDevices>>,
    pub picture: Mutex<Picture>,
    snapshots: Mutex<triple_buffer::Output<Snapshot>>,
    pub(super) gestures: Mutex<Option<rtrb::Producer<Gesture>>>,
}

impl Shared {
    pub fn new(initial: &Settings) -> Self {
        Self {
            params: Arc::new(TactusParams::new(initial)),
            window: OnceLock::new(),
            is_watched: AtomicBool::new(false),
            should_window_close: AtomicBool::new(false),
            latches: Latches::default(),
            load_edges: AtomicU32::new(0),
            is_changed: AtomicBool::new(false),
            devices: OnceLock::new(),
            picture: Mutex::default(),
            snapshots: Mutex::new(triple_buffer::triple_buffer(&Snapshot::default()).1),
            gestures: Mutex::new(None),
        }
    }

    /// The parameters, as the pedals and the current song have left them. Takes no lock.
    pub fn settings(&self) -> Settings {
        self.params.setlist.apply(self.latches.apply(self.params.settings()))
    }

    /// Presses or lets go of a control, and returns what the engine is to do. Takes no lock.
    pub fn operate(&self, control: Control, is_down: bool) -> Option<Gesture> {
        let mut wanted = self.settings();
        let is_on = match control.action() {
            Action::WhileHeld => is_down,
            _ if !is_down => return None,
            Action::Toggle | Action::Choose(_) => !control.is_on(&wanted),
            Action::Perform(gesture) => return Some(gesture),
            Action::StepSong(by) => {
                return self.go_to_song(self.params.setlist.current().checked_add_signed(by)?);
            }
        };
        control.switch(&mut wanted, is_on);
        self.latches.set(&self.params.settings(), &wanted);
        None
    }

    /// Songs count from 1. Takes no lock.
    pub fn go_to_song(&self, number: usize) -> Option<Gesture> {
        self.params.setlist.go_to(number).then(|| {
            // One song's corrections must not spoil the next.
            let mut wanted = self.settings();
            Control::all().for_each(|control| control.switch(&mut wanted, false));
            self.latches.set(&self.params.settings(), &wanted);
            self.mark_changed();
            Gesture::NewSong
        })
    }

    /// Sets each parameter that a latch stands over to the value in use.
    pub fn settle_latches(&self, setter: &ParamSetter) {
        let saved = self.params.settings();
        let in_use = self.latches.apply(saved);
        for &id in Id::ALL.iter().filter(|&&id| in_use.get(id) != saved.get(id)) {
            self.params[id].change(setter, in_use.get(id));
        }
    }

    /// Runs `load`, which sets the parameters. What a performer does with a finger or a foot stays
    /// as it was: no button fires, and Hold is neither taken nor let go.
    pub fn while_loading<T>(&self, load: impl FnOnce() -> T) -> T {
        let Settings { hold, nudge_earlier, nudge_later, .. } = self.settings();
        self.load_edges.fetch_add(1, Ordering::SeqCst);
        let outcome = load();
        let loaded = self.params.settings();
        self.latches.set(&loaded, &Settings { hold, nudge_earlier, nudge_later, ..loaded });
        self.load_edges.fetch_add(1, Ordering::SeqCst);
        outcome
    }

    /// Odd while a state is being loaded.
    pub(super) fn load_edges(&self) -> u32 {
        self.load_edges.load(Ordering::SeqCst)
    }

    pub fn mark_changed(&self) {
        self.is_changed.store(true, Ordering::Relaxed);
    }

    pub fn is_changed(&self) -> bool {
        self.is_changed.load(Ordering::Relaxed)
    }

    pub fn take_changed(&self) -> bool {
        self.is_changed.swap(false, Ordering::Relaxed)
    }

    pub fn watch(&self) {
        self.is_watched.store(true, Ordering::Relaxed);
    }

    /// The snapshot and the picture are filled only while this holds.
    pub fn is_watched(&self) -> bool {
        self.window.get().is_some_and(|window| window.is_open())
            || self.is_watched.load(Ordering::Relaxed)
    }

    /// For the standalone, whose window is its own to close.
    pub fn ask_window_to_close(&self) {
        self.should_window_close.store(true, Ordering::Relaxed);
    }

    pub fn should_window_close(&self) -> bool {
        self.should_window_close.load(Ordering::Relaxed)
    }

    /// The most pressing thing that is wrong.
    pub fn problem(&self, status: &Status) -> Option<Problem> {
        let trouble = status.trouble.map(|trouble| {
            let is_input = matches!(trouble, Trouble::InvalidSamples | Trouble::Overloaded);
            Problem { sentence: trouble.message().into(), side: is_input.then_some(Side::Input) }
        });
        let device = || locked(&self.devices.get()?.problem).clone();
        let route =
            || self.params.routes.0.problem().map(|sentence| Problem::on(Side::Output, sentence));
        let format = || {
            self.params.format.warning().map(|words| Problem { sentence: words.into(), side: None })
        };
        trouble.or_else(device).or_else(route).or_else(format)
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
