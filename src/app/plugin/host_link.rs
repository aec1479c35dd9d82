//! Passes state between the plugin and our CLAP and VST3 wrappers. nice-plug gives them no direct
//! access to each other.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use atomic_float::AtomicF32;

use super::host_lead::Request;
use crate::app::instance::shared::Shared;
use crate::app::threads::locked;
use crate::engine::settings::Settings;

thread_local! {
    /// With no destructor, which would keep the library from being unloaded.
    static NEWEST: Cell<Option<ManuallyDrop<Arc<HostLink>>>> = const { Cell::new(None) };
}

pub struct HostLink {
    pub shared: Arc<Shared>,
    /// The host really asked for a reset. The framework also makes one whenever processing starts.
    pub was_reset: AtomicBool,
    /// In each bus of the active layout. The framework panics if a host hands it more.
    pub channels: AtomicU32,
    pub lead: Request,
    /// The value of each of `READOUTS`.
    pub readouts: [AtomicF32; 4],
    /// Tells the host that its project has changed. For the main thread.
    pub mark_dirty: Mutex<Option<Box<dyn Fn() + Send>>>,
}

impl HostLink {
    pub fn new() -> Arc<Self> {
        let link = Arc::new(Self {
            shared: Arc::new(Shared::new(&Settings::default())),
            was_reset: AtomicBool::new(false),
            channels: AtomicU32::new(2),
            lead: Request::default(),
            readouts: Default::default(),
            mark_dirty: Mutex::new(None),
        });
        NEWEST.set(Some(ManuallyDrop::new(Arc::clone(&link))));
        link
    }

    /// The framework makes the plugin itself, and hands out no way to it. This runs `wrap`, which
    /// does that, and returns the new plugin's link as well.
    pub fn of_new<W>(wrap: impl FnOnce() -> W) -> (W, Arc<Self>) {
        let wrapper = wrap();
        (wrapper, ManuallyDrop::into_inner(NEWEST.take().expect("a wrapper makes its plugin")))
    }

    pub fn take_reset(&self) -> bool {
        self.was_reset.swap(false, Ordering::Relaxed)
    }

    /// On the main thread.
    pub fn report_changes(&self) {
        if self.shared.params.take_changed()
            && let Some(mark_dirty) = &*locked(&self.mark_dirty)
        {
            mark_dirty();
        }
    }
}
