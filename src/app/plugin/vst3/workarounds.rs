//! Replaces some entries of a wrapper's tables, to mend what the framework does wrongly or not at
//! all. Each passes on to the framework's own entry.

use std::ffi::c_void;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use atomic_float::AtomicF32;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComRef, ComWrapper, Interface};

use super::readouts;
use crate::app::plugin::Tactus;
use crate::app::plugin::buses::{MAX_INPUTS, MAX_OUTPUTS, padded};
use crate::app::plugin::host_link::HostLink;
use crate::app::threads::locked;

#[derive(Clone, Copy)]
pub struct Tables {
    component: IComponentVtbl,
    processor: IAudioProcessorVtbl,
    pub controller: IEditControllerVtbl,
}

/// Each instance has its own copy of the processor's table, so that `process` finds the instance's
/// link without a lock.
#[repr(C)]
struct OwnTable {
    table: IAudioProcessorVtbl,
    link: Weak<HostLink>,
    sent_readouts: [AtomicF32; 4],
}

static ORIGINAL: OnceLock<Tables> = OnceLock::new();
static MENDED: OnceLock<Tables> = OnceLock::new();
/// The link of each interface that needs one, by its address. Never used on the audio thread.
static LINKS: Mutex<Vec<(usize, Weak<HostLink>)>> = Mutex::new(Vec::new());

/// One is freed when a later instance finds that its link has gone.
#[expect(clippy::vec_box, reason = "hosts hold pointers to these")]
static OWN_TABLES: Mutex<Vec<Box<OwnTable>>> = Mutex::new(Vec::new());

pub fn original() -> &'static Tables {
    ORIGINAL.get().expect("only a patched wrapper calls this")
}

pub fn link_of<I>(interface: *mut I) -> Option<Arc<HostLink>> {
    let links = locked(&LINKS);
    links.iter().rfind(|(address, _)| *address == interface as usize)?.1.upgrade()
}

/// # Safety
/// Nobody else holds `wrapper` yet.
pub unsafe fn apply(
    wrapper: &ComWrapper<Wrapper<Tactus>>,
    link: &Arc<HostLink>,
) -> Option<*mut IComponent> {
    let component = wrapper.as_com_ref::<IComponent>()?.as_ptr();
    let processor = wrapper.as_com_ref::<IAudioProcessor>()?.as_ptr();
    let controller = wrapper.as_com_ref::<IEditController>()?.as_ptr();
    // SAFETY: the caller's promise. Every wrapper has the same tables.
    unsafe {
        let original = ORIGINAL.get_or_init(|| Tables {
            component: *(*component).vtbl,
            processor: *(*processor).vtbl,
            controller: *(*controller).vtbl,
        });
        let patched = MENDED.get_or_init(|| patched(*original));
        (*component).vtbl = &patched.component;
        let own = Box::new(OwnTable {
            table: patched.processor,
            link: Arc::downgrade(link),
            sent_readouts: Default::default(),
        });
        (*processor).vtbl = (&raw const *own).cast();
        let mut own_tables = locked(&OWN_TABLES);
        own_tables.retain(|own| own.link.strong_count() > 0);
        own_tables.push(own);
        (*controller).vtbl = &patched.controller;
    }
    let mut links = locked(&LINKS);
    links.retain(|(_, link)| link.strong_count() > 0);
    links.extend(
        [component as usize, controller as usize].map(|address| (address, Arc::downgrade(link))),
    );
    Some(component)
}

fn patched(mut tables: Tables) -> Tables {
    tables.component.base.base.queryInterface = query::<0>;
    tables.processor.base.queryInterface = query::<1>;
    tables.controller.base.base.queryInterface = query::<2>;
    tables.component.setState = set_state;
    tables.controller.setComponentHandler = set_component_handler;
    tables.controller.getParameterInfo = parameter_info;
    readouts::add_to(&mut tables.controller);
    tables.processor.setBusArrangements = set_bus_arrangements;
    tables.processor.setupProcessing = setup_processing;
    tables.processor.getTailSamples = endless_tail;
    tables.processor.process = process;
    tables
}

/// A host that works ahead would make the MIDI port, OSC and Link early.
struct NeverPrefetch;

impl Class for NeverPrefetch {
    type Interfaces = (IPrefetchableSupport,);
}

impl IPrefetchableSupportTrait for NeverPrefetch {
    unsafe fn getPrefetchableSupport(&self, answer: *mut PrefetchableSupport) -> tresult {
        // SAFETY: VST3 passes room for the answer.
        let Some(answer) = (unsafe { answer.as_mut() }) else { return kInvalidArgument };
        *answer = ePrefetchableSupport_::kIsNeverPrefetchable as PrefetchableSupport;
        kResultOk
    }
}

/// `TABLE` counts through the fields of `Tables`.
unsafe extern "system" fn query<const TABLE: usize>(
    this: *mut FUnknown,
    id: *const TUID,
    out: *mut *mut c_void,
) -> tresult {
    let Tables { component, processor, controller } = original();
    // SAFETY: VST3 passes a 16-byte ID and room for a pointer.
    unsafe {
        if id.cast::<[u8; 16]>().as_ref() == Some(&IPrefetchableSupport::IID)
            && let Some(support) =
                ComWrapper::new(NeverPrefetch).to_com_ptr::<IPrefetchableSupport>()
        {
            out.write(support.into_raw().cast());
            return kResultOk;
        }
        ([component.base.base, processor.base, controller.base.base][TABLE].queryInterface)(
            this, id, out,
        )
    }
}

unsafe extern "system" fn set_state(this: *mut IComponent, stream: *mut IBStream) -> tresult {
    let Some(link) = link_of(this) else { return kInternalError };
    // SAFETY: the host's own arguments are passed on.
    link.shared.while_loading(|| unsafe { (original().component.setState)(this, stream) })
}

unsafe extern "system" fn set_component_handler(
    this: *mut IEditController,
    handler: *mut IComponentHandler,
) -> tresult {
    let Some(link) = link_of(this) else { return kInternalError };
    // SAFETY: VST3 passes a live handler or null, and a reference to it is held while it is used.
    unsafe {
        let second =
            ComRef::from_raw(handler).and_then(|handler| handler.cast::<IComponentHandler2>());
        *locked(&link.mark_dirty) =
            second.map(|handler| Box::new(move || _ = handler.setDirty(1)) as Box<dyn Fn() + Send>);
        (original().controller.setComponentHandler)(this, handler)
    }
}

/// VST3 takes MIDI controllers in as 2,080 hidden parameters. Some hosts probe every parameter for
/// half a minute unless its name starts with "MIDI CC".
unsafe extern "system" fn parameter_info(
    this: *mut IEditController,
    index: int32,
    info: *mut ParameterInfo,
) -> tresult {
    // SAFETY: the host's own arguments are passed on, and on success `info` has been filled.
    unsafe {
        let added = usize::try_from(index - (original().controller.getParameterCount)(this)).ok();
        if let Some((readout, info)) = added.and_then(readouts::info).zip(info.as_mut()) {
            *info = readout;
            return kResultOk;
        }
        let result = (original().controller.getParameterInfo)(this, index, info);
        let [old, new] = [b"MIDI Ch.", b"MIDI CC "].map(|text| text.map(TChar::from));
        if result == kResultOk && (&(*info).title)[..old.len()] == old {
            let title = &mut (*info).title;
            title[..new.len()].copy_from_slice(&new);
            title.copy_within(new.len() + 1.., new.len());
        }
        result
    }
}

/// The wrapper checks the main bus's width where it means to check an aux bus's. Every layout has
/// buses of one width, so any other is refused.
unsafe extern "system" fn set_bus_arrangements(
    this: *mut IAudioProcessor,
    inputs: *mut SpeakerArrangement,
    input_count: int32,
    outputs: *mut SpeakerArrangement,
    output_count: int32,
) -> tresult {
    // SAFETY: VST3 passes arrays as long as it says.
    unsafe {
        let (ins, outs) = (input_count.max(0) as usize, output_count.max(0) as usize);
        let ins: [_; MAX_INPUTS] = padded(inputs, ins, 0);
        let outs: [_; MAX_OUTPUTS] = padded(outputs, outs, 0);
        // An empty arrangement is a bus that the host has switched off.
        let fits = |bus: &SpeakerArrangement| *bus == 0 || bus.count_ones() == ins[0].count_ones();
        if !ins.iter().chain(&outs).all(fits) {
            return kResultFalse;
        }
        (original().processor.setBusArrangements)(this, inputs, input_count, outputs, output_count)
    }
}

/// The wrapper applies each process mode one call late, so it is told twice.
unsafe extern "system" fn setup_processing(
    this: *mut IAudioProcessor,
    setup: *mut ProcessSetup,
) -> tresult {
    // SAFETY: the host's own arguments are passed on.
    unsafe {
        (original().processor.setupProcessing)(this, setup);
        (original().processor.setupProcessing)(this, setup)
    }
}

/// The clock runs on through silence. Hosts ask before the first block.
extern "system" fn endless_tail(_: *mut IAudioProcessor) -> uint32 {
    kInfiniteTail
}

unsafe extern "system" fn process(this: *mut IAudioProcessor, data: *mut ProcessData) -> tresult {
    // SAFETY: VST3 passes data whose arrays are as long as it says. A bus of zeros has no buffers.
    // All that is lent to the wrapper lives on this stack until it returns. `apply` made the table.
    unsafe {
        let Some(data) = data.as_ref() else {
            return kInvalidArgument;
        };
        let absent: AudioBusBuffers = std::mem::zeroed();
        let mut inputs: [_; MAX_INPUTS] =
            padded(data.inputs, data.numInputs.max(0) as usize, absent);
        let mut outputs: [_; MAX_OUTPUTS] =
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
        // On a mono track, Ardour asks for a mono layout and then passes stereo buses.
        let own = &*(*this).vtbl.cast::<OwnTable>();
        let (link, given) = (own.link.upgrade(), outputs[0]);
        let channels = link.as_ref().map_or(0, |link| link.channels.load(Ordering::Relaxed) as i32);
        for bus in inputs.iter_mut().chain(&mut outputs) {
            bus.numChannels = bus.numChannels.min(channels);
        }
        inputs[0].numChannels = inputs[0].numChannels.min(outputs[0].numChannels);
        // Triggers and clicks sound even when the input is silent.
        if data.numOutputs > 0 && !data.outputs.is_null() {
            (0..data.numOutputs as usize)
                .for_each(|index| (*data.outputs.add(index)).silenceFlags = 0);
        }
        let mut padded =
            ProcessData { inputs: inputs.as_mut_ptr(), outputs: outputs.as_mut_ptr(), ..*data };
        let result = (original().processor.process)(this, &mut padded);
        let buffers = given.__field0.channelBuffers32;
        for extra in (channels.max(1)..given.numChannels).filter(|_| !buffers.is_null()) {
            std::ptr::copy(*buffers, *buffers.add(extra as usize), data.numSamples.max(0) as usize);
        }
        link.inspect(|link| readouts::send_changes(data, &link.readouts, &own.sent_readouts));
        result
    }
}
