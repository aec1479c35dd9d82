//! The VST3 entry point. Each instance is the framework's wrapper with two entries of its
//! `IAudioProcessor` table replaced, to mend missing buses and a stale process mode.

use std::ffi::c_void;
use std::sync::OnceLock;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{
    AudioBusBuffers, IAudioProcessor, IAudioProcessorVtbl, ProcessData, ProcessSetup,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};
use nice_plug::wrapper::vst3::{PluginInfo, Wrapper};

use super::Tactus;
use super::buses::{MOST_INPUTS, MOST_OUTPUTS, padded};

struct Tables {
    original: IAudioProcessorVtbl,
    mended: IAudioProcessorVtbl,
}

static TABLES: OnceLock<Tables> = OnceLock::new();

/// The wrapper applies each process mode one call late, so it is told twice.
unsafe extern "system" fn setup_processing(
    this: *mut IAudioProcessor,
    setup: *mut ProcessSetup,
) -> tresult {
    let Some(Tables { original, .. }) = TABLES.get() else { return kInternalError };
    // SAFETY: the host's own arguments are passed on.
    unsafe {
        (original.setupProcessing)(this, setup);
        (original.setupProcessing)(this, setup)
    }
}

unsafe extern "system" fn process(this: *mut IAudioProcessor, data: *mut ProcessData) -> tresult {
    // SAFETY: VST3 passes data whose arrays are as long as it says. A bus of zeros has no buffers.
    // All that is lent to the wrapper lives on this stack until it returns.
    unsafe {
        let (Some(tables), Some(data)) = (TABLES.get(), data.as_ref()) else {
            return kInvalidArgument;
        };
        let absent: AudioBusBuffers = std::mem::zeroed();
        let mut inputs: [_; MOST_INPUTS] =
            padded(data.inputs, data.numInputs.max(0) as usize, absent);
        let mut outputs: [_; MOST_OUTPUTS] =
            padded(data.outputs, data.numOutputs.max(0) as usize, absent);
        // An inactive bus may have an array of null channels.
        for bus in inputs.iter_mut().chain(&mut outputs) {
            let channels = bus.__field0.channelBuffers32;
            if !channels.is_null()
                && (0..bus.numChannels.max(0) as usize)
                    .any(|index| (*channels.add(index)).is_null())
            {
                *bus = absent;
            }
        }
        // Triggers and clicks sound even when the input is silent.
        if data.numOutputs > 0 && !data.outputs.is_null() {
            (0..data.numOutputs as usize)
                .for_each(|index| (*data.outputs.add(index)).silenceFlags = 0);
        }
        (tables.original.process)(
            this,
            &mut ProcessData {
                inputs: inputs.as_mut_ptr(),
                outputs: outputs.as_mut_ptr(),
                ..*data
            },
        )
    }
}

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
        // object yet, and the mended table differs from its own only in two entries.
        unsafe {
            if class.is_null() || out.is_null() || &*class.cast::<[u8; 16]>() != self.0.cid {
                return kInvalidArgument;
            }
            let wrapper = ComWrapper::new(Wrapper::<Tactus>::new());
            let Some(processor) = wrapper.as_com_ref::<IAudioProcessor>() else {
                return kInternalError;
            };
            let processor = processor.as_ptr();
            let original = *(*processor).vtbl;
            let mended =
                IAudioProcessorVtbl { setupProcessing: setup_processing, process, ..original };
            (*processor).vtbl = &TABLES.get_or_init(|| Tables { original, mended }).mended;
            (original.base.queryInterface)(processor.cast(), interface.cast(), out)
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
