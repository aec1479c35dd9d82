//! The VST3 boundary, called as a careless host would call it.

use std::cell::Cell;
use std::ptr::{dangling_mut, null_mut};

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::{
    FIDString, IPluginFactory, IPluginFactoryTrait, TBool, kResultOk, tresult,
};
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper, Interface};

use super::*;
use crate::engine::settings::Settings;
use crate::music::{RATE_HZ, ROCK, Song};

thread_local! {
    pub static LAST_PROCESS_MODE: Cell<Option<ProcessMode>> = const { Cell::new(None) };
}

fn activated_instance(mode: ProcessModes) -> ComPtr<IAudioProcessor> {
    // SAFETY: the calls follow VST3's order, with valid arguments.
    unsafe {
        let factory = ComPtr::from_raw(vst3::GetPluginFactory().cast::<IPluginFactory>()).unwrap();
        let mut object = null_mut();
        let class = Tactus::PLATFORM_VST3_CLASS_ID;
        assert_eq!(
            factory.createInstance(
                class.as_ptr().cast(),
                IComponent::IID.as_ptr().cast(),
                &mut object
            ),
            kResultOk
        );
        let component = ComPtr::from_raw(object.cast::<IComponent>()).unwrap();
        let processor = component.cast::<IAudioProcessor>().unwrap();
        let mut setup = ProcessSetup {
            processMode: mode as i32,
            symbolicSampleSize: 0,
            maxSamplesPerBlock: 512,
            sampleRate: RATE_HZ.into(),
        };
        processor.setupProcessing(&mut setup);
        component.setActive(1);
        processor.setProcessing(1);
        processor
    }
}

#[test]
fn the_process_mode_is_not_one_call_stale() {
    activated_instance(ProcessModes_::kOffline);
    assert_eq!(LAST_PROCESS_MODE.get(), Some(ProcessMode::Offline));
}

#[test]
fn a_sidechain_that_is_left_out_or_has_no_buffers_is_not_read() {
    let processor = activated_instance(ProcessModes_::kRealtime);
    let bus = |channels: *mut *mut f32| AudioBusBuffers {
        numChannels: 2,
        silenceFlags: 0,
        __field0: AudioBusBuffers__type0 { channelBuffers32: channels },
    };
    let mut input = Song::of(ROCK, 120.0, 1.0).samples[11_025..][..512].to_vec();
    let mut no_buffers = [null_mut(); 2];
    // Reading through the first of these would crash.
    for (stated_inputs, sidechain) in [(1, bus(dangling_mut())), (2, bus(no_buffers.as_mut_ptr()))]
    {
        let mut output = [[0.0f32; 512]; 2];
        let (mut from, mut to) =
            ([input.as_mut_ptr(); 2], output.each_mut().map(|channel| channel.as_mut_ptr()));
        let (mut inputs, mut outputs) =
            ([bus(from.as_mut_ptr()), sidechain], [bus(to.as_mut_ptr())]);
        // SAFETY: zeros are valid for the fields left out, and the stated buses are valid.
        let result = unsafe {
            let (inputs, outputs) = (inputs.as_mut_ptr(), outputs.as_mut_ptr());
            processor.process(&mut ProcessData {
                numSamples: 512,
                numInputs: stated_inputs,
                numOutputs: 1,
                inputs,
                outputs,
                ..std::mem::zeroed()
            })
        };
        assert_eq!((result, &output[1][..]), (kResultOk, &input[..]));
    }
}

#[test]
fn the_default_layout_has_no_aux_output_and_aux_buses_match_the_main_one() {
    assert!(Tactus::AUDIO_IO_LAYOUTS[0].aux_output_ports.is_empty());
    for layout in Tactus::AUDIO_IO_LAYOUTS {
        assert!(
            layout
                .aux_input_ports
                .iter()
                .chain(layout.aux_output_ports)
                .all(|&width| Some(width) == layout.main_input_channels)
        );
    }
}

#[test]
fn a_panic_on_the_audio_thread_is_caught_and_reported() {
    let shared = Arc::new(Shared::new(&Settings::default()));
    let mut processor = Processor::start(&shared, RATE_HZ).unwrap();
    let (mut song, mut has_panicked) = (Song::of(ROCK, 120.0, 4.0), false);
    for block in song.samples.chunks_mut(512) {
        processor.process(
            Block { main: &mut [block], ..Block::default() },
            HostTime::default(),
            |_, _| {
                assert!(std::mem::replace(&mut has_panicked, true), "a deliberate failure");
            },
        );
    }
    assert_eq!(processor.status().trouble, Some(Trouble::EngineFailed));
}

#[derive(Default)]
struct Handler {
    is_dirty: Cell<bool>,
}

impl Class for Handler {
    type Interfaces = (IComponentHandler, IComponentHandler2);
}

macro_rules! accepted {
    ($($name:ident($($argument:ty),*)),*) => {
        $(unsafe fn $name(&self, $(_: $argument),*) -> tresult { kResultOk })*
    };
}

impl IComponentHandlerTrait for Handler {
    accepted!(beginEdit(u32), performEdit(u32, f64), endEdit(u32), restartComponent(i32));
}

impl IComponentHandler2Trait for Handler {
    accepted!(requestOpenEditor(FIDString), startGroupEdit(), finishGroupEdit());

    unsafe fn setDirty(&self, state: TBool) -> tresult {
        self.is_dirty.set(state != 0);
        kResultOk
    }
}

#[test]
fn a_change_made_in_the_view_marks_a_vst3_project() {
    let controller =
        activated_instance(ProcessModes_::kRealtime).cast::<IEditController>().unwrap();
    let handler = ComWrapper::new(Handler::default());
    // SAFETY: the handler is alive, and counts its references.
    unsafe { controller.setComponentHandler(handler.as_com_ref().unwrap().as_ptr()) };
    let link = vst3::link_of(controller.as_ptr()).unwrap();
    link.report_changes();
    assert!(!handler.is_dirty.get());
    link.shared.params.mark_changed();
    link.report_changes();
    assert!(handler.is_dirty.get());
}
