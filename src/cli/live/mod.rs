//! `tactus live`: the plugin's processor and view, on an audio backend of its own.

mod deck;
mod demo;
mod dummy;
mod jack;
mod readout;
mod system;

use std::any::Any;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use clap::{Args, ValueEnum};
use deck::{DeckPlan, Flags};
use readout::Readout;

use super::describe::TextOrJson;
use super::flags::{OutputFlags, TrackingFlags, number_in};
use super::print;
use crate::editor::Window;
use crate::output::port::{self, PortChoice};
use crate::output::routes::RouteChoices;
use crate::output::{Beat, osc};
use crate::plugin::shared::Shared;
use crate::realtime::locked;
use crate::settings::{MidiSettings, Settings};

const POLL: Duration = Duration::from_millis(15);
/// Long enough for a last block to carry Stop out, and for the timing thread to send it.
const FAREWELL: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Backend {
    /// JACK if a server is running, and else the system's
    Auto,
    Jack,
    /// ALSA, Core Audio or WASAPI
    #[value(aliases = ["alsa", "core-audio", "wasapi"])]
    System,
    /// No device, for --demo and for tests
    Dummy,
}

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

struct Devices<'a> {
    input: Option<&'a str>,
    output: Option<&'a str>,
    monitor: bool,
}

/// Audio runs until this is dropped.
struct Running {
    description: String,
    _streams: Box<dyn Any>,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    // ALSA prints a screenful for each device that it fails to open. Its errors say enough.
    #[cfg(target_os = "linux")]
    let _alsa_messages = alsa::Output::local_error_handler();
    if arguments.list {
        return list().map(|()| ExitCode::SUCCESS);
    }
    ensure!(
        cfg!(feature = "link") || !arguments.gear.link,
        "this build has no Ableton Link; build with --features link"
    );
    let settings = Settings {
        midi: arguments.gear.midi(),
        ..arguments.output.apply(arguments.tracking.settings()?)
    };
    let (shared, flags) = (Arc::new(Shared::new(&settings)), Arc::new(Flags::default()));
    shared.watch();
    let (beat_queue, mut beats) = rtrb::RingBuffer::new(256);
    let plan = DeckPlan {
        shared: Arc::clone(&shared),
        plays_demo: arguments.demo,
        hint: arguments.tracking.hint(),
        first_gesture: arguments.tracking.first_gesture(),
        beats: beat_queue,
        flags: Arc::clone(&flags),
    };
    let interrupted = Arc::clone(&flags);
    ctrlc::set_handler(move || interrupted.should_finish.store(true, Ordering::Relaxed))?;
    let running = start(arguments, plan)?;
    eprintln!("tactus: running on {}. Ctrl-C stops.", running.description);

    let has_display = !cfg!(target_os = "linux")
        || std::env::var_os("DISPLAY").is_some_and(|display| !display.is_empty());
    let has_window = has_display && !arguments.no_window;
    let demo_seconds = (arguments.demo && !has_window)
        .then(|| demo::Demo::load(48_000))
        .transpose()?
        .map(|demo| demo.seconds);
    let deadline = arguments
        .seconds
        .or(demo_seconds)
        .map(|seconds| Instant::now() + Duration::from_secs_f64(seconds));
    let readout = Readout::new(arguments.format, has_window);

    let outcome = std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let outcome = watch(&shared, &flags, &mut beats, readout, deadline);
            flags.should_finish.store(true, Ordering::Relaxed);
            shared.ask_window_to_close();
            outcome
        });
        // A window must be on the main thread on macOS.
        let shown = has_window.then(|| Window::run_alone(Arc::clone(&shared)));
        flags.should_finish.fetch_or(has_window, Ordering::Relaxed);
        let watched = watcher.join().unwrap_or_else(|_| Err(anyhow!("the readout failed")));
        shown.transpose().context("the window did not open; try --no-window").and(watched)
    });
    readout.end_line();
    std::thread::sleep(FAREWELL);
    outcome.map(|()| ExitCode::SUCCESS)
}

fn start(arguments: &Arguments, plan: DeckPlan) -> anyhow::Result<Running> {
    let devices = Devices {
        input: arguments.input_device.as_deref(),
        output: arguments.output_device.as_deref(),
        monitor: arguments.monitor,
    };
    let client = match arguments.backend {
        Backend::Jack => Some(jack::connect()?),
        Backend::Auto => jack::connect().ok(),
        Backend::System | Backend::Dummy => None,
    };
    let can_go_without =
        arguments.backend == Backend::Auto && arguments.demo && devices.output.is_none();
    let is_system = client.is_none()
        && arguments.backend != Backend::Dummy
        && (!can_go_without || system::has_output());
    *locked(&plan.shared.params.routes.0.choices) = arguments.gear.routes(is_system);
    match client {
        Some(client) => jack::start(client, &devices, plan),
        None if is_system => system::start(&devices, plan).context(
            "cannot use the system's audio (--list shows the devices, and --demo needs none)",
        ),
        None => dummy::start(plan),
    }
}

fn watch(
    shared: &Shared,
    flags: &Flags,
    beats: &mut rtrb::Consumer<(Beat, f64)>,
    readout: Readout,
    deadline: Option<Instant>,
) -> anyhow::Result<()> {
    let mut last_problem = None;
    while !flags.should_finish.load(Ordering::Relaxed)
        && deadline.is_none_or(|deadline| Instant::now() < deadline)
    {
        if flags.has_lost_device.load(Ordering::Relaxed) {
            bail!("the audio device or the JACK server has gone");
        }
        while let Ok((beat, seconds)) = beats.pop() {
            readout.show_beat(&beat, seconds)?;
        }
        let status = shared.snapshot().status;
        let problem = shared.problem(&status);
        if let Some(problem) = problem.as_ref().filter(|_| problem != last_problem) {
            readout.end_line();
            eprintln!("tactus: {problem}");
        }
        last_problem = problem;
        readout.show_status(&status)?;
        std::thread::sleep(POLL);
    }
    Ok(())
}

fn list() -> anyhow::Result<()> {
    let client = jack::connect().map_err(|error| error.to_string());
    let jack_ports = |flags| {
        client.as_ref().map(|client| jack::port_names(client, flags)).map_err(String::clone)
    };
    let [inputs, outputs] = system::device_names();
    for (heading, names) in [
        ("JACK ports for --input-device", jack_ports(::jack::PortFlags::IS_OUTPUT)),
        ("JACK ports for --output-device", jack_ports(::jack::PortFlags::IS_INPUT)),
        ("System devices for --input-device", Ok(inputs)),
        ("System devices for --output-device", Ok(outputs)),
        ("MIDI ports for --midi-port", port::device_names()),
    ] {
        let lines = match names {
            Ok(names) if names.is_empty() => "(none)".to_owned(),
            Ok(names) => names.join("\n  "),
            Err(cause) => format!("(none: {cause})"),
        };
        print(format!("{heading}\n  {lines}\n"))?;
    }
    Ok(())
}
