//! The system's own audio devices, through `cpal`: finding them, and opening their streams.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, SampleFormat, SizedSample, Stream, StreamConfig,
    SupportedStreamConfig,
};

use super::health::Health;
use super::pump::{PACKET_FRAMES, Packet};
use super::speaker::{MOST_FRAMES, Speaker, SpeakerLink};
use crate::Tracker;
use crate::instance::device_board::{DeviceChoices, DeviceNames};

/// `cpal` records what an output plays on these systems.
const HAS_LOOPBACK: bool = cfg!(any(windows, target_os = "macos"));
const LOOPBACK: &str = " (what it plays)";
const QUEUE_PACKETS: usize = 1024;

/// Calls `$build` with the type of a device's samples.
macro_rules! with_sample_type {
    ($format:expr, $build:ident($($argument:expr),*)) => {
        match $format {
            SampleFormat::F32 => $build::<f32>($($argument),*),
            SampleFormat::I32 => $build::<i32>($($argument),*),
            SampleFormat::I24 => $build::<cpal::I24>($($argument),*),
            SampleFormat::I16 => $build::<i16>($($argument),*),
            format => bail!("its sample format, {format}, is not supported"),
        }
    };
}

/// Audio runs until this is dropped.
pub struct OpenStream {
    pub name: String,
    pub rate_hz: u32,
    /// The most that the device has.
    pub channel_count: u16,
    /// It may deliver nothing while nothing plays.
    pub is_loopback: bool,
    pub health: Arc<Health>,
    _stream: Stream,
}

/// ALSA prints a screenful for each device that it fails to open. It is quiet on this thread for as
/// long as this is kept, and its errors say enough.
pub fn hush() -> impl Sized {
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler()
}

struct Named {
    name: String,
    device: Device,
    is_loopback: bool,
}

impl Named {
    fn new(device: Device, is_loopback: bool) -> Self {
        let name = device
            .description()
            .map_or("unnamed device".into(), |description| description.name().to_owned());
        Self { name: name + if is_loopback { LOOPBACK } else { "" }, device, is_loopback }
    }
}

fn outputs() -> Vec<Named> {
    cpal::default_host()
        .output_devices()
        .into_iter()
        .flatten()
        .map(|device| Named::new(device, false))
        .collect()
}

fn inputs() -> Vec<Named> {
    let host = cpal::default_host();
    let inputs = host.input_devices().into_iter().flatten().map(|device| Named::new(device, false));
    // A device that has inputs of its own would be recorded from those.
    let played = HAS_LOOPBACK
        .then(outputs)
        .into_iter()
        .flatten()
        .filter(|output| !output.device.supports_input());
    inputs.chain(played.map(|output| Named::new(output.device, true))).collect()
}

/// Each name once.
pub fn device_names() -> DeviceNames {
    let _alsa_messages = hush();
    [inputs(), outputs()].map(|devices| {
        let mut names = Vec::new();
        for Named { name, .. } in devices {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    })
}

pub fn has_output() -> bool {
    cpal::default_host()
        .default_output_device()
        .is_some_and(|device| device.default_output_config().is_ok())
}

/// Opens the first that works of the devices whose names contain `wanted`, the shortest name first.
/// ALSA lists one card several times, and only some of those can convert its samples.
fn first_that_opens<T>(
    wanted: Option<&str>,
    (list, default): (fn() -> Vec<Named>, Option<Device>),
    mut open: impl FnMut(&Named) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let (mut matches, mut failure) = match wanted {
        None => (
            default.map(|device| Named::new(device, false)).into_iter().collect(),
            anyhow!("there is no audio device"),
        ),
        Some(wanted) => {
            (list(), anyhow!("there is no audio device named \"{wanted}\"; see tactus live --list"))
        }
    };
    matches
        .retain(|named| named.name.to_lowercase().contains(&wanted.unwrap_or("").to_lowercase()));
    matches.sort_by_key(|named| named.name.len());
    for named in &matches {
        match open(named) {
            Ok(opened) => return Ok(opened),
            Err(error) => failure = error.context(format!("\"{}\" does not open", named.name)),
        }
    }
    Err(failure)
}

/// The chosen buffer size, and then the device's own for one that refuses it.
fn with_buffer<T>(
    config: &SupportedStreamConfig,
    frames: Option<u32>,
    mut build: impl FnMut(StreamConfig) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let mut of_size = |buffer_size| build(StreamConfig { buffer_size, ..config.config() });
    match frames.map(|frames| of_size(BufferSize::Fixed(frames))) {
        Some(Ok(built)) => Ok(built),
        _ => of_size(BufferSize::Default),
    }
}

pub fn open_input(choices: &DeviceChoices) -> anyhow::Result<(OpenStream, rtrb::Consumer<Packet>)> {
    let devices = (inputs as fn() -> _, cpal::default_host().default_input_device());
    first_that_opens(choices.input.as_deref(), devices, |named| {
        let (config, channel_count) = input_config(named, &choices.input_channels)?;
        if !Tracker::SAMPLE_RATES_HZ.contains(&config.sample_rate()) {
            bail!(crate::Error::SampleRate(config.sample_rate()));
        }
        let sides = match choices.input_channels[..] {
            [] => [1, config.channels().min(2)],
            [only] => [only; 2],
            [left, right, ..] => [left, right],
        };
        let sides = sides.map(|channel| usize::from(channel.max(1)) - 1);
        with_buffer(&config, choices.buffer_frames, |stream_config| {
            let ((packets, queue), health) = (rtrb::RingBuffer::new(QUEUE_PACKETS), Arc::default());
            let stream = with_sample_type!(
                config.sample_format(),
                record(&named.device, stream_config, sides, packets, &health)
            )?;
            Ok((OpenStream::of(named, stream, health, config.sample_rate(), channel_count)?, queue))
        })
    })
}

/// The default, unless that lacks a wanted channel; and the most channels that there can be.
fn input_config(named: &Named, channels: &[u16]) -> anyhow::Result<(SupportedStreamConfig, u16)> {
    let default = if named.is_loopback {
        named.device.default_output_config()
    } else {
        named.device.default_input_config()
    }?;
    let needed = channels.iter().copied().max().unwrap_or(1);
    let ranges = named.device.supported_input_configs().into_iter().flatten();
    let alike = ranges.filter(|range| range.sample_format() == default.sample_format());
    let mut configs: Vec<_> =
        alike.filter_map(|range| range.try_with_sample_rate(default.sample_rate())).collect();
    configs.sort_by_key(SupportedStreamConfig::channels);
    configs.insert(0, default);
    let most = configs.iter().map(SupportedStreamConfig::channels).max().unwrap_or(0);
    let config = configs.into_iter().find(|config| config.channels() >= needed);
    Ok((
        config.with_context(|| format!("it has {most} channels, and so no channel {needed}"))?,
        most,
    ))
}

/// At the device's own rate: on macOS, asking for another would change it for every program.
pub fn open_output(choices: &DeviceChoices) -> anyhow::Result<(OpenStream, SpeakerLink)> {
    let devices = (outputs as fn() -> _, cpal::default_host().default_output_device());
    first_that_opens(choices.output.as_deref(), devices, |named| {
        let config = named.device.default_output_config()?;
        with_buffer(&config, choices.buffer_frames, |stream_config| {
            let ((speaker, link), health) = (Speaker::new(config.sample_rate()), Arc::default());
            let stream = with_sample_type!(
                config.sample_format(),
                play(&named.device, stream_config, speaker, &health)
            )?;
            Ok((
                OpenStream::of(named, stream, health, config.sample_rate(), config.channels())?,
                link,
            ))
        })
    })
}

impl OpenStream {
    fn of(
        named: &Named,
        stream: Stream,
        health: Arc<Health>,
        rate_hz: u32,
        channel_count: u16,
    ) -> anyhow::Result<Self> {
        stream.play()?;
        Ok(Self {
            name: named.name.clone(),
            rate_hz,
            channel_count,
            is_loopback: named.is_loopback,
            health,
            _stream: stream,
        })
    }
}

fn on_error(health: &Arc<Health>) -> impl FnMut(cpal::Error) + use<> {
    let health = Arc::clone(health);
    move |error| match error.kind() {
        ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated => {
            health.is_lost.store(true, Ordering::Relaxed)
        }
        ErrorKind::Xrun => health.has_skipped.store(true, Ordering::Relaxed),
        _ => {}
    }
}

fn record<T: SizedSample>(
    device: &Device,
    config: StreamConfig,
    sides: [usize; 2],
    mut packets: rtrb::Producer<Packet>,
    health: &Arc<Health>,
) -> anyhow::Result<Stream>
where
    f32: FromSample<T>,
{
    let (width, frame_seconds) =
        (usize::from(config.channels), 1.0 / f64::from(config.sample_rate));
    let (on_error, health) = (on_error(health), Arc::clone(health));
    let callback = move |samples: &[T], info: &cpal::InputCallbackInfo| {
        let (now, stamps) = (Instant::now(), info.timestamp());
        // Whatever a driver says, the first frame is at least a block old.
        let block_seconds = (samples.len() / width) as f64 * frame_seconds;
        let stated = stamps.callback.saturating_duration_since(stamps.capture);
        let latency_seconds = stated.as_secs_f64().min(1.0).max(block_seconds);
        let mut captured = now - Duration::from_secs_f64(latency_seconds);
        for chunk in samples.chunks(PACKET_FRAMES * width) {
            let mut packet = Packet {
                captured,
                latency_seconds,
                follows_gap: health.has_skipped.swap(false, Ordering::Relaxed),
                length: chunk.len() / width,
                frames: [[0.0; 2]; PACKET_FRAMES],
            };
            for (frame, samples) in packet.frames.iter_mut().zip(chunk.chunks_exact(width)) {
                *frame = sides.map(|side| samples[side].to_sample());
            }
            health
                .has_sounded
                .fetch_or(packet.frames.iter().any(|&frame| frame != [0.0; 2]), Ordering::Relaxed);
            captured += Duration::from_secs_f64(packet.length as f64 * frame_seconds);
            _ = packets.push(packet);
        }
        health.count_callback();
    };
    Ok(device.build_input_stream(config, callback, on_error, None)?)
}

fn play<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    mut speaker: Speaker,
    health: &Arc<Health>,
) -> anyhow::Result<Stream> {
    let (width, frame_seconds) =
        (usize::from(config.channels), 1.0 / f64::from(config.sample_rate));
    let (on_error, health, mut frames) =
        (on_error(health), Arc::clone(health), vec![[0.0; 2]; MOST_FRAMES]);
    let callback = move |samples: &mut [T], info: &cpal::OutputCallbackInfo| {
        if health.has_skipped.swap(false, Ordering::Relaxed) {
            speaker.forget_timing();
        }
        let stamps = info.timestamp();
        let mut heard = Instant::now() + stamps.playback.saturating_duration_since(stamps.callback);
        for chunk in samples.chunks_mut(MOST_FRAMES * width) {
            let frames = &mut frames[..chunk.len() / width];
            speaker.fill(frames, heard);
            heard += Duration::from_secs_f64(frames.len() as f64 * frame_seconds);
            chunk.fill(T::EQUILIBRIUM);
            for (samples, frame) in chunk.chunks_exact_mut(width).zip(frames) {
                for (sample, value) in samples.iter_mut().zip(frame) {
                    *sample = T::from_sample(value.clamp(-1.0, 1.0));
                }
            }
        }
        health.count_callback();
    };
    Ok(device.build_output_stream(config, callback, on_error, None)?)
}
