//! The CLAP entry point. The host gets an `Instance`, which forwards to the framework's wrapper
//! and mends what that cannot do: real clock events, read-only parameters, missing buses, the
//! tail, and asking things of the host.

mod host_calls;
mod params;
mod process;

use std::cell::UnsafeCell;
use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::Ordering;

use std::sync::{Arc, LazyLock};

use clap_sys::ext::params::{CLAP_EXT_PARAMS, clap_plugin_params};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::stream::{clap_istream, clap_ostream};
use nice_plug::wrapper::clap::*;

use super::Tactus;
use super::host_link::HostLink;

static DESCRIPTOR: LazyLock<PluginDescriptor> =
    LazyLock::new(PluginDescriptor::for_plugin::<Tactus>);

#[repr(C)]
struct Instance {
    /// What the host holds. It is first, so a pointer to it is a pointer to the instance. Its
    /// `plugin_data` is the wrapper's, so the wrapper's own functions accept it too.
    outer: clap_plugin,
    inner: clap_plugin,
    host: *const clap_host,
    link: Arc<HostLink>,

    /// Stands in for aux outputs that the host leaves out. Sized by `activate`, used by `process`,
    /// and CLAP never runs those two at once.
    spare_samples: UnsafeCell<Vec<f32>>,
}

impl Instance {
    /// # Safety
    /// `plugin` came from `create` and has not been destroyed.
    unsafe fn of<'a>(plugin: *const clap_plugin) -> &'a Self {
        // SAFETY: `outer` is the first field of a `repr(C)` struct.
        unsafe { &*plugin.cast() }
    }

    fn inner_state(&self) -> &clap_plugin_state {
        // SAFETY: the wrapper always has this extension, and it lives as long as the wrapper.
        unsafe { &*wrapped(self.inner.get_extension)(&self.outer, CLAP_EXT_STATE.as_ptr()).cast() }
    }

    fn inner_params(&self) -> &clap_plugin_params {
        // SAFETY: the wrapper always has this extension, and it lives as long as the wrapper.
        unsafe { &*wrapped(self.inner.get_extension)(&self.outer, CLAP_EXT_PARAMS.as_ptr()).cast() }
    }
}

fn wrapped<F>(function: Option<F>) -> F {
    function.expect("the wrapper fills in every function")
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: CLAP passes a C string, and a host that outlives the plugin.
    let (wrapper, link) = unsafe {
        if id.is_null() || CStr::from_ptr(id) != DESCRIPTOR.clap_id() {
            return std::ptr::null();
        }
        HostLink::of_new(|| Wrapper::<Tactus>::new(host))
    };
    let inner = *wrapper.clap_plugin.borrow();
    // The wrapper's `destroy` takes this reference back.
    _ = Arc::into_raw(wrapper);
    // SAFETY: as above.
    unsafe { host_calls::connect(host, &link) };
    let outer = clap_plugin {
        destroy: Some(destroy),
        reset: Some(reset),
        on_main_thread: Some(host_calls::on_main_thread),
        activate: Some(process::activate),
        process: Some(process::process),
        get_extension: Some(get_extension),
        ..inner
    };
    Box::into_raw(Box::new(Instance {
        outer,
        inner,
        host,
        link,

        spare_samples: UnsafeCell::default(),
    }))
    .cast()
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: `create` made this box, and the host destroys it once.
    unsafe {
        let instance = Box::from_raw(plugin.cast::<Instance>().cast_mut());
        *crate::app::threads::locked(&instance.link.mark_dirty) = None;
        wrapped(instance.inner.destroy)(&instance.outer);
    }
}

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: CLAP passes a live plugin and a C string.
    unsafe {
        match (!id.is_null()).then(|| CStr::from_ptr(id)) {
            Some(id) if id == CLAP_EXT_PARAMS => (&raw const params::EXTENSION).cast(),
            Some(id) if id == CLAP_EXT_STATE => (&raw const STATE).cast(),
            Some(id) if id == CLAP_EXT_TAIL => (&raw const TAIL).cast(),
            _ => wrapped(Instance::of(plugin).inner.get_extension)(plugin, id),
        }
    }
}

unsafe extern "C" fn reset(plugin: *const clap_plugin) {
    // SAFETY: CLAP passes a live plugin.
    unsafe {
        let instance = Instance::of(plugin);
        instance.link.was_reset.store(true, Ordering::Relaxed);
        wrapped(instance.inner.reset)(plugin);
    }
}

/// The clock runs on through silence, from before the first block.
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(endless_tail) };

extern "C" fn endless_tail(_: *const clap_plugin) -> u32 {
    u32::MAX
}

static STATE: clap_plugin_state = clap_plugin_state { save: Some(save), load: Some(load) };

unsafe extern "C" fn save(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: the host's own arguments are passed on.
    unsafe { wrapped(Instance::of(plugin).inner_state().save)(plugin, stream) }
}

unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: the host's own arguments are passed on.
    unsafe {
        let instance = Instance::of(plugin);
        instance.link.shared.while_loading(|| wrapped(instance.inner_state().load)(plugin, stream))
    }
}

extern "C" fn plugin_count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn descriptor(
    _: *const clap_plugin_factory,
    index: u32,
) -> *const clap_plugin_descriptor {
    if index == 0 { DESCRIPTOR.clap_plugin_descriptor() } else { std::ptr::null() }
}

extern "C" fn init(_: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Tactus>();
    true
}

extern "C" fn deinit() {}

unsafe extern "C" fn get_factory(id: *const c_char) -> *const c_void {
    static FACTORY: clap_plugin_factory = clap_plugin_factory {
        get_plugin_count: Some(plugin_count),
        get_plugin_descriptor: Some(descriptor),
        create_plugin: Some(create),
    };
    // SAFETY: CLAP passes a C string.
    let is_plugin_factory =
        !id.is_null() && unsafe { CStr::from_ptr(id) } == CLAP_PLUGIN_FACTORY_ID;
    if is_plugin_factory { (&raw const FACTORY).cast() } else { std::ptr::null() }
}

#[unsafe(no_mangle)]
#[used]
pub static clap_entry: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(init),
    deinit: Some(deinit),
    get_factory: Some(get_factory),
};
