//! The CLAP entry point. The host gets an `Instance`, which forwards to the framework's wrapper
//! and mends what that cannot do: real clock events, read-only parameters and missing buses.

mod params;
mod process;

use std::cell::UnsafeCell;
use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, LazyLock};

use clap_sys::ext::params::{CLAP_EXT_PARAMS, clap_plugin_params};
use nice_plug::wrapper::clap::*;

use super::Tactus;

static DESCRIPTOR: LazyLock<PluginDescriptor> =
    LazyLock::new(PluginDescriptor::for_plugin::<Tactus>);

#[repr(C)]
struct Instance {
    /// What the host holds. It is first, so a pointer to it is a pointer to the instance. Its
    /// `plugin_data` is the wrapper's, so the wrapper's own functions accept it too.
    outer: clap_plugin,
    inner: clap_plugin,
    /// The bits of each readout's `f32`.
    readouts: [AtomicU32; 4],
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
    let wrapper = unsafe {
        if id.is_null() || CStr::from_ptr(id) != DESCRIPTOR.clap_id() {
            return std::ptr::null();
        }
        Wrapper::<Tactus>::new(host)
    };
    let inner = *wrapper.clap_plugin.borrow();
    // The wrapper's `destroy` takes this reference back.
    _ = Arc::into_raw(wrapper);
    let outer = clap_plugin {
        destroy: Some(destroy),
        activate: Some(process::activate),
        process: Some(process::process),
        get_extension: Some(get_extension),
        ..inner
    };
    Box::into_raw(Box::new(Instance {
        outer,
        inner,
        readouts: Default::default(),
        spare_samples: UnsafeCell::default(),
    }))
    .cast()
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: `create` made this box, and the host destroys it once.
    unsafe {
        let instance = Box::from_raw(plugin.cast::<Instance>().cast_mut());
        wrapped(instance.inner.destroy)(&instance.outer);
    }
}

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: CLAP passes a live plugin and a C string.
    unsafe {
        if !id.is_null() && CStr::from_ptr(id) == CLAP_EXT_PARAMS {
            return (&raw const params::EXTENSION).cast();
        }
        wrapped(Instance::of(plugin).inner.get_extension)(plugin, id)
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
