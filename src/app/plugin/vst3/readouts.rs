//! Adds the readouts to a wrapper's parameters, and sends their changes to the host.

use std::sync::atomic::Ordering;

use atomic_float::AtomicF32;
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::workarounds::{link_of, original};
use crate::app::plugin::readouts::{READOUTS, Readout};

pub fn add_to(table: &mut IEditControllerVtbl) {
    table.getParameterCount = count;
    table.getParamStringByValue = text;
    table.getParamNormalized = value;
    table.setParamNormalized = set_value;
    table.normalizedParamToPlain = to_plain;
    table.plainParamToNormalized = to_normalized;
}

fn find(id: ParamID) -> Option<(usize, &'static Readout)> {
    READOUTS.iter().enumerate().find(|(_, readout)| readout.vst3_id() == id)
}

fn wide(text: &str) -> String128 {
    let mut units = text.encode_utf16();
    std::array::from_fn(|_| units.next().unwrap_or(0) as TChar)
}

/// A read-only parameter is never automated, and its changes are no edits.
pub fn info(index: usize) -> Option<ParameterInfo> {
    READOUTS.get(index).map(|readout| ParameterInfo {
        id: readout.vst3_id(),
        title: wide(readout.name),
        shortTitle: wide(readout.name),
        units: wide(readout.unit.trim()),
        stepCount: 0,
        defaultNormalizedValue: 0.0,
        unitId: kRootUnitId,
        flags: ParameterInfo_::ParameterFlags_::kIsReadOnly as int32,
    })
}

/// On the audio thread. `sent` is what the host was last told.
///
/// # Safety
/// `data` is the host's, for the present block.
pub unsafe fn send_changes(data: &ProcessData, values: &[AtomicF32; 4], sent: &[AtomicF32; 4]) {
    // SAFETY: the caller's promise. VST3 passes a live list or null, and the list does the same.
    unsafe {
        let Some(changes) = ComRef::from_raw(data.outputParameterChanges) else { return };
        for ((readout, value), sent) in READOUTS.iter().zip(values).zip(sent) {
            let value = value.load(Ordering::Relaxed);
            if sent.swap(value, Ordering::Relaxed) != value
                && let Some(queue) =
                    ComRef::from_raw(changes.addParameterData(&readout.vst3_id(), &mut 0))
            {
                queue.addPoint(
                    (data.numSamples - 1).max(0),
                    f64::from(value) / readout.max,
                    &mut 0,
                );
            }
        }
    }
}

unsafe extern "system" fn count(this: *mut IEditController) -> int32 {
    // SAFETY: the host's own arguments are passed on.
    unsafe { (original().controller.getParameterCount)(this) + READOUTS.len() as int32 }
}

unsafe extern "system" fn text(
    this: *mut IEditController,
    id: ParamID,
    value: ParamValue,
    out: *mut String128,
) -> tresult {
    // SAFETY: VST3 passes room for the text, and the host's own arguments are passed on.
    unsafe {
        let Some(((_, readout), out)) = find(id).zip(out.as_mut()) else {
            return (original().controller.getParamStringByValue)(this, id, value, out);
        };
        *out = wide(&format!("{:.2}", value * readout.max));
        kResultOk
    }
}

unsafe extern "system" fn value(this: *mut IEditController, id: ParamID) -> ParamValue {
    match find(id) {
        Some((index, readout)) => link_of(this).map_or(0.0, |link| {
            f64::from(link.readouts[index].load(Ordering::Relaxed)) / readout.max
        }),
        // SAFETY: the host's own arguments are passed on.
        None => unsafe { (original().controller.getParamNormalized)(this, id) },
    }
}

/// A host hands each output change back to the controller.
unsafe extern "system" fn set_value(
    this: *mut IEditController,
    id: ParamID,
    value: ParamValue,
) -> tresult {
    // SAFETY: the host's own arguments are passed on.
    find(id).map_or_else(
        || unsafe { (original().controller.setParamNormalized)(this, id, value) },
        |_| kResultOk,
    )
}

unsafe extern "system" fn to_plain(
    this: *mut IEditController,
    id: ParamID,
    value: ParamValue,
) -> ParamValue {
    // SAFETY: the host's own arguments are passed on.
    let others = || unsafe { (original().controller.normalizedParamToPlain)(this, id, value) };
    find(id).map_or_else(others, |(_, readout)| value * readout.max)
}

unsafe extern "system" fn to_normalized(
    this: *mut IEditController,
    id: ParamID,
    value: ParamValue,
) -> ParamValue {
    // SAFETY: the host's own arguments are passed on.
    let others = || unsafe { (original().controller.plainParamToNormalized)(this, id, value) };
    find(id).map_or_else(others, |(_, readout)| value / readout.max)
}
