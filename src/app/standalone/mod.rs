//! Tactus with no host: the instance and its view, on an audio backend of its own.

mod demo;
mod desk;
pub mod doctor;
#[cfg(target_os = "linux")]
mod drop_target;
mod health;
mod jack;
#[cfg(target_os = "macos")]
mod macos;
mod midi_input;
mod player;
mod printer;
mod problems;
mod process_thread;
mod processor;
mod readout;
mod resampler;
mod saved;
mod speaker;
mod supervisor;
mod system;

use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use clap::ValueEnum;
use jack::JackSupervisor;
use midi_input::MidiSource;
use nice_plug::params::persist::PersistentField;
use processor::{ProcessorConfig, RunFlags};
use readout::Readout;
use saved::{Section, SettingsFile};
use supervisor::DeviceSupervisor;

use crate::app::editor::Window;
use crate::app::instance::devices::{AudioDevices, DeviceChoices, SharedDevices};
use crate::app::instance::params::TactusParams;
use crate::app::instance::pedals::Pedal;
use crate::app::instance::problem::{Problem, Side};
use crate::app::instance::shared::Shared;
use crate::app::io::routes::RouteChoices;
use crate::app::io::routes::devices::{self, Devices};
use crate::app::io::routes::port::PortChoice;
use crate::app::io::song_files::NamedSong;
use crate::app::plugin::{direct_context, loading};
use crate::app::terminal::{TextOrJson, print};
use crate::app::threads::locked;
use crate::engine::output::Beat;
use crate::engine::settings::Control;
use crate::engine::settings::{Gesture, Settings};
use crate::tracker::units::Bpm;

const POLL: Duration = Duration::from_millis(15);
/// Long enough for a last block to carry Stop out, and for the timing thread to send it.
const SHUTDOWN_DELAY: Duration = Duration::from_millis(200);
const FIRST_FRAME_PATIENCE: Duration = Duration::from_secs(10);
const NO_FRAME: &str = "The window has drawn nothing yet. Tracking and the clock are running. \
    If it stays black, start again, or use --no-window.";
const NO_WINDOW: &str =
    "the window did not open (it needs OpenGL: update the graphics driver, or use --no-window)";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Backend {
    /// JACK if a server is running, and else the system's
    Auto,
    Jack,
    /// ALSA, Core Audio or WASAPI
    #[value(aliases = ["alsa", "core-audio", "wasapi"])]
    System,
    /// No audio device, for --demo, for --midi-input alone and for tests
    Dummy,
}

/// What is only for this run.
pub struct Options {
    pub backend: Backend,
    pub demo: bool,
    pub recording: Option<std::path::PathBuf>,
    pub no_window: bool,
    pub format: TextOrJson,
    pub seconds: Option<f64>,
    pub hint: Option<Bpm>,
    pub first_gesture: Option<Gesture>,
}

/// What is saved between runs with a window, and what flags can override.
pub struct Setup {
    pub settings: Settings,
    pub routes: RouteChoices,
    pub devices: DeviceChoices,
    pub pedals: Vec<(Control, Pedal)>,
    pub songs: Vec<NamedSong>,
}

enum Audio {
    Jack(Box<JackSupervisor>),
    Devices(Box<DeviceSupervisor>),
}

/// All that the main loop keeps going.
struct Standalone {
    shared: Arc<Shared>,
    flags: Arc<RunFlags>,
    beats: rtrb::Consumer<(Beat, f64)>,
    audio: Audio,
    midi: MidiSource,
    file: Option<SettingsFile>,
}

pub fn has_display() -> bool {
    !cfg!(target_os = "linux")
        || std::env::var_os("DISPLAY").is_some_and(|display| !display.is_empty())
}

pub fn run(
    options: &Options,
    apply_flags: &(dyn Fn(&mut Setup) -> anyhow::Result<()> + Sync),
) -> anyhow::Result<ExitCode> {
    let has_window = has_display() && !options.no_window;
    let (shared, flags) =
        (Arc::new(Shared::new(&Settings::default())), Arc::new(RunFlags::default()));
    shared.requests.watch();
    let interrupted = Arc::clone(&flags);
    ctrlc::set_handler(move || interrupted.should_finish.store(true, Ordering::Relaxed))?;
    #[cfg(target_os = "macos")]
    macos::prepare(&flags, has_window);

    // A window must be on the main thread on macOS, so the devices are kept on another.
    let outcome = std::thread::scope(|scope| {
        let (started, has_started) = std::sync::mpsc::channel();
        let (shared, flags) = (&shared, &flags);
        let supervisor = scope.spawn(move || {
            let _alsa_messages = system::silence_alsa();
            let mut standalone =
                Standalone::start(options, apply_flags, shared, flags, has_window)?;
            _ = started.send(());
            let readout = Readout::new(options.format, has_window);
            let outcome = standalone.run(&readout, options.seconds, has_window);
            flags.should_finish.store(true, Ordering::Relaxed);
            shared
                .devices
                .get()
                .inspect(|devices| devices.should_close.store(true, Ordering::Relaxed));
            std::thread::sleep(SHUTDOWN_DELAY);
            readout.finish();
            flags.has_finished.store(true, Ordering::Relaxed);
            #[cfg(target_os = "macos")]
            has_window.then(macos::wake_event_loop);
            outcome
        });
        let is_started = has_started.recv().is_ok();
        flags.has_finished.fetch_or(!is_started, Ordering::Relaxed);
        let has_window = is_started && has_window;
        let shown = has_window.then(|| {
            Window::run_alone(
                Arc::clone(shared),
                Box::new(desk::Desktop::new(options.recording.clone())),
                direct_context(),
            )
        });
        flags.should_finish.fetch_or(has_window, Ordering::Relaxed);
        #[cfg(target_os = "macos")]
        macos::run_loop_until(|| supervisor.is_finished());
        let kept = supervisor.join().unwrap_or_else(|_| Err(anyhow!("keeping the devices failed")));
        shown.transpose().context(NO_WINDOW).and(kept)
    });
    outcome.map(|()| ExitCode::SUCCESS)
}

impl Standalone {
    fn start(
        options: &Options,
        apply_flags: &dyn Fn(&mut Setup) -> anyhow::Result<()>,
        shared: &Arc<Shared>,
        flags: &Arc<RunFlags>,
        has_window: bool,
    ) -> anyhow::Result<Self> {
        let client = match options.backend {
            Backend::Jack => Some(jack::connect()?),
            Backend::Auto => jack::connect().ok(),
            Backend::System | Backend::Dummy => None,
        };
        let can_go_without =
            options.backend == Backend::Auto && options.demo && !system::has_output();
        let is_system = client.is_none() && options.backend != Backend::Dummy && !can_go_without;
        let params = &shared.params;
        if is_system && cfg!(unix) {
            locked(&params.routes.0.choices).midi_port = PortChoice::Virtual;
        }
        let mut devices = DeviceChoices::default();
        let (audio, section) = match client {
            _ if !has_window => (AudioDevices::None, Section::System),
            Some(_) => (AudioDevices::Jack(Mutex::default()), Section::Jack),
            None if is_system => (AudioDevices::System(system::device_names), Section::System),
            None => (AudioDevices::None, Section::System),
        };
        let mut file =
            has_window.then(|| SettingsFile::load(section, params, &mut devices)).flatten();
        let devices = override_with_flags(params, devices, apply_flags)?;
        file.iter_mut().for_each(|file| file.start_from(params, &devices));
        let board = shared
            .devices
            .get_or_init(|| Arc::new(SharedDevices::new(devices, audio, options.demo)));

        let (beat_queue, beats) = rtrb::RingBuffer::new(256);
        let (midi, midi_messages) = MidiSource::new(Arc::clone(&params.routes.0.devices));
        let config = ProcessorConfig {
            shared: Arc::clone(shared),
            loads_demo: options.demo || has_window,
            hint: options.hint,
            midi_messages,
            beats: beat_queue,
            flags: Arc::clone(flags),
        };
        // With a window, a missing device is shown there, where another can be chosen.
        let (audio, description) = match client {
            Some(client) => {
                let (supervisor, description) =
                    JackSupervisor::start(client, config, board, !has_window)?;
                (Audio::Jack(Box::new(supervisor)), description)
            }
            None => {
                let supervisor = DeviceSupervisor::start(config, is_system, board, !has_window).context(
                    "cannot use the system's audio (--list shows the devices, and --demo needs none)",
                )?;
                let description = supervisor.description();
                (Audio::Devices(Box::new(supervisor)), description)
            }
        };
        options.first_gesture.into_iter().for_each(|gesture| shared.requests.perform(gesture));
        eprintln!("tactus: running on {description}. Ctrl-C stops.");
        Ok(Self { shared: Arc::clone(shared), flags: Arc::clone(flags), beats, audio, midi, file })
    }

    fn run(
        &mut self,
        readout: &Readout,
        seconds: Option<f64>,
        has_window: bool,
    ) -> anyhow::Result<()> {
        let (started, mut last_problem) = (Instant::now(), None);
        loop {
            let is_over = self.flags.should_finish.load(Ordering::Relaxed)
                || match seconds {
                    Some(seconds) => started.elapsed().as_secs_f64() >= seconds,
                    None => !has_window && self.flags.has_played_demo.load(Ordering::Relaxed),
                };
            // A pedal or a change of song has latched these, and here no host is in the way.
            self.shared.settle_latches(&direct_context().param_setter());
            self.poll(is_over)?;
            if is_over {
                return Ok(());
            }
            while let Ok((beat, seconds)) = self.beats.pop() {
                let name =
                    beat.song.and_then(|index| self.shared.params.setlist.name_of(index.into()));
                readout.show_beat(&beat, seconds, name.as_deref())?;
            }
            let status = self.shared.published.snapshot().status;
            let is_blank = has_window
                && started.elapsed() > FIRST_FRAME_PATIENCE
                && !self.shared.requests.has_drawn();
            let blank = is_blank.then(|| Problem { sentence: NO_FRAME.into(), side: None });
            let problem = blank.or_else(|| self.shared.problem(&status));
            if let Some(problem) = problem.as_ref().filter(|_| problem != last_problem) {
                readout.show_problem(&problem.sentence);
            }
            last_problem = problem;
            readout.show_status(&status)?;
            std::thread::sleep(POLL);
        }
    }

    /// Opens what is chosen and missing, saves what has changed, and says what is wrong.
    fn poll(&mut self, is_last: bool) -> anyhow::Result<()> {
        let board = self.shared.devices.get().context("there are no devices")?;
        let choices = locked(&board.choices).clone();
        let audio_problem = match &mut self.audio {
            Audio::Devices(supervisor) => supervisor.poll(board, &self.shared.settings())?,
            Audio::Jack(supervisor) => supervisor.poll()?,
        };
        let midi_problem = self.midi.poll(choices.midi_input.as_deref());
        let file_problem =
            self.file.as_mut().and_then(|file| file.poll(&self.shared.params, &choices, is_last));
        let file_problem = file_problem.map(|sentence| Problem { sentence, side: None });
        let midi_problem = midi_problem.map(|sentence| Problem::on(Side::Input, sentence));
        *locked(&board.problem) = file_problem.or(audio_problem).or(midi_problem);
        Ok(())
    }
}

fn override_with_flags(
    params: &TactusParams,
    devices: DeviceChoices,
    apply_flags: &dyn Fn(&mut Setup) -> anyhow::Result<()>,
) -> anyhow::Result<DeviceChoices> {
    let routes = locked(&params.routes.0.choices).clone();
    let mut setup = Setup {
        settings: params.settings(),
        routes,
        devices,
        pedals: Vec::new(),
        songs: Vec::new(),
    };
    apply_flags(&mut setup)?;
    loading::set_values(params, &loading::state_of(&TactusParams::new(&setup.settings)).params);
    *locked(&params.routes.0.choices) = setup.routes;
    setup.pedals.into_iter().for_each(|(control, pedal)| params.pedals.teach(control, Some(pedal)));
    let mut list = params.setlist.songs();
    setup.songs.into_iter().for_each(|song| list.add_learned(song));
    params.setlist.set(list);
    Ok(setup.devices)
}

pub fn list() -> anyhow::Result<()> {
    let _alsa_messages = system::silence_alsa();
    let [jack_sources, jack_sinks] = jack::port_names();
    let ([inputs, outputs], midi) = (system::device_names(), Devices::shared());
    for (heading, names) in [
        ("JACK ports for --input-device", jack_sources),
        ("JACK ports for --output-device", jack_sinks),
        ("System devices for --input-device", Ok(inputs)),
        ("System devices for --output-device", Ok(outputs)),
        ("MIDI ports for --midi-port", midi.outputs().map(devices::names)),
        ("MIDI ports for --midi-input", midi.inputs().map(devices::names)),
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
