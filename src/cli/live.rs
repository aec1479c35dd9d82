//! `tactus live`

use std::process::ExitCode;

use anyhow::ensure;
use clap::Args;

use super::flags::{OutputFlags, TrackingFlags, number_in};
use crate::routes::port::PortChoice;
use crate::routes::{RouteChoices, osc};
use crate::settings::{MidiSettings, Settings};
use crate::standalone::{self, Backend, Options};
use crate::terminal::TextOrJson;

#[derive(Args)]
pub struct Arguments {
    /// Where the audio comes from
    #[arg(long, value_enum, default_value_t = Backend::Auto)]
    backend: Backend,
    /// List the audio devices and MIDI ports, and exit
    #[arg(long)]
    list: bool,
    /// The device, or the JACK port or client, to listen to
    #[arg(long, value_name = "NAME")]
    input_device: Option<String>,
    /// The device, or the JACK port or client, to play to
    #[arg(long, value_name = "NAME")]
    output_device: Option<String>,
    /// Send the input to the speakers; with a microphone, beware of feedback
    #[arg(long)]
    monitor: bool,
    /// Play the bundled piece in; without a window or --seconds, it plays once
    #[arg(long)]
    demo: bool,
    /// Show the beat in the terminal, as is done where there is no display
    #[arg(long)]
    no_window: bool,
    /// JSON is one object a line, as each beat happens
    #[arg(long, value_enum, default_value_t = TextOrJson::Summary)]
    format: TextOrJson,
    /// Exit after this long
    #[arg(long, value_parser = number_in(0.0..=1e7))]
    seconds: Option<f64>,
    #[command(flatten)]
    gear: GearFlags,
    #[command(flatten)]
    tracking: TrackingFlags,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(Args)]
#[command(next_help_heading = "MIDI and network")]
struct GearFlags {
    /// A port from --list or a part of its name, "virtual" or "off" [default: virtual on the system backend, else off]
    #[arg(long, value_name = "NAME")]
    midi_port: Option<String>,
    /// Move MIDI, OSC and Link later; negative makes up for late gear
    #[arg(long, value_name = "MS", allow_negative_numbers = true, default_value_t = 0.0, value_parser = number_in(-250f32..=250.0))]
    offset: f32,
    /// Send no MIDI clock
    #[arg(long)]
    no_clock: bool,
    /// Send no beat and downbeat notes
    #[arg(long)]
    no_notes: bool,
    /// Send no tempo and phase controllers
    #[arg(long)]
    no_cc: bool,
    /// The channel of notes and controllers
    #[arg(long, default_value_t = Settings::default().midi.channel, value_parser = number_in(1u8..=16))]
    channel: u8,
    /// Send OSC to this IP address and port
    #[arg(long, value_name = "ADDRESS", value_parser = osc::parse_address)]
    osc: Option<std::net::SocketAddr>,
    /// Lead an Ableton Link session (needs a build with the "link" feature)
    #[arg(long)]
    link: bool,
}

impl GearFlags {
    fn midi(&self) -> MidiSettings {
        let (notes, controllers) = (!self.no_notes, !self.no_cc);
        MidiSettings {
            clock: !self.no_clock,
            offset_ms: self.offset,
            channel: self.channel,
            beat_notes: notes,
            downbeat_notes: notes,
            tempo_cc: controllers,
            beat_cc: controllers,
            bar_cc: controllers,
            ..Settings::default().midi
        }
    }

    fn routes(&self, needs_port: bool) -> RouteChoices {
        let midi_port = match self.midi_port.as_deref() {
            None if needs_port => PortChoice::Virtual,
            None | Some("off") => PortChoice::Off,
            Some("virtual") => PortChoice::Virtual,
            Some(name) => PortChoice::Device(name.to_owned()),
        };
        RouteChoices {
            midi_port,
            osc_address: self.osc.map(|address| address.to_string()).unwrap_or_default(),
            link: self.link,
        }
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    if arguments.list {
        return standalone::list().map(|()| ExitCode::SUCCESS);
    }
    ensure!(
        cfg!(feature = "link") || !arguments.gear.link,
        "this build has no Ableton Link; build with --features link"
    );
    let settings = arguments.output.apply(arguments.tracking.settings()?);
    standalone::run(&Options {
        backend: arguments.backend,
        input_device: arguments.input_device.clone(),
        output_device: arguments.output_device.clone(),
        monitor: arguments.monitor,
        demo: arguments.demo,
        no_window: arguments.no_window,
        format: arguments.format,
        seconds: arguments.seconds,
        settings: Settings { midi: arguments.gear.midi(), ..settings },
        routes: [false, true].map(|needs_port| arguments.gear.routes(needs_port)),
        hint: arguments.tracking.hint(),
        first_gesture: arguments.tracking.first_gesture(),
    })
}
