//! A small VST3 host, for the built bundle.

use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::LazyLock;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper, Interface};

use crate::any_host::{AnyHost, MAX_BLOCK_FRAMES};
use crate::clap_host::{bundles, heap_calls_in};

const BINARY: &str = match cfg!(windows) {
    true => "tactus.vst3/Contents/x86_64-win/tactus.vst3",
    false => "tactus.vst3/Contents/x86_64-linux/tactus.so",
};
// SAFETY: it is this project's own plugin.
static LIBRARY: LazyLock<libloading::Library> =
    LazyLock::new(|| unsafe { libloading::Library::new(bundles().join(BINARY)) }.unwrap());

pub struct Vst3Host {
    pub component: ComPtr<IComponent>,
    pub processor: ComPtr<IAudioProcessor>,
    is_active: bool,
    mode: ProcessModes,
    context: Option<ProcessContext>,
    changes: ComWrapper<Changes>,
    /// Within `process`. Only those of a linked plugin are counted.
    pub heap_calls: u64,
}

impl Drop for Vst3Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}

impl Vst3Host {
    /// The plugin that is linked into this program.
    pub fn linked() -> Self {
        unsafe extern "system" {
            safe fn GetPluginFactory() -> *mut IPluginFactory;
        }
        Self::from_factory(GetPluginFactory())
    }

    /// Each read-only parameter's name, and the last value that was sent for it.
    pub fn readouts(&self) -> Vec<(String, f64)> {
        let controller = self.component.cast::<IEditController>().unwrap();
        // SAFETY: each call has room for its answer, for which zeros are valid.
        let describe = |index| unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            controller.getParameterInfo(index, &mut info);
            let queue = self.changes.0.iter().find(|queue| queue.id.get() == info.id)?;
            assert_eq!(info.flags, ParameterInfo_::ParameterFlags_::kIsReadOnly);
            let name = String::from_utf16_lossy(&info.title).trim_end_matches('\0').to_owned();
            Some((name, controller.normalizedParamToPlain(info.id, queue.value.get())))
        };
        // SAFETY: this call has no conditions.
        (0..unsafe { controller.getParameterCount() }).filter_map(describe).collect()
    }

    fn from_factory(factory: *mut IPluginFactory) -> Self {
        // SAFETY: the calls follow VST3's order, with valid arguments.
        unsafe {
            let factory = ComPtr::from_raw(factory).unwrap();
            let (mut class, mut object): (PClassInfo, _) = (std::mem::zeroed(), null_mut());
            factory.getClassInfo(0, &mut class);
            factory.createInstance(
                class.cid.as_ptr(),
                IComponent::IID.as_ptr().cast(),
                &mut object,
            );
            let component = ComPtr::from_raw(object.cast::<IComponent>()).unwrap();
            Self {
                processor: component.cast().unwrap(),
                component,
                is_active: false,
                mode: ProcessModes_::kRealtime,
                context: None,
                changes: ComWrapper::new(Changes::default()),
                heap_calls: 0,
            }
        }
    }
}

impl AnyHost for Vst3Host {
    fn create() -> Self {
        // SAFETY: the library exports this function with this type.
        let entry = unsafe {
            LIBRARY.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory")
        };
        Self::from_factory(entry.unwrap()())
    }

    fn activate(&mut self, rate_hz: u32) {
        self.deactivate();
        let mut setup = ProcessSetup {
            processMode: self.mode as i32,
            symbolicSampleSize: 0,
            maxSamplesPerBlock: MAX_BLOCK_FRAMES as i32,
            sampleRate: rate_hz.into(),
        };
        // SAFETY: the calls follow VST3's order, with valid arguments.
        unsafe {
            self.processor.setupProcessing(&mut setup);
            self.component.setActive(1);
            self.processor.setProcessing(1);
        }
        self.is_active = true;
    }

    fn activate_offline(&mut self, rate_hz: u32) {
        self.mode = ProcessModes_::kOffline;
        self.activate(rate_hz);
    }

    fn set_transport(&mut self, rolling: Option<(i64, u32, f64)>) {
        use ProcessContext_::StatesAndFlags_::{kPlaying, kTempoValid};
        // SAFETY: zeros are valid for the fields left out.
        let blank: ProcessContext = unsafe { std::mem::zeroed() };
        self.context = rolling.map(|(frame, rate_hz, tempo)| ProcessContext {
            state: (kPlaying | kTempoValid) as _,
            sampleRate: rate_hz.into(),
            projectTimeSamples: frame,
            tempo,
            ..blank
        });
    }

    fn deactivate(&mut self) {
        if std::mem::take(&mut self.is_active) {
            // SAFETY: the calls follow VST3's order.
            unsafe { _ = (self.processor.setProcessing(0), self.component.setActive(0)) };
        }
    }

    fn stop_and_start(&mut self) {
        // SAFETY: the calls follow VST3's order.
        unsafe { _ = (self.processor.setProcessing(0), self.processor.setProcessing(1)) };
    }

    fn reset(&mut self) {
        // SAFETY: the calls follow VST3's order.
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
            self.component.setActive(1);
            self.processor.setProcessing(1);
        }
    }

    fn load_state(&mut self, json: &str) {
        let stream = ComWrapper::new(Stream { bytes: json.into(), position: Cell::new(0) });
        // SAFETY: the stream outlives the call.
        let result = unsafe { self.component.setState(stream.as_com_ref().unwrap().as_ptr()) };
        assert_eq!(result, kResultOk);
    }

    fn has_endless_tail(&mut self) -> bool {
        // SAFETY: this call has no conditions.
        unsafe { self.processor.getTailSamples() == kInfiniteTail }
    }

    fn block(&mut self, samples: &[f32]) -> Vec<f32> {
        let mut channels = [(); 4].map(|()| samples.to_vec());
        let mut pointers = channels.each_mut().map(|channel| channel.as_mut_ptr());
        let [mut input, mut output] = [0, 2].map(|first| AudioBusBuffers {
            numChannels: 2,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 { channelBuffers32: &raw mut pointers[first] },
        });
        // SAFETY: zeros are valid for the fields left out, and the stated buses are valid.
        self.heap_calls += heap_calls_in(|| unsafe {
            self.processor.process(&mut ProcessData {
                numSamples: samples.len() as i32,
                numInputs: 1,
                numOutputs: 1,
                inputs: &mut input,
                outputs: &mut output,
                processContext: self.context.as_mut().map_or(null_mut(), std::ptr::from_mut),
                outputParameterChanges: self.changes.as_com_ref().unwrap().as_ptr(),
                ..std::mem::zeroed()
            });
        });
        let [.., right] = channels;
        right
    }
}

/// Keeps the last value of each parameter that the plugin sends.
struct Changes([ComWrapper<Queue>; 8]);

impl Default for Changes {
    fn default() -> Self {
        Self(
            [(); 8].map(|()| {
                ComWrapper::new(Queue { id: Cell::new(u32::MAX), value: Cell::new(0.0) })
            }),
        )
    }
}

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> i32 {
        0
    }

    unsafe fn getParameterData(&self, _: i32) -> *mut IParamValueQueue {
        null_mut()
    }

    unsafe fn addParameterData(&self, id: *const ParamID, _: *mut i32) -> *mut IParamValueQueue {
        // SAFETY: the plugin passes an ID.
        let id = unsafe { *id };
        let queue = self.0.iter().find(|queue| [id, u32::MAX].contains(&queue.id.get())).unwrap();
        queue.id.set(id);
        queue.as_com_ref().unwrap().as_ptr()
    }
}

struct Queue {
    id: Cell<ParamID>,
    value: Cell<f64>,
}

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.id.get()
    }

    unsafe fn getPointCount(&self) -> i32 {
        0
    }

    unsafe fn getPoint(&self, _: i32, _: *mut i32, _: *mut f64) -> tresult {
        kNotImplemented
    }

    unsafe fn addPoint(&self, _: i32, value: f64, _: *mut i32) -> tresult {
        self.value.set(value);
        kResultOk
    }
}

struct Stream {
    bytes: Vec<u8>,
    position: Cell<usize>,
}

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, wanted: i32, read: *mut i32) -> tresult {
        let rest = &self.bytes[self.position.get()..];
        let count = rest.len().min(wanted as usize);
        self.position.set(self.position.get() + count);
        // SAFETY: the plugin passes room for both.
        unsafe {
            buffer.cast::<u8>().copy_from(rest.as_ptr(), count);
            read.write(count as i32);
        }
        kResultOk
    }

    unsafe fn write(&self, _: *mut c_void, _: i32, _: *mut i32) -> tresult {
        kNotImplemented
    }

    unsafe fn seek(&self, offset: i64, mode: i32, result: *mut i64) -> tresult {
        let origin = [0, self.position.get(), self.bytes.len()][mode as usize];
        self.position.set((origin as i64 + offset) as usize);
        // SAFETY: the caller's promise is the same.
        unsafe { self.tell(result) }
    }

    unsafe fn tell(&self, position: *mut i64) -> tresult {
        // SAFETY: the plugin passes null or room for it.
        if let Some(position) = unsafe { position.as_mut() } {
            *position = self.position.get() as i64;
        }
        kResultOk
    }
}

#[test]
fn stereo_buses_on_a_mono_layout_are_played() {
    let (mut host, mut mono) = (Vst3Host::create(), [SpeakerArr::kMono; 2]);
    // SAFETY: each array is as long as is stated.
    let result =
        unsafe { host.processor.setBusArrangements(mono.as_mut_ptr(), 2, mono.as_mut_ptr(), 1) };
    assert_eq!(result, kResultOk);
    host.load_state(
        r#"{"version": "0.1.0", "params": {"output": {"string": "trigger"}}, "fields": {}}"#,
    );
    host.activate(44_100);
    assert_eq!(host.block(&[0.5; 64]), [0.0; 64]);
}
