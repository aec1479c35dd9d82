//! Holds what the view asks of the audio thread: gestures, and snapshots while it is open.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use nice_plug_egui::EguiEditorState;

use super::rehearsal::Rehearsal;
use crate::app::threads::locked;
use crate::engine::settings::Gesture;

const GESTURE_SLOTS: usize = 32;

#[derive(Default)]
pub struct Requests {
    /// Made with the editor, at the size that was saved by then.
    pub window: OnceLock<Arc<EguiEditorState>>,
    pub rehearsal: Rehearsal,
    /// Something other than the window is reading.
    is_watched: AtomicBool,
    has_drawn: AtomicBool,
    /// The audio thread owns the other end, which needs no lock.
    gestures: Mutex<Option<rtrb::Producer<Gesture>>>,
}

impl Requests {
    pub fn watch(&self) {
        self.is_watched.store(true, Ordering::Relaxed);
    }

    /// The snapshot and the picture are filled only while this holds.
    pub fn is_watched(&self) -> bool {
        self.window.get().is_some_and(|window| window.is_open())
            || self.is_watched.load(Ordering::Relaxed)
    }

    pub fn note_frame(&self) {
        self.has_drawn.store(true, Ordering::Relaxed);
    }

    /// Whether the window has ever drawn a frame.
    pub fn has_drawn(&self) -> bool {
        self.has_drawn.load(Ordering::Relaxed)
    }

    pub fn perform(&self, gesture: Gesture) {
        if let Some(queue) = locked(&self.gestures).as_mut() {
            _ = queue.push(gesture);
        }
    }

    /// From now on, gestures go to the returned end.
    pub(super) fn open_gestures(&self) -> rtrb::Consumer<Gesture> {
        let (queue, gestures) = rtrb::RingBuffer::new(GESTURE_SLOTS);
        *locked(&self.gestures) = Some(queue);
        gestures
    }
}
