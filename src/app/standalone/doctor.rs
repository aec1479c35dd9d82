//! Measures this computer's timing, and prints a report to paste into a message.

use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use audio_thread_priority::promote_current_thread_to_real_time;

use super::speaker::StreamPosition;
use super::system;
use crate::app::instance::devices::DeviceChoices;
use crate::app::io::routes::devices::CLIENT_NAME;
use crate::app::io::routes::jitter::{self, Lateness};
use crate::app::io::routes::port::PortChoice;
use crate::app::terminal::print;
use crate::engine::clock::Grid;
use crate::engine::settings::{Output, Settings};
use crate::tracker::units::{Bpm, SampleTime};

const CLICK_PERIOD: Duration = Duration::from_millis(500);
/// The first clicks fall while the streams settle.
const SKIPPED_CLICKS: u32 = 2;
const MIN_CLICK_LEVEL: f32 = 0.02;

/// The cables that the user has plugged in. Nothing is sent to a device unless it is named here.
pub struct Loops {
    /// An output and an input.
    pub midi: Option<[String; 2]>,
    pub audio: Option<DeviceChoices>,
}

fn line(name: &str, outcome: anyhow::Result<impl std::fmt::Display>) -> anyhow::Result<()> {
    print(match outcome {
        Ok(value) => format!("  {name}: {value}\n"),
        Err(error) => format!("  {name}: not available ({error:#})\n"),
    })
}

pub fn run(loops: &Loops, duration: Duration) -> anyhow::Result<()> {
    let link = if cfg!(feature = "link") { ", with Link" } else { "" };
    print(format!("Tactus {}{link}\nSystem\n", env!("CARGO_PKG_VERSION")))?;
    line("Operating system", Ok(format!("{} on {}", os_info(), std::env::consts::ARCH)))?;
    line("Cores", std::thread::available_parallelism().map_err(Into::into))?;
    super::list()?;
    print("Timing\n")?;
    let promoted = std::thread::spawn(|| {
        promote_current_thread_to_real_time(96, 48_000).map(drop).map_err(|cause| cause.to_string())
    });
    let priority = match promoted.join() {
        Ok(Err(cause)) => format!("refused ({cause})"),
        Ok(Ok(())) => "granted".into(),
        Err(_) => "unknown".into(),
    };
    line("Real-time priority", Ok(priority))?;
    line("Clock", jitter::of_timing_thread(duration))?;
    let (port, input) = match &loops.midi {
        Some([output, input]) => (PortChoice::Device(output.clone()), input.as_str()),
        None => (PortChoice::Virtual, CLIENT_NAME),
    };
    crate::app::io::names::allow_as_part(input);
    let name = if loops.midi.is_some() { "MIDI loop" } else { "MIDI loop through a virtual port" };
    line(name, jitter::of_midi_loop(port, input, duration))?;
    let devices =
        loops.audio.as_ref().context("connect an output to an input, and add --audio-loop");
    line("Audio loop", devices.and_then(|devices| audio_loop(devices, duration)))
}

/// The system's name and version, as it states them.
fn os_info() -> String {
    let (program, arguments): (_, &[&str]) = match std::env::consts::OS {
        "windows" => ("cmd", &["/c", "ver"]),
        "macos" => ("sw_vers", &[]),
        _ => ("uname", &["-srv"]),
    };
    let output =
        std::process::Command::new(program).args(arguments).output().map(|output| output.stdout);
    let words = String::from_utf8_lossy(&output.unwrap_or_default())
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    if words.is_empty() { std::env::consts::OS.into() } else { words }
}

/// Plays the standalone's own click, and times it at the input. The delay is what the drivers do
/// not report.
fn audio_loop(devices: &DeviceChoices, duration: Duration) -> anyhow::Result<Lateness> {
    let _alsa_messages = system::silence_alsa();
    let ((input, mut packets), (_output, mut speaker)) =
        (system::open_input(devices)?, system::open_output(devices)?);
    let (rate_hz, start) = (f64::from(input.rate_hz), Instant::now());
    let tempo = Bpm(60.0 / CLICK_PERIOD.as_secs_f64());
    let settings = Settings { output: Output::Click, ..Settings::default() };
    let clicks =
        SKIPPED_CLICKS..SKIPPED_CLICKS + (duration.div_duration_f32(CLICK_PERIOD) as u32).max(2);
    let due: Vec<Instant> = clicks.clone().map(|click| start + click * CLICK_PERIOD).collect();
    let mut arrived: Vec<Instant> = Vec::new();
    while start.elapsed() < clicks.end * CLICK_PERIOD - CLICK_PERIOD / 4 {
        let (instant, grid) = (Instant::now(), Grid::steady(tempo, rate_hz));
        let time = SampleTime(((instant - start).as_secs_f64() * rate_hz) as u64);
        let grid = Some((grid, crate::tracker::rhythm::Swing::STRAIGHT));
        speaker.send(
            StreamPosition { time, instant, rate_hz, grid, settings, passes_input: false },
            std::iter::empty(),
        );
        while let Ok(packet) = packets.pop() {
            let loud = packet.frames[..packet.length]
                .iter()
                .position(|[left, right]| left.abs().max(right.abs()) > MIN_CLICK_LEVEL);
            let heard =
                loud.map(|frame| packet.captured + Duration::from_secs_f64(frame as f64 / rate_hz));
            let earliest = arrived
                .last()
                .map_or(due[0] - CLICK_PERIOD / 4, |&last| last + CLICK_PERIOD * 3 / 4);
            arrived.extend(heard.filter(|&heard| heard > earliest));
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    ensure!(!arrived.is_empty(), "\"{}\" did not hear the click", input.name);
    Lateness::of(&due, &arrived)
}
