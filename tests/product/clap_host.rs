//! A small CLAP host, on `clack-host`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::CString;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::entry::EntryDescriptor;
use clack_host::events::event_types::{MidiEvent, ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clack_host::process::StartedPluginAudioProcessor;
use clack_host::utils::SecondsTime;

use crate::any_host::{AnyHost, MAX_BLOCK_FRAMES};
use crate::clap_requests::Requests;

pub const TICK: u8 = 0xF8;
pub const START: u8 = 0xFA;
pub const CONTINUE: u8 = 0xFB;
pub const STOP: u8 = 0xFC;
pub const SONG_POSITION: u8 = 0xF2;

thread_local! {
    static HEAP_CALLS: Cell<u64> = const { Cell::new(0) };
    /// Bytes that this thread has taken from the heap, less those that it has given back.
    pub static HELD_BYTES: Cell<isize> = const { Cell::new(0) };
}

/// How often `work` allocates or frees on this thread.
pub fn heap_calls_in(work: impl FnOnce()) -> u64 {
    let before = HEAP_CALLS.get();
    work();
    HEAP_CALLS.get() - before
}

struct CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        HELD_BYTES.set(HELD_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        HELD_BYTES.set(HELD_BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Where `cargo xtask bundle` put the plugins.
pub fn bundles() -> PathBuf {
    let usual = || Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("bundled");
    std::env::var_os("TACTUS_BUNDLES").map_or_else(usual, PathBuf::from)
}

pub fn bundle() -> PluginEntry {
    let path = bundles().join("tactus.clap");
    // SAFETY: it is this project's own plugin.
    unsafe { PluginEntry::load(path) }.expect("the bundle; `cargo xtask test` builds it")
}

/// The same plugin linked into this program, where its use of the heap can be counted.
pub fn linked() -> PluginEntry {
    use tactus as _;
    unsafe extern "C" {
        static clap_entry: EntryDescriptor;
    }
    // SAFETY: the library exports this symbol with this type.
    unsafe { PluginEntry::load_from_raw(&clap_entry, c"linked") }.unwrap()
}

pub struct Parameter {
    pub id: ClapId,
    pub name: String,
    pub flags: ParamInfoFlags,
    pub max: f64,
}

/// What came out, since the host was made.
#[derive(Default)]
pub struct Recording {
    /// The last channel of each output bus.
    pub buses: [Vec<f32>; 4],
    pub midi: Vec<(usize, [u8; 3])>,
    pub parameter_changes: Vec<(usize, ClapId, f64)>,
    pub heap_calls: u64,
}

impl Recording {
    pub fn frames_of(&self, status: u8) -> Vec<usize> {
        self.midi.iter().filter(|(_, bytes)| bytes[0] == status).map(|(frame, _)| *frame).collect()
    }
}

pub struct Host {
    pub instance: PluginInstance<Requests>,
    processor: Option<StartedPluginAudioProcessor<Requests>>,
    pub channels: usize,
    pub output_buses: usize,
    pub transport: Option<TransportEvent>,
    pending: EventBuffer,
    pub recording: Recording,
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}

impl AnyHost for Host {
    fn create() -> Self {
        Self::new(&bundle())
    }

    fn activate(&mut self, rate_hz: u32) {
        self.deactivate();
        let configuration = PluginAudioConfiguration {
            sample_rate: rate_hz.into(),
            min_frames_count: 1,
            max_frames_count: MAX_BLOCK_FRAMES as u32,
        };
        let stopped = self.instance.activate(|_, _| (), configuration).unwrap();
        self.processor = Some(stopped.start_processing().unwrap());
    }

    fn activate_offline(&mut self, rate_hz: u32) {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginRender>().unwrap().set(&plugin, RenderMode::Offline).unwrap();
        self.activate(rate_hz);
    }

    fn set_transport(&mut self, rolling: Option<(i64, u32, f64)>) {
        self.transport = rolling.map(|(frame, rate_hz, bpm)| {
            let in_beats = crate::clap_plugin::transport(bpm, 0.0, true);
            TransportEvent {
                song_pos_seconds: SecondsTime::from_float(frame as f64 / f64::from(rate_hz)),
                flags: in_beats.flags | TransportFlags::HAS_SECONDS_TIMELINE,
                ..in_beats
            }
        });
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    fn stop_and_start(&mut self) {
        let stopped = self.processor.take().unwrap().stop_processing();
        self.processor = Some(stopped.start_processing().unwrap());
    }

    fn reset(&mut self) {
        self.recording.heap_calls += heap_calls_in(|| self.processor.as_mut().unwrap().reset());
    }

    fn load_state(&mut self, json: &str) {
        assert!(self.load_json(json));
    }

    fn has_endless_tail(&mut self) -> bool {
        let plugin = self.processor.as_mut().unwrap().plugin_handle();
        plugin.get_extension::<PluginTail>().unwrap().get(&plugin) == TailLength::Infinite
    }

    fn block(&mut self, samples: &[f32]) -> Vec<f32> {
        let known = self.recording.buses[0].len();
        self.process(&[samples]);
        self.recording.buses[0][known..].to_vec()
    }
}

impl Host {
    pub fn new(entry: &PluginEntry) -> Self {
        let info = HostInfo::new("Tests", "Tactus", "", "1").unwrap();
        Self {
            instance: PluginInstance::new(
                |_| Requests::default(),
                |_| (),
                entry,
                c"tactus.beat-tracker",
                &info,
            )
            .unwrap(),
            processor: None,
            channels: 2,
            output_buses: 1,
            transport: None,
            pending: EventBuffer::new(),
            recording: Recording::default(),
        }
    }

    pub fn with_layout(mut self, layout: u32, channels: usize, output_buses: usize) -> Self {
        let plugin = self.instance.plugin_handle();
        plugin
            .get_extension::<PluginAudioPortsConfig>()
            .unwrap()
            .select(&plugin, ClapId::new(layout))
            .unwrap();
        (self.channels, self.output_buses) = (channels, output_buses);
        self
    }

    pub fn offline(mut self) -> Self {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginRender>().unwrap().set(&plugin, RenderMode::Offline).unwrap();
        self
    }

    pub fn activated(mut self, rate_hz: u32) -> Self {
        self.activate(rate_hz);
        self
    }

    fn params(&mut self) -> PluginParams {
        self.instance.plugin_handle().get_extension().unwrap()
    }

    pub fn parameters(&mut self) -> Vec<Parameter> {
        let (params, plugin) = (self.params(), self.instance.plugin_handle());
        let describe = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&plugin, index, &mut buffer).unwrap();
            Parameter {
                id: info.id,
                name: String::from_utf8_lossy(info.name).into(),
                flags: info.flags,
                max: info.max_value,
            }
        };
        (0..params.count(&plugin)).map(describe).collect()
    }

    pub fn id(&mut self, name: &str) -> ClapId {
        self.parameters().iter().find(|parameter| parameter.name == name).expect(name).id
    }

    pub fn text(&mut self, name: &str) -> String {
        let (id, params, plugin) = (self.id(name), self.params(), self.instance.plugin_handle());
        let value = params.get_value(&plugin, id).unwrap();
        self.text_at(id, value)
    }

    pub fn text_at(&mut self, id: ClapId, value: f64) -> String {
        let (params, plugin) = (self.params(), self.instance.plugin_handle());
        String::from_utf8_lossy(params.value_to_text(&plugin, id, value, &mut [0; 64]).unwrap())
            .into()
    }

    /// Takes effect at the start of the next block.
    pub fn set(&mut self, name: &str, text: &str) {
        let (id, params) = (self.id(name), self.params());
        let value = params
            .text_to_value(&self.instance.plugin_handle(), id, &CString::new(text).unwrap())
            .expect(text);
        self.set_at(0, id, value);
    }

    pub fn set_at(&mut self, frame: u32, id: ClapId, value: f64) {
        self.pending.push(&ParamValueEvent::new(frame, id, Pckn::match_all(), value));
    }

    pub fn send_midi(&mut self, frame: u32, bytes: [u8; 3]) {
        self.pending.push(&MidiEvent::new(frame, 0, bytes));
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (plugin, mut bytes) = (self.instance.plugin_handle(), Vec::new());
        plugin.get_extension::<PluginState>().unwrap().save(&plugin, &mut bytes).unwrap();
        bytes
    }

    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginState>().unwrap().load(&plugin, &mut bytes).is_ok()
    }

    pub fn load_json(&mut self, json: &str) -> bool {
        self.load(&[&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat())
    }

    /// With the sidechain bus left out, as some hosts do.
    pub fn play(&mut self, samples: &[f32], block_frames: usize) {
        samples.chunks(block_frames).for_each(|block| self.process(&[block]));
    }

    /// One block. Each input bus has the same samples in all its channels.
    pub fn process(&mut self, input_buses: &[&[f32]]) {
        let mut inputs: Vec<_> =
            input_buses.iter().map(|bus| vec![bus.to_vec(); self.channels]).collect();
        let mut outputs =
            vec![vec![vec![0.0f32; input_buses[0].len()]; self.channels]; self.output_buses];
        let (mut input_ports, mut output_ports) =
            (AudioPorts::with_capacity(4, 2), AudioPorts::with_capacity(8, 4));
        let input_buffers =
            input_ports.with_input_buffers(inputs.iter_mut().map(|bus| AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_input_only(
                    bus.iter_mut().map(InputChannel::variable),
                ),
            }));
        let mut output_buffers =
            output_ports.with_output_buffers(outputs.iter_mut().map(|bus| AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_output_only(
                    bus.iter_mut().map(Vec::as_mut_slice),
                ),
            }));
        let mut events = EventBuffer::with_capacity(512);
        let (processor, heap_calls) = (self.processor.as_mut().unwrap(), HEAP_CALLS.get());
        processor
            .process(
                &input_buffers,
                &mut output_buffers,
                &self.pending.as_input(),
                &mut events.as_output(),
                None,
                self.transport.as_ref(),
            )
            .unwrap();

        let recording = &mut self.recording;
        recording.heap_calls += HEAP_CALLS.get() - heap_calls;
        let take = |requests: &Requests| requests.wants_main_thread.swap(false, Ordering::Relaxed);
        if self.instance.access_shared_handler(take) {
            self.instance.call_on_main_thread_callback();
        }
        self.pending.clear();
        assert!(events.iter().map(|event| event.header().time()).is_sorted());
        for event in &events {
            let frame = recording.buses[0].len() + event.header().time() as usize;
            match event.as_core_event() {
                Some(CoreEventSpace::Midi(midi)) => recording.midi.push((frame, midi.data())),
                Some(CoreEventSpace::NoteOn(note)) => {
                    recording.midi.push((frame, [0x90, note.pckn().raw_key() as u8, 1]))
                }
                Some(CoreEventSpace::NoteOff(note)) => {
                    recording.midi.push((frame, [0x80, note.pckn().raw_key() as u8, 0]))
                }
                Some(CoreEventSpace::ParamValue(change)) => recording.parameter_changes.push((
                    frame,
                    change.param_id().unwrap(),
                    change.value(),
                )),
                other => panic!("unexpected event {other:?}"),
            }
        }
        for (recorded, bus) in recording.buses.iter_mut().zip(outputs) {
            recorded.extend(&bus[self.channels - 1]);
        }
    }
}
