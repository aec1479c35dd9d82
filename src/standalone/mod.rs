//! Tactus with no host: the instance and its view, on an audio backend of its own.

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

use anyhow::{Context, anyhow, bail};
use clap::ValueEnum;
use deck::{DeckPlan, Flags};
use readout::Readout;

use crate::editor::Window;
use crate::instance::shared::Shared;
use crate::output::Beat;
use crate::plugin::direct_context;
use crate::routes::{RouteChoices, port};
use crate::settings::{Gesture, Settings};
use crate::terminal::{TextOrJson, print};
use crate::threads::locked;
use crate::units::Bpm;

const POLL: Duration = Duration::from_millis(15);
/// Long enough for a last block to carry Stop out, and for the timing thread to send it.
const FAREWELL: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Backend {
    /// JACK if a server is running, and else the system's
    Auto,
    Jack,
    /// ALSA, Core Audio or WASAPI
    #[value(aliases = ["alsa", "core-audio", "wasapi"])]
    System,
    /// No device, for --demo and for tests
    Dummy,
}

pub struct Options {
    pub backend: Backend,
    pub input_device: Option<String>,
    pub output_device: Option<String>,
    pub monitor: bool,
    pub demo: bool,
    pub no_window: bool,
    pub format: TextOrJson,
    pub seconds: Option<f64>,
    pub settings: Settings,
    /// For other backends, and for the system's.
    pub routes: [RouteChoices; 2],
    pub hint: Option<Bpm>,
    pub first_gesture: Option<Gesture>,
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

pub fn run(options: &Options) -> anyhow::Result<ExitCode> {
    // ALSA prints a screenful for each device that it fails to open. Its errors say enough.
    #[cfg(target_os = "linux")]
    let _alsa_messages = alsa::Output::local_error_handler();
    let (shared, flags) = (Arc::new(Shared::new(&options.settings)), Arc::new(Flags::default()));
    shared.watch();
    let (beat_queue, mut beats) = rtrb::RingBuffer::new(256);
    let plan = DeckPlan {
        shared: Arc::clone(&shared),
        plays_demo: options.demo,
        hint: options.hint,
        first_gesture: options.first_gesture,
        beats: beat_queue,
        flags: Arc::clone(&flags),
    };
    let interrupted = Arc::clone(&flags);
    ctrlc::set_handler(move || interrupted.should_finish.store(true, Ordering::Relaxed))?;
    let running = start(options, plan)?;
    eprintln!("tactus: running on {}. Ctrl-C stops.", running.description);

    let has_display = !cfg!(target_os = "linux")
        || std::env::var_os("DISPLAY").is_some_and(|display| !display.is_empty());
    let has_window = has_display && !options.no_window;
    let demo_seconds = (options.demo && !has_window)
        .then(|| demo::Demo::load(48_000))
        .transpose()?
        .map(|demo| demo.seconds);
    let deadline = options
        .seconds
        .or(demo_seconds)
        .map(|seconds| Instant::now() + Duration::from_secs_f64(seconds));
    let readout = Readout::new(options.format, has_window);

    let outcome = std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let outcome = watch(&shared, &flags, &mut beats, readout, deadline);
            flags.should_finish.store(true, Ordering::Relaxed);
            shared.ask_window_to_close();
            outcome
        });
        // A window must be on the main thread on macOS.
        let shown = has_window.then(|| Window::run_alone(Arc::clone(&shared), direct_context()));
        flags.should_finish.fetch_or(has_window, Ordering::Relaxed);
        let watched = watcher.join().unwrap_or_else(|_| Err(anyhow!("the readout failed")));
        shown.transpose().context("the window did not open; try --no-window").and(watched)
    });
    readout.end_line();
    std::thread::sleep(FAREWELL);
    outcome.map(|()| ExitCode::SUCCESS)
}

fn start(options: &Options, plan: DeckPlan) -> anyhow::Result<Running> {
    let devices = Devices {
        input: options.input_device.as_deref(),
        output: options.output_device.as_deref(),
        monitor: options.monitor,
    };
    let client = match options.backend {
        Backend::Jack => Some(jack::connect()?),
        Backend::Auto => jack::connect().ok(),
        Backend::System | Backend::Dummy => None,
    };
    let can_go_without =
        options.backend == Backend::Auto && options.demo && devices.output.is_none();
    let is_system = client.is_none()
        && options.backend != Backend::Dummy
        && (!can_go_without || system::has_output());
    *locked(&plan.shared.params.routes.0.choices) = options.routes[usize::from(is_system)].clone();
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

pub fn list() -> anyhow::Result<()> {
    #[cfg(target_os = "linux")]
    let _alsa_messages = alsa::Output::local_error_handler();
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
