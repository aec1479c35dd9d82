//! Keeps the chosen audio devices open and connected to the process thread, through unplugging and
//! changes of mind. Never on the audio thread.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::health::{STALLED_AFTER, Watchdog};
use super::problems::Problems;
use super::process_thread::ProcessThread;
use super::processor::ProcessorConfig;
use super::speaker;
use super::system::{self, OpenStream};
use crate::app::instance::devices::{DeviceChoices, SharedDevices};
use crate::app::instance::problem::{Problem, Side};
use crate::app::threads::{RETRY_INTERVAL, locked};
use crate::engine::settings::{Pads, Settings};

const RATE_WITHOUT_INPUT_HZ: u32 = 48_000;
/// A real input has some noise in it by now.
const MUTE_AFTER: Duration = Duration::from_secs(3);
const MUTE_CAUSE: &str = if cfg!(target_os = "macos") {
    "macOS may be denying the microphone: allow it in System Settings, Privacy & Security."
} else if cfg!(windows) {
    "Windows may be denying the microphone: allow it in Settings, Privacy, Microphone."
} else {
    "It may be muted, or the sound may be on other channels."
};

/// One device, which is open, or waiting for its next try, or not wanted.
#[derive(Default)]
struct Slot {
    /// What it was opened, or last tried, with.
    choices: Option<DeviceChoices>,
    stream: Option<(OpenStream, Instant)>,
    watchdog: Watchdog,
    next_try: Option<Instant>,
    problem: Option<String>,
}

impl Slot {
    /// Closes the stream if it has died or is no longer what is `wanted`. Returns what to open now.
    fn review(&mut self, wanted: Option<DeviceChoices>) -> Option<DeviceChoices> {
        let now = Instant::now();
        if wanted != self.choices {
            *self = Self { choices: wanted, ..Self::default() };
        }
        #[cfg(target_os = "linux")]
        if let Some((stream, _)) =
            self.stream.as_ref().filter(|(_, opened)| opened.elapsed().as_secs() >= 1)
        {
            stream.health.promote();
        }
        if let Some((stream, _)) = &self.stream {
            let silence = self.watchdog.since_last_callback(&stream.health);
            let has_stalled = silence > STALLED_AFTER && !stream.is_loopback;
            if has_stalled || stream.health.is_lost.load(Ordering::Relaxed) {
                self.problem = Some(format!("\"{}\" has gone", stream.name));
                (self.stream, self.watchdog) = Default::default();
            }
            return None;
        }
        let is_due = self.next_try.is_none_or(|time| now >= time);
        self.choices.clone().filter(|_| is_due)
    }

    fn keep<T>(&mut self, opened: anyhow::Result<(OpenStream, T)>) -> anyhow::Result<T> {
        self.next_try = Some(Instant::now() + RETRY_INTERVAL);
        let (stream, end) = opened.inspect_err(|error| {
            self.problem = self.problem.take().or(Some(format!("{error:#}")))
        })?;
        (self.stream, self.problem) = (Some((stream, Instant::now())), None);
        Ok(end)
    }
}

pub struct DeviceSupervisor {
    /// Without the system's devices, the process thread runs on silence.
    is_system: bool,
    input: Slot,
    output: Slot,
    process_thread: ProcessThread,
}

impl DeviceSupervisor {
    /// `is_strict` makes it an error if a device that was asked for does not open at once.
    pub fn start(
        config: ProcessorConfig,
        is_system: bool,
        board: &SharedDevices,
        is_strict: bool,
    ) -> anyhow::Result<Self> {
        let (plays_demo, settings) = (board.plays_demo(), config.shared.settings());
        let process_thread = ProcessThread::start(config.build(RATE_WITHOUT_INPUT_HZ)?)?;
        let mut supervisor =
            Self { is_system, input: Slot::default(), output: Slot::default(), process_thread };
        supervisor.poll(board, &settings)?;
        let choices = locked(&board.choices).clone();
        let needs_input = choices.midi_input.is_none() || choices.input.is_some();
        let needs_output = choices.monitor || choices.output.is_some() || plays_demo;
        if is_strict {
            let Problems { input, output } = supervisor.problems();
            let (input, output) = (input.filter(|_| needs_input), output.filter(|_| needs_output));
            Problems { input, output }.refuse()?;
        }
        Ok(supervisor)
    }

    pub fn description(&self) -> String {
        match self.input.stream.as_ref().or(self.output.stream.as_ref()) {
            Some((stream, _)) => format!("{} at {} Hz", stream.name, stream.rate_hz),
            None if self.is_system => "no audio device yet".into(),
            None => "no audio device (the dummy backend)".into(),
        }
    }

    /// Returns what is wrong.
    pub fn poll(
        &mut self,
        board: &SharedDevices,
        settings: &Settings,
    ) -> anyhow::Result<Option<Problem>> {
        let chosen = locked(&board.choices).clone();
        let passes_input = chosen.monitor || board.plays_demo();
        let blank =
            DeviceChoices { buffer_frames: chosen.buffer_frames, ..DeviceChoices::default() };
        let input = DeviceChoices {
            input: chosen.input,
            input_channels: chosen.input_channels,
            ..blank.clone()
        };
        let wants_input = self.is_system && !board.plays_demo() && settings.pads != Pads::Alone;
        let input = self.input.review(wants_input.then_some(input));
        let packets = input.and_then(|choices| self.input.keep(system::open_input(&choices)).ok());
        let wants_output = self.is_system && speaker::is_needed(settings, passes_input);
        let output = self
            .output
            .review(wants_output.then_some(DeviceChoices { output: chosen.output, ..blank }));
        let speaker =
            output.and_then(|choices| self.output.keep(system::open_output(&choices)).ok());

        let input = self.input.stream.as_ref().map(|(stream, _)| stream);
        *locked(&board.channel_count) = input.map_or(0, |stream| stream.channel_count);
        if let Some(process) = self.process_thread.lock().as_mut() {
            input
                .map(|stream| process.processor.instance.set_sample_rate(stream.rate_hz))
                .transpose()?;
            process.input = packets.or(process.input.take()).filter(|_| input.is_some());
            process.speaker =
                speaker.or(process.speaker.take()).filter(|_| self.output.stream.is_some());
            process.passes_input = passes_input;
            process.is_input_lost = wants_input && input.is_none();
        }
        Ok(self.problem())
    }

    fn problems(&self) -> Problems {
        Problems { input: self.input.problem.clone(), output: self.output.problem.clone() }
    }

    fn problem(&self) -> Option<Problem> {
        let is_mute = |(stream, opened): &&(OpenStream, Instant)| {
            opened.elapsed() > MUTE_AFTER
                && !stream.is_loopback
                && !stream.health.has_sounded.load(Ordering::Relaxed)
        };
        let mute = self.input.stream.as_ref().filter(is_mute).map(|_| {
            Problem::on(Side::Input, format!("The input is completely silent. {MUTE_CAUSE}"))
        });
        self.problems().worst().or(mute)
    }
}
