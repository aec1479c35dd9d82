//! What Tactus asks of a CLAP host, on the main thread: to mark its project as changed, and to take
//! a tempo and a metre.

use std::ffi::{CStr, c_void};

use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::host::clap_host;
use clap_sys::plugin::clap_plugin;

use super::{Instance, wrapped};
use crate::app::plugin::host_link::HostLink;
use crate::app::threads::locked;

/// A draft, which `clap-sys` has only at version 1.
const TRANSPORT_CONTROL: &CStr = c"clap.transport-control/2";

#[repr(C)]
struct TransportControl {
    version_1: [*const c_void; 11],
    request_tempo: Option<unsafe extern "C" fn(*const clap_host, f64)>,
    request_time_signature: Option<unsafe extern "C" fn(*const clap_host, u16, u16)>,
}

/// # Safety
/// `host` is alive, and `id` names an extension of type `T`.
unsafe fn extension<'a, T>(host: *const clap_host, id: &CStr) -> Option<&'a T> {
    // SAFETY: the caller's promise.
    unsafe { (*host).get_extension?(host, id.as_ptr()).cast::<T>().as_ref() }
}

/// # Safety
/// `host` stays alive until the link's `mark_dirty` is cleared.
pub unsafe fn connect(host: *const clap_host, link: &HostLink) {
    let address = host as usize;
    // SAFETY: the caller's promise. It is called on the main thread.
    let mark_dirty = move || unsafe {
        let host = address as *const clap_host;
        if let Some(clap_host_state { mark_dirty: Some(mark_dirty) }) =
            extension(host, CLAP_EXT_STATE)
        {
            mark_dirty(host);
        }
    };
    *locked(&link.mark_dirty) = Some(Box::new(mark_dirty));
}

/// From the audio thread.
pub fn request_callback_if_due(instance: &Instance) {
    if instance.link.shared.params.is_changed() || instance.link.lead.is_waiting() {
        // SAFETY: the host outlives the instance, and any thread may make this call.
        unsafe { (*instance.host).request_callback.inspect(|request| request(instance.host)) };
    }
}

pub unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    // SAFETY: CLAP passes a live plugin, on the main thread, and the host outlives it.
    unsafe {
        let instance = Instance::of(plugin);
        wrapped(instance.inner.on_main_thread)(plugin);
        instance.link.report_changes();
        let (bpm, beats_per_bar) = instance.link.lead.take();
        let Some(control) = extension::<TransportControl>(instance.host, TRANSPORT_CONTROL) else {
            return;
        };
        if let Some((request, bpm)) = control.request_tempo.zip(bpm) {
            request(instance.host, bpm);
        }
        if let Some((request, beats)) = control.request_time_signature.zip(beats_per_bar) {
            request(instance.host, beats, 4);
        }
    }
}
