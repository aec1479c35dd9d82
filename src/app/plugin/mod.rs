//! Runs the plugin's lifecycle. Most of the crate's `unsafe` is under this module, at the boundary
//! with the host.

#![allow(unsafe_code)]

mod buses;
mod clap;
mod direct_context;
mod host_lead;
mod host_link;
mod host_message;
pub mod loading;
mod readouts;
#[cfg(test)]
mod tests;
mod vst3;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::app::instance::published::{HostTime, Snapshot};
use crate::app::instance::shared::Shared;
use crate::app::instance::{Interruption, Processor};
pub use direct_context::direct_context;
use host_lead::HostLead;
use host_link::HostLink;
use host_message::{HostMessage, midi_bytes, note_event};
use nice_plug::prelude::*;
use nice_plug_egui::EguiEditor;
use readouts::Readouts;

use crate::app::editor::Window;
use crate::engine::output::Event;
use crate::engine::settings::Id;
use crate::engine::{Block, Trouble};
use crate::tracker::units::Bpm;

// The Audio Unit is the CLAP plugin, in a wrapper.
#[cfg(target_os = "macos")]
clap_wrapper::export_auv2!();

pub struct Tactus {
    shared: Arc<Shared>,
    link: Arc<HostLink>,
    lead: HostLead,
    /// `None` while inactive, or if tracking could not start. Audio then passes untouched.
    processor: Option<Processor>,
    readouts: Readouts,
}

impl Default for Tactus {
    fn default() -> Self {
        let link = HostLink::new();
        Self {
            shared: Arc::clone(&link.shared),
            link,
            lead: HostLead::default(),
            processor: None,
            readouts: Readouts::default(),
        }
    }
}

const MONO: NonZeroU32 = new_nonzero_u32(1);
const STEREO: NonZeroU32 = new_nonzero_u32(2);

/// VST3 wants each aux bus as wide as the main one.
const fn layout(
    name: &'static str,
    width: NonZeroU32,
    inputs: &'static [NonZeroU32],
    outputs: &'static [NonZeroU32],
) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: Some(width),
        main_output_channels: Some(width),
        aux_input_ports: inputs,
        aux_output_ports: outputs,
        names: PortNames {
            layout: Some(name),
            aux_inputs: &["Sidechain"],
            aux_outputs: &["Trigger", "Beat Ramp", "Bar Ramp"],
            ..PortNames::const_default()
        },
    }
}

impl Plugin for Tactus {
    const NAME: &'static str = "Tactus";
    const VENDOR: &'static str = "Tactus";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    // The default has no aux output: in VST3, one without a buffer silently stops `process`.
    // CLAP hosts store a layout's index, so new ones go last.
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[
        layout("Stereo with sidechain", STEREO, &[STEREO], &[]),
        layout("Mono with sidechain", MONO, &[MONO], &[]),
        layout("Stereo", STEREO, &[], &[]),
        layout("Mono", MONO, &[], &[]),
        layout("Stereo with aux outputs", STEREO, &[STEREO], &[STEREO; 3]),
        layout("Mono with aux outputs", MONO, &[MONO], &[MONO; 3]),
    ];
    const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;
    const MIDI_OUTPUT: MidiConfig = MidiConfig::MidiCCs;
    // A tap can be pressed and released within one block.
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = EguiEditor<Window>;
    type SysExMessage = HostMessage;
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.shared.params.clone()
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        Window::editor(Arc::clone(&self.shared), None, Box::new(move || executor.execute_gui(())))
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let link = Arc::clone(&self.link);
        Box::new(move |()| link.report_changes())
    }

    fn filter_state(state: &mut PluginState) {
        loading::make_safe(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        _: &mut impl ActivateContext<Self>,
    ) -> bool {
        #[cfg(test)]
        tests::LAST_PROCESS_MODE.set(Some(config.process_mode));
        self.link
            .channels
            .store(layout.main_output_channels.map_or(0, |count| count.get()), Ordering::Relaxed);
        let sample_rate_hz = config.sample_rate.round() as u32;
        // One that exists is kept, so that the MIDI port and what is patched to it stay.
        let start = AssertUnwindSafe(|| match self.processor.take() {
            Some(mut processor) => processor.set_sample_rate(sample_rate_hz).map(|()| processor),
            None => Processor::start(&self.shared, sample_rate_hz),
        });
        self.processor = catch_unwind(start).ok().and_then(Result::ok);
        if let Some(processor) = &mut self.processor {
            processor.is_offline = config.process_mode == ProcessMode::Offline;
            processor.interrupt(Interruption::Reset);
        } else {
            let mut snapshot = Snapshot::default();
            snapshot.status.trouble = Some(Trouble::CannotStart);
            self.shared.published.open_snapshots(&snapshot);
        }
        true
    }

    fn reset(&mut self) {
        if let Some(processor) = &mut self.processor {
            let was_reset = self.link.take_reset();
            processor.interrupt(if was_reset { Interruption::Reset } else { Interruption::Woken });
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        // The processor catches and reports its own panics. This is for the work around it.
        _ = catch_unwind(AssertUnwindSafe(|| self.process_block(buffer, aux, context)));
        // The clock runs on through silence.
        ProcessStatus::KeepAlive
    }
}

impl Tactus {
    fn process_block(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) {
        let Some(processor) = &mut self.processor else { return };
        let (frames, is_clap) = (buffer.samples(), context.plugin_api() == PluginApi::Clap);
        let transport = context.transport();
        let host = HostTime {
            tempo: transport.tempo.map(Bpm),
            beats: transport.pos_beats().filter(|_| transport.playing),
            position: transport.pos_samples(),
            is_playing: transport.playing,
        };
        while let Some(event) = context.next_event() {
            if let Some(bytes) = midi_bytes(&event) {
                processor.receive(event.timing() as usize, bytes);
            }
        }

        // A bus that the host left out keeps the length of some earlier block.
        let sidechain = aux.inputs.first().and_then(|bus| {
            let channels = bus.as_slice_immutable();
            let left = channels.first()?.get(..frames)?;
            Some([left, channels.last()?.get(..frames).unwrap_or(left)])
        });
        let mut aux_buses = aux.outputs.iter_mut();
        let aux_outputs = [(); 3].map(|()| Some(&mut **aux_buses.next()?.as_slice().first_mut()?));
        let block =
            Block { main: buffer.as_slice(), sidechain, aux: aux_outputs, ..Block::default() };
        processor.process(block, host, |frame, event| {
            if let Event::Midi(message) = event
                && let Some(event) = note_event(message, frame as u32, is_clap)
            {
                _ = context.try_send_event(event);
            }
        });
        for bus in aux.outputs.iter_mut() {
            if let [left, right] = bus.as_slice() {
                right.copy_from_slice(left);
            }
        }
        if frames > 0 {
            self.readouts.publish(processor.status(), |index, value| {
                self.link.readouts[usize::from(index)].store(value, Ordering::Relaxed);
                if is_clap {
                    let message = HostMessage::Readout { index, value };
                    _ = context.try_send_event(NoteEvent::MidiSysEx {
                        timing: frames as u32 - 1,
                        message,
                    });
                }
            });
        }
        if self.shared.params[Id::LeadHost].value() > 0.5 && !processor.is_rendering() {
            self.lead.follow(processor.status(), &self.link.lead);
        } else {
            self.lead = HostLead::default();
        }
    }
}

impl ClapPlugin for Tactus {
    const CLAP_ID: &'static str = "tactus.beat-tracker";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Follows the beat of live music");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Analyzer,
        ClapFeature::Utility,
        ClapFeature::Stereo,
        ClapFeature::Mono,
    ];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        let params = &self.shared.params;
        context.add_section("Tactus", |section| {
            section.add_page("Perform", |page| {
                let ids = [
                    Id::Tap,
                    Id::One,
                    Id::OffBeat,
                    Id::Hold,
                    Id::Reset,
                    Id::Speed,
                    Id::Response,
                    Id::OffsetMs,
                ];
                for id in ids {
                    // SAFETY: each pointer is into `params`.
                    unsafe {
                        match params[id].pointer() {
                            ParamPtr::FloatParam(param) => page.add_param(&*param),
                            ParamPtr::IntParam(param) => page.add_param(&*param),
                            ParamPtr::BoolParam(param) => page.add_param(&*param),
                            ParamPtr::EnumParam(param) => page.add_param(&*param),
                        }
                    }
                }
            });
        });
    }
}

impl Vst3Plugin for Tactus {
    const VST3_CLASS_ID: [u8; 16] = *b"TactusBeatTrackr";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Analyzer, Vst3SubCategory::Tools];
}
