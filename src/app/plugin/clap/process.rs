//! CLAP's `process`: fills in the buses that the host left out, and retypes and orders
//! outgoing events.

use std::cell::Cell;
use std::ptr::{from_ref, null_mut};
use std::sync::atomic::Ordering;

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::events::*;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};

use super::{Instance, host_calls, wrapped};
use crate::app::plugin::buses::{MAX_INPUTS, MAX_OUTPUTS, padded};
use crate::app::plugin::host_message::HostMessage;
use crate::app::plugin::readouts::READOUTS;

const NO_BUS: clap_audio_buffer = clap_audio_buffer {
    data32: null_mut(),
    data64: null_mut(),
    channel_count: 0,
    latency: 0,
    constant_mask: 0,
};

pub unsafe extern "C" fn activate(
    plugin: *const clap_plugin,
    sample_rate: f64,
    min_frames: u32,
    max_frames: u32,
) -> bool {
    // SAFETY: CLAP passes a live plugin that is not processing.
    unsafe {
        let instance = Instance::of(plugin);
        *instance.spare_samples.get() = vec![0.0; 2 * MAX_OUTPUTS * max_frames as usize];
        wrapped(instance.inner.activate)(plugin, sample_rate, min_frames, max_frames)
    }
}

pub unsafe extern "C" fn process(
    plugin: *const clap_plugin,
    process: *const clap_process,
) -> clap_process_status {
    // SAFETY: CLAP passes a live plugin, and a process whose arrays are as long as it says. All
    // that is lent to the wrapper lives on this stack until it returns.
    unsafe {
        let (instance, Some(process)) = (Instance::of(plugin), process.as_ref()) else {
            return CLAP_PROCESS_ERROR;
        };
        let mut inputs: [_; MAX_INPUTS] =
            padded(process.audio_inputs, process.audio_inputs_count as usize, NO_BUS);
        let mut outputs: [_; MAX_OUTPUTS] =
            padded(process.audio_outputs, process.audio_outputs_count as usize, NO_BUS);

        let channels = instance.link.channels.load(Ordering::Relaxed);
        for bus in inputs.iter_mut().chain(&mut outputs) {
            bus.channel_count = bus.channel_count.min(channels);
        }

        // The wrapper would skip the plugin if an aux output had no buffer.
        let mut spare =
            (*instance.spare_samples.get()).chunks_exact_mut(process.frames_count.max(1) as usize);
        let mut spare_buses = [(); MAX_OUTPUTS]
            .map(|()| Some([spare.next()?.as_mut_ptr(), spare.next()?.as_mut_ptr()]));
        let channel_count = outputs[0].channel_count.min(2);
        for (bus, spare) in outputs.iter_mut().zip(&mut spare_buses).skip(1) {
            if let Some(channels) = spare.as_mut().filter(|_| bus.data32.is_null()) {
                *bus = clap_audio_buffer { data32: channels.as_mut_ptr(), channel_count, ..NO_BUS };
            }
        }

        let mut outbox = Outbox { host: process.out_events.as_ref(), latest: Cell::new(0) };
        let events = clap_output_events { ctx: (&raw mut outbox).cast(), try_push: Some(try_push) };
        let patched = clap_process {
            audio_inputs: inputs.as_ptr(),
            audio_inputs_count: MAX_INPUTS as u32,
            audio_outputs: outputs.as_mut_ptr(),
            audio_outputs_count: MAX_OUTPUTS as u32,
            out_events: &events,
            ..*process
        };
        let status = wrapped(instance.inner.process)(plugin, &patched);
        host_calls::request_callback_if_due(instance);
        status
    }
}

struct Outbox<'a> {
    host: Option<&'a clap_output_events>,
    /// The time of the last event.
    latest: Cell<u32>,
}

/// # Safety
/// `event` is a whole `T`, which starts with a header.
unsafe fn at_time<T: Copy>(event: *const clap_event_header, time: u32) -> T {
    // SAFETY: the caller's promise.
    unsafe {
        let mut copy = *event.cast::<T>();
        (*(&raw mut copy).cast::<clap_event_header>()).time = time;
        copy
    }
}

unsafe extern "C" fn try_push(
    list: *const clap_output_events,
    event: *const clap_event_header,
) -> bool {
    // SAFETY: `list` is the one made in `process`, and the wrapper's event is of the type that its
    // header names.
    unsafe {
        let outbox = &*(*list).ctx.cast::<Outbox>();
        let push = |event| {
            outbox.host.is_some_and(|host| host.try_push.is_some_and(|push| push(host, event)))
        };
        // The wrapper sends the view's edits last, stamped with the start of the block.
        let time = outbox.latest.get().max((*event).time);
        outbox.latest.set(time);
        match (*event).type_ {
            CLAP_EVENT_MIDI_SYSEX => {}
            CLAP_EVENT_PARAM_VALUE => {
                return push(from_ref(&at_time::<clap_event_param_value>(event, time)).cast());
            }
            CLAP_EVENT_PARAM_GESTURE_BEGIN | CLAP_EVENT_PARAM_GESTURE_END => {
                return push(from_ref(&at_time::<clap_event_param_gesture>(event, time)).cast());
            }
            _ => return push(event),
        }
        let sysex = &*event.cast::<clap_event_midi_sysex>();
        let header =
            |type_, size: usize| clap_event_header { type_, size: size as u32, ..sysex.header };
        match HostMessage::parse(std::slice::from_raw_parts(sysex.buffer, sysex.size as usize)) {
            Some(HostMessage::System { bytes, .. }) => {
                let header = header(CLAP_EVENT_MIDI, size_of::<clap_event_midi>());
                let midi = clap_event_midi { header, port_index: sysex.port_index, data: bytes };
                push((&raw const midi).cast())
            }
            Some(HostMessage::Readout { index, value }) => {
                let header = header(CLAP_EVENT_PARAM_VALUE, size_of::<clap_event_param_value>());
                let change = clap_event_param_value {
                    header: clap_event_header { flags: CLAP_EVENT_DONT_RECORD, ..header },
                    param_id: READOUTS[usize::from(index)].id,
                    cookie: null_mut(),
                    note_id: -1,
                    port_index: -1,
                    channel: -1,
                    key: -1,
                    value: value.into(),
                };
                push((&raw const change).cast())
            }
            None => push(event),
        }
    }
}
