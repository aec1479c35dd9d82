//! `tactus live`

use std::process::ExitCode;

use anyhow::ensure;
use clap::Args;

use super::flags::{TrackingFlags, set_if_given};
use super::parameter_flags::{Audio, Midi, ParameterFlags};
use super::values::number_in;
use crate::app::instance::pedals::Pedal;
use crate::app::io::routes::osc_target;
use crate::app::io::routes::port::PortChoice;
use crate::app::standalone::{self, Backend, Options, Setup};
use crate::app::terminal::TextOrJson;
use crate::engine::settings::Control;
use crate::engine::settings::{Id, Pads};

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
    /// One of its channels or two, counted from 1, such as 3,4 [default: 1,2]
    #[arg(long, value_name = "N[,N]", value_delimiter = ',', value_parser = number_in(1u16..=256))]
    input_channels: Vec<u16>,
    /// The size of the devices' buffers [default: their own]
    #[arg(long, value_name = "FRAMES", value_parser = number_in(16u32..=8192))]
    buffer_size: Option<u32>,
    /// The device, or the JACK port or client, to play to
    #[arg(long, value_name = "NAME")]
    output_device: Option<String>,
    /// Send the input to the speakers; with a microphone, beware of feedback
    #[arg(long)]
    monitor: bool,
    /// Play the bundled piece in; without a window or --seconds, it plays once
    #[arg(long)]
    demo: bool,
    /// Open this recording in the window, to correct its beats and export a tempo map
    #[arg(long, value_name = "FILE", conflicts_with = "no_window")]
    open: Option<std::path::PathBuf>,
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
    routes: RouteFlags,
    #[command(flatten)]
    tracking: TrackingFlags,
    #[command(flatten)]
    output: ParameterFlags<Audio>,
}

#[derive(Args)]
#[command(next_help_heading = "MIDI and network")]
struct RouteFlags {
    /// A port from --list or a part of its name, "virtual" or "off" [default: virtual on the system backend of Linux and macOS, else off]
    #[arg(long, value_name = "NAME")]
    midi_port: Option<String>,
    #[command(flatten)]
    parameters: ParameterFlags<Midi>,
    /// Take drum pads, triggers, pedals and Program Change from this port; its notes are heard with the audio
    #[arg(long, value_name = "NAME")]
    midi_input: Option<String>,
    /// Give a control to a pedal or a key, such as hold=cc64 or tap=note60@1; can be repeated
    #[arg(long, value_name = "CONTROL=PEDAL", value_parser = parse_pedal)]
    pedal: Vec<(Control, Pedal)>,
    /// Send OSC to a host and port, such as "127.0.0.1:7000 resolume"; can be repeated
    #[arg(long, value_name = "TARGET", value_parser = osc_target::checked)]
    osc: Vec<String>,
    /// Send OS2L to a lighting program, such as QLC+ at 127.0.0.1:9996
    #[arg(long, value_name = "HOST[:PORT]")]
    os2l: Option<String>,
    /// Lead an Ableton Link session (needs a build with the "link" feature)
    #[arg(long)]
    link: bool,
}

fn parse_pedal(text: &str) -> Result<(Control, Pedal), String> {
    let (name, pedal) = text.split_once('=').unwrap_or((text, ""));
    let control = Control::all().find(|control| control.id().eq_ignore_ascii_case(name));
    let control = control.ok_or_else(|| {
        format!(
            "the controls are {}",
            Control::all().map(Control::id).collect::<Vec<_>>().join(", ")
        )
    })?;
    Ok((control, pedal.parse()?))
}

impl RouteFlags {
    fn apply(&self, Setup { settings, routes, devices, pedals, .. }: &mut Setup) {
        self.parameters.apply(settings);
        let port = self.midi_port.as_deref().map(|name| match name {
            "off" => PortChoice::Off,
            "virtual" => PortChoice::Virtual,
            name => PortChoice::Device(name.to_owned()),
        });
        set_if_given(&mut routes.midi_port, port);
        set_if_given(&mut routes.osc_address, (!self.osc.is_empty()).then(|| self.osc.join("; ")));
        set_if_given(&mut routes.os2l_address, self.os2l.clone());
        routes.link |= self.link;
        let is_unsaid = self.parameters.given(Id::Pads).is_none() && settings.pads == Pads::Off;
        if self.midi_input.is_some() && is_unsaid {
            settings.pads = Pads::WithAudio;
        }
        set_if_given(&mut devices.midi_input, self.midi_input.clone().map(Some));
        pedals.clone_from(&self.pedal);
    }
}

impl Arguments {
    fn apply(&self, setup: &mut Setup) -> anyhow::Result<()> {
        self.tracking.apply(&mut setup.settings)?;
        self.output.apply(&mut setup.settings);
        self.routes.apply(setup);
        setup.songs = self.tracking.songs()?;
        let devices = &mut setup.devices;
        // Saved channels are those of the saved device.
        if self.input_device.is_some() || !self.input_channels.is_empty() {
            devices.input_channels.clone_from(&self.input_channels);
        }
        set_if_given(&mut devices.input, self.input_device.clone().map(Some));
        set_if_given(&mut devices.output, self.output_device.clone().map(Some));
        set_if_given(&mut devices.buffer_frames, self.buffer_size.map(Some));
        devices.monitor |= self.monitor;
        Ok(())
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    if arguments.list {
        return standalone::list().map(|()| ExitCode::SUCCESS);
    }
    ensure!(
        cfg!(feature = "link") || !arguments.routes.link,
        "this build has no Ableton Link; build with --features link"
    );
    ensure!(arguments.input_channels.len() <= 2, "--input-channels takes one channel or two");
    ensure!(
        arguments.open.is_none() || standalone::has_display(),
        "there is no display to open the recording on; `tactus analyze --hindsight` needs none"
    );
    let names = [
        &arguments.input_device,
        &arguments.output_device,
        &arguments.routes.midi_port,
        &arguments.routes.midi_input,
    ];
    names.into_iter().flatten().for_each(|name| crate::app::io::names::allow_as_part(name));
    let options = Options {
        backend: arguments.backend,
        demo: arguments.demo,
        recording: arguments.open.clone(),
        no_window: arguments.no_window,
        format: arguments.format,
        seconds: arguments.seconds,
        hint: arguments.tracking.hint(),
        first_gesture: arguments.tracking.first_gesture(),
    };
    standalone::run(&options, &|setup| arguments.apply(setup))
}
