//! CLAP's parameter extension: the framework's parameters, then the readouts.

use std::ffi::{CStr, c_char};
use std::sync::atomic::Ordering;

use clap_sys::events::{clap_input_events, clap_output_events};
use clap_sys::ext::params::*;
use clap_sys::plugin::clap_plugin;

use super::{Instance, wrapped};
use crate::app::plugin::readouts::{READOUTS, readout_index};

pub static EXTENSION: clap_plugin_params = clap_plugin_params {
    count: Some(count),
    get_info: Some(get_info),
    get_value: Some(get_value),
    value_to_text: Some(value_to_text),
    text_to_value: Some(text_to_value),
    flush: Some(flush),
};

fn write_text(text: &str, buffer: &mut [c_char]) {
    let bytes = text.bytes().take(buffer.len().saturating_sub(1)).chain([0]);
    buffer.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte as c_char);
}

unsafe extern "C" fn count(plugin: *const clap_plugin) -> u32 {
    // SAFETY: CLAP passes a live plugin.
    unsafe { wrapped(Instance::of(plugin).inner_params().count)(plugin) + READOUTS.len() as u32 }
}

unsafe extern "C" fn get_info(
    plugin: *const clap_plugin,
    index: u32,
    info: *mut clap_param_info,
) -> bool {
    // SAFETY: CLAP passes a live plugin and room for one info, for which zeros are valid.
    unsafe {
        let inner = Instance::of(plugin).inner_params();
        let Some(index) = index.checked_sub(wrapped(inner.count)(plugin)) else {
            return wrapped(inner.get_info)(plugin, index, info);
        };
        let Some(readout) = READOUTS.get(index as usize) else { return false };
        info.write(clap_param_info {
            id: readout.id,
            flags: CLAP_PARAM_IS_READONLY,
            max_value: readout.max,
            ..std::mem::zeroed()
        });
        write_text(readout.name, &mut (*info).name);
        true
    }
}

unsafe extern "C" fn get_value(plugin: *const clap_plugin, id: u32, value: *mut f64) -> bool {
    // SAFETY: CLAP passes a live plugin and room for one value.
    unsafe {
        let instance = Instance::of(plugin);
        let Some(index) = readout_index(id) else {
            return wrapped(instance.inner_params().get_value)(plugin, id, value);
        };
        value.write(instance.link.readouts[index].load(Ordering::Relaxed).into());
        true
    }
}

unsafe extern "C" fn value_to_text(
    plugin: *const clap_plugin,
    id: u32,
    value: f64,
    text: *mut c_char,
    size: u32,
) -> bool {
    // SAFETY: CLAP passes a live plugin and a buffer of `size` bytes.
    unsafe {
        let Some(index) = readout_index(id) else {
            return wrapped(Instance::of(plugin).inner_params().value_to_text)(
                plugin, id, value, text, size,
            );
        };
        write_text(
            &READOUTS[index].text(value),
            std::slice::from_raw_parts_mut(text, size as usize),
        );
        true
    }
}

unsafe extern "C" fn text_to_value(
    plugin: *const clap_plugin,
    id: u32,
    text: *const c_char,
    value: *mut f64,
) -> bool {
    // SAFETY: CLAP passes a live plugin, a C string and room for one value.
    unsafe {
        let Some(index) = readout_index(id) else {
            return wrapped(Instance::of(plugin).inner_params().text_to_value)(
                plugin, id, text, value,
            );
        };
        let number =
            CStr::from_ptr(text).to_string_lossy().trim_end_matches(READOUTS[index].unit).parse();
        number.map(|number| value.write(number)).is_ok()
    }
}

unsafe extern "C" fn flush(
    plugin: *const clap_plugin,
    input: *const clap_input_events,
    output: *const clap_output_events,
) {
    // SAFETY: the host's own arguments are passed on.
    unsafe { wrapped(Instance::of(plugin).inner_params().flush)(plugin, input, output) }
}
