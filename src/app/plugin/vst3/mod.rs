//! The VST3 entry point. Each instance is the framework's wrapper, patched by `workarounds`.

mod readouts;
mod workarounds;

use std::ffi::c_void;

use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};
use nice_plug::wrapper::vst3::{PluginInfo, Wrapper};
#[cfg(test)]
pub use workarounds::link_of;

use super::Tactus;
use super::host_link::HostLink;

struct Factory(PluginInfo);

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Answers a question about class `index`, of which there is only number 0.
///
/// # Safety
/// `out` is null or has room for a `T`.
unsafe fn answer<T>(index: i32, out: *mut T, value: T) -> tresult {
    if index != 0 || out.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: the caller's promise.
    unsafe { out.write(value) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: VST3 passes room for one info.
        unsafe { answer(0, info, self.0.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> i32 {
        1
    }

    unsafe fn getClassInfo(&self, index: i32, info: *mut PClassInfo) -> tresult {
        // SAFETY: VST3 passes room for one info.
        unsafe { answer(index, info, self.0.create_class_info()) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        out: *mut *mut c_void,
    ) -> tresult {
        // SAFETY: VST3 passes two 16-byte IDs and room for a pointer. Nobody else holds the new
        // object yet.
        unsafe {
            if class.is_null() || out.is_null() || &*class.cast::<[u8; 16]>() != self.0.cid {
                return kInvalidArgument;
            }
            let (wrapper, link) = HostLink::of_new(|| ComWrapper::new(Wrapper::<Tactus>::new()));
            let Some(component) = workarounds::apply(&wrapper, &link) else {
                return kInternalError;
            };
            ((*(*component).vtbl).base.base.queryInterface)(component.cast(), interface.cast(), out)
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: i32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: VST3 passes room for one info.
        unsafe { answer(index, info, self.0.create_class_info_2()) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: i32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: VST3 passes room for one info.
        unsafe { answer(index, info, self.0.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

#[unsafe(no_mangle)]
pub extern "system" fn GetPluginFactory() -> *mut c_void {
    nice_plug::wrapper::setup_logger::<Tactus>();
    let factory = ComWrapper::new(Factory(PluginInfo::for_plugin::<Tactus>()));
    factory
        .to_com_ptr::<IPluginFactory>()
        .map_or(std::ptr::null_mut(), |factory| factory.into_raw().cast())
}

/// Each system has its own names for the calls that a host makes on loading and unloading.
macro_rules! module_calls {
    ($system:meta, $entry:ident($($handle:ty)?), $exit:ident) => {
        #[cfg($system)]
        #[unsafe(no_mangle)]
        pub extern "system" fn $entry($(_: $handle)?) -> bool {
            true
        }

        #[cfg($system)]
        #[unsafe(no_mangle)]
        pub extern "system" fn $exit() -> bool {
            true
        }
    };
}

module_calls!(all(unix, not(target_os = "macos")), ModuleEntry(*mut c_void), ModuleExit);
module_calls!(target_os = "macos", bundleEntry(*mut c_void), bundleExit);
module_calls!(windows, InitDll(), ExitDll);
