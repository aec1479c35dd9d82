//! The CLAP host's side of what the plugin asks for. Requests are recorded by thread, so only those
//! that come on the main thread are seen.

use std::cell::RefCell;
use std::ffi::{CStr, c_void};
use std::sync::atomic::{AtomicBool, Ordering};

use clack_host::extensions::prelude::*;
use clack_host::prelude::*;

#[derive(Debug, PartialEq)]
pub enum Request {
    MarkDirty,
    Tempo(f64),
    Metre(u16, u16),
}

thread_local! {
    pub static REQUESTS: RefCell<Vec<Request>> = const { RefCell::new(Vec::new()) };
}

#[derive(Default)]
pub struct Requests {
    pub wants_main_thread: AtomicBool,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {}

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.wants_main_thread.store(true, Ordering::Relaxed);
    }
}

impl HostHandlers for Requests {
    type Shared<'a> = Self;
    type MainThread<'a> = ();
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Self) {
        builder.register::<State>().register::<TransportControl>();
    }
}

extern "C" fn mark_dirty(_: *const c_void) {
    REQUESTS.with_borrow_mut(|requests| requests.push(Request::MarkDirty));
}

extern "C" fn request_tempo(_: *const c_void, bpm: f64) {
    REQUESTS.with_borrow_mut(|requests| requests.push(Request::Tempo(bpm)));
}

extern "C" fn request_metre(_: *const c_void, beats: u16, unit: u16) {
    REQUESTS.with_borrow_mut(|requests| requests.push(Request::Metre(beats, unit)));
}

#[repr(C)]
struct StateTable(extern "C" fn(*const c_void));

#[repr(C)]
struct TransportTable(
    [usize; 11],
    extern "C" fn(*const c_void, f64),
    extern "C" fn(*const c_void, u16, u16),
);

macro_rules! extension {
    ($name:ident, $id:literal, $table:expr) => {
        #[derive(Clone, Copy)]
        struct $name;

        // SAFETY: it holds nothing.
        unsafe impl Extension for $name {
            const IDENTIFIERS: &[&CStr] = &[$id];
            type ExtensionSide = HostExtensionSide;

            unsafe fn from_raw(_: RawExtension<HostExtensionSide>) -> Self {
                Self
            }
        }

        // SAFETY: the table has the layout that CLAP gives for this ID.
        unsafe impl ExtensionImplementation<Requests> for $name {
            const IMPLEMENTATION: RawExtensionImplementation =
                RawExtensionImplementation::new(&$table);
        }
    };
}

extension!(State, c"clap.state", StateTable(mark_dirty));
extension!(
    TransportControl,
    c"clap.transport-control/2",
    TransportTable([0; 11], request_tempo, request_metre)
);
